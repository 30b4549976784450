"""Split a text file into cells, whatever its delimiter."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.io.paths import unreadable
from geostationarity.io.tabular.encodings import read_text
from geostationarity.io.tabular.gslib import is_gslib, read_gslib
from geostationarity.io.tabular.headers import (
    HEAD_ROWS,
    filled_width,
    find_header,
    headerless_start,
    likeliest_header,
)
from geostationarity.io.tabular.rdb import rdb_table
from geostationarity.io.tabular.remarks import is_remark
from geostationarity.io.tabular.tables import column_names, names_by_position, table_from_rows

# The space stands for any run of spaces and tabs, and comes last so that it loses ties.
_DELIMITERS = ("\t", ";", ",", "|", " ")
_HEAD_CHARACTERS = 1_000_000
# The csv module's own limit is too small for a polygon written as WKT.
_LONGEST_CELL = 2**30


def read_delimited(path: Path, x: str | None, y: str | None, notes: Notes) -> pd.DataFrame:
    text = read_text(path, notes)
    if not text.strip():
        raise InputError(f"{path.name!r} is empty: it has only blank lines. Export it again.")
    if is_gslib(text):
        return read_gslib(text, path, notes)
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    try:
        if (table := _headerless(text, x, y, path, notes)) is not None:
            return table
        if path.suffix.lower() == ".xyz" and re.match(r"\s*[-+]?\d", text):
            text = _xyz_header(text) + text
        if rdb := rdb_table(text):
            notes.add(f"Read {path.name!r} as USGS RDB, without its comments and row of widths.")
            delimiter, (text, position) = "\t", rdb
        else:
            delimiter, position = _layout(text[:_HEAD_CHARACTERS], x, y)
        reader = _reader(text, delimiter)
        *titles, header = islice(reader, position + 1)
        names = column_names(header, titles, path, notes)
        rows = _whole_rows(text, delimiter, position, header, path, notes)
        return table_from_rows(names, rows, path, notes, semicolons=delimiter == ";")
    except csv.Error as error:
        raise unreadable(path, "a table", error) from None


def _headerless(
    text: str, x: str | None, y: str | None, path: Path, notes: Notes
) -> pd.DataFrame | None:
    for delimiter in _DELIMITERS if x is not None else ():
        head = list(islice(_reader(text[:_HEAD_CHARACTERS], delimiter), HEAD_ROWS))
        if (start := headerless_start(head, x, y)) is not None:
            names = names_by_position(head, start, path, notes)
            rows = _whole_rows(text, delimiter, start - 1, names, path, notes)
            return table_from_rows(names, rows, path, notes, semicolons=delimiter == ";")
    return None


def _xyz_header(text: str) -> str:
    """The XYZ format has no header: its columns are x, y and the value."""
    delimiter = next((sign for sign in ";\t," if sign in text.lstrip()[:200].splitlines()[0]), " ")
    return delimiter.join("xyz") + "\n"


def _reader(text: str, delimiter: str) -> Any:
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
    short_lines, long_lines = [], []
    may_end_empty = False
    for row in reader:
        start, line = line + 1, reader.line_num
        if line > start:
            _refuse_open_quote(row, delimiter, width, f"Line {start:,} of {path.name!r}")
        if len(row) == width:
            may_end_empty = may_end_empty or (not row[-1] and filled_width(row) > 1)
            yield row
        elif is_remark(row):
            yield [delimiter.join(row).rstrip(delimiter)] + [""] * (width - 1)
        elif filled := filled_width(row):
            if filled > width or delimiter == " ":
                raise _ragged(path, start, len(row), width, delimiter)
            if len(row) < named:
                short_lines.append(start)
            elif filled == width:
                long_lines.append((start, len(row)))
            yield (row + [""] * width)[:width]
    # A spare delimiter ends a row harmlessly, unless an empty last cell could have been pushed out.
    if long_lines and may_end_empty:
        raise _ragged(path, *long_lines[0], width, delimiter)
    _report_short_rows(short_lines, line if text[-1] not in "\r\n" else None, path, notes)


def _ragged(path: Path, line: int, cells: int, width: int, delimiter: str) -> InputError:
    return InputError(
        f"Line {line:,} of {path.name!r} has {counted(cells, 'cell')}, but the header has {width}. "
        "Give every row one cell a column, and put quotes around text or numbers that contain "
        f"{delimiter!r}."
    )


def _report_short_rows(
    lines: list[int], unended_line: int | None, path: Path, notes: Notes
) -> None:
    if lines == [unended_line]:
        raise InputError(
            f"{path.name!r} seems cut short: it ends in the middle of line {unended_line:,}. "
            "Export or copy it again, or delete that line."
        )
    if lines:
        notes.warn(
            f"{path.name!r} has {counted(len(lines), 'row')} with fewer cells than the "
            f"header (first on line {lines[0]:,}). Their last columns were taken as empty."
        )


def _refuse_open_quote(row: list[str], delimiter: str, width: int, where: str) -> None:
    """A quote that is never closed swallows the rows after it into one cell."""
    for cell in row:
        for line in cell.split("\n")[1:]:
            pieces = line.split(delimiter)
            numbers = sum(bool(re.match(r"\W*\d", piece)) for piece in pieces)
            if len(pieces) >= width and numbers >= 2:
                raise InputError(
                    f"{where} opens a quote that runs on over the next rows. Close or remove it."
                )
