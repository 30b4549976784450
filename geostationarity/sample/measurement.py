"""What is measured, and what the user knows of it: detection limits, errors and a range."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.limits import MIN_POINTS_TO_TEST
from geostationarity.core.remedies import setting
from geostationarity.sample.axis import AxisColumns
from geostationarity.sample.columns import row_name
from geostationarity.sample.values import NoData, read_values

# A value stored in single precision may pass its limit by this share of its size.
_STORAGE_ROUNDING = 1e-7


@dataclass(frozen=True)
class Measurement:
    """Labels of the table's columns. ``censored`` may also be `censoring.NEGATIVE`."""

    column: Hashable
    censored: Hashable | None = None
    error: Hashable | None = None
    limits: tuple[float, float] | None = None
    drops_outliers: bool = False
    axis: AxisColumns | None = None
    fewest: int = MIN_POINTS_TO_TEST
    detection_limit: Hashable | None = None
    unit: Hashable | None = None
    limit_unit: Hashable | None = None
    has_no_flags: bool = False

    @property
    def own_columns(self) -> tuple[Hashable | None, ...]:
        about = (self.censored, self.error, self.detection_limit, self.unit, self.limit_unit)
        return (self.column, *about)


def parse_limits(limits: Any) -> tuple[float, float] | None:
    """The lowest and highest possible value, infinite at an open end."""
    if limits is None:
        return None
    ends = list(limits) if isinstance(limits, tuple | list | np.ndarray) else []
    if len(ends) == 2 and all(end is None or isinstance(end, Real) for end in ends):
        low = -math.inf if ends[0] is None or math.isinf(ends[0]) else float(ends[0])
        high = math.inf if ends[1] is None or math.isinf(ends[1]) else float(ends[1])
        if low < high:
            return low, high
    raise InputError(
        f"Cannot use {limits!r} as limits. Give the lowest possible value and then the highest, "
        f"such as {setting('limits', (0, 100))}, with inf for an open end."
    )


def within_limits(
    table: pd.DataFrame, measurement: Measurement, values: Floats, rows: Bools
) -> Floats:
    """The values, once those in ``rows`` are seen to be possible."""
    if measurement.limits is None:
        return values
    low, high = measurement.limits
    inside = np.clip(values, low, high)
    outside = rows & (np.abs(values - inside) > _STORAGE_ROUNDING * np.abs(inside))
    if outside.any():
        first = int(np.argmax(outside))
        raise InputError(
            f"Column {str(measurement.column)!r} has {counted(int(outside.sum()), 'value')} "
            f"outside the limits {low:g} to {high:g}, such as {values[first]:g} in "
            f"{row_name(table, first)}. Correct the values, or widen {setting('limits')}."
        )
    return inside


def read_errors(
    table: pd.DataFrame,
    column: Hashable | None,
    rows: Bools,
    factors: Floats,
    nodata: NoData,
    notes: Notes,
) -> Floats:
    """The standard error of each of ``rows``. ``factors`` convert each row's unit."""
    if column is None:
        return np.zeros(np.count_nonzero(rows))
    errors = read_values(table[column], rows, nodata, table.attrs.get("decimal_mark"), notes)
    subject = f"Column {str(column)!r}"
    if (negative := rows & (errors < 0)).any():
        first = int(np.argmax(negative))
        raise InputError(
            f"{subject} holds {errors[first]:g} in {row_name(table, first)}, but a standard "
            f"error cannot be negative. Correct it, or choose another for {setting('error')}."
        )
    errors = (errors * factors)[rows]
    missing = np.isnan(errors)
    if missing.all():
        raise InputError(f"{subject} holds no standard errors. Choose another, or leave it out.")
    if missing.any():
        errors[missing] = usual = np.median(errors[~missing])
        notes.warn(
            f"{subject} has no standard error in {counted(int(missing.sum()), 'row')}, which got "
            f"the median of the others, {usual:.3g}."
        )
    notes.add(f"{subject} gave each value's standard error: the larger, the less the value counts.")
    return errors
