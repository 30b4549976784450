"""Predictions from the one model of a series, and how their errors persist."""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.model.censoring import Latent
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.prediction import Kriger
from geostationarity.engine.model.series_prediction import predict_on_stencils
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.observation.tails import TailDoubt
from geostationarity.engine.space.space_time import SpaceTime
from geostationarity.engine.space.space_time_neighbourhoods import SpaceTimeNeighbourhoods
from geostationarity.methods.kriging.distribution import Distribution
from geostationarity.methods.kriging.layout import ONE_REGION
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.methods.series.persistence import Persistence
from geostationarity.methods.series.variance import SeriesVariance


@dataclass(frozen=True, eq=False, kw_only=True)
class SeriesKriger(RegionalKriger):
    """The time is its last covariate. Regions are factors of its ``local_variance``."""

    local_variance: SeriesVariance
    _tiling: SpaceTimeNeighbourhoods
    persistence: Persistence

    @classmethod
    def of(
        cls,
        model: Model,
        data: Observations,
        latent: Latent,
        inflation: float,
        variance: SeriesVariance,
        persistence: Persistence,
    ) -> "SeriesKriger":
        assert isinstance(data.space, SpaceTime)
        return cls(
            whole=model,
            layout=ONE_REGION,
            local_variance=variance,
            krigers=[Kriger.of(model, data, latent, inflation)],
            _tiling=SpaceTimeNeighbourhoods(data.space, data.places),
            radius=1.0,
            tails=TailDoubt.of(model.transform, data.rows),
            space=data.space,
            persistence=persistence,
        )

    def predict_slices(self, xy: Floats, covariates: Floats, times: Floats) -> Distribution:
        """`predict` of `at_each_time`, but with the work shared between the slices."""
        every_xy, every = at_each_time(xy, covariates, times)
        mean, variance = np.full((2, len(times), len(xy)), np.nan)
        known = np.flatnonzero(np.isfinite(xy).all(axis=1) & np.isfinite(covariates).all(axis=1))
        if self.space.barriers is not None:  # a place of unsure side needs both sides kriged
            known = np.setdiff1d(known, self.space.barriers.doubts(xy)[0])
        if len(times) > 1 and len(known):
            assert isinstance(self.space, SpaceTime)
            places, along = self.space.places(xy[known], every[known]), self.space.snapped(times)
            places[:, 2] = 0
            stencils = self._tiling.stencils(xy[known], along)
            found = predict_on_stencils(self.krigers[0], stencils, places, every[known], times)
            mean[:, known] = found[0]
            variance[:, known] = found[1] * self.local_variance.in_slices(xy[known], times)
            # Each doubt is of one covariate, so they too are a part by place and one by time.
            dated = at_each_time(xy[known[:1]], covariates[known[:1]], times)
            by_place, by_time = (
                (self.trend_doubts(*each) ** 2).sum(axis=1)
                for each in ((xy[known], every[known]), dated)
            )
            variance[:, known] += by_place + (by_time - by_time[0])[:, None]
        mean, variance = mean.ravel(), variance.ravel()
        is_done = np.isfinite(mean)
        rest = self.predict(every_xy[~is_done], every[~is_done])
        mean[~is_done], variance[~is_done] = rest.mean, rest.variance
        return Distribution(mean, variance, self.whole.transform, self.tails)


def at_each_time(xy: Floats, covariates: Floats, times: Floats) -> tuple[Floats, Floats]:
    """All the places at the first time, then at the second, and so on."""
    copies = len(times), 1
    return np.tile(xy, copies), np.column_stack(
        [np.tile(covariates, copies), times.repeat(len(xy))]
    )
