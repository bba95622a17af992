"""`spikebits serve`: its options, the listening socket, and what the terminal shows."""

import argparse
import asyncio
import errno
import io
import ipaddress
import logging
import math
import os
import re
import secrets
import socket
import threading
import webbrowser
from pathlib import Path
from urllib.parse import quote

import psutil
import segno
from rich.console import Console
from tornado.netutil import bind_sockets

from spikebits.compiling import ensure_writable_cache
from spikebits.course import bundled_folder, read_course
from spikebits.errors import CommandError
from spikebits.server import launch
from spikebits.server.options import Options, is_loopback

DEFAULT_PORT = 8866
PORTS_TRIED = 20
# No 0, o, 1, l or i: students copy the token from a projector.
TOKEN_ALPHABET = "23456789abcdefghjkmnpqrstuvwxyz"
MIN_TOKEN_LENGTH = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="a folder of notebooks (default: the Spikebits lessons)")
    add("--port", type=int, metavar="N", help=f"default: the first free port from {DEFAULT_PORT}")
    add("--no-browser", action="store_true", help="do not open a browser")
    add("--classroom", action="store_true", help="let in other machines that have the token")
    add("--host", metavar="ADDRESS", help="where to listen (default: 127.0.0.1; for a classroom, 0.0.0.0)")
    add("--base-url", default="/", metavar="PREFIX", help="serve under a prefix, such as /spikebits/")
    add("--max-pages", type=int, default=40, metavar="N", help="pages open at once (default: 40)")
    add(
        "--memory-gb",
        type=_positive,
        metavar="GB",
        help="start no more kernels past this memory (default: three quarters of the machine's)",
    )
    add(
        "--cull-after",
        type=_positive,
        default=120,
        metavar="SECONDS",
        help="end a page's kernel this long after its browser has gone (default: 120)",
    )


def run(args: argparse.Namespace) -> int:
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S", level=logging.WARNING)
    options = read_options(args)
    sockets = _listen(options.host, args.port)
    port = sockets[0].getsockname()[1]
    ensure_writable_cache()

    def on_ready() -> None:
        if options.classroom:
            _print_qr_code(_address(options, _room_hosts(options)[0], port))
        print(greeting(options, port), flush=True)
        if not args.no_browser:
            own_host = "127.0.0.1" if _is_wildcard(options.host) else options.host
            address = _address(options, own_host, port)
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with launch.kernel_environment(options) as scratch:
        # Imported here so that the warm parent of the kernels loads meanwhile.
        from spikebits.server.app import serve

        # zmq needs a selector loop, which is not the default on Windows.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(serve(options, scratch, sockets, on_ready))
    return 0


def read_options(args: argparse.Namespace) -> Options:
    folder = (args.folder or bundled_folder()).resolve()
    if not read_course(folder):
        raise CommandError(f"There is no notebook in {folder}. Name a folder that holds .ipynb files.")
    host = args.host or ("0.0.0.0" if args.classroom else "127.0.0.1")
    if not args.classroom and not is_loopback(host):
        raise CommandError(f"Other machines could reach {host}. Add --classroom, which asks for a token.")
    base_url = f"/{args.base_url.strip('/')}/".replace("//", "/")
    if not re.fullmatch(r"[\w/.~@%+-]+", base_url, re.ASCII):
        raise CommandError(f"--base-url takes a path such as /spikebits/, not {args.base_url!r}.")
    if args.max_pages < 1:
        raise CommandError("--max-pages must be at least 1.")
    # Taken out of the environment, which kernels inherit.
    token = os.environ.pop("SPIKEBITS_TOKEN", "").strip()
    if 0 < len(token) < MIN_TOKEN_LENGTH:
        raise CommandError(
            f"SPIKEBITS_TOKEN is too easy to guess. Use {MIN_TOKEN_LENGTH} characters or more."
        )
    return Options(
        folder=folder,
        host=host,
        base_url=base_url,
        classroom=args.classroom,
        token=token or (_new_token() if args.classroom else None),
        max_pages=args.max_pages,
        memory_bytes=args.memory_gb * 1e9 if args.memory_gb else 0.75 * psutil.virtual_memory().total,
        cull_after_s=args.cull_after,
    )


def greeting(options: Options, port: int) -> str:
    """What the terminal says once pages can be served."""
    if not options.classroom:
        return f"Spikebits is at {_address(options, options.host, port)}\nPress Ctrl-C to stop."
    hosts = _room_hosts(options)
    first, *others = (_address(options, host, port) for host in hosts)
    lines = [f"Students open {first}"]
    lines += [f"  or, from another of this machine's networks, {other}" for other in others]
    if is_loopback(hosts[0]):
        lines.append("Only this machine can reach that address.")
    lines += [
        f"The token is {options.token}",
        f"Up to {options.max_pages} pages can be open at once, within {options.memory_bytes / 1e9:.1f} GB.",
        "Press Ctrl-C to stop.",
    ]
    return "\n".join(lines)


def _positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError("must be a number above 0")
    return float(text)


def _new_token() -> str:
    return "-".join("".join(secrets.choice(TOKEN_ALPHABET) for _ in range(4)) for _ in range(3))


def _listen(host: str, port: int | None) -> list[socket.socket]:
    if port is not None and not 0 <= port <= 65535:
        raise CommandError("--port takes a number from 0 to 65535.")
    for candidate in range(DEFAULT_PORT, DEFAULT_PORT + PORTS_TRIED) if port is None else [port]:
        try:
            return bind_sockets(candidate, host)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise CommandError(
                    f"Cannot listen on {host}, port {candidate}: {error.strerror}. Change --host or --port."
                ) from error
    raise CommandError(f"Port {candidate} is in use. Stop the program that has it, or choose another --port.")


def _is_wildcard(host: str) -> bool:
    return host in ("0.0.0.0", "::")


def _address(options: Options, host: str, port: int) -> str:
    query = f"?token={quote(options.token, safe='')}" if options.token else ""
    return f"http://{f'[{host}]' if ':' in host else host}:{port}{options.base_url}{query}"


def _room_hosts(options: Options) -> list[str]:
    """The addresses that students may reach, those of virtual and unconfigured adapters last."""
    if not _is_wildcard(options.host):
        return [options.host]
    running = {name for name, status in psutil.net_if_stats().items() if status.isup}
    virtual = re.compile(r"docker|br-|bridge|veth|virbr|vmnet|vmware|vbox|virtualbox|u?tun|tap|wg", re.I)
    found = sorted(
        (ipaddress.ip_address(entry.address).is_link_local, bool(virtual.match(name)), entry.address)
        for name, entries in psutil.net_if_addrs().items()
        for entry in entries
        if name in running and entry.family == socket.AF_INET and not is_loopback(entry.address)
    )
    return [address for *_, address in found] or ["127.0.0.1"]


def _print_qr_code(address: str) -> None:
    console, drawing = Console(), io.StringIO()
    if console.encoding.startswith("utf"):
        segno.make_qr(address).terminal(drawing, compact=True, border=2)
        # Fixed colours: on a light terminal the code would be a negative.
        console.print(drawing.getvalue().rstrip("\n"), style="bright_white on black", soft_wrap=True)
