"""Split a text file into cells, whatever its encoding and its delimiter."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pandas as pd

from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.io.headers import HEAD_ROWS, filled_width, find_header, likeliest_header
from geostationarity.io.paths import first_bytes, unreadable
from geostationarity.io.tables import column_names, is_remark, table_from_rows

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The space stands for any run of spaces and tabs, and comes last so that it loses ties.
_DELIMITERS = ("\t", ";", ",", "|", " ")
_HEAD_CHARACTERS = 1_000_000
# The csv module's own limit is too small for a polygon written as WKT.
_LONGEST_CELL = 2**30


def read_delimited(path: Path, x: str | None, y: str | None, notes: Notes) -> pd.DataFrame:
    text = _decode(path, notes)
    if not text.strip():
        raise InputError(f"{path.name!r} is empty: it has only blank lines. Export it again.")
    if path.suffix.lower() == ".xyz" and re.match(r"\s*[-+]?\d", text):
        text = _xyz_header(text) + text
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    try:
        delimiter, position = _layout(text[:_HEAD_CHARACTERS], x, y)
        reader = _reader(text, delimiter)
        *titles, header = islice(reader, position + 1)
        names = column_names(header, titles, path, notes)
        rows = _whole_rows(text, delimiter, position, header, path, notes)
        return table_from_rows(names, rows, path, notes, semicolons=delimiter == ";")
    except csv.Error as error:
        raise unreadable(path, "a table", error) from None


def _decode(path: Path, notes: Notes) -> str:
    try:
        raw = path.read_bytes()
        if first_bytes(path, 2) == b"\x1f\x8b":
            raw = gzip.decompress(raw)
        text = _as_text(raw, path, notes)
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        raise unreadable(path, "text", error) from None
    if "\0" in text:
        raise InputError(
            f"{path.name!r} is damaged or is not a text file: it holds zero bytes. "
            "Export it again as CSV."
        )
    # Joined files carry byte-order marks inside, and DOS programs end with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def _as_text(raw: bytes, path: Path, notes: Notes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    # Without a mark, UTF-16 shows by the zero byte beside every digit.
    even_zeros, odd_zeros = raw[0:4096:2].count(0), raw[1:4096:2].count(0)
    if abs(even_zeros - odd_zeros) > len(raw[:4096]) / 4:
        return raw.decode("utf-16-be" if even_zeros > odd_zeros else "utf-16-le")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        notes.add(
            f"{path.name!r} is not UTF-8 and was read as Windows-1252. Numbers are not affected; "
            "if names look wrong, save it as UTF-8."
        )
    body = raw.removeprefix(codecs.BOM_UTF8)
    try:
        return body.decode("cp1252")
    except UnicodeDecodeError:
        return body.decode("latin-1")


def _xyz_header(text: str) -> str:
    """The XYZ format has no header: its columns are x, y and the value."""
    delimiter = next((sign for sign in ";\t," if sign in text[:200].splitlines()[0]), " ")
    return delimiter.join("xyz") + "\n"


def _reader(text: str, delimiter: str) -> "csv._reader":  # type: ignore[name-defined]
    lines: Iterator[str] = io.StringIO(text, newline=None)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _layout(head: str, x: str | None, y: str | None) -> tuple[str, int]:
    """The delimiter under which a header and its rows fit best, and the header's position."""
    rows = {sign: list(islice(_reader(head, sign), HEAD_ROWS)) for sign in _DELIMITERS}
    found = {sign: header for sign in rows if (header := find_header(rows[sign], x, y))}
    if found:
        # Spaces also split names and titles, so they count only if nothing else fits well.
        marked = [sign for sign in found if sign != " " and found[sign][0] > 1]
        delimiter = max(marked or found, key=lambda sign: found[sign][0])
        return delimiter, found[delimiter][1]
    for sign in _DELIMITERS:
        position = likeliest_header(rows[sign])
        if filled_width(rows[sign][position]) > 1:
            return sign, position
    return ",", likeliest_header(rows[","])


def _whole_rows(
    text: str, delimiter: str, position: int, header: list[str], path: Path, notes: Notes
) -> Iterator[list[str]]:
    """The rows under the header, at its width. A row whose cells may have shifted is refused."""
    width, named = len(header), filled_width(header)
    reader = _reader(text, delimiter)
    for _ in islice(reader, position + 1):
        pass
    line = reader.line_num
    short_lines = []
    for row in reader:
        start, line = line + 1, reader.line_num
        if line > start:
            _refuse_open_quote(row, delimiter, width, f"Line {start:,} of {path.name!r}")
        if len(row) != width:
            if is_remark(row):
                row = [delimiter.join(row)]
            elif filled_width(row) > width or (delimiter == " " and filled_width(row)):
                raise InputError(
                    f"Line {start:,} of {path.name!r} has {counted(len(row), 'cell')}, but the "
                    f"header has {width}. Give every row one cell a column, and put quotes "
                    f"around text or numbers that contain {delimiter!r}."
                )
            elif filled_width(row) and len(row) < named:
                short_lines.append(start)
            row = (row + [""] * width)[:width]
        yield row
    if short_lines and short_lines == [line] and not text.endswith(("\n", "\r")):
        raise InputError(
            f"{path.name!r} seems cut short: it ends in the middle of line {line:,}. "
            "Export or copy it again, or delete that line."
        )
    if short_lines:
        notes.warn(
            f"{path.name!r} has {counted(len(short_lines), 'row')} with fewer cells than the "
            f"header (first on line {short_lines[0]:,}). Their last columns were taken as empty."
        )


def _refuse_open_quote(row: list[str], delimiter: str, width: int, where: str) -> None:
    """A quote that is never closed swallows the rows after it into one cell."""
    for cell in row:
        later_lines = cell.split("\n")[1:]
        if width > 1 and any(line.count(delimiter) >= width - 1 for line in later_lines):
            raise InputError(
                f"{where} opens a quote that runs on over the next rows. Close or remove it."
            )
