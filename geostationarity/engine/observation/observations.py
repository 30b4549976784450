"""The arrays that every method starts from."""

from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.readings import rows_at_sites
from geostationarity.engine.space.space import PLANE, Space


@dataclass(frozen=True, eq=False)
class Intervals:
    """What each row says: that its value lies between ``low`` and ``high``, give or take ``error``.

    The two are equal for an exact value, and one may be infinite. Rows are sorted by site, and
    every site has one or more.
    """

    site: Ints
    low: Floats
    high: Floats
    error: Floats

    @classmethod
    def exact(cls, values: Floats) -> "Intervals":
        return cls(np.arange(len(values)), values, values, np.zeros(len(values)))

    @property
    def ends(self) -> tuple[Floats, Floats]:
        """``low`` and ``high``, with the other one in place of an infinite end."""
        low = np.where(np.isfinite(self.low), self.low, self.high)
        return low, np.where(np.isfinite(self.high), self.high, low)

    def at_sites(self, sites: Bools | Ints) -> "Intervals":
        """The rows of some sites, which are numbered anew in the order given."""
        rows, site = rows_at_sites(self.site, sites)
        return Intervals(site, self.low[rows], self.high[rows], self.error[rows])


@dataclass(frozen=True, eq=False)
class Observations:
    """Finite values at distinct places on a plane, with (n, p) covariates; p may be 0.

    Unless each site has one exact value, ``intervals`` say what is known, and ``values`` are only
    their means. ``classes`` counts the classes whose codes each covariate holds: 0, or no entry,
    for a quantity. ``extra`` has the coordinates beyond x and y, if the ``space`` has any.
    """

    xy: Floats
    values: Floats
    covariates: Floats
    intervals: Intervals | None = None
    classes: tuple[int, ...] = ()
    space: Space = PLANE
    extra: Floats | None = None

    @property
    def places(self) -> Floats:
        return self.xy if self.extra is None else np.hstack([self.xy, self.extra])

    @property
    def rows(self) -> Intervals:
        return self.intervals or Intervals.exact(self.values)

    def in_space(self, space: Space) -> "Observations":
        extra = space.places(self.xy, self.covariates)[:, 2:]
        return replace(self, space=space, extra=extra if extra.size else None)

    def __len__(self) -> int:
        return len(self.xy)

    def subset(self, rows: Bools | Ints) -> "Observations":
        intervals = None if self.intervals is None else self.intervals.at_sites(rows)
        kept = self.xy[rows], self.values[rows], self.covariates[rows]
        extra = None if self.extra is None else self.extra[rows]
        return Observations(*kept, intervals, self.classes, self.space, extra)


def diameter(xy: Floats) -> float:
    """The size of a point set whatever its orientation: for a filled square, the diagonal."""
    return float(np.sqrt(12 * xy.var(axis=0).sum()))
