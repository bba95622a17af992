"""The addresses at which the server can be reached, and what the terminal says of them."""

import io
import ipaddress
import os
import re
import socket
from pathlib import Path
from urllib.parse import quote

import psutil
import segno
from rich.console import Console

from spikebits.server.options import Options, is_loopback


def greeting(options: Options, port: int, key_file: Path | None = None) -> str:
    """What the terminal says once pages can be served. It may be projected, so it never holds the key."""
    if not options.shared:
        with_token = not os.environ.get("SPIKEBITS_HIDE_TOKEN")
        address = address_of(options, options.host, port, with_token=with_token)
        return f"Spikebits is at {address}\nPress Ctrl-C to stop."
    hosts = room_hosts(options)
    first, *others = (address_of(options, host, port) for host in hosts)
    lines = [f"{'Anyone can' if options.public else 'Students'} open {first}"]
    lines += [f"  or, from another of this machine's networks, {other}" for other in others]
    if is_loopback(hosts[0]):
        lines.append("Only this machine can reach that address.")
    if options.classroom:
        own = address_of(options, own_host(options), port, with_token=False)
        lines += [f"The token is {options.token}", f"The teacher's page is {own}teacher"]
        if key_file:
            lines.append(f"  Its key is in {key_file}")
    else:
        uploads = "on" if options.uploads else "off"
        lines.append(f"Each page {options.budget.in_words()}. Uploads are {uploads}.")
        lines += [f"Sections can be embedded in {origin}" for origin in options.embed_origins]
    lines += [
        f"Up to {options.max_pages} pages can be open at once, within {options.memory_bytes / 1e9:.1f} GB.",
        "Press Ctrl-C to stop.",
    ]
    return "\n".join(lines)


def _is_wildcard(host: str) -> bool:
    return host in ("0.0.0.0", "::")


def own_host(options: Options) -> str:
    return "127.0.0.1" if _is_wildcard(options.host) else options.host


def address_of(options: Options, host: str, port: int, *, with_token: bool = True) -> str:
    query = f"?token={quote(options.token, safe='')}" if options.token and with_token else ""
    return f"http://{f'[{host}]' if ':' in host else host}:{port}{options.base_url}{query}"


def room_hosts(options: Options) -> list[str]:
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


def print_qr_code(address: str) -> None:
    console, drawing = Console(), io.StringIO()
    if console.encoding.startswith("utf"):
        segno.make_qr(address).terminal(drawing, compact=True, border=2)
        # Fixed colours: on a light terminal the code would be a negative.
        console.print(drawing.getvalue().rstrip("\n"), style="bright_white on black", soft_wrap=True)
