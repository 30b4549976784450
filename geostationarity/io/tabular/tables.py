"""Turn rows of cells, from a text file or a sheet, into named columns of numbers and text."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.remedies import axes_setting
from geostationarity.io.tabular.headers import Row, filled_width
from geostationarity.io.tabular.remarks import data_rows, is_remark
from geostationarity.sample.checks import check_row_count
from geostationarity.sample.names import is_in_degrees
from geostationarity.sample.numbers import (
    Cells,
    decimal_marks,
    mark_of_degrees,
    read_numbers,
    reads_either_way,
    tidy,
)

_ROWS_PER_BLOCK = 50_000
# The cells of a column that are looked at to find the table's decimal mark and plain text.
_CELLS_TRIED = 1_000
# Zeros in front, or more digits than a float holds, make a label of a number. So does "12E3".
_LABEL = re.compile(r"^[ ']*(?:0\d+|\d{16,}|\d+[eE]\d+)[ ']*$", re.MULTILINE)
# How Excel is told to keep the zeros of an identifier in a CSV file.
_EXCEL_TEXT = re.compile(r'="(.*)"')


def column_names(header: Row, titles: Sequence[Row], path: Path, notes: Notes) -> list[str]:
    """The header's cells as distinct names without padding."""
    cells = ["" if cell is None else " ".join(tidy(str(cell)).split()) for cell in header]
    numbers = read_numbers(pd.Series(cells, dtype=object), ".")
    if np.isfinite(numbers.values[:2]).sum() == 2 and numbers.unreadable.sum() < 2:
        raise InputError(
            f"{path.name!r} has no header row: it starts with {', '.join(cells[:4])!r}. "
            f"Name the columns by their positions, from 1, with {axes_setting()}; or add a first "
            "row such as lon,lat,value."
        )
    _note_titles(titles, filled_width(header), path, notes)
    if cells:
        cells[0] = cells[0].removeprefix("# ").removeprefix("#") or cells[0]
    names: list[str] = []
    for position, cell in enumerate(cells, start=1):
        name = cell or f"column_{position}"
        if name in names:
            name = unused_name(name, [*names, *cells])
            notes.warn(f"{path.name!r} has two columns {cell!r}. The later is now {name!r}.")
        names.append(name)
    return names


def names_by_position(rows: Sequence[Row], start: int, path: Path, notes: Notes) -> list[str]:
    """For a table without a header, whose data begin at ``start``."""
    width = max(filled_width(row) for row in rows[start:] if not is_remark(row))
    _note_titles(rows[:start], width, path, notes)
    notes.add(f"{path.name!r} has no header, so its columns are named 1 to {width}.")
    first = [str(cell).strip() for cell in rows[start][:width]]
    if any(first == [str(at + base) for at in range(width)] for base in (0, 1)):
        notes.warn(
            f"The first row of {path.name!r}, {', '.join(first[:4])!r}, was read as data. "
            "If it only numbers the columns, delete it."
        )
    return [str(position) for position in range(1, width + 1)]


def _note_titles(titles: Sequence[Row], width: int, path: Path, notes: Notes) -> None:
    filled = [row for row in titles if filled_width(row)]
    like_records = [
        row
        for row in filled
        if filled_width(row) == width
        and np.isfinite(read_numbers(pd.Series(row, dtype=object), ".").values).sum() >= 2
    ]
    if like_records:
        notes.warn(
            f"Passed over {counted(len(like_records), 'row')} of numbers above the header of "
            f"{path.name!r}. If they are data, move the header to the top."
        )
    elif filled:
        notes.add(f"Passed over {counted(len(filled), 'title row')} at the top of {path.name!r}.")


def unused_name(name: str, taken: Sequence[object]) -> str:
    number = 2
    while f"{name}_{number}" in taken:
        number += 1
    return f"{name}_{number}"


def table_from_rows(
    names: list[str], rows: Iterable[Row], path: Path, notes: Notes, *, semicolons: bool = False
) -> pd.DataFrame:
    """Build the table from rows that all have one cell for each name."""
    cells = data_rows(_stacked(rows, len(names), path), names, path, notes)
    if len(cells) == 0:
        raise InputError(f"{path.name!r} has no rows under its header. Export it again.")
    columns = {
        name: cells[:, position]
        for position, name in enumerate(names)
        if name != f"column_{position + 1}" or (cells[:, position] != "").any()
    }
    if (last := f"column_{len(names)}") in columns and names[-1] == last:
        notes.warn(
            f"{path.name!r} has cells beyond its last named column, kept as {last!r}. "
            "Check that no row has shifted."
        )
    mark = _table_mark(columns.values())
    table = pd.DataFrame({name: _typed(name, column, mark) for name, column in columns.items()})
    for name, column in columns.items():
        if table[name].dtype.kind in "if" and not is_in_degrees(name):
            _note_doubtful_mark(name, column, table[name], semicolons and mark is None, notes)
    if mark is not None:
        table.attrs["decimal_mark"] = mark
    return table


def _stacked(rows: Iterable[Row], width: int, path: Path) -> Cells:
    rows = iter(rows)
    blocks = [np.empty((0, width), dtype=object)]
    count = 0
    while block := list(islice(rows, _ROWS_PER_BLOCK)):
        cells = np.array(block, dtype=object)
        blocks.append(cells[(cells != "").any(axis=1)])
        count += len(blocks[-1])
        check_row_count(count, repr(path.name))
    return np.concatenate(blocks)


def _spread_out(column: Cells) -> Cells:
    return column[:: max(1, len(column) // _CELLS_TRIED)]


def _table_mark(columns: Iterable[Cells]) -> str | None:
    """The decimal mark, if the columns of numbers that show one all agree."""
    marks: set[str] = set()
    for column in columns:
        tried = _spread_out(column)
        if read_numbers(pd.Series(tried, dtype=object), ".").unreadable.mean() < 0.5:
            marks |= decimal_marks(tried)
    return marks.pop() if len(marks) == 1 else None


def _typed(name: str, cells: Cells, mark: str | None) -> pd.Series:
    """Numbers if every cell is a number or a blank, and else the text as it was written."""
    column = pd.Series(cells, dtype=object)
    if is_in_degrees(name):
        mark = mark_of_degrees(_spread_out(cells))
    if read_numbers(pd.Series(_spread_out(cells), dtype=object), mark).unreadable.any():
        return _text(cells)
    if _LABEL.search("\n".join(cell for cell in cells if isinstance(cell, str))):
        return _text(cells)
    numbers = read_numbers(column, mark)
    if numbers.unreadable.any() or (np.isnan(numbers.values).all() and (cells != "").any()):
        return _text(cells)
    values = numbers.values
    if (np.abs(values) < 2**53).all() and (values == np.round(values)).all():
        return pd.Series(values.astype(np.int64))
    return pd.Series(values)


def _text(cells: Cells) -> pd.Series:
    return pd.Series([_text_cell(cell) for cell in cells])


def _text_cell(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = cell.strip()
    if text.startswith("=") and (quoted := _EXCEL_TEXT.fullmatch(text)):
        return quoted[1]
    return text or None


def _note_doubtful_mark(
    name: str, cells: Cells, numbers: pd.Series, points_in_doubt: bool, notes: Notes
) -> None:
    """Say how "1,234" was read when only the other columns, or nothing, settled it."""
    step = max(1, len(cells) // _CELLS_TRIED)
    tried = cells[::step]
    position = next((at for at, cell in enumerate(tried) if reads_either_way(cell)), None)
    if position is None or decimal_marks(tried):
        return
    number = numbers.iloc[position * step]
    reading = f"In column {name!r}, {tried[position].strip()!r} was read as {number:g}"
    if abs(number) >= 1000:
        notes.add(f"{reading}, going by the decimal mark of the other columns.")
    elif points_in_doubt:
        notes.warn(f"{reading}. If the point marks thousands, save the file without it.")
