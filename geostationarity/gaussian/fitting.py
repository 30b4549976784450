"""Fit a stationary model by Vecchia likelihood, choosing the transform on the way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.gaussian import parameters as p
from geostationarity.gaussian.covariance import Covariance
from geostationarity.gaussian.likelihood import MAX_TERMS, Likelihood
from geostationarity.gaussian.model import Design, Model
from geostationarity.gaussian.neighbours import Neighbours, find_neighbours
from geostationarity.gaussian.observations import Observations, diameter
from geostationarity.gaussian.optimise import Prior, maximise
from geostationarity.gaussian.transform import Transform

FIT_NEIGHBOURS = 15
# The transform and the covariance are chosen in turn; the choice settles in a round or two.
_MAX_ROUNDS = 3


@dataclass(frozen=True)
class Family:
    """The models to choose among.

    ``nugget`` is on the transformed scale if there is one transform, and in the data's units
    if there are several. None means that it is fitted.
    """

    transforms: Sequence[Transform] = (Transform(),)
    nugget: float | None = None
    anisotropic: bool = True
    broad: bool = False

    @property
    def free(self) -> list[int]:
        free = [p.SILL, p.RANGE, p.SMOOTHNESS]
        free += [p.NUGGET] if self.nugget is None else []
        free += [p.STRETCH_COS, p.STRETCH_SIN] if self.anisotropic else []
        return free + ([p.BROAD_SILL, p.BROAD_RANGE] if self.broad else [])

    def settled(self, model: Model) -> "Family":
        """This family on the scale that ``model`` chose."""
        nugget = None if self.nugget is None else model.covariance.nugget
        return replace(self, transforms=(model.transform,), nugget=nugget)


class Fitter:
    """Fits models to one set of observations, finding the neighbours only once."""

    def __init__(
        self, data: Observations, neighbours: Neighbours | None = None, max_terms: int = MAX_TERMS
    ) -> None:
        self.data = data
        self.neighbours = neighbours or find_neighbours(data.xy, FIT_NEIGHBOURS)
        self._likelihood = Likelihood(self.neighbours, max_terms)
        self._design = Design.of(data.covariates)
        self._columns = self._design.matrix(data.covariates)

    def fit(self, family: Family, start: Covariance | None = None) -> Model:
        """The best model of the family; a good ``start`` saves time."""
        if family.nugget and len(family.transforms) > 1:
            model = self.fit(replace(family, nugget=None), start)
            slope = np.exp(np.median(model.transform.log_slope(self.data.values)))
            nugget = float(family.nugget * slope**2)
            family = replace(family, transforms=(model.transform,), nugget=nugget)
            return self.fit(family, model.covariance)
        covariance = start or self._first_guess(family)
        chosen = None
        for _ in range(_MAX_ROUNDS):
            transform, covariance_for_it = self._best_transform(family, covariance)
            if transform == chosen:
                break
            chosen = transform
            prior = self._weak_prior(transform)
            covariance = self._maximise(family, transform, covariance_for_it, prior)
        return self.with_covariance(chosen or transform, covariance)

    def fit_near(self, family: Family, parent: Model) -> Model:
        """The best model for a part of the data that ``parent`` was fitted to."""
        prior = Prior.weak(parent.covariance.variance, diameter(self.data.xy))
        prior = prior.around(parent.covariance)
        covariance = self._maximise(family, parent.transform, parent.covariance, prior)
        return self.with_covariance(parent.transform, covariance)

    def with_covariance(self, transform: Transform, covariance: Covariance) -> Model:
        """The model with a given covariance: only the trend is fitted."""
        values, level = self._centred(transform)
        terms = self._likelihood.terms(covariance)
        regression = self._likelihood.regress(terms, values, self._columns)
        coefficients = regression.coefficients.copy()
        coefficients[0] += level
        return Model(
            transform,
            covariance,
            self._design,
            coefficients,
            regression.coefficient_covariance,
            regression.log_likelihood + self._jacobian(transform),
        )

    def _centred(self, transform: Transform) -> tuple[Floats, float]:
        values = transform.forward(self.data.values)
        level = float(values.mean())
        return values - level, level

    def _jacobian(self, transform: Transform) -> float:
        if not self.data.values.any():
            return 0.0
        slopes = transform.log_slope(self.data.values)
        return float(self._likelihood.weights @ slopes[self._likelihood.rows])

    def _weak_prior(self, transform: Transform) -> Prior:
        variance = float(self._centred(transform)[0].var()) or 1.0
        return Prior.weak(variance, diameter(self.data.xy))

    def _first_guess(self, family: Family) -> Covariance:
        guess = p.from_vector(self._weak_prior(family.transforms[0]).centre)
        return guess if family.broad else replace(guess, broad_sill=0.0, broad_range=0.0)

    def _best_transform(self, family: Family, shape: Covariance) -> tuple[Transform, Covariance]:
        """The likeliest transform if the covariance has this shape, and the covariance scaled."""
        terms = self._likelihood.terms(shape)
        heights, scales = [], []
        for transform in family.transforms:
            values, _ = self._centred(transform)
            regression = self._likelihood.regress(terms, values, self._columns)
            jacobian = self._jacobian(transform)
            heights.append(regression.scale_free_log_likelihood + jacobian - transform.handicap)
            scales.append(regression.scale)
        best = int(np.argmax(heights))
        scaled = replace(
            shape,
            sill=shape.sill * scales[best],
            nugget=shape.nugget * scales[best],
            broad_sill=shape.broad_sill * scales[best],
        )
        return family.transforms[best], scaled

    def _maximise(
        self, family: Family, transform: Transform, start: Covariance, prior: Prior
    ) -> Covariance:
        if family.nugget is not None:
            start = replace(start, nugget=family.nugget)
        values, _ = self._centred(transform)
        best = maximise(
            self._likelihood, values, self._columns, start=start, free=family.free, prior=prior
        )
        return best if family.nugget is None else replace(best, nugget=family.nugget)
