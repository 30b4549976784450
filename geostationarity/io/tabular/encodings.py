"""Decode a text file as Windows, spreadsheets and databases save it."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

from geostationarity.core.errors import InputError, Notes
from geostationarity.io.paths import first_bytes, unreadable
from geostationarity.io.tabular.headers import HEAD_ROWS
from geostationarity.sample.checks import check_row_count

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GZIP_START = b"\x1f\x8b"
_BLOCK_BYTES = 1 << 22
# Fixed-width exports pad names with zero bytes. Anywhere else, they stand for lost data.
_PADDING = re.compile(r"(?<=[^\W\d])\x00{1,255}(?=[,;|\t\"\r\n])")


def read_text(path: Path, notes: Notes) -> str:
    try:
        text = _decoded(_contents(path), path, notes)
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        raise unreadable(path, "text", error) from None
    if "\0" in text and "\0" in (text := _PADDING.sub("", text)):
        raise InputError(
            f"{path.name!r} is damaged or is not a text file: it holds zero bytes. "
            "Export it again as CSV."
        )
    # Joined files carry byte-order marks inside, and DOS programs end with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _contents(path: Path) -> bytes:
    """The file's bytes. Lines are counted first, so that too long a file is never loaded."""
    opener = gzip.open if first_bytes(path, 2) == _GZIP_START else open
    with opener(path, "rb") as file:
        lines = 0
        while block := file.read(_BLOCK_BYTES):
            lines += block.count(b"\n") or block.count(b"\r")
            check_row_count(lines - HEAD_ROWS, repr(path.name))
        file.seek(0)
        return bytes(file.read())


def _decoded(raw: bytes, path: Path, notes: Notes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    # Without a mark, UTF-16 shows by the zero byte beside every digit.
    start = raw[:4096]
    even_zeros, odd_zeros = start[0::2].count(0), start[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(start) / 4:
        return raw.decode("utf-16-be" if even_zeros > odd_zeros else "utf-16-le")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        notes.add(
            f"{path.name!r} is not all UTF-8, and the rest was read as Windows-1252. Numbers are "
            "not affected; if names look wrong, save it as UTF-8."
        )
    # Line by line, because rows added in another program often differ from the rest.
    return "".join(map(_decoded_line, raw.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))


def _decoded_line(line: bytes) -> str:
    for encoding in ("utf-8", "cp1252"):
        try:
            return line.decode(encoding)
        except UnicodeDecodeError:
            continue
    return line.decode("latin-1")
