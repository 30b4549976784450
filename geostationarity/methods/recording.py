"""Work out from the values how they were recorded: limits, point masses, counts and rounding."""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.limits import MIN_POINTS_TO_TEST
from geostationarity.core.readings import ABOVE, BELOW, EXACT, Readings
from geostationarity.engine.observation.domain import ValueDomain
from geostationarity.engine.observation.observations import Intervals
from geostationarity.engine.space.neighbours import Nearest

# Fewer equal values than this, or than this share of the rows, are no point mass.
_MIN_MASS, _MIN_MASS_SHARE = 3, 0.015
# A value with this share of the rows is a point mass whatever the values beside it hold.
_LARGE_MASS_SHARE = 0.08
# Otherwise it needs this many times the rows of each of the next few values.
_STANDS_OUT, _VALUES_BESIDE = 2.5, 3
# Rounding matters when this share of neighbouring points tie: the step is then about a fifth of
# the usual difference between them.
_COARSE_TIES = 0.08
_PROBES = 4000
# Rounded values are multiples of the step to within this share of it, which allows for float32.
_STEP_TOLERANCE = 0.02
# Only this many of the commonest rounded values are followed one by one in the mean.
_MAX_CELLS = 64
# 1 or 100 is the ceiling if the values crowd there. The highest quarter of them fills a stretch
# below it, of which at most the first share is empty, and the next stretch holds at most the second
# share of the values. The tail of a bell curve has 0.6 or more there.
_CEILINGS, _EMPTY_AT_CEILING, _NEXT_STRETCH = (1.0, 100.0), 0.3, 0.42
# Around half of a detection limit, at most this share of other values lies below the limit.
_BELOW_LIMIT_SHARE, _HALVED_NEIGHBOURS = 0.1, 4


@dataclass(frozen=True, eq=False)
class Recording:
    """``records`` is None if each site has one exact value.

    ``masses`` maps each value that stands out to its number of rows. Those in ``halved`` were
    taken for half of a detection limit. ``coarse`` says that all values stand for intervals.
    """

    domain: ValueDomain
    intervals: Intervals | None
    masses: dict[float, int]
    halved: tuple[float, ...]
    coarse: bool


def interpret(
    readings: Readings, xy: Floats, limits: tuple[float, float] | None, on_contours: bool
) -> Recording:
    exact = readings.side == EXACT
    levels, counts = np.unique(readings.value[exact], return_counts=True)
    floor, ceiling = limits or _likely_limits(readings.value)
    low = np.where(readings.side == BELOW, -np.inf, readings.value)
    high = np.where(readings.side == ABOVE, np.inf, readings.value)
    cells = np.column_stack([levels, levels, levels])
    is_mass, is_halved = np.zeros((2, len(levels)), dtype=bool)
    step, coarse = 0.0, False

    if len(levels) > 1 and counts.max() >= _MIN_MASS and not on_contours:
        level_of = np.searchsorted(levels, readings.value[exact])
        places = xy[readings.site[exact]]
        # A value at the end of the exact ones is not at the end if limits lie beyond it.
        is_end = ~np.isin([BELOW, ABOVE], readings.side) | (levels[[0, -1]] == [floor, ceiling])
        is_open = is_end & _piled_ends(levels, counts, floor, ceiling)
        is_mass = _stand_out(counts)
        is_mass[[0, -1]] |= is_open
        coarse = len(levels) == 2 or _tie_often(places, level_of, ~is_mass[level_of])
        step = _step_of(levels) if coarse else 0.0
        cells = _cells(levels, is_mass | (coarse & ((counts >= _MIN_MASS) | (step > 0))), step)
        if is_open[0]:
            cells[0], floor = (-np.inf, levels[0], _cut(levels)), levels[0]
        if is_open[1]:
            cells[-1], ceiling = (-_cut(-levels[::-1]), levels[-1], np.inf), levels[-1]
        cells[1:, 0] = np.minimum(np.maximum(cells[1:, 0], cells[:-1, 2]), levels[1:])
        low[exact], high[exact] = cells[level_of, 0], cells[level_of, 2]
        # Whoever marks some non-detects has marked them all.
        may_be_halved = not coarse and floor >= 0 and BELOW not in readings.side
        for level in np.flatnonzero(is_mass & may_be_halved & (levels > 0)).tolist():
            is_halved[level] = _is_halved(places, levels[level_of], level_of, is_mass, level)
        halved = is_halved[level_of]
        rows = np.flatnonzero(exact)[halved]
        low[rows], high[rows] = -np.inf, 2 * levels[level_of[halved]]
        if is_halved[0]:
            floor = limits[0] if limits else 0.0
        cells[is_halved] = levels[is_halved, None]

    wide = low < high
    low[wide & (low <= floor) & np.isfinite(high)] = -np.inf
    high[wide & (high >= ceiling) & np.isfinite(low)] = np.inf
    intervals = Intervals(readings.site, low, high, readings.error)
    span = float(intervals.ends[0].min()), float(intervals.ends[1].max())
    kept = np.flatnonzero(cells[:, 0] < cells[:, 2])
    kept = np.sort(kept[np.lexsort((-counts[kept], ~is_mass[kept]))][:_MAX_CELLS])
    origin = float(levels[0]) if step else 0.0
    domain = ValueDomain(
        float(floor), float(ceiling), tuple(map(tuple, cells[kept].tolist())), step, origin, span
    )
    is_plain = len(low) == len(xy) and not wide.any() and not readings.error.any()
    masses = dict(zip(levels[is_mass].tolist(), counts[is_mass].tolist(), strict=True))
    halves = tuple(levels[is_halved].tolist())
    return Recording(domain, None if is_plain else intervals, masses, halves, coarse)


def _likely_limits(values: Floats) -> tuple[float, float]:
    """Amounts that are never negative cannot be; nor do shares that crowd at 1 or 100 pass it."""
    if values.min() < 0:
        return -np.inf, np.inf
    return 0.0, next((top for top in _CEILINGS if _crowd_below(top - values)), np.inf)


def _crowd_below(room: Floats) -> bool:
    """``room`` is each value's distance below a possible ceiling."""
    if room.min() < 0:
        return False
    stretch = np.quantile(room, 0.25)
    beyond = np.mean((room > stretch) & (room <= 2 * stretch))
    is_dense = room.min() <= _EMPTY_AT_CEILING * stretch and beyond <= _NEXT_STRETCH
    is_dense &= len(room) >= MIN_POINTS_TO_TEST
    return bool(is_dense or np.count_nonzero(room == 0) >= _fewest(len(room)))


def _piled_ends(levels: Floats, counts: Ints, floor: float, ceiling: float) -> Bools:
    """Whether the lowest and the highest value each stand for everything beyond them."""
    if len(levels) == 2:
        return np.ones(2, dtype=bool)
    ends, rows = counts[[0, -1]], counts.sum()
    at_limit = (levels[[0, -1]] == [floor, ceiling]) & (ends >= _fewest(rows))
    large = ends >= max(_LARGE_MASS_SHARE * rows, 2 * _MIN_MASS)
    return at_limit | large | _stand_out(counts)[[0, -1]]


def _fewest(rows: int) -> float:
    return max(_MIN_MASS, _MIN_MASS_SHARE * rows)


def _stand_out(counts: Ints) -> Bools:
    """The values with far more rows than chance gives beside their neighbours on the scale."""
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(counts, _VALUES_BESIDE), 2 * _VALUES_BESIDE + 1
    )
    # The second highest, since two laboratories' point masses may stand side by side.
    beside = np.sort(np.delete(windows, _VALUES_BESIDE, axis=1))[:, -2]
    beside = np.maximum(beside, np.minimum(*windows[:, [_VALUES_BESIDE - 1, _VALUES_BESIDE + 1]].T))
    return counts >= np.maximum(_STANDS_OUT * beside + 3 * np.sqrt(beside), _fewest(counts.sum()))


def _tie_often(places: Floats, level_of: Ints, counted: Bools) -> bool:
    """Whether neighbouring points often have the very same value, point masses apart."""
    places, first = np.unique(places[counted] @ [1, 1j], return_index=True)
    if len(first) < 2 * _MIN_MASS:
        return True
    xy, level_of = np.column_stack([places.real, places.imag]), level_of[counted][first]
    probes = np.arange(0, len(xy), len(xy) // _PROBES + 1)
    nearest = Nearest(xy).query(xy[probes], [2, 3, 4])[1]
    return bool(np.mean(level_of[nearest] == level_of[probes, None]) >= _COARSE_TIES)


def _step_of(levels: Floats) -> float:
    """The step that the values were rounded to, or 0 if they follow none."""
    gaps = np.diff(levels)
    steps = gaps / gaps.min()
    if np.abs(steps - np.round(steps)).max() > _STEP_TOLERANCE:
        return 0.0
    return float(gaps.sum() / np.round(steps).sum())


def _cells(levels: Floats, tied: Bools, step: float) -> Floats:
    """(low, level, high) for each value. A tied one reaches half way to those beside it."""
    gaps = np.full(len(levels) - 1, step) if step else np.diff(levels)
    below, above = np.append(gaps[0], gaps) * tied / 2, np.append(gaps, gaps[-1]) * tied / 2
    return np.column_stack([levels - below, levels, levels + above])


def _cut(levels: Floats) -> float:
    """Where the point mass at the lowest value ends: just short of the next value."""
    return float(levels[1] - np.diff(levels[:3]).min() / 2)


def _is_halved(places: Floats, values: Floats, level_of: Ints, is_mass: Bools, level: int) -> bool:
    """Whether the other values around a point mass begin at twice it, as at a detection limit."""
    members, others = level_of == level, ~is_mass[level_of]
    limit = 2 * values[members][0]
    if others.sum() < _HALVED_NEIGHBOURS or limit > np.median(values[others]):
        return False
    nearest = Nearest(places[others]).query(places[members][:_PROBES], _HALVED_NEIGHBOURS)[1]
    around = values[others][nearest]
    begins_there = np.quantile(around, 0.05) <= 1.5 * limit
    return bool(begins_there and np.mean(around < 0.999 * limit) <= _BELOW_LIMIT_SHARE)
