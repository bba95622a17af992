"""What the program that runs a page offers it. In JupyterLab that is nothing; the server puts in its own."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any


class Work:
    """One job of a section. It is urgent until it first gives way."""

    def give_way(self, unwanted: Callable[[], bool]) -> None:
        """Wait while other visitors' controls need the processor, or until `unwanted()`."""

    def rest(self, unwanted: Callable[[], bool]) -> None:
        """After the first answer, leave the browser time to paint it, unless `unwanted()` comes first."""

    def wake(self) -> None:
        """Have `give_way` or `rest` ask `unwanted` again."""

    def end(self) -> None:
        """Free the processor for the next in line."""


class Host:
    in_class = False
    # In a class, a number that is this student's alone.
    own_seed: int | None = None

    def __init__(self) -> None:
        # Widgets that many others of the page refer to, by the function that made them.
        self.shared_widgets: dict[Callable[[], Any], Any] = {}

    def start_thread(self, work: Callable[[], None]) -> None:
        threading.Thread(target=work, daemon=True).start()

    def adopt(self, settle: Callable[[], None], receive: Callable[[str], None]) -> None:
        """Note a page, which may be built once and copied for each visitor.

        `settle` finishes its work before it is copied. `receive` moves a copy to the scene of a query string.
        """

    def together(self) -> AbstractContextManager[None]:
        """What changes meanwhile reaches the browser at once, and so is painted once."""
        return nullcontext()

    def begin_work(self) -> Work:
        return Work()

    def tell_class(self, kind: str, **facts: Any) -> None:
        """Report to the teacher's page, if there is one."""

    def follow_teacher(self, key: str, follow: Callable[[bool, int], None]) -> None:
        """Tell `follow` whether the teacher holds the answer back, and how often they have asked again."""


current = Host()
