"""Find the column that the user means."""

import difflib
import unicodedata
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from geostationarity.core.errors import InputError
from geostationarity.sample.numbers import read_numbers

# A message lists this many names, so that it stays one readable line.
_NAMES_SHOWN = 12
# This many filled cells are enough to tell a column of numbers from one of words.
_CELLS_TRIED = 200
_ID_NAMES = frozenset({"id", "fid", "oid", "objectid", "index", "station"})


def listed(names: Iterable[object]) -> str:
    quoted = [repr(str(name)) for name in names]
    hidden = len(quoted) - _NAMES_SHOWN
    shown = ", ".join(quoted[:_NAMES_SHOWN])
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown


def matching_names(names: Iterable[Hashable], wanted: object) -> list[Hashable]:
    """The names equal to ``wanted``, or else those that differ only by case or padding."""
    names = list(names)
    exact = [name for name in names if str(name) == str(wanted)]
    return exact or [name for name in names if _folded(name) == _folded(wanted)]


def _folded(name: object) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def find_column(table: pd.DataFrame, wanted: object) -> Hashable:
    """The label of the one column that goes by the name ``wanted``."""
    matches = matching_names(table.columns, wanted)
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(
            f"Several columns match {wanted!r}: {listed(matches)}. "
            "Give the exact name, or rename one of them."
        )
    names = {_folded(name): str(name) for name in table.columns}
    nearest = difflib.get_close_matches(_folded(wanted), names, n=1)
    hint = f" Did you mean {names[nearest[0]]!r}?" if nearest else ""
    raise InputError(f"There is no column {wanted!r}.{hint} {_choices(numeric_columns(table))}")


def only_value_column(table: pd.DataFrame) -> Hashable:
    """The one numeric column that is neither a coordinate nor an identifier."""
    coordinates = table.attrs.get("coordinate_columns", ())
    numeric = [name for name in numeric_columns(table) if name not in coordinates]
    candidates = [name for name in numeric if _folded(name) not in _ID_NAMES]
    if len(candidates) != 1:
        raise InputError(f"Name the column to analyse (--column). {_choices(numeric)}")
    return candidates[0]


def numeric_columns(table: pd.DataFrame) -> list[Hashable]:
    """The columns that hold mostly numbers, stored as such or as text."""
    return [name for name, column in table.items() if _is_numeric(column)]


def _is_numeric(column: pd.Series) -> bool:
    if column.dtype.kind in "iuf":
        return True
    if column.dtype.kind != "O" or column.dtype.name == "geometry":
        return False
    numbers = read_numbers(column.dropna().iloc[:_CELLS_TRIED], ".")
    return bool(np.isfinite(numbers.values).sum() > numbers.unreadable.sum())


def _choices(numeric: list[Hashable]) -> str:
    if not numeric:
        return "No column holds numbers: add one with the measured values."
    return f"The numeric columns are {listed(numeric)}."
