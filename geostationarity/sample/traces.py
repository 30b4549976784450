"""A trace, written "T": some rain fell, but less than the gauge can show."""

import re

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.readings import BELOW, EXACT
from geostationarity.sample.names import words_of
from geostationarity.sample.numbers import distinct_cells, read_numbers
from geostationarity.sample.values import NoData, declared_texts, squeezed

_WORDS = frozenset({"t", "tr", "tr.", "trace"})
_RAIN = re.compile(r"\b(?:rain|precip|prcp|pcpn|ppt|snow|snwd)")


def without_traces(column: pd.Series, nodata: NoData) -> tuple[pd.Series, Bools]:
    """The cells with the traces blank, and which those are."""
    none = np.zeros(len(column), dtype=bool)
    if column.dtype.kind != "O" or column.dtype.name == "geometry":
        return column, none
    codes, cells = distinct_cells(column)
    words = _WORDS - declared_texts(nodata)
    is_trace = [isinstance(c, str) and "t" in c.lower() and squeezed(c) in words for c in cells]
    if not any(is_trace):
        return column, none
    numbers = read_numbers(pd.Series(cells, dtype=object), ".").values
    has_zeros = (read_numbers(pd.Series(cells, dtype=object)).values == 0).any()
    # Elsewhere, "T" could be true or any laboratory's code.
    is_rain = has_zeros or _RAIN.search(" ".join(words_of(column.name)))
    if not is_rain or (np.isnan(numbers).all() and not has_zeros):
        return column, none
    traces = np.array([*is_trace, False])[codes]
    return column.astype(object).mask(traces, ""), traces


def fill_traces(
    values: Floats, side: Ints, rows: Bools, traces: Bools, name: str, notes: Notes
) -> None:
    """Put the traces below the least amount that was measured."""
    traces = traces & rows
    if not traces.any():
        return
    amounts = values[rows & (side == EXACT) & (values > 0)]
    if len(amounts) == 0:
        raise InputError(
            f"Column {name!r} has traces but no measured amount above 0, which leaves nothing to "
            "map. Choose a column with some."
        )
    values[traces], side[traces] = amounts.min(), BELOW
    notes.add(
        f"Column {name!r} has {counted(int(traces.sum()), 'trace')} ('T'), taken to lie below "
        f"the least measured amount, {amounts.min():g}."
    )
