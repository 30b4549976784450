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
_MOST_GLOBAL = 300
_SEARCHED = (48, 16, 72)
# The stencil has this many of the nearest stations at each lag, both before and after.
_STENCIL = {0: 48, 1: 16, 2: 8, 3: 4, 5: 4, 8: 3, 13: 3}
# It serves if this share of its stations were read in the target's slice.
_FULL_ENOUGH = 0.6
# No table of stations and steps is made that would be emptier than this.
_SPARSEST = 0.1
_TILES_AT_ONCE = 2000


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
        lags = [lag for lag in _STENCIL if lag < shape[1]]
        lags += [-lag for lag in lags[1:]]
        counts = [min(_STENCIL[abs(lag)], shape[0]) for lag in lags]
        self._lags = np.repeat(lags, counts)
        self._ranks = np.concatenate([np.arange(count) for count in counts])

    def groups(self, targets: Floats) -> Iterator[tuple[Ints, Ints]]:
        """Pairs of rows of ``targets`` and the readings to krige them from."""
        if (count := self._trees[0].n) <= _MOST_GLOBAL:
            yield np.arange(len(targets)), np.arange(count)
            return
        space = self._space
        squares, is_station = self._squares(targets[:, :2])
        quarters = np.round(4 * (targets[:, 2] - space.origin) / space.step)
        centres = np.column_stack([squares, space.origin + quarters * space.step / 4, is_station])
        tiles, centres = _shared(centres)
        for part in chunks(len(tiles), _TILES_AT_ONCE):
            around, own = np.full((len(tiles[part]), sum(_SEARCHED)), -1), centres[part]
            is_served = np.zeros(len(own), dtype=bool)
            if self._table is not None:
                steps, is_on_step = self._steps(own[:, 2])
                members, is_full = self._members(self._nearest(own), steps)
                around[:, : members.shape[1]] = members
                is_served = is_full & is_on_step & (own[:, 3] == 0)
            if not is_served.all():
                found = space.search(self._trees, own[~is_served], _SEARCHED)
                around[~is_served] = found
            around.sort(axis=1)
            distinct = np.diff(around, axis=1, prepend=-1) > 0
            yield from zip(tiles[part], map(np.compress, distinct, around), strict=True)

    def stencils(self, xy: Floats, times: Floats) -> Iterator[Stencil]:
        """Those of `groups`, for every place at every time."""
        if self._table is None or not len(xy):
            return
        squares, is_station = self._squares(xy)
        others, (steps, is_on_step) = np.flatnonzero(~is_station), self._steps(times)
        tiles, centres = _shared(squares[others])
        for rows, stations in zip(tiles, self._nearest(centres), strict=True):
            members, is_full = self._members(stations, steps)
            if len(slices := np.flatnonzero(is_full & is_on_step)):
                places = self._places[stations]
                places[:, 2] = self._lags * self._space.step
                yield Stencil(others[rows], slices, places, members[slices])

    def _squares(self, xy: Floats) -> tuple[Floats, Bools]:
        """The middle of each place's square, and whether it is a station, which is its own."""
        spacing, distances = self._space.spacing, self._stations.query(xy)[0]
        # Squares grow in wide gaps, where the same neighbours serve far around.
        growth = 2 ** np.floor(np.log2(np.maximum(distances / (3 * spacing), 1)))
        sides, is_station = 1.5 * spacing * growth[:, None], distances < self._space.same_place
        return np.where(is_station[:, None], xy, (np.floor(xy / sides) + 0.5) * sides), is_station

    def _steps(self, times: Floats) -> tuple[Ints, Bools]:
        along = (times - self._space.origin) / self._space.step
        return np.round(along).astype(int), np.abs(along - np.round(along)) < 1e-6

    def _nearest(self, centres: Floats) -> Ints:
        """The stations of each centre's stencil."""
        nearest = self._stations.query(centres[:, :2], np.arange(self._ranks.max() + 1) + 1)[1]
        return nearest[:, self._ranks]

    def _members(self, stations: Ints, steps: Ints) -> tuple[Ints, Bools]:
        assert self._table is not None
        members = self._table[
            stations, np.clip(steps[:, None] + self._lags, -1, self._table.shape[1] - 1)
        ]
        return members, (members[:, self._lags == 0] >= 0).mean(axis=1) >= _FULL_ENOUGH


def _shared(centres: Floats) -> tuple[list[Ints], Floats]:
    """The rows that share each distinct centre, and those centres."""
    if not len(centres):
        return [], centres
    order = np.lexsort(centres.T)
    starts = np.flatnonzero(np.append(True, np.diff(centres[order], axis=0).any(axis=1)))
    return np.split(order, starts[1:]), centres[order[starts]]
