"""A stationary model with the points that it fits, and its residuals as Gaussian fields."""

from dataclasses import dataclass
from dataclasses import field as default

import numpy as np

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.montecarlo import Stream, stream
from geostationarity.engine.model.censoring import Latent
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.fitting import Fitter
from geostationarity.engine.model.likelihood import MAX_TERMS
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.random_field import RandomField
from geostationarity.engine.observation.noise import SiteNoise
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.solvers.gibbs import complete
from geostationarity.engine.solvers.vecchia import condition_all

# Enough completed fields that the draws hardly show in a result; fewer where they are large.
_MOST_FIELDS, _FEWEST_FIELDS, _VALUES_IN_FIELDS = 48, 6, 1_000_000


@dataclass(frozen=True, eq=False)
class GaussianProcess:
    """``model`` fits ``fitter.data``: the observations that are not ``outliers``.

    ``hidden`` is what kriging and fitting take for those observations. Tests take ``fields``,
    whose noise ``fitter.neighbours`` carries.
    """

    model: Model
    fitter: Fitter
    outliers: Bools
    family: Family
    latent: Latent
    _bounds: tuple[Floats, Floats] | None
    _made: dict[Model, Floats] = default(default_factory=dict)

    @classmethod
    def of(
        cls,
        fitter: Fitter,
        family: Family,
        model: Model | None = None,
        outliers: Bools | None = None,
    ) -> "GaussianProcess":
        """By default with the family's best model, and with nothing set aside."""
        data, model = fitter.data, model or fitter.fit(family)
        outliers = np.zeros(len(data), dtype=bool) if outliers is None else outliers
        if (pseudo := model.pseudo(data)) is None:
            return cls(model, fitter, outliers, family, model.latent(data), None)
        latent, site = pseudo.latent(), pseudo.intervals.site
        assert latent.noise is not None
        # A site with one row is drawn within its bounds. One with several keeps its
        # pseudo-observation.
        alone = np.bincount(site)[site] == 1
        low, high, own = latent.values.copy(), latent.values.copy(), latent.noise.own.copy()
        low[site[alone]], high[site[alone]] = (end[alone] for end in pseudo.bounds)
        own[site[alone]] = pseudo.noises[alone]
        is_even = alone.all() and not pseudo.intervals.error.any()
        fitter = fitter.with_noise(None if is_even else SiteNoise(own, latent.noise.within))
        bounds = (low, high) if (low < high).any() else None
        return cls(model, fitter, outliers, family, latent, bounds)

    @property
    def data(self) -> Observations:
        return self.fitter.data

    @property
    def field(self) -> RandomField:
        """The residual field's distribution at the sites of ``data``."""
        return RandomField(self.fitter.neighbours, self.model.covariance)

    @property
    def bounded(self) -> Bools:
        """The sites whose values in `fields` are drawn."""
        if self._bounds is None:
            return np.zeros(len(self.fitter.data), dtype=bool)
        return self._bounds[0] < self._bounds[1]

    @property
    def noisiness(self) -> float:
        """A likelihood summed from a sample of its terms is this much noisier."""
        return max(len(self.fitter.data) / MAX_TERMS, 1)

    @property
    def fields(self) -> Floats:
        """The residual field at the fitter's sites, as columns that are equally likely."""
        if self.model not in self._made:
            self._made[self.model] = self._completed()
        return self._made[self.model]

    def inflation(self, n_points: int) -> float:
        """Akaike's criterion as a variance: a model fits its own points better than new ones."""
        return float(np.exp(2 * len(self.family.free) / n_points))

    def _completed(self) -> Floats:
        trend = self.model.trend(self.fitter.data.covariates)
        if self._bounds is None:
            return (self.latent.values - trend)[:, None]
        count = int(np.clip(_VALUES_IN_FIELDS // len(trend), _FEWEST_FIELDS, _MOST_FIELDS))
        terms = condition_all(self.fitter.neighbours, self.model.covariance)
        low, high = (end - trend for end in self._bounds)
        # The draws are part of the fit, which the user's seed does not change.
        generator = stream(0, Stream.COMPLETIONS)
        return complete(terms, self.latent.values - trend, low, high, count, generator)
