"""The fits that the methods need for one set of observations, each made at most once."""

from dataclasses import replace
from functools import partial

import numpy as np

from geostationarity.core.arrays import Ints
from geostationarity.core.parallel import Runner
from geostationarity.engine.covariance.variogram_model import ANISOTROPY, VariogramModel
from geostationarity.engine.model.censoring import Latent
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.fitting import Fitter
from geostationarity.engine.model.likelihood import sample_terms
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.outliers import without_outliers
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.observation.observations import Observations, diameter
from geostationarity.engine.space.neighbours import coarse_to_fine, find_neighbours
from geostationarity.engine.space.space import FIT_NEIGHBOURS

# Fewer points than this cannot tell two scales of variation apart.
_MIN_POINTS_FOR_TWO_SCALES = 300
# Anisotropy must gain this much log-likelihood, which chance gives about 1 time in 12. Fitted to
# chance, it makes the error bars between tracks far too narrow.
_ANISOTROPY_HANDICAP = 2.5
# A region with fewer points than this keeps the model of the whole map.
MIN_POINTS_TO_FIT = 5
# A large region is fitted on this many conditionals, since it starts from a good guess.
_TERMS_PER_REGION = 3000


class ModelSelection:
    """Keeps each fit. Before Python 3.12, `cached_property` would lock out every other thread."""

    def __init__(self, data: Observations, family: Family) -> None:
        self.data = data
        self.family = family
        self._made: dict[str | VariogramModel, GaussianProcess] = {}
        self._regional: dict[tuple[Model, bytes], list[Model]] = {}

    def plain(self) -> GaussianProcess:
        """The stationary model of all the points."""
        if "plain" not in self._made:
            self._made["plain"] = self._fit(self.family)
        return self._made["plain"]

    def isotropic(self) -> GaussianProcess:
        """The model that the published tests assume."""
        if "isotropic" not in self._made:
            self._made["isotropic"] = self._fit(self.family.holding(ANISOTROPY))
        return self._made["isotropic"]

    def clean(self) -> GaussianProcess:
        """The stationary model without isolated outliers."""
        if "clean" not in self._made:
            self._made["clean"] = without_outliers(self.plain())
        return self._made["clean"]

    def for_kriging(self) -> GaussianProcess:
        """The plain model with a softer transform, and only the parts that earn their place."""
        if "kriging" not in self._made:
            self._made["kriging"] = _without_idle_anisotropy(
                _with_broad_scale(_softened(self.plain()))
            )
        return self._made["kriging"]

    def with_known(self, covariance: VariogramModel) -> GaussianProcess:
        """The model with a given covariance, under the family's first transform."""
        if covariance not in self._made:
            fitter = Fitter(self.data)
            model = fitter.with_covariance(self.family.transforms[0], covariance)
            self._made[covariance] = GaussianProcess.of(fitter, self.family, model)
        return self._made[covariance]

    def regional(
        self, fit: GaussianProcess, labels: Ints, count: int, runner: Runner
    ) -> list[Model]:
        """A model for each label below ``count``; ``labels`` follow all the observations."""
        key = (fit.model, np.append(labels, count).tobytes())
        if key not in self._regional:
            kept = labels[~fit.outliers]
            data = replace(fit.fitter.data, intervals=None)
            members = [np.flatnonzero(kept == label) for label in range(count)]
            parts = [(data.subset(rows), fit.latent.subset(rows)) for rows in members]
            refit = partial(_fit_part, fit.family.settled(fit.model), fit.model, len(kept))
            self._regional[key] = list(runner.map("Fitting each region", refit, parts))
        return self._regional[key]

    def _fit(self, family: Family) -> GaussianProcess:
        earlier = [fit.fitter for fit in self._made.values() if fit.fitter.data is self.data]
        return GaussianProcess.of(earlier[0] if earlier else Fitter(self.data), family)


def _fit_part(
    family: Family, parent: Model, n_points: int, part: tuple[Observations, Latent]
) -> Model:
    data, latent = part
    if len(data) == n_points or len(data) < MIN_POINTS_TO_FIT:
        return parent
    order = coarse_to_fine(data.xy)
    rows = sample_terms(order, _TERMS_PER_REGION)[0] if len(data) > _TERMS_PER_REGION else None
    neighbours = find_neighbours(data.xy, FIT_NEIGHBOURS, order, rows).at(data.places)
    return Fitter(data, neighbours, _TERMS_PER_REGION).fit_near(family, parent, latent)


def _softened(plain: GaussianProcess) -> GaussianProcess:
    softer = plain.model.transform.softened
    if softer is plain.model.transform or plain.family.nugget is not None:
        return plain
    model = plain.fitter.fit(replace(plain.family, transforms=(softer,)), plain.model.covariance)
    return GaussianProcess.of(plain.fitter, plain.family, model)


def _without_idle_anisotropy(fit: GaussianProcess) -> GaussianProcess:
    found, family = fit.model.covariance, fit.family.settled(fit.model).holding(ANISOTROPY)
    start = found.with_parameters(dict.fromkeys(ANISOTROPY, 0.0))
    model = fit.fitter.refit(family, fit.model, fit.latent, start)
    loss = fit.fitter.log_likelihood(fit.model, fit.latent) - model.log_likelihood
    return replace(fit, model=model) if loss < _ANISOTROPY_HANDICAP * fit.noisiness else fit


def _with_broad_scale(plain: GaussianProcess) -> GaussianProcess:
    """With a second and broader scale of variation, if BIC wants one."""
    data, single = plain.fitter.data, plain.model.covariance
    if len(data) < _MIN_POINTS_FOR_TWO_SCALES:
        return plain
    start = replace(
        single,
        sill=single.sill / 3,
        range=single.range / 3,
        broad_sill=single.sill,
        broad_range=max(diameter(data.xy) / 5, single.range),
    )
    family = replace(plain.family.settled(plain.model), form=start)
    model = plain.fitter.refit(family, plain.model, plain.latent, start)
    penalty = np.log(len(data)) * plain.noisiness
    if model.log_likelihood - penalty > plain.fitter.log_likelihood(plain.model, plain.latent):
        return replace(plain, model=model, family=family)
    return plain
