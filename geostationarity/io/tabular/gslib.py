"""Read the format of GSLIB and GeoEAS: a title, a count, a line for each name, and the rows."""

import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.io.tabular.tables import column_names, table_from_rows

# Some programs put the size and place of a grid after the count.
_COUNT = re.compile(r"\s*(\d{1,4})(?:[ \t,]+[-+.\deE]+)*[\s,;]*")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?|nan?", re.IGNORECASE)
_CELL = re.compile(r"'[^']*'|\"[^\"]*\"|[^\s,]+")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")
# GeoEAS writes 1E31 for no value, and GSLIB trims by default at 1E21.
_NO_VALUE = 1e21


def is_gslib(text: str) -> bool:
    lines = _lines(text[:1_000_000])
    count = _COUNT.fullmatch("".join(islice(lines, 1, 2)))
    if count is None:
        return False
    names = [_CELL.findall(line) for line in islice(lines, int(count[1]))]
    first = next((_CELL.findall(line) for line in lines if line.strip()), [])
    if not names or not all(name and not all(map(_NUMBER.fullmatch, name)) for name in names):
        return False
    # Under a title and a lone number, an ordinary header is as wide as its rows.
    is_header = len(first) == len(names[-1]) != len(names)
    return bool(first) and bool(_NUMBER.fullmatch(first[0])) and not is_header


def read_gslib(text: str, path: Path, notes: Notes) -> pd.DataFrame:
    lines = _lines(text)
    count = _COUNT.fullmatch("".join(islice(lines, 1, 2)))
    assert count is not None
    described = [line.strip(" \t\n,;") for line in islice(lines, int(count[1]))]
    # GeoEAS has the unit in a second column of the line.
    short = [re.split(r"\s\s+|\t", name)[0] for name in described]
    names = column_names(short if len(set(short)) == len(short) else described, [], path, notes)
    table = table_from_rows(names, _rows(lines, len(names), path), path, notes)
    for name, column in list(table.items()):
        if column.dtype.kind == "f" and (missing := np.abs(column) >= _NO_VALUE).any():
            table[name] = column.mask(missing)
            notes.add(f"In {path.name!r}, values of size 1e21 or more stand for no value.")
    return table


def _lines(text: str) -> Iterator[str]:
    return io.StringIO(text, newline=None)


def _rows(lines: Iterator[str], width: int, path: Path) -> Iterator[list[str]]:
    for number, line in enumerate(lines, start=width + 3):
        cells = line.split()
        if len(cells) != width or "," in line or "d" in line.lower():
            cells = [
                _FORTRAN_EXPONENT.sub("e", cell) if _NUMBER.fullmatch(cell) else cell
                for cell in _CELL.findall(line)
            ]
        if len(cells) == width + 1 and cells[-1][0] in "'\"":  # GeoEAS allows a sample's label
            cells.pop()
        if len(cells) == width:
            yield cells
        elif cells:
            raise InputError(
                f"Line {number:,} of {path.name!r} has {counted(len(cells), 'value')}, but its "
                f"GSLIB header names {width}. Give every row one value for each name."
            )
