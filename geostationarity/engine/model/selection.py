"""The fits that the methods need for one set of observations, each made at most once."""

from dataclasses import replace
from functools import partial

import numpy as np

from geostationarity.core.arrays import Ints
from geostationarity.core.parallel import Runner
from geostationarity.engine.covariance.variogram_model import ANISOTROPY, VariogramModel
from geostationarity.engine.model.barrier_strengths import with_fitted_strengths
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

# Anisotropy, and a second scale, each have two parameters, and must gain this much log-likelihood:
# chance gives it about 1 time in 12. Fitted to chance, anisotropy makes the error bars between
# tracks far too narrow.
_PENALTY_OF_TWO = 2.5
# A region with fewer points than this keeps the model of the whole map.
MIN_POINTS_TO_FIT = 5
# A large region is fitted on this many conditionals, since it starts from a good guess.
_TERMS_PER_REGION = 3000


class ModelSelection:
    """Keeps each fit. Before Python 3.12, `cached_property` would lock out every other thread."""

    def __init__(self, data: Observations, family: Family) -> None:
        self.data = data
        self.family = replace(family, form=replace(family.form, n_extra=data.space.n_extra))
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

    def chosen(self) -> GaussianProcess:
        """The model of the map: a softer transform, and only the parts that earn their place."""
        if "chosen" not in self._made:
            fit = _with_broad_scale(_softened(self.plain()))
            self._made["chosen"] = _without_idle_anisotropy(fit)
        return self._made["chosen"]

    def tested(self) -> GaussianProcess:
        """The chosen model as the test and the regions take it: refitted without any outliers."""
        if "tested" not in self._made:
            fit, outliers = self.chosen(), self.clean().outliers
            if outliers.any():
                fitter = fit.fitter.without(outliers)
                model = fitter.fit(fit.family.settled(fit.model), fit.model.covariance)
                fit = GaussianProcess.of(fitter, fit.family, model, outliers)
            self._made["tested"] = fit
        return self._made["tested"]

    def with_known(self, covariance: VariogramModel) -> GaussianProcess:
        """The model with a given covariance, under the family's first transform."""
        covariance = replace(covariance, n_extra=self.data.space.n_extra)
        if covariance not in self._made:
            self._fit_barriers(covariance)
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

    def _fit_barriers(self, known: VariogramModel | None = None) -> None:
        """Their strengths are part of the coordinates, so they are settled before any model."""
        barriers = self.data.space.barriers
        if barriers is not None and barriers.gains is None:
            self.data = with_fitted_strengths(self.data, self.family, known)

    def _fit(self, family: Family) -> GaussianProcess:
        self._fit_barriers()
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
    if softer is plain.model.transform or plain.family.has_units:
        return plain
    model = plain.fitter.fit(replace(plain.family, transforms=(softer,)), plain.model.covariance)
    return GaussianProcess.of(plain.fitter, plain.family, model)


def _without_idle_anisotropy(fit: GaussianProcess) -> GaussianProcess:
    """If it is rejected, the family holds it, so that it cannot return in a region."""
    if fit.family.held >= ANISOTROPY:
        return fit
    family = fit.family.holding(ANISOTROPY)
    start = fit.model.covariance.with_parameters(dict.fromkeys(ANISOTROPY, 0.0))
    model = fit.fitter.refit(family.settled(fit.model), fit.model, fit.latent, start)
    loss = fit.fitter.log_likelihood(fit.model, fit.latent) - model.log_likelihood
    if loss < _PENALTY_OF_TWO * fit.noisiness:
        return replace(fit, model=model, family=family)
    return fit


def _with_broad_scale(fit: GaussianProcess) -> GaussianProcess:
    """With a second and broader scale of variation. A model that the user chose gets none."""
    single = fit.model.covariance
    if not fit.family.is_default:
        return fit
    start = replace(
        single,
        sill=single.sill / 3,
        range=single.range / 3,
        broad_sill=single.sill,
        broad_range=max(diameter(fit.data.xy) / 5, single.range),
    )
    family = replace(fit.family, form=start)
    settled = replace(family.settled(fit.model), form=start)
    model = fit.fitter.refit(settled, fit.model, fit.latent, start)
    gain = model.log_likelihood - fit.fitter.log_likelihood(fit.model, fit.latent)
    if gain > _PENALTY_OF_TWO * fit.noisiness:
        return replace(fit, model=model, family=family)
    return fit
