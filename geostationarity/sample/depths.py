"""Read depths that are written as text: "0-10", "10 to 30 cm" or "5 cm"."""

import re

import numpy as np
import pandas as pd

from geostationarity.core.errors import InputError
from geostationarity.sample.columns import listed
from geostationarity.sample.names import words_of
from geostationarity.sample.numbers import distinct_cells, tidy
from geostationarity.sample.units import parse_unit

_NUMBER, _UNIT = r"[0-9]{1,6}(?:[.,][0-9]{1,6})?", r"mm|cm|m|ft|in"
_DEPTH = re.compile(
    rf"({_NUMBER}) ?(?:{_UNIT})?(?: ?(?:[-_—]|to) ?({_NUMBER}))?[ _]?({_UNIT})?", re.IGNORECASE
)


def split_depth(cell: object) -> tuple[str, str, str] | None:
    """The top, the bottom and any unit; None unless it is an interval or has a unit.

    >>> split_depth("0 - 10 cm"), split_depth("2,5m"), split_depth("5")
    (('0', '10', 'cm'), ('2.5', '2.5', 'm'), None)
    """
    found = _DEPTH.fullmatch(tidy(cell)) if isinstance(cell, str) else None
    unit = re.search(rf"(?:{_UNIT})$", found[0].lower()) if found else None
    if found is None or not (found[2] or unit):
        return None
    top, bottom = (each.replace(",", ".") for each in (found[1], found[2] or found[1]))
    return top, bottom, unit[0] if unit else ""


def holds_intervals(column: pd.Series) -> bool:
    parts = map(split_depth, distinct_cells(column)[1] if column.dtype.kind == "O" else ())
    return any(each is not None and each[0] != each[1] for each in parts)


def depth_cells(table: pd.DataFrame, column: pd.Series, share: float) -> pd.Series:
    """With each written depth as a number, ``share`` of the way from its top to its bottom."""
    units = {
        str(cell)
        for name, cells in table.items()
        if {"depth", "unit"} <= {word.removesuffix("s") for word in words_of(name)}
        for cell in distinct_cells(cells)[1]
    }
    if column.dtype.kind == "O":
        codes, cells = distinct_cells(column)
        cells = np.append(cells, "")
        for at, (top, bottom, unit) in [
            (at, p) for at, p in enumerate(map(split_depth, cells)) if p
        ]:
            cells[at] = (1 - share) * float(top) + share * float(bottom)
            units.add(unit)
        column = pd.Series(cells[codes], column.index, dtype=object, name=column.name)
    known = {parse_unit(text): text for text in sorted(units) if parse_unit(text)}
    if len({unit.size for unit in known if unit}) > 1:
        raise InputError(
            f"The depths in {str(column.name)!r} mix {listed(known.values())}. Convert them to one."
        )
    return column
