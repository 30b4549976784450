"""Bring rows that each name their unit to the commonest one."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.remedies import setting, where_setting
from geostationarity.sample.columns import cell_text, listed, row_name
from geostationarity.sample.numbers import Cells, distinct_cells, is_blank
from geostationarity.sample.units import conversions

# Rounding to these lets 0.0007 mg/l tie with 0.7 µg/l.
_DIGITS = 12


@dataclass(frozen=True, eq=False)
class RowUnits:
    """The common unit, if any is named, and what turns each row's value and limit into it."""

    name: str | None
    of_values: Floats
    of_limits: Floats


def converted(values: Floats, factors: Floats) -> Floats:
    result = values.copy()
    changed = np.flatnonzero(factors != 1)
    with np.errstate(over="ignore"):  # absurd values are refused later
        result[changed] = [float(f"{v:.{_DIGITS}g}") for v in values[changed] * factors[changed]]
    return result


def read_units(
    table: pd.DataFrame,
    columns: tuple[Hashable | None, Hashable | None],
    valued: Bools,
    limited: Bools,
    name: str,
    notes: Notes,
) -> RowUnits:
    """``columns`` have the units of the values and of the limits, which the masks say are used."""
    factors = np.ones((2, len(table)))
    if columns[0] is None:
        return RowUnits(None, *factors)
    own = _texts(table[columns[0]])
    other = own if columns[1] is None else _texts(table[columns[1]])
    texts, used = np.array([own, np.where(other == "", own, other)]), np.array([valued, limited])
    counts = pd.Series(texts[used & (texts != "")]).value_counts()
    found = sorted(counts.index, key=lambda unit: (-counts[unit], unit))
    if not found:
        return RowUnits(None, *factors)
    subject, common = f"Column {str(columns[0])!r}", found[0]
    sizes, is_water = conversions(found)
    if alien := [unit for unit, size in zip(found, sizes, strict=True) if size is None]:
        raise InputError(
            f"{subject} gives {name!r} in {common!r} and also in {listed(alien)}, which cannot be "
            f"converted to it. Convert those rows, or choose one substance or unit, as with "
            f"{where_setting(str(columns[0]), common)}. If those are not its units, give "
            f"{setting('unit_column', 'none')}."
        )
    for unit, size in zip(found, sizes, strict=True):
        factors[texts == unit] = float(f"{size:.{_DIGITS}g}")
    changed, unnamed = used & (factors != 1), (used & (texts == "")).any(axis=0)
    if changed.any() and unnamed.any():
        raise InputError(
            f"{subject} mixes {listed(found)}, and names no unit in "
            f"{counted(int(unnamed.sum()), 'row')} (first in "
            f"{row_name(table, int(np.argmax(unnamed)))}). Fill in the unit, or delete those rows."
        )
    if is_water:
        notes.warn(f"{subject} mixes {listed(found)}. A litre was taken to weigh a kilogram.")
    if changed.any():
        notes.warn(
            f"{subject} mixes units, so {counted(int(changed.any(axis=0).sum()), 'row')} of "
            f"{name!r} went from {listed(sorted(set(texts[changed])))} to {common!r}. Results, "
            f"thresholds and limits are in {common}."
        )
    else:
        blanks = f", taken also for {counted(int(unnamed.sum()), 'row')} without one"
        notes.add(f"{subject} gave the unit of {name!r}, {common}{blanks * bool(unnamed.any())}.")
    return RowUnits(common, *factors)


def _texts(column: pd.Series) -> Cells:
    codes, cells = distinct_cells(column)
    texts = ["" if is_blank(cell) else " ".join(cell_text(cell).split()) for cell in cells]
    return np.array([*texts, ""], dtype=object)[codes]
