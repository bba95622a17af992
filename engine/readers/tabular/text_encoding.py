"""From the bytes of a text file to UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Callable

from engine.errors import ChoiceNeeded, InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "mac_roman", "gbk", "big5", "cp932", "cp949")
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")


def as_utf8(
    name: str, data: bytes, encoding: str | None, read_part: Callable[[bytes], bytes] = bytes
) -> bytes:
    """`encoding` is used only where the file neither marks its own nor is valid UTF-8.

    It is not asked for if all the doubt lies outside `read_part(text)`, in titles or comments.
    """
    if marked := _marked_encoding(data):
        try:
            data = data.decode(marked).encode()
        except UnicodeError as error:
            raise InputError(
                f"{name} is marked as {marked} text but is truncated or damaged ({error}). Save it again."
            ) from None
    if len(_CONTROL.findall(data[:2000])) > max(len(data[:2000]) // 50, 1):
        raise InputError(
            f"{name} is not a text table, nor of another format that can be read. Use CSV, TSV, xlsx, NWB, "
            "MATLAB, NumPy, Phy or .stam files."
        )
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError as error:
            patched = data.decode(errors="replace").encode()
            is_harmless = not encoding and "\ufffd".encode() not in read_part(patched)
            data = patched if is_harmless else _from_code_page(name, data, encoding, error.start)
    if (position := data.find(b"\0")) >= 0:
        raise InputError(
            f"{name}, line {_line_at(data, position)}, holds a NUL byte, as a damaged or half-copied file "
            "does. Remove it, or save the file again."
        )
    return data


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:200:2], data[1:200:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and 0 not in letters:
            return encoding
    return None


def _from_code_page(name: str, data: bytes, encoding: str | None, position: int) -> bytes:
    if encoding and (text := _decoded(data, encoding)) is not None:
        return text.encode()
    line = data[data.rfind(b"\n", 0, position) + 1 : position + 200].split(b"\n")[0]
    readings = {page: text for page in _CODE_PAGES if (text := _decoded(line, page))}
    shown = "; ".join(f"in {page}, {text[:40]!r}" for page, text in list(readings.items())[:3])
    mixed = not data[:position].isascii() or any(
        not other.isascii() and _decoded(other, "utf-8")
        for other in data[position:][:100_000].split(b"\n")[1:]
    )
    raise ChoiceNeeded(
        f"{name}, line {_line_at(data, position)}, is not {encoding or 'UTF-8'} text ({shown}). "
        + ("Other lines look like UTF-8: if the file mixes encodings, retype this line. " if mixed else "")
        + "Which encoding was it saved in? Excel in Western Europe and the Americas uses cp1252.",
        "encoding",
        list(readings),
    )


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding).encode().decode()  # Some codecs let lone surrogates through.
    except (ValueError, LookupError):
        return None


def _line_at(data: bytes, position: int) -> int:
    return data.count(b"\n", 0, position) + 1
