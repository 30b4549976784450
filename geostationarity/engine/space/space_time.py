"""A plane with an axis of time or depth, whose coordinate is the last covariate.

The nearest readings by any one distance would miss what matters. So each set of neighbours joins
three searches: across the map at one time, along the record at one place, and a block of both.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.engine.space.moving_neighbourhoods import MAX_GLOBAL
from geostationarity.engine.space.neighbours import (
    Nearest,
    Neighbours,
    coarse_to_fine,
    find_neighbours,
    typical_spacing,
)
from geostationarity.engine.space.space import Space

# In the three searches, one step counts as this many spacings.
_STEP_LENGTHS = (10.0, 0.02, 1.0)
_FOR_FITS, _MOST_FOR_FITS = (10, 6, 16), 26
_FOR_CHECKS, _FOR_TILES = (16, 8, 24), (48, 16, 72)
_TILES_AT_ONCE, _ROWS_AT_ONCE = 2000, 50_000


@dataclass(frozen=True, eq=False)
class SpaceTime(Space):
    """``spacing`` is the usual distance between places at one time, and ``step`` between times."""

    spacing: float
    step: float

    @classmethod
    def of(cls, xy: Floats, slices: Ints, step: float) -> "SpaceTime":
        fullest = np.unique(xy[slices == np.bincount(slices).argmax()], axis=0)
        places = fullest if len(fullest) > 4 else np.unique(xy, axis=0)
        return cls(typical_spacing(places, 4) / 1.5, step)

    def places(self, xy: Floats, covariates: Floats) -> Floats:
        return np.column_stack([xy, covariates[:, -1], super().places(xy, covariates)[:, 2:]])

    def earlier(self, places: Floats) -> Neighbours:
        """In the order of time, and within it from coarse to fine."""
        order = coarse_to_fine(places[:, :2])
        order = order[np.argsort(np.floor(places[order, 2] / self.step), kind="stable")]
        found = [
            find_neighbours(seen, count, order).earlier
            for seen, count in zip(self.views(places), _FOR_FITS, strict=True)
        ]
        return Neighbours(places, order, _distinct(np.hstack(found))[:, :_MOST_FOR_FITS]).at(places)

    def others(self, places: Floats, sites: Ints, among: Ints | None = None) -> Neighbours:
        """The neighbours are taken from ``among``, by default all."""
        among = np.arange(len(places)) if among is None else among
        trees = [Nearest(seen) for seen in self.views(places[among])]
        around = np.full((len(places), sum(_FOR_CHECKS)), -1, dtype=np.int32)
        for part in chunks(len(sites), _ROWS_AT_ONCE):
            found = among[self.search(trees, places[sites[part]], _FOR_CHECKS)]
            found[found == sites[part, None]] = -1
            found = _distinct(found)
            around[sites[part], : found.shape[1]] = found
        return Neighbours(places, sites, around[:, : (around >= 0).sum(axis=1).max()]).at(places)

    def views(self, places: Floats) -> list[Floats]:
        return [
            places[:, :3] * [1, 1, length * self.spacing / self.step] for length in _STEP_LENGTHS
        ]

    def search(self, trees: list[Nearest], places: Floats, counts: Sequence[int]) -> Ints:
        each = zip(trees, self.views(places), counts, strict=True)
        return np.hstack(
            [tree.query(seen, np.arange(min(count, tree.n)) + 1)[1] for tree, seen, count in each]
        )


class SpaceTimeNeighbourhoods:
    """Targets in one square and one step share their neighbours. A station has its own."""

    def __init__(self, space: SpaceTime, places: Floats, same_place: float) -> None:
        self._space, self._same_place = space, same_place
        self._trees = [Nearest(seen) for seen in space.views(places)]
        self._stations = Nearest(np.unique(places[:, :2], axis=0))

    def groups(self, targets: Floats) -> Iterator[tuple[Ints, Ints]]:
        if (count := self._trees[0].n) <= MAX_GLOBAL:
            yield np.arange(len(targets)), np.arange(count)
            return
        distances = self._stations.query(targets[:, :2])[0]
        # Squares grow in wide gaps, where the same neighbours serve far around.
        growth = 2 ** np.floor(np.log2(np.maximum(distances / (3 * self._space.spacing), 1)))
        sides = 1.5 * self._space.spacing * growth[:, None]
        centres = np.column_stack(
            [
                (np.floor(targets[:, :2] / sides) + 0.5) * sides,
                np.round(4 * targets[:, 2] / self._space.step) * self._space.step / 4,
            ]
        )
        centres[distances < self._same_place, :2] = targets[distances < self._same_place, :2]
        order = np.lexsort(centres.T)
        starts = np.flatnonzero(np.append(True, np.diff(centres[order], axis=0).any(axis=1)))
        rows = np.split(order, starts[1:])
        for part in chunks(len(starts), _TILES_AT_ONCE):
            around = self._space.search(self._trees, centres[order[starts[part]]], _FOR_TILES)
            around.sort(axis=1)
            distinct = np.diff(around, axis=1, prepend=-1) > 0
            yield from zip(rows[part], map(np.compress, distinct, around), strict=True)


def _distinct(found: Ints) -> Ints:
    """Each row's numbers once and in their order, padded with -1."""
    order = np.argsort(found, axis=1, kind="stable")
    is_new = np.diff(np.take_along_axis(found, order, 1), axis=1, prepend=-1) > 0
    kept = np.empty(found.shape, dtype=bool)
    np.put_along_axis(kept, order, is_new, 1)
    first = np.argsort(~kept, axis=1, kind="stable")[:, : max(kept.sum(axis=1).max(), 1)]
    return np.take_along_axis(np.where(kept, found, -1), first, 1).astype(np.int32)
