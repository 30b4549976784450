"""Keep the rows that hold some number, text or date in a column."""

import datetime
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.remedies import where_setting
from geostationarity.sample.columns import (
    cell_text,
    find_column,
    folded,
    keep_row_numbers,
    listed,
    matching_names,
)
from geostationarity.sample.numbers import distinct_cells, is_blank, read_numbers

Where: TypeAlias = Mapping[str, Any] | Sequence[str] | str | None

_ISO_DATE = re.compile(
    r"(\d{4})(?:[-/](\d\d?)(?:[-/](\d\d?)(?:[ T](\d\d?):(\d\d)(?::(\d\d))?)?)?)?"
)
_RANGE = ".."


def select_rows(table: pd.DataFrame, where: Where, notes: Notes) -> pd.DataFrame:
    """The rows that match in every column named, each by any of its values. The index stays."""
    wanted: dict[Hashable, list[Any]] = {}
    for name, value in _conditions(table, where):
        wanted.setdefault(find_column(table, name, numeric=False), []).append(value)
    if not wanted:
        return table
    chosen = table
    said: list[str] = []
    for label, values in wanted.items():
        among = f" among those where {' and '.join(said)}" if said else ""
        chosen = chosen[_matches(chosen[label], values, table.attrs.get("decimal_mark"), among)]
        said.append(f"{str(label)!r} is {' or '.join(cell_text(value) for value in values)}")
    notes.add(f"Used the {len(chosen):,} of {len(table):,} rows where {' and '.join(said)}.")
    return keep_row_numbers(chosen.copy(), table)


def _conditions(table: pd.DataFrame, where: Any) -> Iterable[tuple[str, Any]]:
    if isinstance(where, Mapping):
        for name, values in where.items():
            several = isinstance(values, Iterable) and not isinstance(values, str)
            if not (values := list(values) if several else [values]):
                raise InputError(f"No value is given for {name!r}. Give one, or leave it out.")
            yield from ((name, value) for value in values)
    elif isinstance(where, list | tuple):
        for entry in where:
            yield from _conditions(table, entry)
    elif isinstance(where, str) and "=" in where:
        # A column's name may hold "=" too.
        cuts = [at for at, sign in enumerate(where) if sign == "="]
        cut = next((at for at in cuts if matching_names(table.columns, where[:at])), cuts[0])
        yield where[:cut].strip(), where[cut + 1 :].strip()
    elif where is not None:
        raise InputError(
            f"Cannot choose rows by {where!r}. Give a column and a value, such as "
            f"{where_setting('month', '7')}."
        )


def _matches(column: pd.Series, values: list[Any], mark: str | None, among: str) -> Bools:
    if column.dtype.name == "geometry":
        raise InputError("Rows cannot be chosen by their geometry. Name another column.")
    codes, distinct = distinct_cells(column)
    cells = pd.Series(distinct, dtype=None if column.dtype.kind == "O" else column.dtype)
    found = np.zeros(len(column), dtype=bool)
    for value in values:
        rows = np.append(_equal(cells, value, mark), False)[codes]
        if not rows.any() and is_blank(value):
            rows = codes < 0
        if not rows.any():
            raise InputError(
                f"No row{among} has {cell_text(value)!r} in {str(column.name)!r}. "
                f"It holds {_existing(cells)}."
            )
        found |= rows
    return found


def _equal(cells: pd.Series, value: Any, mark: str | None) -> Bools:
    """The cells that equal the value as it is written, or else by what it means."""
    text = cell_text(value)
    if cells.dtype.kind not in "iuf":
        texts = cells.map(cell_text)
        for same in (texts == text, texts.map(folded) == folded(text)):
            if same.any() and not _ISO_DATE.fullmatch(text):
                return same.to_numpy(dtype=bool)
    low, _, high = text.partition(_RANGE) if _RANGE in text else (text, "", text)
    if cells.dtype.kind != "M":
        numbers = read_numbers(cells, mark).values
        if (found := _between(numbers, low, high, cells.dtype == np.float32)).any():
            return found
    if cells.dtype.kind in "biuf":
        return np.zeros(len(cells), dtype=bool)
    return _in_period(cells, low, high)


def _between(numbers: Floats, low: str, high: str, is_single: bool) -> Bools:
    texts = pd.Series([low or ("-inf" if high else ""), high or "inf"], dtype=object)
    ends = read_numbers(texts.str.replace(",", "."), ".").values
    with np.errstate(over="ignore"):
        ends = ends.astype(np.float32) if is_single else ends
    return (ends[0] <= numbers) & (numbers <= ends[1])


def _in_period(cells: pd.Series, low: str, high: str) -> Bools:
    """A month or a day stands for all of it, by the clock that the cell itself is written in."""
    first, last = _date_parts(low, whole=True), _date_parts(high, whole=True)
    if (low and not first) or (high and not last) or not (low or high):
        return np.zeros(len(cells), dtype=bool)
    dates = [_date_parts(cell, whole=False) for cell in cells]
    return np.array(
        [
            len(d) > 1 and first <= (d + (0,) * 3)[: len(first)] and d[: len(last)] <= last
            for d in dates
        ],
        dtype=bool,
    )


def _date_parts(cell: Any, *, whole: bool) -> tuple[int, ...]:
    text = cell.isoformat() if isinstance(cell, datetime.date) else str(cell).strip()
    found = _ISO_DATE.fullmatch(text) if whole else _ISO_DATE.match(text)
    return tuple(int(part) for part in found.groups() if part) if found else ()


def _existing(cells: pd.Series) -> str:
    if cells.empty:
        return "only empty cells"
    ordered = np.sort(cells.to_numpy()) if cells.dtype.kind in "biufM" else sorted(cells, key=str)
    return listed(map(cell_text, ordered))
