"""A plane with an axis of time or depth, whose coordinate is the last covariate.

The nearest readings by any one distance would miss what matters. So each set of neighbours joins
three searches: across the map at one time, along the record at one place, and a block of both.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats, Ints, chunks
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
_FOR_CHECKS = (16, 8, 24)
_ROWS_AT_ONCE = 50_000
# Places are the same within this share of the spacing.
_SITE_SHARE = 1e-3
# Times within this share of a step from a whole number of steps, as months are, count as on it.
_SLACK = 0.1


@dataclass(frozen=True, eq=False)
class SpaceTime(Space):
    """``spacing`` is the usual distance between places at one time, and ``step`` between times.

    If it ``is_regular``, every reading is a whole number of steps from the ``origin``. The
    ``steady`` covariates keep one value at each place. Over their ``scales``, they are the
    coordinates after the time, so that their effects may pass as patterns do.
    """

    spacing: float
    step: float
    origin: float
    is_regular: bool
    steady: Ints
    scales: Floats

    @classmethod
    def of(
        cls, xy: Floats, covariates: Floats, classes: tuple[int, ...], slices: Ints, times: Floats
    ) -> "SpaceTime":
        """For readings that go by place, in the ``slices`` whose ``times`` are given."""
        fullest = np.unique(xy[slices == np.bincount(slices).argmax()], axis=0)
        spacing = typical_spacing(fullest if len(fullest) > 4 else np.unique(xy, axis=0), 4) / 1.5
        usual = float(np.median(np.diff(times)))
        step = float(np.ptp(times) / np.round(np.diff(times) / usual).sum())
        along = (covariates[:, -1] - times[0]) / step
        whole, is_repeat = np.round(along), ~np.diff(xy, axis=0).any(axis=1)
        is_regular = bool(
            (np.abs(along - whole) < _SLACK).all()
            and whole.min() >= 0
            and np.diff(whole)[is_repeat].all()
        )
        amounts = covariates[:, :-1]
        deviations, changes = amounts.std(axis=0), np.abs(np.diff(amounts, axis=0))[is_repeat]
        is_steady = changes.max(axis=0, initial=0) < 1e-9 * deviations
        steady = np.setdiff1d(np.flatnonzero(is_steady), np.flatnonzero(classes))
        scales = deviations[steady] * np.sqrt(len(steady))
        step = step if is_regular else usual
        return cls(spacing, step, float(times[0]), is_regular, steady, scales)

    @property
    def same_place(self) -> float:
        """The distance within which two places are one."""
        return _SITE_SHARE * self.spacing

    def places(self, xy: Floats, covariates: Floats) -> Floats:
        time, extra = self.snapped(covariates[:, -1]), super().places(xy, covariates)[:, 2:]
        return np.column_stack([xy, time, covariates[:, self.steady] / self.scales, extra])

    def snapped(self, times: Floats) -> Floats:
        steps = self.origin + self.step * np.round((times - self.origin) / self.step)
        return np.where(
            self.is_regular & (np.abs(steps - times) < _SLACK * self.step), steps, times
        )

    def earlier(self, places: Floats) -> Neighbours:
        """In the order of time, and within it from coarse to fine."""
        order = coarse_to_fine(places[:, :2])
        order = order[
            np.argsort(np.round((places[order, 2] - self.origin) / self.step), kind="stable")
        ]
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


def _distinct(found: Ints) -> Ints:
    """Each row's numbers once and in their order, padded with -1."""
    order = np.argsort(found, axis=1, kind="stable")
    is_new = np.diff(np.take_along_axis(found, order, 1), axis=1, prepend=-1) > 0
    kept = np.empty(found.shape, dtype=bool)
    np.put_along_axis(kept, order, is_new, 1)
    first = np.argsort(~kept, axis=1, kind="stable")[:, : max(kept.sum(axis=1).max(), 1)]
    return np.take_along_axis(np.where(kept, found, -1), first, 1).astype(np.int32)
