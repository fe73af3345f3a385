"""From files as people save them, and text as they paste it, to text a grammar can read."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from qbridge.errors import NOWHERE, SourceError
from qbridge.limits import Limits, check
from qbridge.positions import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOK_ALIKES = {
    **dict.fromkeys(
        [0x0B, 0x0C, 0xA0, 0x1680, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " "
    ),
    **dict.fromkeys([0x2010, 0x2011, 0x2012, 0x2013, 0x2212], "-"),
    **dict.fromkeys([0x2018, 0x2019], "'"),
    **dict.fromkeys([0x201C, 0x201D, 0x201E], '"'),
}
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")
_LINE_END = re.compile("\r\n?|[\u2028\u2029]")
_ASCII_RUN = re.compile("[ -~]{4}")
_CHUNK = 1 << 20


def read_bytes(path: Path, limits: Limits, at: int = NOWHERE) -> bytes:
    try:
        check(limits, "source_size", path.stat().st_size, at)
        data = bytearray()
        with path.open("rb") as file:
            # A pipe or a device tells no size beforehand.
            while chunk := file.read(_CHUNK):
                data += chunk
                check(limits, "source_size", len(data), at)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise SourceError(f"cannot read '{path}': {cause.lower()}", at=at) from None
    return bytes(data)


def decode(data: bytes) -> str:
    """Follow a byte-order mark; else take UTF-8, UTF-16 by its zeros, or Windows-1252.

    Code is ASCII in every legacy code page, so a wrong guess can only garble a comment.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding := encoding or _unmarked_utf_16(data[:_CHUNK]):
        return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _unmarked_utf_16(start: bytes) -> str | None:
    """Only in the right byte order does it have words of ASCII, and binary data has nulls."""
    for encoding in ("utf-16-le", "utf-16-be") if 0 in start else ():
        text = start.decode(encoding, errors="replace")
        if "\0" not in text and _ASCII_RUN.search(text):
            return encoding
    return None


def prepare(text: str, start: int = 0, path: Path | None = None, name: str | None = None) -> Source:
    """Make line ends, spaces, dashes and quotes plain, and remember where each one was."""
    # Some Windows tools end a file with Ctrl-Z.
    original = text.removeprefix("\ufeff").removesuffix("\x1a")
    if "\r" in original or not original.isascii():
        original = _LINE_END.sub("\n", original)
    if original.isascii():
        plain = original.replace("\v", " ").replace("\f", " ")
        return Source(plain, original, start, path, name)
    removed = tuple(found.start() - i for i, found in enumerate(_INVISIBLE.finditer(original)))
    plain = _INVISIBLE.sub("", original).translate(_LOOK_ALIKES)
    return Source(plain, original, start, path, name, removed)
