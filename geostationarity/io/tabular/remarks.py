"""Rows under a table's header that are not data: units, comments, repeated headers and totals."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Ints
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.io.tabular.headers import Row, filled_width
from geostationarity.sample.columns import listed
from geostationarity.sample.numbers import Cells, read_numbers

_SUMMARY = re.compile(
    r"(?:grand |overall )?(?:totals?|sum|summe|gesamt|mean|average|avg|median|min|max|minimum"
    r"|maximum|count|variance|sd|std|(?:std?|standard)\.? ?dev(?:iation)?|mittelwert|moyenne"
    r"|promedio|gemiddelde)\.?\s*:?",
    re.IGNORECASE,
)
_ROWS_COMPARED = 10


def is_remark(row: Row) -> bool:
    """Whether a row is a comment, a ruled line, or a sentence alone in the first cell."""
    if len(row) == 0 or not isinstance(row[0], str):
        return False
    is_prose = filled_width(row) == 1 and re.search(r"[^\W\d]:? +\S|^[`=_*-]{3}", row[0])
    return row[0].startswith("#") or bool(is_prose)


def data_rows(cells: Cells, names: list[str], path: Path, notes: Notes) -> Cells:
    """The rows that are records. The others are counted in a note, unless they are blank."""
    if len(names) < 2 or len(cells) == 0:
        return cells
    blank = np.zeros(len(cells), dtype=bool)
    other = np.zeros(len(cells), dtype=bool)
    for position in np.flatnonzero(pd.Series(cells[:, 1], dtype=object).isin(["", *names])):
        row = list(cells[position])
        width = filled_width(row)
        blank[position] = width == 0
        other[position] = (width == 1 and is_remark(row)) or _repeats_header(row, names, path)
    other[0] |= _starts_with_units(cells)
    other[_summary_rows(cells, np.flatnonzero(~blank & ~other))] = True
    if other.any():
        notes.add(
            f"Passed over {counted(int(other.sum()), 'row')} of units, remarks, totals or "
            f"repeated headers in {path.name!r}."
        )
    records = cells[~blank & ~other]
    _warn_of_commented_records(records, path, notes)
    return records


def _summary_rows(cells: Cells, positions: Ints) -> list[int]:
    """The last rows that start with a label such as "Mean", which no other row has there."""
    labels = {}
    for position in positions[::-1]:
        column = np.argmax(cells[position] != "")
        label = cells[position, column]
        if not _SUMMARY.fullmatch(str(label).strip()) or (cells[:, column] == label).sum() > 1:
            break
        labels[int(position)] = label
    # With no mean beside it, "SD" is South Dakota or Sudan.
    return [] if list(labels.values()) == ["SD"] else list(labels)


def _repeats_header(row: Row, names: list[str], path: Path) -> bool:
    """Joined files repeat the header. If it has changed, so has the meaning of the columns."""
    cells = [str(cell).strip() for cell in row]
    named = [(cell, name) for cell, name in zip(cells, names, strict=True) if cell]
    if sum(cell in names for cell, _ in named) < max(2, len(names) / 2):
        return False
    if any(cell != name for cell, name in named):
        raise InputError(
            f"{path.name!r} has a second, different header part-way down: {listed(cells)}. "
            "Give all its parts the same columns in the same order."
        )
    return True


def _starts_with_units(cells: Cells) -> bool:
    """Whether the first row has no number, and has words where the next rows have numbers."""
    first = read_numbers(pd.Series(cells[0], dtype=object), ".")
    if len(cells) < 2 or any(re.match(r"\W*\d|\w+ ?\(-?\d", str(cell)) for cell in cells[0]):
        return False
    below = cells[1 : 1 + _ROWS_COMPARED, first.unreadable]
    columns = (read_numbers(pd.Series(column, dtype=object), ".") for column in below.T)
    return any(np.isfinite(column.values).all() for column in columns)


def _warn_of_commented_records(records: Cells, path: Path, notes: Notes) -> None:
    """A whole row after "#" may be one that the user struck out, or have an id like "#12"."""
    marked = sum(isinstance(cell, str) and cell.startswith("#") for cell in records[:, 0])
    if 0 < marked < len(records) / 2:
        notes.warn(
            f"Read {counted(marked, 'row')} of {path.name!r} starting with '#' as data. "
            "Delete any that are meant as comments."
        )
