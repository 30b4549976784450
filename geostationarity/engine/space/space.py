"""Where the points lie, and which of them count as near each other."""

from dataclasses import dataclass, field

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.space.barriers import Barriers
from geostationarity.engine.space.neighbours import Neighbours, find_neighbours, nearest_others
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
        """The conditioning sets of the Vecchia likelihood."""
        return find_neighbours(places[:, :2], FIT_NEIGHBOURS).at(places)

    def others(self, places: Floats, sites: Ints) -> Neighbours:
        """The points that say most of ``sites``, whatever their order."""
        return nearest_others(places[:, :2], sites, _OTHERS).at(places)


PLANE = Space()
