"""The bytes between a kernel and the server, and those of Jupyter's websocket protocol inside them."""

import datetime
import itertools
import json
import math
import numbers
import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

PROTOCOL = "v1.kernel.websocket.jupyter.org"
# A frame is its kind, its length and its body. A page's bytes are only ever the body of a PAGE frame.
HEAD = struct.Struct("<cQ")
PAGE, NOTE = b"p", b"n"
_MOST_PARTS = 10_000


def frame(kind: bytes, body: bytes) -> bytes:
    return HEAD.pack(kind, len(body)) + body


def whole_frames(unread: bytearray) -> Iterator[tuple[bytes, bytes]]:
    """Take the kind and the body of each frame that has fully arrived."""
    while len(unread) >= HEAD.size:
        kind, length = HEAD.unpack_from(unread)
        if len(unread) < HEAD.size + length:
            return
        yield kind, bytes(unread[HEAD.size : HEAD.size + length])
        del unread[: HEAD.size + length]


def note(subject: str, **facts: Any) -> bytes:
    """A frame that the server and the kernel say to each other."""
    return frame(NOTE, to_json({"subject": subject, **facts}))


def pack(channel: str, parts: Sequence[bytes]) -> bytes:
    """A websocket message: the number of offsets, the offsets, the channel's name and the parts."""
    parts = [channel.encode(), *parts]
    offsets = itertools.accumulate(map(len, parts), initial=8 * (len(parts) + 2))
    return b"".join([struct.pack(f"<{len(parts) + 2}Q", len(parts) + 1, *offsets), *parts])


def unpack(message: bytes) -> tuple[str, list[bytes]]:
    count = int.from_bytes(message[:8], "little")
    if not 1 < count < min(len(message) // 8, _MOST_PARTS):
        raise ValueError("not a message")
    offsets = struct.unpack_from(f"<{count}Q", message, 8)
    if list(offsets) != sorted(offsets):  # Overlapping parts would multiply the message's size.
        raise ValueError("not a message")
    channel, *parts = (message[start:stop] for start, stop in itertools.pairwise(offsets))
    return channel.decode(), parts


def to_json(value: Any) -> bytes:
    """As Jupyter's kernels write it: NumPy's numbers as numbers, and what is not finite as text."""
    try:
        return _ENCODER.encode(value).encode()
    except ValueError:
        return _ENCODER.encode(_finite(value)).encode()


def _plain(value: Any) -> Any:
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Iterable):
        return list(value)
    raise TypeError(f"{type(value).__name__} cannot be sent to a page")


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(float(value))
    return value if value is None or isinstance(value, str | int) else _finite(_plain(value))


_ENCODER = json.JSONEncoder(allow_nan=False, default=_plain, separators=(",", ":"))
