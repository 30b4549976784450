"""Maximise the likelihood over the transform, pseudo-observations, trend and covariance in turn."""

from dataclasses import replace

import numpy as np

from geostationarity.core.arrays import Bools
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.censoring import SETTLED, Latent, PseudoObservations
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.likelihood import Likelihood
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.optimise import maximise
from geostationarity.engine.model.transform_choice import Scales
from geostationarity.engine.model.trend import Design
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.observation.transform import Transform
from geostationarity.engine.solvers.regression import best_variances
from geostationarity.engine.solvers.vecchia import Conditionals

# The parts are improved in turn. Exact values settle in two or three rounds. Pseudo-observations
# need more, each with few steps for the covariance, since it has to follow them.
_MAX_ROUNDS, _MAX_ROUNDS_WITH_BOUNDS = 5, 25
_CHOOSING_ROUNDS = 2
_SWEEPS_PER_ROUND, _STEPS_PER_ROUND = 2, 2
# Log-likelihood that a curve must gain over a straight line, which chance gives 1 time in 40.
CURVE_PENALTY = 2.0


class Ascent:
    """A model on its way to the best. Each method improves one part, given the others."""

    def __init__(
        self,
        likelihood: Likelihood,
        data: Observations,
        family: Family,
        design: Design,
        map_diameter: float,
    ) -> None:
        self.likelihood, self._data, self._family = likelihood, data, family
        self._design, self._diameter = design, map_diameter
        self.design_matrix = design.matrix(data.covariates)
        self.groups: list[tuple[Bools, float]] = [
            (design.shrunk & (design.owners == n), -np.inf if effect.classes else CURVE_PENALTY)
            for n, effect in enumerate(design.effects)
            if effect.shrunk.any()
        ]
        self._pseudo: PseudoObservations | None = None
        self._scales: Scales | None = None
        self._is_scaled = False

    def start(self, transform: Transform, covariance: VariogramModel, latent: Latent) -> None:
        self._transform, self.covariance = transform, covariance
        self.variance = float(latent.values.var()) or 1.0
        # Curves start in use, lest the first transform be chosen to make up for them.
        self.variances = np.where(self._design.shrunk, self.variance, np.inf)
        if self._data.intervals is not None:
            self._pseudo = PseudoObservations(self._data, transform, covariance.variance)
            latent = self._pseudo.latent()
        self._take(latent)

    def with_exact_values(self) -> None:
        earlier = None
        for _ in range(_MAX_ROUNDS):
            changed = self.rescale(only_flexible=False)
            if self._transform is earlier and not changed:
                break
            moved = self.maximise()
            if (earlier is not None and not moved) or (self._family.is_settled and not self.groups):
                break
            earlier = self._transform

    def with_pseudo_observations(self) -> None:
        """Pseudo-observations are made for one transform, and suit only those that are near it.

        So the flexible one leads the way, and then one choice is made: choosing in every round
        could go back and forth for ever. Known errors grow and shrink with the transform's slope,
        which would lure a free curve ever further, so with them every round chooses.
        """
        intervals = self._data.intervals
        assert intervals is not None
        if len(self._family.transforms) > 1:
            leads = (intervals.low < intervals.high).any() and not intervals.error.any()
            self._rounds(_MAX_ROUNDS_WITH_BOUNDS if leads else _CHOOSING_ROUNDS, bool(leads))
            self.rescale(only_flexible=False)
            self._family = replace(self._family, transforms=(self._transform,))
            self._scales = None
        self._rounds(_MAX_ROUNDS_WITH_BOUNDS, only_flexible=False)

    def with_covariance_held(self) -> None:
        for _ in range(_MAX_ROUNDS_WITH_BOUNDS):
            self.shrink(self.likelihood.terms(self.covariance))
            if self.sweep() < SETTLED:
                break

    def _rounds(self, most: int, only_flexible: bool) -> None:
        for _ in range(most):
            self.rescale(only_flexible)
            change = self.sweep()
            moved = self.maximise(max_steps=_STEPS_PER_ROUND)
            if not moved and change < 2 * SETTLED:
                break

    def rescale(self, only_flexible: bool) -> bool:
        """Choose the transform and the overall variance. Say whether curves came or went."""
        terms, data, pseudo = self.likelihood.terms(self.covariance), self._data, self._pseudo
        if not self._family.has_units and self._has_scale():
            if self._scales is None:
                self._scales = Scales(self._family.transforms, data.rows)
            trend = self.design_matrix, self.variances
            choice = self._scales.best(self.likelihood, terms, trend, pseudo, only_flexible)
            values, factor = choice.transform.forward(data.values), choice.factor
            # Measured noise, and the pseudo-observations outside a sample of terms, do not follow
            # the scale. The transform and the covariance would then pull it to and fro.
            is_sampled = len(self.likelihood.rows) < len(data)
            if pseudo and self._is_scaled and (pseudo.has_own_scale or is_sampled):
                factor = float(np.sqrt(values.var() / self.variance))
            self._transform, self._is_scaled = choice.transform, True
            self.covariance = self.covariance.scaled(factor)
            self.variances = self.variances * factor**2
            terms = replace(terms, variance=terms.variance * factor**2)
            self.variance = float(values.var())
            if pseudo is None:
                self._take(replace(self._latent, values=values))
            else:
                pseudo.move(self._transform, factor)
                self._take(pseudo.latent())
        return self.shrink(terms)

    def shrink(self, terms: Conditionals) -> bool:
        """Choose how large curves and classes may be. Say whether that changed much."""
        if not self.groups:
            return False
        squares, before = self.likelihood.squares(terms, self._columns), self.variances
        self.variances = best_variances(squares, before, self.groups, self.covariance.variance)
        return not np.allclose(before, self.variances, rtol=0.6, atol=0)

    def sweep(self) -> float:
        if self._pseudo is None:
            return 0.0
        terms = self.likelihood.terms(self.covariance)
        coefficients = self.likelihood.regress(terms, self._columns, self.variances).coefficients
        trend = self._level + self.design_matrix @ coefficients
        for _ in range(_SWEEPS_PER_ROUND):
            change = self._pseudo.sweep(self.covariance, trend)
        self._take(self._pseudo.latent())
        return change

    def maximise(self, near: VariogramModel | None = None, max_steps: int | None = None) -> bool:
        """Improve the covariance, a region's ``near`` the map's. Say if there was a gain."""
        start, nugget, used = self.covariance, self._family.nugget, self.variances > 0
        if nugget is not None:
            start = replace(start, nugget=nugget)
        known = start.priors(near.variance if near else self.variance, self._diameter)
        priors = {name: known[name] for name in self._family.free}
        if near is not None:
            priors = {name: each.around(near.parameters[name]) for name, each in priors.items()}
        noise = self._latent.noise
        if noise is not None and noise.within and "nugget" in priors:
            priors["nugget"] = priors["nugget"].at_least(np.log(noise.within) + 1e-9)
        columns = self._columns[:, np.append(used, True)]
        best, moved = maximise(
            self.likelihood, columns, self.variances[used], start, priors, max_steps
        )
        self.covariance = best if nugget is None else replace(best, nugget=nugget)
        return moved

    def model(self, prune: bool = True) -> Model:
        terms, noise = self.likelihood.terms(self.covariance), self._latent.noise
        trend = self.likelihood.regress(terms, self._columns, self.variances)
        design, kept = self._design, np.ones(len(self.variances), dtype=bool)
        if prune:
            design, kept = design.without_flat_curves(self.variances)
        coefficients, root = trend.coefficients[kept], trend.root[kept]
        coefficients[0] += self._level
        return Model(
            self._transform,
            self.covariance,
            design,
            coefficients,
            root @ root.T,
            self.variances[kept],
            trend.log_likelihood,
            0.0 if noise is None else noise.within,
        )

    def _take(self, latent: Latent) -> None:
        self._latent, self.likelihood = latent, self.likelihood.with_noise(latent.noise)
        # Centring keeps the digits of values that lie far from 0.
        self._level = float(latent.values.mean())
        self._columns = np.column_stack([self.design_matrix, latent.values - self._level])

    def _has_scale(self) -> bool:
        """One cut through the field, as in 0/1 data, says nothing of its variance."""
        intervals = self._data.intervals
        if intervals is None:
            return bool(np.ptp(self._data.values) > 0)
        low, high = intervals.ends
        return bool(np.isfinite(intervals.high - intervals.low).any() and low.min() < high.max())
