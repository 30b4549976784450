"""The third axis of a series, time or depth, and the slices that it is cut into."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.choices import PERIODS
from geostationarity.core.errors import InputError, Notes, check_choice
from geostationarity.core.levels import check_levels, round_levels
from geostationarity.core.limits import MAX_SLICES
from geostationarity.core.remedies import setting
from geostationarity.sample.columns import find_column
from geostationarity.sample.dates import holds_dates, joined_dates, read_dates, round_numbers
from geostationarity.sample.depths import depth_cells, holds_intervals
from geostationarity.sample.values import read_values

_DAY, _ZERO = pd.Timedelta(days=1), pd.Timestamp("1970-01-01")
# The finest period is taken whose usual slice has this share of the stations of a usual year.
_FULL_ENOUGH = 0.5
_FEW_DEPTHS = 12


@dataclass(frozen=True)
class AxisColumns:
    """Where a table has its dates or depths. ``kind`` is "date", "round" or "depth"."""

    kind: str
    names: tuple[str, ...]

    @classmethod
    def of(cls, table: pd.DataFrame, time: Any, depth: Any) -> "AxisColumns":
        if (time is None) == (depth is None):
            raise InputError(f"Give one of {setting('time')} and {setting('depth')}.")
        given = depth if time is None else time
        names = list(given) if isinstance(given, list | tuple) else [given]
        if not 0 < len(names) <= 2 + (time is not None):
            raise InputError(f"Cannot use {given!r}. Give one column, or those of the two ends.")
        labels = [find_column(table, name, numeric=False) for name in names]
        if time is None and len(labels) == 1 and holds_intervals(table[labels[0]]):
            labels *= 2
        kind = "depth" if time is None else "date" if holds_dates(table[labels[0]]) else "round"
        return cls(kind, tuple(map(str, labels)))

    def ends(self, table: pd.DataFrame, nodata: Any, notes: Notes) -> Floats:
        """A column for each name; dates count days from 1970.

        A column of intervals is named twice. Columns that are parts of one date each give it.
        """
        columns = [table[find_column(table, name, numeric=False)] for name in self.names]
        if self.kind == "date":
            if len(columns) > 1 and _is_part(columns[1]):
                columns = [joined_dates(columns)] * len(columns)
            return np.column_stack([(read_dates(each) - _ZERO) / _DAY for each in columns])
        if self.kind == "round":
            columns = [round_numbers(each) for each in columns]
        else:
            shares = [0.5] if len(columns) == 1 else [0.0, 1.0]
            columns = [depth_cells(table, *each) for each in zip(columns, shares, strict=True)]
        rows, mark = np.ones(len(table), dtype=bool), table.attrs.get("decimal_mark")
        return np.column_stack([read_values(each, rows, nodata, mark, notes) for each in columns])


@dataclass(frozen=True, eq=False)
class Axis:
    """``times`` stand for the slices. Depths have the ``edges`` of their intervals too."""

    columns: AxisColumns
    period: str | None
    times: Floats
    edges: Floats

    @classmethod
    def of(
        cls, columns: AxisColumns, ends: Floats, site: Ints, period: Any, intervals: Any
    ) -> "Axis":
        for name, value, kind in (("period", period, "date"), ("intervals", intervals, "depth")):
            if value is not None and columns.kind != kind:
                raise InputError(f"{setting(name)} is only for {kind}s. Leave it out.")
        at, edges = ends.mean(axis=1), np.zeros(0)
        if columns.kind == "depth":
            edges = np.array(check_levels(intervals, None) or _edges(ends))
            times = (edges[1:] + edges[:-1]) / 2
            if intervals is None and len(np.unique(at)) == len(times):
                times = np.unique(at)
        else:
            if period is not None:
                check_choice("period", period := str(period).upper(), PERIODS)
            elif columns.kind == "date":
                period = _period(at, site)
            times = np.unique(_middles(at, period))
        if not 2 <= len(times) <= MAX_SLICES:
            remedy = setting("intervals" if columns.kind == "depth" else "period")
            raise InputError(
                f"{columns.names[0]!r} gives {len(times):,} slices, and a series needs 2 to "
                f"{MAX_SLICES:,}. Check the column, or give another {remedy}."
            )
        return cls(columns, period, times, edges)

    @property
    def step(self) -> float:
        return float(np.median(np.diff(self.times)))

    @property
    def slices(self) -> pd.Index:
        name = "depth" if self.columns.kind == "depth" else "time"
        if self.columns.kind == "depth":
            return pd.IntervalIndex.from_breaks(self.edges, closed="left", name=name)
        if self.columns.kind == "round":
            return pd.Index(self.times, name=name)
        stamps = _stamps(self.times)
        return (stamps.to_period(self.period).start_time if self.period else stamps).rename(name)

    @property
    def labels(self) -> list[str]:
        if self.columns.kind == "depth":
            return [f"{each.left:g} to {each.right:g}" for each in self.slices]
        if self.columns.kind == "round":
            return [f"{each:g}" for each in self.times]
        return [str(each) for each in self.slices.to_period(self.period or "s")]

    def settled(self, at: Floats) -> Floats:
        """Where the model has these times: a date stands for its period."""
        return _middles(at, self.period)

    def time_of(self, when: Any) -> float:
        """For one date, depth or interval that the user names."""
        if isinstance(when, pd.Interval | tuple | list):
            ends = (when.left, when.right) if isinstance(when, pd.Interval) else when
            return float(np.mean([self.time_of(end) for end in ends]))
        table = pd.DataFrame({"slice": [when.start_time if isinstance(when, pd.Period) else when]})
        at = AxisColumns(self.columns.kind, ("slice",)).ends(table, None, Notes())[:, 0]
        if np.isnan(at[0]):
            raise InputError(
                f"Cannot use {when!r} as a {self.columns.kind}. Give one of the slices."
            )
        return float(self.settled(at)[0])


def _is_part(column: pd.Series) -> bool:
    """Whether it holds months or times of day, which need the column before it."""
    is_clock = column.dropna().astype(str).str.match(r"\s*\d\d?:\d\d").any()
    return bool(is_clock) or not holds_dates(column)


def _stamps(days: Floats) -> pd.DatetimeIndex:
    return pd.to_datetime(np.round(days * 86_400), unit="s")


def _middles(days: Floats, period: str | None) -> Floats:
    if period is None:
        return days
    periods = _stamps(days).to_period(period)
    first, last = (
        np.asarray((end - _ZERO) / _DAY) for end in (periods.start_time, periods.end_time)
    )
    return (first + np.ceil(last - 1e-3) - 1) / 2


def _period(days: Floats, site: Ints) -> str | None:
    """None keeps times of day apart."""
    options: Sequence[str | None] = (*([None] if (days % 1).any() else []), *PERIODS)
    slices = {each: _middles(days, each) for each in options}
    counts = {each: pd.Series(site).groupby(at).nunique() for each, at in slices.items()}
    usable = [each for each in options if 2 <= len(counts[each]) <= MAX_SLICES] or ["D"]
    # By readings, so that a few stray dates do not count.
    sizes = {each: np.median(counts[each][slices[each]]) for each in usable}
    best = next(each for each in usable if sizes[each] >= _FULL_ENOUGH * max(sizes.values()))
    # Monthly readings are months, though each has a day of its own.
    alike = [each for each in usable if len(counts[each]) == len(counts[best])]
    return alike[-1] if best is None or not (_stamps(days).day > 1).any() else best


def _edges(ends: Floats) -> list[float]:
    depths = np.unique(ends)
    if len(depths) > _FEW_DEPTHS:
        inner = round_levels(np.linspace(depths[0], depths[-1], 1000))
        step = 2 * (inner[1] - inner[0])
        return (
            step * np.arange(np.floor(depths[0] / step), np.ceil(depths[-1] / step) + 1)
        ).tolist()
    if ends.shape[1] == 2 or len(depths) < 2:
        return depths.tolist()
    between = (depths[1:] + depths[:-1]) / 2
    top = 2 * depths[0] - between[0]
    return [max(top, 0.0) if depths[0] >= 0 else top, *between, 2 * depths[-1] - between[-1]]
