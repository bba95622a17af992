"""`spikebits serve`: listen, start the server, and open the browser."""

import argparse
import asyncio
import errno
import logging
import socket
import threading
import webbrowser

from tornado.netutil import bind_sockets

from spikebits import shadowing
from spikebits.compiling import ensure_writable_cache
from spikebits.errors import CommandError
from spikebits.kernel import launch
from spikebits.server.announcing import address_of, greeting, own_host, print_qr_code, room_hosts
from spikebits.server.arguments import DEFAULT_PORT, add_arguments, read_options

__all__ = ["add_arguments", "run"]

PORTS_TRIED = 1000
# Windows reserves whole ranges of ports, and refuses them as forbidden (WSAEACCES).
_PORT_TAKEN = (errno.EADDRINUSE, 10048, 10013)


def run(args: argparse.Namespace) -> int:
    options = read_options(args)
    clock = "%Y-%m-%d %H:%M:%S" if options.public else "%H:%M:%S"
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt=clock, level=logging.WARNING)
    logging.getLogger("spikebits").setLevel(logging.INFO if options.public else logging.WARNING)
    # Tornado quotes the requests that it cannot parse.
    logging.getLogger("tornado.general").setLevel(logging.ERROR)
    if clash := shadowing.clash_in(options.folder):
        logging.getLogger("spikebits").warning(clash)
    sockets = _listen(options.host, args.port)
    port = sockets[0].getsockname()[1]
    ensure_writable_cache()

    with launch.kernel_environment(options.classroom) as scratch:
        from spikebits.server.app import serve
        from spikebits.server.teacher import Door

        door = Door([address_of(options, host, port, with_token=False) for host in room_hosts(options)])
        key_file = scratch / "teacher-key.txt"
        if options.teacher_key:
            key_file.write_text(f"{options.teacher_key}\n", encoding="utf-8")

        def on_ready() -> None:
            if options.classroom:
                print_qr_code(address_of(options, room_hosts(options)[0], port))
            print(greeting(options, port, key_file), flush=True)
            if not (args.no_browser or options.public):
                address = address_of(options, own_host(options), port, with_token=not options.classroom)
                if options.classroom:
                    address += f"teacher?ticket={door.ticket}"
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            else:
                door.ticket = None

        # Tornado needs a selector loop, which is not the default on Windows.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(serve(options, door, sockets, on_ready))
    return 0


def _listen(host: str, port: int | None) -> list[socket.socket]:
    if port is not None and not 0 <= port <= 65535:
        raise CommandError("--port takes a number from 0 to 65535.")
    for candidate in range(DEFAULT_PORT, DEFAULT_PORT + PORTS_TRIED) if port is None else [port]:
        try:
            return bind_sockets(candidate, host)
        except OSError as error:
            if error.errno not in _PORT_TAKEN and getattr(error, "winerror", None) not in _PORT_TAKEN:
                raise CommandError(
                    f"Cannot listen on {host}, port {candidate}: {error.strerror}. Change --host or --port."
                ) from error
    raise CommandError(
        f"Port {candidate} is in use or reserved. Stop the program that has it, or choose another --port."
    )
