"""Fields in space and time, as sums of maps that each follow a first-order autoregression."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.parallel import Runner
from geostationarity.engine.covariance.space_time import SpaceTimeModel
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.solvers.simulation import Simulator

# Times that do not keep to the steps, as depths may not, are rounded to this share of one.
_FINEST = 0.25


@dataclass(frozen=True, eq=False)
class SeparableSimulator:
    """Conditioning on a few neighbours would forget what lasts through a long record."""

    _covariance: SpaceTimeModel
    _maps: list[Simulator | None]
    _site: Ints
    _times: Floats
    _rows: Sequence[Ints]

    @classmethod
    def without_nugget(
        cls, places: Floats, covariance: SpaceTimeModel, runner: Runner
    ) -> "SeparableSimulator":
        _, first, site = np.unique(places[:, :2] @ [1, 1j], return_index=True, return_inverse=True)
        sites, finest = places[first], _FINEST * covariance.step
        times, time = np.unique(np.round(places[:, 2] / finest) * finest, return_inverse=True)
        maps: list[Simulator | None] = []
        for part in covariance.parts:
            if not covariance.site_size < part.range < math.inf:
                maps.append(None)
                continue
            extra = sites @ covariance.beyond_the_plane(part)
            pattern = VariogramModel(
                sill=1, range=part.range, smoothness=covariance.smoothness, n_extra=extra.shape[1]
            )
            maps.append(Simulator.without_nugget(np.hstack([sites[:, :2], extra]), pattern, runner))
        rows = np.split(np.argsort(time, kind="stable"), np.cumsum(np.bincount(time))[:-1])
        return cls(covariance, maps, site, times, rows)

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """An (n, count) array, one field a column."""
        fields, n_sites = np.zeros((len(self._site), count)), self._site.max() + 1
        lags = np.diff(self._times, prepend=-np.inf)
        for (sill, length, span), simulator in zip(self._covariance.parts, self._maps, strict=True):
            state = np.zeros((n_sites, count))
            for lag, rows in zip(lags.tolist(), self._rows, strict=True):
                kept = math.exp(-lag / span) if lag < math.inf else 0.0
                if kept < 1:
                    if simulator is None:
                        new: Floats = generator.standard_normal(
                            (1 if length == math.inf else n_sites, count)
                        )
                    else:
                        new = simulator.draw(generator, count)
                    state = kept * state + math.sqrt(sill * (1 - kept**2)) * new
                fields[rows] += state[self._site[rows]]
        return fields
