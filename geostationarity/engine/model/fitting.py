"""Fit a stationary model by Vecchia likelihood."""

from copy import copy
from dataclasses import replace

import numpy as np

from geostationarity.core.arrays import Bools
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.ascent import CURVE_PENALTY, Ascent
from geostationarity.engine.model.censoring import Latent
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.likelihood import MAX_TERMS, Likelihood
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.trend import Design
from geostationarity.engine.observation.noise import SiteNoise
from geostationarity.engine.observation.observations import Observations, diameter
from geostationarity.engine.observation.transform import Transform
from geostationarity.engine.space.neighbours import Neighbours

# A region's level may leave the map's by about this many standard deviations of a measurement.
_REGIONAL_LEVEL = 2.0


class Fitter:
    """Fits models to one set of observations, finding the neighbours only once."""

    def __init__(
        self, data: Observations, neighbours: Neighbours | None = None, max_terms: int = MAX_TERMS
    ) -> None:
        self.data = data
        self.neighbours = neighbours or data.space.earlier(data.places)
        self._likelihood = Likelihood.of(self.neighbours, max_terms)
        sites = self._likelihood.sites
        self._part = data if len(sites) == len(data) else data.subset(sites)
        self._diameter = diameter(data.xy)

    def without(self, dropped: Bools) -> "Fitter":
        """For all but a few of the observations."""
        neighbours = replace(self.neighbours, noise=None).among(~dropped)
        return Fitter(self.data.subset(~dropped), neighbours)

    def with_noise(self, noise: SiteNoise | None) -> "Fitter":
        """The same fitter, whose ``neighbours`` tell others of this noise."""
        twin = copy(self)
        twin.neighbours = replace(self.neighbours, noise=noise)
        return twin

    def fit(self, family: Family, start: VariogramModel | None = None) -> Model:
        """The best model of the family; a good ``start`` saves time."""
        if family.has_units and not family.is_settled:
            model = self.fit(replace(family, nugget=None, held=family.held - {"sill"}), start)
            nugget = family.nugget
            if nugget is not None and len(family.transforms) > 1:
                nugget *= float(np.exp(2 * np.median(model.transform.log_slope(self.data.values))))
            family = replace(family, transforms=(model.transform,), nugget=nugget)
            return self.fit(family, None if "sill" in family.held else model.covariance)
        search = self._search(family, start)
        if self._part.intervals is None:
            search.with_exact_values()
        else:
            search.with_pseudo_observations()
        return search.model()

    def with_covariance(self, transform: Transform, covariance: VariogramModel) -> Model:
        """The model with a given covariance. The rest is fitted, a flexible transform first."""
        if transform.is_unfitted:
            transform = self.fit(Family((transform,), form=covariance)).transform.softened
        search = self._search(Family((transform,)), covariance)
        search.covariance = covariance
        search.with_covariance_held()
        return search.model()

    def refit(self, family: Family, model: Model, latent: Latent, start: VariogramModel) -> Model:
        """``model`` with the best covariance of another family, for the same hidden values."""
        search = self._search_from(family, model, latent)
        search.covariance = start
        search.maximise()
        return search.model()

    def log_likelihood(self, model: Model, latent: Latent) -> float:
        """Of these hidden values, so that it compares with that of a `refit`."""
        return self._search_from(Family(), model, latent).model().log_likelihood

    def fit_near(self, family: Family, parent: Model, latent: Latent) -> Model:
        """The best model for a part of the data that ``parent`` was fitted to.

        Its level and effects leave the parent's only as far as its own points insist.
        """
        residuals = replace(latent, values=latent.values - parent.trend(self.data.covariates))
        search = self._search_from(family, parent, residuals)
        variance, design = parent.covariance.variance, parent.design
        groups = np.where(design.shrunk, design.owners, np.where(design.owners < 0, -2, -1))
        search.groups = [(groups == each, CURVE_PENALTY) for each in np.unique(groups[1:])]
        search.variances = np.where(groups == -2, _REGIONAL_LEVEL**2 * variance, 0.0)
        search.maximise(parent.covariance)
        if search.groups and search.shrink(search.likelihood.terms(search.covariance)):
            search.maximise(parent.covariance)
        own = search.model(prune=False)
        # What the parent does not know of the effects, the region does not know either.
        centred = np.eye(len(groups))
        centred[0] = np.append(0, -search.design_matrix[:, 1:].mean(axis=0))
        inherited = centred @ parent.coefficient_covariance @ centred.T
        return replace(
            own,
            coefficients=parent.coefficients + own.coefficients,
            coefficient_covariance=own.coefficient_covariance + inherited,
        )

    def _search(self, family: Family, start: VariogramModel | None) -> Ascent:
        part, transform = self._part, family.transforms[0]
        if transform.is_unfitted:
            transform = Transform(transform.domain)
        values = transform.forward(part.values)
        variance = float(values.var()) or 1.0
        priors = family.form.priors(variance, self._diameter)
        names = replace(family, nugget=None).free
        guess = family.form.with_parameters({name: priors[name].centre for name in names})
        if start is not None and not family.is_settled and "sill" not in family.held:
            start = start.scaled(np.sqrt(variance / start.variance))
        design = Design.of(self.data.covariates, self.data.classes, curved=True)
        search = Ascent(self._likelihood, part, family, design, self._diameter)
        search.start(transform, start or guess, Latent(values, self._likelihood.neighbours.noise))
        return search

    def _search_from(self, family: Family, model: Model, latent: Latent) -> Ascent:
        part = replace(self._part, intervals=None)
        search = Ascent(self._likelihood, part, family, model.design, self._diameter)
        search.start(model.transform, model.covariance, latent.subset(self._likelihood.sites))
        search.variances = model.prior_variances
        return search
