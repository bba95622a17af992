"""The flags and environment variables of `spikebits serve`, checked and turned into `Options`."""

import argparse
import math
import os
import re
import secrets
from pathlib import Path

import psutil

from spikebits.course import bundled_folder, read_course
from spikebits.errors import CommandError
from spikebits.kernel import launch
from spikebits.server import connections
from spikebits.server.options import Budget, Options, is_loopback

DEFAULT_PORT = 8866
# No 0, o, 1, l or i: students copy the token from a projector.
TOKEN_ALPHABET = "23456789abcdefghjkmnpqrstuvwxyz"
MIN_TOKEN_LENGTH, MIN_KEY_LENGTH = 8, 12
PAGES, SHARED_PAGES = 40, 200
CLASSROOM_BUDGET = Budget(idle_s=2 * 3600)
PUBLIC_BUDGET = Budget(processor_s=120, memory_bytes=300e6, idle_s=15 * 60)
UPLOADS_BUDGET = Budget(processor_s=600, memory_bytes=2000e6, idle_s=15 * 60)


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
    for flag, unit, meaning, public in (
        ("--page-cpu", "SECONDS", "has computed this long", PUBLIC_BUDGET.processor_s),
        ("--page-memory", "MB", "has grown by this much", PUBLIC_BUDGET.memory_bytes / 1e6),
        ("--page-idle", "MINUTES", "is left alone this long", PUBLIC_BUDGET.idle_s / 60),
    ):
        add(
            flag, type=_positive, metavar=unit, help=f"end a page that {meaning} (public default: {public:g})"
        )


def read_options(args: argparse.Namespace) -> Options:
    folder = (args.folder or bundled_folder()).resolve()
    if not (course := read_course(folder)):
        raise CommandError(f"There is no notebook in {folder}. Name a folder that holds .ipynb files.")
    _check_audience(args)
    shared, uploads = args.classroom or args.public, args.uploads or not args.public
    if not uploads and all(page.is_workbench for page in course):
        raise CommandError(
            f"{folder} holds only a workbench, which a public server leaves out. Add --uploads."
        )
    host, base_url = _host(args.host, shared), _base_url(args.base_url)
    max_pages = _max_pages(args.max_pages, args.classroom or (args.public and launch.FORKS))
    token, teacher_key = _token_and_key(args)
    return Options(
        folder=folder,
        host=host,
        base_url=base_url,
        classroom=args.classroom,
        token=token,
        max_pages=max_pages,
        memory_bytes=args.memory_gb * 1e9 if args.memory_gb else 0.75 * psutil.virtual_memory().total,
        cull_after_s=args.cull_after,
        public=args.public,
        uploads=uploads,
        embed_origins=tuple(map(_origin, args.embed_origin)),
        teacher_key=teacher_key,
        budget=_budget(args),
    )


def _check_audience(args: argparse.Namespace) -> None:
    if args.classroom and args.public:
        raise CommandError("--classroom asks for a token and --public does not. Choose one.")
    if not args.public and (args.uploads or args.embed_origin):
        raise CommandError("--uploads and --embed-origin are for a public server. Add --public.")


def _host(given: str | None, shared: bool) -> str:
    host = given or ("0.0.0.0" if shared else "127.0.0.1")
    if not shared and not is_loopback(host):
        raise CommandError(
            f"Other machines could reach {host}. Add --classroom, which asks for a token, or --public."
        )
    return host


def _base_url(given: str) -> str:
    base_url = f"/{given.strip('/')}/".replace("//", "/")
    if not re.fullmatch(r"[\w/.~@%+-]+", base_url, re.ASCII):
        raise CommandError(f"--base-url takes a path such as /spikebits/, not {given!r}.")
    return base_url


def _max_pages(given: int | None, are_cheap: bool) -> int:
    if given is not None and given < 1:
        raise CommandError("--max-pages must be at least 1.")
    pages = given or (SHARED_PAGES if are_cheap else PAGES)
    return min(pages, connections.most_pages() or pages)


def _token_and_key(args: argparse.Namespace) -> tuple[str | None, str | None]:
    """The visitors' token and the teacher's key: from the environment, or new ones for a classroom."""
    token = _secret("SPIKEBITS_TOKEN", MIN_TOKEN_LENGTH)
    key = _secret("SPIKEBITS_TEACHER_KEY", MIN_KEY_LENGTH)
    if token and args.public:
        raise CommandError(
            "SPIKEBITS_TOKEN is set, but --public lets in anyone. Unset it, or use --classroom."
        )
    if key and token and key.lower() == token.lower():
        raise CommandError("SPIKEBITS_TEACHER_KEY is the token that students get. Choose another key.")
    return (token or _new_secret(3), key or _new_secret(4)) if args.classroom else (token, None)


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
