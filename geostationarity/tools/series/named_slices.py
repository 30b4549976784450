"""The slices that the user names, and their weights in a mean or a trend."""

import re
from contextlib import suppress
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.errors import InputError
from geostationarity.sample.axis import Axis

_DAYS_A_YEAR = 365.25
# A year, a quarter, a month or a day, as ISO 8601 and the slices' own names have them.
_PERIOD = re.compile(r"\d{4}(Q[1-4]|-\d\d(-\d\d)?)?")


class Weighted(NamedTuple):
    """``words`` say which slices these are."""

    words: str
    times: Floats
    weights: Floats


def one_slice(axis: Axis, when: Any) -> Weighted:
    named = _named(axis, when)
    return named._replace(words=f"{'at' if len(named.times) == 1 else 'in'} {named.words}")


def difference(axis: Axis, earlier: Any, later: Any) -> Weighted:
    first, second = _named(axis, earlier), _named(axis, later)
    if np.isin(first.times, second.times).any():
        raise InputError(f"{earlier!r} and {later!r} share a slice. Give two that differ.")
    times, weights = np.append(first.times, second.times), np.append(-first.weights, second.weights)
    start, stop = (each.words.replace(" to ", "\N{EN DASH}") for each in (first, second))
    return Weighted(f"from {start} to {stop}", times, weights)


def average(axis: Axis, start: Any, stop: Any) -> Weighted:
    """Slices of depth count by as much of their thickness as lies between the two."""
    if not len(axis.edges):
        chosen, words = _between(axis, start, stop, 1)
        return Weighted(words, axis.times[chosen], np.full(len(chosen), 1 / len(chosen)))
    edges = np.clip(axis.edges, *_ends(axis, start, stop))
    chosen = np.flatnonzero(np.diff(edges) > 0)
    if not len(chosen):
        raise _too_few(axis, start, stop)
    thickness = np.diff(edges)[chosen]
    is_whole = thickness == np.diff(axis.edges)[chosen]
    times = np.where(is_whole, axis.times[chosen], edges[chosen] + thickness / 2)
    words = f"from {edges[chosen[0]]:g} to {edges[chosen[-1] + 1]:g}"
    return Weighted(words, times, thickness / thickness.sum())


def slope(axis: Axis, start: Any, stop: Any) -> Weighted:
    chosen, words = _between(axis, start, stop, 2)
    times = axis.times[chosen]
    unit = {"date": "year", "round": "round", "depth": "unit of depth"}[axis.columns.kind]
    along = (times - times.mean()) / (_DAYS_A_YEAR if axis.columns.kind == "date" else 1)
    return Weighted(f"per {unit} {words}", times, along / (along @ along))


def _named(axis: Axis, when: Any) -> Weighted:
    """One slice or time, or the mean of the slices in a longer period."""
    if _as_period(axis, when) is not None:
        first, last = _ends(axis, when, when)
        inside = axis.times[(axis.times >= first) & (axis.times <= last)]
        if len(inside) > 1:
            return Weighted(str(when), inside, np.full(len(inside), 1 / len(inside)))
        when = axis.labels[axis.times.tolist().index(inside[0])] if len(inside) else when
    labels, times = axis.labels, axis.times.tolist()
    number = _number(axis, when)
    time = _time_of(axis, when) if number is None else times[number]
    ends = times[0] - axis.step, times[-1] + axis.step, *axis.edges
    if not min(ends) <= time <= max(ends):
        raise InputError(
            f"{when!r} lies outside the series, which runs {extent(axis)}. Give one of its slices."
        )
    label = labels[times.index(time)] if time in times else str(when)
    return Weighted(label, np.array([time]), np.ones(1))


def _number(axis: Axis, when: Any) -> int | None:
    """Of the slice that ``when`` names, or is the interval of."""
    if isinstance(when, str) and when in (labels := axis.labels):
        return labels.index(when)
    ends = [when.left, when.right] if isinstance(when, pd.Interval) else when
    pairs = np.column_stack([axis.edges[:-1], axis.edges[1:]]).tolist()
    return (
        pairs.index(list(ends)) if isinstance(ends, list | tuple) and list(ends) in pairs else None
    )


def _ends(axis: Axis, start: Any, stop: Any) -> tuple[float, float]:
    first = -np.inf if start is None else _end(axis, start, 0)
    last = np.inf if stop is None else _end(axis, stop, 1)
    if first > last:
        raise InputError(f"{start!r} comes after {stop!r}. Give the start first.")
    return first, last


def _end(axis: Axis, when: Any, side: int) -> float:
    """The start (0) or the stop (1) of what is named: "2005-03" runs to the month's end."""
    if (number := _number(axis, when)) is not None:
        return float(axis.edges[number + side] if len(axis.edges) else axis.times[number])
    if isinstance(when, pd.Interval):
        when = (when.left, when.right)[side]
    if (period := _as_period(axis, when)) is not None:
        when = (period.start_time, period.end_time.floor("s"))[side]
    return _time_of(axis, when)


def _as_period(axis: Axis, when: Any) -> pd.Period | None:
    if axis.columns.kind == "date" and isinstance(when, str | Integral | pd.Period):
        with suppress(ValueError):  # it is refused later, as no date
            return pd.Period(str(when)) if _PERIOD.fullmatch(str(when)) else None
    return None


def _time_of(axis: Axis, when: Any) -> float:
    try:
        return axis.time_of(when)
    except InputError:
        raise InputError(
            f"Cannot tell which slice {when!r} is. Write it like the first, {axis.labels[0]!r}."
        ) from None


def _between(axis: Axis, start: Any, stop: Any, fewest: int) -> tuple[Ints, str]:
    first, last = _ends(axis, start, stop)
    chosen = np.flatnonzero((axis.times >= first) & (axis.times <= last))
    if len(chosen) < fewest:
        raise _too_few(axis, start, stop)
    return chosen, extent(axis, chosen[0], chosen[-1])


def extent(axis: Axis, first: int = 0, last: int = -1) -> str:
    if len(axis.edges):
        return f"from {axis.edges[first]:g} to {axis.edges[1:][last]:g}"
    return f"from {axis.labels[first]} to {axis.labels[last]}"


def _too_few(axis: Axis, start: Any, stop: Any) -> InputError:
    start, stop = ("its end" if each is None else repr(each) for each in (start, stop))
    return InputError(
        f"There are too few slices between {start} and {stop}. The series runs {extent(axis)}."
    )
