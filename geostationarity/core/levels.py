"""The values at which contours are drawn and colour classes break."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError
from geostationarity.core.remedies import setting

_MOST_ROUND, _MOST_LEVELS = 12, 1000
_IN_A_DECADE = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))
# Values are skewed if their median lies within this share of the way up from the lowest.
_SKEWED = 0.3
# A round level gives way to a threshold within this share of its class.
_TOO_NEAR = 0.35
_MOST_VALUES = 500_000


def check_levels(levels: object, interval: object) -> list[float] | None:
    if levels is not None and interval is not None:
        raise InputError(f"Give {setting('levels')} or {setting('interval')}, but not both.")
    if interval is not None and not (isinstance(interval, Real) and 0 < float(interval) < math.inf):
        raise InputError(f"Cannot use {interval!r} as the interval. Give a number above 0.")
    if levels is None:
        return None
    listed: list[Any] = list(levels) if isinstance(levels, Iterable) else [levels]
    if not 0 < len(listed) <= _MOST_LEVELS or not all(
        isinstance(each, Real) and math.isfinite(each) for each in listed
    ):
        raise InputError(
            f"Cannot use {levels!r:.60} as levels. Give 1 to {_MOST_LEVELS:,} numbers."
        )
    return sorted({float(each) for each in listed})


def even_levels(low: float, high: float, interval: float) -> list[float]:
    """The multiples of the interval between two values.

    >>> even_levels(0.05, 0.35, 0.1)
    [0.1, 0.2, 0.3]
    """
    if (high - low) / interval > _MOST_LEVELS:
        raise InputError(
            f"An interval of {interval:g} gives over {_MOST_LEVELS:,} levels from {low:g} to "
            f"{high:g}. Give a larger one."
        )
    multiples = range(math.floor(low / interval) + 1, math.ceil(high / interval))
    return [float(f"{each * interval:.13g}") for each in multiples]


def is_skewed(values: ArrayLike) -> bool:
    known = _known(values)
    if known.size == 0 or known.min() < 0:
        return False
    low, median, high = np.quantile(known, [0.005, 0.5, 0.995])
    return bool(median - low < _SKEWED * (high - low) and high > 5 * low)


def round_levels(
    values: ArrayLike, threshold: float | None = None, floor: float | None = None
) -> list[float]:
    """Up to a dozen, logarithmic for skewed values, and with one at the threshold.

    Values under the ``floor``, a detection limit, form one class.

    >>> round_levels(np.geomspace(1, 900, 99), 40)
    [2.0, 5.0, 10.0, 20.0, 40.0, 100.0, 200.0, 500.0]
    >>> round_levels(np.geomspace(0.001, 900, 99), floor=15.0)
    [15.0, 20.0, 30.0, 50.0, 70.0, 100.0, 150.0, 200.0, 300.0, 500.0, 700.0]
    """
    known = _known(values)
    if floor is None or not (known < floor).any():
        levels = _spanning(known)
    else:
        levels = _including(_spanning(known[known >= floor]), floor)
    return levels if threshold is None else _including(levels, float(threshold))


def _spanning(known: Floats) -> list[float]:
    if known.size == 0 or np.ptp(known) == 0:
        return []
    if is_skewed(known):
        high = float(known.max())
        return _logarithmic(max(float(np.quantile(known[known > 0], 0.01)), high * 1e-9), high)
    low, high = np.quantile(known, [0.002, 0.998]).tolist()
    return _linear(*((low, high) if low < high else (known.min(), known.max())))


def _including(levels: list[float], fixed: float) -> list[float]:
    gaps = np.abs(np.subtract(levels, fixed))
    if len(levels) > 1:
        nearest, second = np.argsort(gaps)[:2]
        if gaps[nearest] < _TOO_NEAR * abs(levels[nearest] - levels[second]):
            return sorted({*levels[:nearest], fixed, *levels[nearest + 1 :]})
    return sorted({*levels, fixed})


def _known(values: ArrayLike) -> Floats:
    flat = np.ravel(values)
    known = flat[np.isfinite(flat)]
    return known[:: known.size // _MOST_VALUES + 1].astype(float)


def _linear(low: float, high: float) -> list[float]:
    finest = (high - low) / _MOST_ROUND
    power = 10.0 ** math.floor(math.log10(finest))
    return even_levels(
        low, high, next(n * power for n in (1, 2, 2.5, 5, 10) if n * power >= finest)
    )


def _logarithmic(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in _IN_A_DECADE:
        levels = [float(f"{step}e{power}") for power in powers for step in steps]
        levels = [level for level in levels if low < level < high]
        if len(levels) < _MOST_ROUND - 1:
            break
    return levels
