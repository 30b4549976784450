"""Where the points lie, and which of them count as near each other."""

from dataclasses import dataclass, field

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.space.barriers import Barriers
from geostationarity.engine.space.neighbours import (
    Nearest,
    Neighbours,
    coarse_to_fine,
    find_neighbours,
    nearest_others,
)
from geostationarity.engine.space.second_variables import SecondVariables

# The size of each conditioning set in the Vecchia likelihood.
FIT_NEIGHBOURS = 15
# A bounded row is judged against what this many nearest others say of it.
_OTHERS = 20


@dataclass(frozen=True, eq=False)
class Space:
    """The plane, with any barriers and second variables. A subclass adds an axis."""

    barriers: Barriers | None = field(default=None, kw_only=True)
    second: SecondVariables | None = field(default=None, kw_only=True)

    @property
    def n_extra(self) -> int:
        """The number of the barriers' coordinates, which come last."""
        return 0 if self.barriers is None else self.barriers.width

    def places(self, xy: Floats, covariates: Floats) -> Floats:
        """The (n, d) coordinates that the covariance takes. The first two are ``xy``."""
        return xy if self.barriers is None else np.hstack([xy, self.barriers.coordinates(xy)])

    def earlier(self, places: Floats) -> Neighbours:
        """The conditioning sets of the Vecchia likelihood, which seldom reach across a barrier."""
        xy = places[:, :2]
        if self.barriers is None or not self.barriers.range:
            return find_neighbours(xy, FIT_NEIGHBOURS).at(places)
        seen = np.hstack([xy, self.barriers.range * places[:, 2:]])
        return find_neighbours(seen, FIT_NEIGHBOURS, coarse_to_fine(xy)).at(places)

    def others(self, places: Floats, sites: Ints, among: Ints | None = None) -> Neighbours:
        """The points that say most of ``sites``, whatever their order.

        They are taken from ``among``, which has none of the sites, or by default from all.
        """
        xy = places[:, :2]
        if among is None:
            return nearest_others(xy, sites, _OTHERS).at(places)
        ranks = np.arange(min(_OTHERS, len(among))) + 1
        around = np.full((len(xy), len(ranks)), -1, dtype=np.int32)
        around[sites] = among[Nearest(xy[among]).query(xy[sites], ranks)[1]]
        return Neighbours(xy, sites, around).at(places)


PLANE = Space()
