"""Which readings of a series a target is kriged from.

A network that is read at regular times has a stencil: the same stations at the same lags, whatever
the slice. Where too much of that is missing, the nearest readings are searched for.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geostationarity.core.arrays import Bools, Floats, Ints, chunks
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.engine.space.space_time import SpaceTime

# Up to this many readings, every target is kriged from all of them.
_MOST_GLOBAL = 200
# A stencil serves if the first share of its stations were read in the target's slice. At a station,
# the second share of its own record is needed too.
_FULL_ENOUGH, _OWN_RECORD = 0.6, 0.3
# No table of stations and steps is made that would be emptier than this.
_SPARSEST = 0.1
_TILES_AT_ONCE = 2000


class _Plan(NamedTuple):
    """How many readings each search takes, and how many stations a stencil has at each lag."""

    searched: tuple[int, int, int]
    stations: dict[int, int]


_BETWEEN_STATIONS = _Plan((48, 16, 72), {0: 48, 1: 16, 2: 8, 3: 4, 5: 4, 8: 3, 13: 3})
# How a station usually differs from its neighbours shows only in a long record of them all.
_AT_A_STATION = _Plan(
    (40, 80, 50),
    {0: 48, 1: 10, 2: 6} | dict.fromkeys(range(3, 13), 4) | dict.fromkeys(range(13, 31, 3), 2),
)


class Stencil(NamedTuple):
    """For the targets ``rows`` in the ``slices`` that it serves.

    ``places`` are its (m, d) coordinates about the time 0. ``members`` (slices, m) are the readings
    there, with -1 for a gap.
    """

    rows: Ints
    slices: Ints
    places: Floats
    members: Ints


class SpaceTimeNeighbourhoods:
    """Targets in one square and one step share their neighbours. A station has its own."""

    def __init__(self, space: SpaceTime, places: Floats) -> None:
        self._space, self._trees = space, [Nearest(seen) for seen in space.views(places)]
        plane = places[:, :2] @ [1, 1j]
        _, first, station = np.unique(plane, return_index=True, return_inverse=True)
        self._places, self._stations = places[first], Nearest(places[first, :2])
        self._table: Ints | None = None
        steps, is_on_step = self._steps(places[:, 2])
        shape = len(first), int(steps.max()) + 1
        is_dense = len(places) > max(_MOST_GLOBAL, _SPARSEST * shape[0] * shape[1])
        if space.is_regular and is_on_step.all() and is_dense:
            # A last column of gaps stands for all the times before and after the series.
            self._table = np.full((shape[0], shape[1] + 1), -1, dtype=np.int32)
            self._table[station, steps] = np.arange(len(places))

    def groups(self, targets: Floats) -> Iterator[tuple[Ints, Ints]]:
        """Pairs of rows of ``targets`` and the readings to krige them from."""
        if (count := self._trees[0].n) <= _MOST_GLOBAL:
            yield np.arange(len(targets)), np.arange(count)
            return
        origin, quarter = self._space.origin, self._space.step / 4
        for plan, rows, squares in self._kinds(targets[:, :2]):
            times = origin + quarter * np.round((targets[rows, 2] - origin) / quarter)
            tiles, centres = _shared(rows, np.column_stack([squares, times]))
            for part in chunks(len(tiles), _TILES_AT_ONCE):
                around = np.sort(self._around(plan, centres[part]), axis=1)
                distinct = np.diff(around, axis=1, prepend=-1) > 0
                yield from zip(tiles[part], map(np.compress, distinct, around), strict=True)

    def stencils(self, xy: Floats, times: Floats) -> Iterator[Stencil]:
        """Those of `groups`, for every place at every time."""
        for plan, rows, squares in self._kinds(xy) if self._table is not None else ():
            tiles, centres = _shared(rows, squares)
            lags, ranks = self._template(plan)
            for tile, stations in zip(tiles, self._nearest(centres, ranks), strict=True):
                members, is_served = self._members(plan, stations, lags, ranks, times)
                if is_served.any():
                    places = self._places[stations]
                    places[:, 2] = lags * self._space.step
                    yield Stencil(tile, np.flatnonzero(is_served), places, members[is_served])

    def _around(self, plan: _Plan, centres: Floats) -> Ints:
        """Padded with -1, and with some readings twice."""
        if self._table is None:
            return self._space.search(self._trees, centres, plan.searched)
        lags, ranks = self._template(plan)
        stations = self._nearest(centres, ranks)
        members, is_served = self._members(plan, stations, lags, ranks, centres[:, 2])
        found = self._space.search(self._trees, centres[~is_served], plan.searched)
        around = np.full((len(centres), max(len(lags), found.shape[1])), -1)
        around[is_served, : len(lags)] = members[is_served]
        around[~is_served, : found.shape[1]] = found
        return around

    def _kinds(self, xy: Floats) -> Iterator[tuple[_Plan, Ints, Floats]]:
        """The rows of each kind, with the middles of their squares. A station is its own."""
        spacing, (distances, station) = self._space.spacing, self._stations.query(xy)
        is_station = distances < self._space.same_place
        if len(rows := np.flatnonzero(is_station)):
            yield _AT_A_STATION, rows, self._places[station[rows], :2]
        if len(rows := np.flatnonzero(~is_station)):
            # Squares grow in wide gaps, where the same neighbours serve far around.
            growth = 2 ** np.floor(np.log2(np.maximum(distances[rows] / (3 * spacing), 1)))
            sides = 1.5 * spacing * growth[:, None]
            yield _BETWEEN_STATIONS, rows, (np.floor(xy[rows] / sides) + 0.5) * sides

    def _steps(self, times: Floats) -> tuple[Ints, Bools]:
        along = (times - self._space.origin) / self._space.step
        return np.round(along).astype(int), np.abs(along - np.round(along)) < 1e-6

    def _template(self, plan: _Plan) -> tuple[Ints, Ints]:
        """For each member of a stencil, its lag, and its station's rank by distance."""
        assert self._table is not None
        lags = [lag for lag in plan.stations if lag < self._table.shape[1] - 1]
        lags += [-lag for lag in lags[1:]]
        counts = [min(plan.stations[abs(lag)], len(self._table)) for lag in lags]
        return np.repeat(lags, counts), np.concatenate([np.arange(count) for count in counts])

    def _nearest(self, centres: Floats, ranks: Ints) -> Ints:
        return self._stations.query(centres[:, :2], np.arange(ranks.max() + 1) + 1)[1][:, ranks]

    def _members(
        self, plan: _Plan, stations: Ints, lags: Ints, ranks: Ints, times: Floats
    ) -> tuple[Ints, Bools]:
        """The readings in the stencil at each time, and whether they are enough."""
        assert self._table is not None
        steps, is_on_step = self._steps(times)
        members = self._table[
            stations, np.clip(steps[:, None] + lags, -1, self._table.shape[1] - 1)
        ]
        is_served = is_on_step & ((members[:, lags == 0] >= 0).mean(axis=1) >= _FULL_ENOUGH)
        if plan is _AT_A_STATION:
            is_served &= (members[:, ranks == 0] >= 0).mean(axis=1) >= _OWN_RECORD
        return members, is_served


def _shared(rows: Ints, centres: Floats) -> tuple[list[Ints], Floats]:
    """The rows that share each distinct centre, and those centres."""
    order = np.lexsort(centres.T)
    starts = np.flatnonzero(np.append(True, np.diff(centres[order], axis=0).any(axis=1)))
    return np.split(rows[order], starts[1:]), centres[order[starts]]
