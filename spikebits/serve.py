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

from spikebits import shadowing
from spikebits.compiling import ensure_writable_cache
from spikebits.course import bundled_folder, read_course
from spikebits.errors import CommandError
from spikebits.kernel import launch
from spikebits.server import connections
from spikebits.server.options import Budget, Options, is_loopback

DEFAULT_PORT = 8866
PORTS_TRIED = 1000
# No 0, o, 1, l or i: students copy the token from a projector.
TOKEN_ALPHABET = "23456789abcdefghjkmnpqrstuvwxyz"
MIN_TOKEN_LENGTH, MIN_KEY_LENGTH = 8, 12
PAGES, SHARED_PAGES = 40, 200 if launch.FORKS else 40
CLASSROOM_BUDGET = Budget(idle_s=2 * 3600)
PUBLIC_BUDGET = Budget(processor_s=120, memory_bytes=300e6, idle_s=15 * 60)
UPLOADS_BUDGET = Budget(processor_s=600, memory_bytes=2000e6, idle_s=15 * 60)
# Windows reserves whole ranges of ports, and refuses them as forbidden (WSAEACCES).
_PORT_TAKEN = (errno.EADDRINUSE, 10048, 10013)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="a folder of notebooks (default: the Spikebits lessons)")
    add("--port", type=int, metavar="N", help=f"default: the first free port from {DEFAULT_PORT}")
    add("--no-browser", action="store_true", help="do not open a browser")
    add("--classroom", action="store_true", help="let in other machines that have the token")
    add("--public", action="store_true", help="let in anyone, with a budget for each page and no uploads")
    add("--uploads", action="store_true", help="with --public: also serve the workbench, and take uploads")
    add(
        "--embed-origin",
        action="append",
        default=[],
        metavar="ORIGIN",
        help="with --public: let this site, such as https://example.org, embed sections; may be repeated",
    )
    add("--host", metavar="ADDRESS", help="where to listen (default: 127.0.0.1; if shared, 0.0.0.0)")
    add("--base-url", default="/", metavar="PREFIX", help="serve under a prefix, such as /spikebits/")
    add(
        "--max-pages",
        type=int,
        metavar="N",
        help=f"pages open at once (default: {PAGES}; if shared, {SHARED_PAGES})",
    )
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
    for flag, unit, meaning in (
        ("--page-cpu", "SECONDS", f"has computed this long (public default: {PUBLIC_BUDGET.processor_s:g})"),
        (
            "--page-memory",
            "MB",
            f"has grown by this much (public default: {PUBLIC_BUDGET.memory_bytes / 1e6:g})",
        ),
        (
            "--page-idle",
            "MINUTES",
            f"is left alone this long (public default: {PUBLIC_BUDGET.idle_s / 60:g})",
        ),
    ):
        add(flag, type=_positive, metavar=unit, help=f"end a page that {meaning}")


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

        door = Door([_address(options, host, port, with_token=False) for host in _room_hosts(options)])
        key_file = scratch / "teacher-key.txt"
        if options.teacher_key:
            key_file.write_text(f"{options.teacher_key}\n", encoding="utf-8")

        def on_ready() -> None:
            if options.classroom:
                _print_qr_code(_address(options, _room_hosts(options)[0], port))
            print(greeting(options, port, key_file), flush=True)
            if not (args.no_browser or options.public):
                address = _address(options, _own_host(options), port, with_token=not options.classroom)
                address += f"teacher?ticket={door.ticket}" * options.classroom
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            else:
                door.ticket = None

        # Tornado needs a selector loop, which is not the default on Windows.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(serve(options, door, sockets, on_ready))
    return 0


def read_options(args: argparse.Namespace) -> Options:
    folder = (args.folder or bundled_folder()).resolve()
    if not (course := read_course(folder)):
        raise CommandError(f"There is no notebook in {folder}. Name a folder that holds .ipynb files.")
    if args.classroom and args.public:
        raise CommandError("--classroom asks for a token and --public does not. Choose one.")
    if not args.public and (args.uploads or args.embed_origin):
        raise CommandError("--uploads and --embed-origin are for a public server. Add --public.")
    uploads = args.uploads or not args.public
    if not uploads and all(page.is_workbench for page in course):
        raise CommandError(
            f"{folder} holds only a workbench, which a public server leaves out. Add --uploads."
        )
    shared = args.classroom or args.public
    host = args.host or ("0.0.0.0" if shared else "127.0.0.1")
    if not shared and not is_loopback(host):
        raise CommandError(
            f"Other machines could reach {host}. Add --classroom, which asks for a token, or --public."
        )
    base_url = f"/{args.base_url.strip('/')}/".replace("//", "/")
    if not re.fullmatch(r"[\w/.~@%+-]+", base_url, re.ASCII):
        raise CommandError(f"--base-url takes a path such as /spikebits/, not {args.base_url!r}.")
    max_pages = (SHARED_PAGES if shared else PAGES) if args.max_pages is None else args.max_pages
    if max_pages < 1:
        raise CommandError("--max-pages must be at least 1.")
    token = _secret("SPIKEBITS_TOKEN", MIN_TOKEN_LENGTH)
    key = _secret("SPIKEBITS_TEACHER_KEY", MIN_KEY_LENGTH)
    if token and args.public:
        raise CommandError(
            "SPIKEBITS_TOKEN is set, but --public lets in anyone. Unset it, or use --classroom."
        )
    if key and token and key.lower() == token.lower():
        raise CommandError("SPIKEBITS_TEACHER_KEY is the token that students get. Choose another key.")
    return Options(
        folder=folder,
        host=host,
        base_url=base_url,
        classroom=args.classroom,
        token=token or (_new_secret(3) if args.classroom else None),
        max_pages=min(max_pages, connections.most_pages() or max_pages),
        memory_bytes=args.memory_gb * 1e9 if args.memory_gb else 0.75 * psutil.virtual_memory().total,
        cull_after_s=args.cull_after,
        public=args.public,
        uploads=uploads,
        embed_origins=tuple(map(_origin, args.embed_origin)),
        teacher_key=(key or _new_secret(4)) if args.classroom else None,
        budget=_budget(args),
    )


def greeting(options: Options, port: int, key_file: Path | None = None) -> str:
    """What the terminal says once pages can be served. It may be projected, so it never holds the key."""
    if not options.shared:
        address = _address(options, options.host, port, with_token=not os.environ.get("SPIKEBITS_HIDE_TOKEN"))
        return f"Spikebits is at {address}\nPress Ctrl-C to stop."
    hosts = _room_hosts(options)
    first, *others = (_address(options, host, port) for host in hosts)
    lines = [f"{'Anyone can' if options.public else 'Students'} open {first}"]
    lines += [f"  or, from another of this machine's networks, {other}" for other in others]
    if is_loopback(hosts[0]):
        lines.append("Only this machine can reach that address.")
    if options.classroom:
        own = _address(options, _own_host(options), port, with_token=False)
        lines += [f"The token is {options.token}", f"The teacher's page is {own}teacher"]
        lines += [f"  Its key is in {key_file}"] * bool(key_file)
    else:
        lines.append(
            f"Each page {options.budget.in_words()}. Uploads are {'on' if options.uploads else 'off'}."
        )
        lines += [f"Sections can be embedded in {origin}" for origin in options.embed_origins]
    lines += [
        f"Up to {options.max_pages} pages can be open at once, within {options.memory_bytes / 1e9:.1f} GB.",
        "Press Ctrl-C to stop.",
    ]
    return "\n".join(lines)


def _secret(variable: str, shortest: int) -> str | None:
    # Taken out of the environment, which kernels inherit.
    secret = os.environ.pop(variable, "").strip()
    if 0 < len(secret) < shortest:
        raise CommandError(f"{variable} is too easy to guess. Use {shortest} characters or more.")
    return secret or None


def _budget(args: argparse.Namespace) -> Budget:
    public = UPLOADS_BUDGET if args.uploads else PUBLIC_BUDGET
    usual = public if args.public else CLASSROOM_BUDGET if args.classroom else Budget()
    return Budget(
        processor_s=args.page_cpu or usual.processor_s,
        memory_bytes=args.page_memory * 1e6 if args.page_memory else usual.memory_bytes,
        idle_s=args.page_idle * 60 if args.page_idle else usual.idle_s,
    )


def _origin(text: str) -> str:
    """As a browser writes it: in small letters, and without the scheme's usual port."""
    found = re.fullmatch(r"(https?)://([a-z0-9.-]+)(:\d{1,5})?/?", text.strip().lower())
    if not found:
        raise CommandError(
            f"--embed-origin takes a site such as https://example.org, with no path, not {text!r}."
        )
    scheme, name, port = found.groups("")
    return f"{scheme}://{name}{'' if (scheme, port) in (('http', ':80'), ('https', ':443')) else port}"


def _positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError("must be a number above 0")
    return float(text)


def _new_secret(groups: int) -> str:
    return "-".join("".join(secrets.choice(TOKEN_ALPHABET) for _ in range(4)) for _ in range(groups))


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


def _is_wildcard(host: str) -> bool:
    return host in ("0.0.0.0", "::")


def _own_host(options: Options) -> str:
    return "127.0.0.1" if _is_wildcard(options.host) else options.host


def _address(options: Options, host: str, port: int, *, with_token: bool = True) -> str:
    query = f"?token={quote(options.token, safe='')}" if options.token and with_token else ""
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
