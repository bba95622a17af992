"""One page on the light kernel, whether it has a process to itself or shares a worker."""

from typing import Any

from spikebits.kernel.cells import CellError, Outputs, Shell
from spikebits.kernel.comms import Comms
from spikebits.kernel.gate import Gate
from spikebits.kernel.host import ServedHost
from spikebits.kernel.link import Link


class LightPage:
    def __init__(self, link: Link, outputs: Outputs) -> None:
        self.link, self.gate, self.host = link, Gate(link.send), ServedHost(link)
        self.comms = Comms(self.gate, outputs.follow)

    async def run(self, shell: Shell, cells: list[str]) -> bool:
        """Tell the server what each cell shows. False if one fails."""
        try:
            for source in cells:
                self.link.say("cell", outputs=await shell.run(source))
        except CellError as error:
            lacks_name = isinstance(error.__cause__, ImportError | AttributeError)
            self.link.say("failed", text=str(error), lacks_name=lacks_name)
            return False
        return True

    def settle(self) -> None:
        """Do once what every copy of the page would otherwise do for itself."""
        for settle, _ in self.host.pages:
            settle()
        self.comms.written_state = self.comms.state()

    def welcome(self, visit: dict[str, Any]) -> None:
        """From now on the page is a visitor's. What was built ahead moves to the scene of their link."""
        self.gate.takes_files = visit["files"]
        self.host.welcome(visit)
        for _, receive in self.host.pages:
            receive(visit["query"])

    def receive(self, message: bytes) -> None:
        with self.link.together():
            self.comms.receive(message)
