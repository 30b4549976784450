"""Where the regions lie, and how their predictions are blended near borders."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist

from geostationarity.core.arrays import Floats, Ints


class Layout(Protocol):
    """Regions that share out the whole plane."""

    @property
    def count(self) -> int: ...

    def labels(self, xy: Floats) -> Ints:
        """The region of each place, from 0."""

    def depths(self, xy: Floats, reach: float) -> Floats:
        """(n, count) distances to each region's border, negative outside; exact within reach."""


@dataclass(frozen=True, eq=False)
class VoronoiLayout:
    seeds: Floats

    @property
    def count(self) -> int:
        return len(self.seeds)

    def labels(self, xy: Floats) -> Ints:
        return cdist(xy, self.seeds).argmin(axis=1)

    def depths(self, xy: Floats, reach: float) -> Floats:
        squared, apart = cdist(xy, self.seeds, "sqeuclidean"), cdist(self.seeds, self.seeds)
        depths = np.empty_like(squared)
        for seed in range(self.count):
            others = apart[seed] > 0
            to_bisectors = (squared[:, others] - squared[:, [seed]]) / (2 * apart[seed, others])
            depths[:, seed] = to_bisectors.min(axis=1, initial=reach)
        return depths


ONE_REGION = VoronoiLayout(np.zeros((1, 2)))


def blend_weights(layout: Layout, xy: Floats, reach: float) -> Floats:
    """Weights that pass smoothly from 1, ``reach`` inside a region, to 0 as far outside."""
    position = np.clip((layout.depths(xy, reach) / reach + 1) / 2, 0, 1)
    weights = position**2 * (3 - 2 * position)
    return weights / weights.sum(axis=1, keepdims=True)
