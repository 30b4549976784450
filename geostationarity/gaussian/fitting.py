"""Fit a stationary model by Vecchia likelihood: transform, stand-ins, trend and covariance."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Bools
from geostationarity.gaussian import parameters as p
from geostationarity.gaussian.conditionals import Conditionals
from geostationarity.gaussian.covariance import Covariance
from geostationarity.gaussian.design import Design
from geostationarity.gaussian.hidden import SETTLED, Hidden, StandIns
from geostationarity.gaussian.likelihood import MAX_TERMS, Likelihood
from geostationarity.gaussian.model import Model
from geostationarity.gaussian.neighbours import Neighbours, find_neighbours
from geostationarity.gaussian.noise import SiteNoise
from geostationarity.gaussian.observations import Observations, Records, diameter
from geostationarity.gaussian.optimise import Prior, maximise
from geostationarity.gaussian.regression import best_variances
from geostationarity.gaussian.scale import Scales
from geostationarity.gaussian.transform import Transform

FIT_NEIGHBOURS = 15
# The parts are improved in turn. Exact values settle in two or three rounds. Stand-ins need
# more, each with few steps for the covariance, since it has to follow them.
_MAX_ROUNDS, _MAX_ROUNDS_WITH_STAND_INS = 5, 25
_CHOOSING_ROUNDS = 2
_SWEEPS_PER_ROUND, _STEPS_PER_ROUND = 2, 2
# Log-likelihood that a curve must gain over a straight line, which chance gives 1 time in 40.
_CURVE_HANDICAP = 2.0
# A region's level may leave the map's by about this many standard deviations of a measurement.
_REGIONAL_LEVEL = 2.0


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

    @property
    def is_settled(self) -> bool:
        return len(self.transforms) == 1 and not self.transforms[0].is_unfitted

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

    def fit(self, family: Family, start: Covariance | None = None) -> Model:
        """The best model of the family; a good ``start`` saves time."""
        if family.nugget is not None and not family.is_settled:
            model = self.fit(replace(family, nugget=None), start)
            nugget = family.nugget
            if len(family.transforms) > 1:
                nugget *= float(np.exp(2 * np.median(model.transform.log_slope(self.data.values))))
            family = replace(family, transforms=(model.transform,), nugget=nugget)
            return self.fit(family, model.covariance)
        search = self._search(family, start)
        if self._part.records is None:
            search.with_exact_values()
        else:
            search.with_stand_ins()
        return search.model()

    def with_covariance(self, transform: Transform, covariance: Covariance) -> Model:
        """The model with a given covariance. The rest is fitted, a flexible transform first."""
        if transform.is_unfitted:
            transform = self.fit(Family((transform,))).transform
        search = self._search(Family((transform,)), covariance)
        search.covariance = covariance
        for _ in range(_MAX_ROUNDS_WITH_STAND_INS):
            search.shrink(search.likelihood.terms(covariance))
            if search.sweep() < SETTLED:
                break
        return search.model()

    def refit(self, family: Family, model: Model, hidden: Hidden, start: Covariance) -> Model:
        """``model`` with the best covariance of another family, for the same hidden values."""
        search = self._search_from(family, model, hidden)
        search.covariance = start
        search.maximise(Prior.weak(search.variance, self._diameter))
        return search.model()

    def log_likelihood(self, model: Model, hidden: Hidden) -> float:
        """Of these hidden values, so that it compares with that of a `refit`."""
        return self._search_from(Family(), model, hidden).model().log_likelihood

    def fit_near(self, family: Family, parent: Model, hidden: Hidden) -> Model:
        """The best model for a part of the data that ``parent`` was fitted to.

        Its level and effects leave the parent's only as far as its own points insist.
        """
        residuals = replace(hidden, values=hidden.values - parent.trend(self.data.covariates))
        search = self._search_from(family, parent, residuals)
        variance, design = parent.covariance.variance, parent.design
        groups = np.where(design.shrunk, design.owners, np.where(design.owners < 0, -2, -1))
        search.groups = [(groups == each, _CURVE_HANDICAP) for each in np.unique(groups[1:])]
        search.variances = np.where(groups == -2, _REGIONAL_LEVEL**2 * variance, 0.0)
        prior = Prior.weak(variance, self._diameter).around(parent.covariance)
        search.maximise(prior)
        if search.groups and search.shrink(search.likelihood.terms(search.covariance)):
            search.maximise(prior)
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

    def _search(self, family: Family, start: Covariance | None) -> "_Search":
        part, transform = self._part, family.transforms[0]
        if transform.is_unfitted:
            transform = Transform("none", transform.support)
        values = transform.forward(part.values)
        variance = float(values.var()) or 1.0
        guess = p.from_vector(Prior.weak(variance, self._diameter).centre)
        if not family.broad:
            guess = replace(guess, broad_sill=0.0, broad_range=0.0)
        if start is not None and not family.is_settled:
            start = _scaled(start, np.sqrt(variance / start.variance))
        design = Design.of(self.data.covariates, self.data.classes, curved=True)
        search = _Search(self._likelihood, part, family, design, self._diameter)
        search.start(transform, start or guess, Hidden(values, self._likelihood.neighbours.noise))
        return search

    def _search_from(self, family: Family, model: Model, hidden: Hidden) -> "_Search":
        part = replace(self._part, records=None)
        search = _Search(self._likelihood, part, family, model.design, self._diameter)
        search.start(model.transform, model.covariance, hidden.subset(self._likelihood.sites))
        search.variances = model.prior_variances
        return search


class _Search:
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
            (design.shrunk & (design.owners == n), -np.inf if effect.classes else _CURVE_HANDICAP)
            for n, effect in enumerate(design.effects)
            if effect.shrunk.any()
        ]
        self._stand_ins: StandIns | None = None
        self._scales: Scales | None = None
        self._is_scaled = False

    def start(self, transform: Transform, covariance: Covariance, hidden: Hidden) -> None:
        self._transform, self.covariance = transform, covariance
        self.variance = float(hidden.values.var()) or 1.0
        # Curves start in use, lest the first transform be chosen to make up for them.
        self.variances = np.where(self._design.shrunk, self.variance, np.inf)
        if (records := self._data.records) is not None:
            self._stand_ins = StandIns(records, self._data.xy, transform, covariance.variance)
            hidden = self._stand_ins.hidden()
        self._take(hidden)

    def with_exact_values(self) -> None:
        earlier = None
        for _ in range(_MAX_ROUNDS):
            changed = self.rescale(only_flexible=False)
            if self._transform is earlier and not changed:
                break
            moved = self.maximise(Prior.weak(self.variance, self._diameter))
            if (earlier is not None and not moved) or (self._family.is_settled and not self.groups):
                break
            earlier = self._transform

    def with_stand_ins(self) -> None:
        """Stand-ins are made for one transform, and judge others well only if those are close.

        So the flexible one leads the way, and then one choice is made: choosing in every round
        could go back and forth for ever. Known errors grow and shrink with the transform's slope,
        which would lure a free curve ever further, so with them every round chooses.
        """
        records = self._data.records
        assert records is not None
        if len(self._family.transforms) > 1:
            leads = (records.low < records.high).any() and not records.error.any()
            self._rounds(_MAX_ROUNDS_WITH_STAND_INS if leads else _CHOOSING_ROUNDS, bool(leads))
            self.rescale(only_flexible=False)
            self._family = replace(self._family, transforms=(self._transform,))
            self._scales = None
        self._rounds(_MAX_ROUNDS_WITH_STAND_INS, only_flexible=False)

    def _rounds(self, most: int, only_flexible: bool) -> None:
        for _ in range(most):
            self.rescale(only_flexible)
            change = self.sweep()
            moved = self.maximise(Prior.weak(self.variance, self._diameter), _STEPS_PER_ROUND)
            if not moved and change < 2 * SETTLED:
                break

    def rescale(self, only_flexible: bool) -> bool:
        """Choose the transform and the overall variance. Say whether curves came or went."""
        terms, data, stand_ins = self.likelihood.terms(self.covariance), self._data, self._stand_ins
        if self._family.nugget is None and self._has_scale():
            if self._scales is None:
                self._scales = Scales(
                    self._family.transforms, data.records or Records.exact(data.values)
                )
            trend = self.design_matrix, self.variances
            choice = self._scales.best(self.likelihood, terms, trend, stand_ins, only_flexible)
            values, factor = choice.transform.forward(data.values), choice.factor
            if stand_ins is not None and stand_ins.has_own_scale and self._is_scaled:
                factor = float(np.sqrt(values.var() / self.variance))
            self._transform, self._is_scaled = choice.transform, True
            self.covariance = _scaled(self.covariance, factor)
            self.variances = self.variances * factor**2
            terms = replace(terms, variance=terms.variance * factor**2)
            self.variance = float(values.var())
            if stand_ins is None:
                self._take(replace(self._hidden, values=values))
            else:
                stand_ins.move(self._transform, factor)
                self._take(stand_ins.hidden())
        return self.shrink(terms)

    def shrink(self, terms: Conditionals) -> bool:
        """Choose how large curves and classes may be. Say whether that changed much."""
        if not self.groups:
            return False
        squares, before = self.likelihood.squares(terms, self._columns), self.variances
        self.variances = best_variances(squares, before, self.groups, self.covariance.variance)
        return not np.allclose(before, self.variances, rtol=0.6, atol=0)

    def sweep(self) -> float:
        if self._stand_ins is None:
            return 0.0
        terms = self.likelihood.terms(self.covariance)
        coefficients = self.likelihood.regress(terms, self._columns, self.variances).coefficients
        trend = self._level + self.design_matrix @ coefficients
        for _ in range(_SWEEPS_PER_ROUND):
            change = self._stand_ins.sweep(self.covariance, trend)
        self._take(self._stand_ins.hidden())
        return change

    def maximise(self, prior: Prior, max_steps: int | None = None) -> bool:
        """Improve the covariance. Say whether there was anything to gain."""
        start, nugget, used = self.covariance, self._family.nugget, self.variances > 0
        if nugget is not None:
            start = replace(start, nugget=nugget)
        if self._hidden.noise is not None and self._hidden.noise.within:
            prior = prior.with_least_nugget(self._hidden.noise.within)
        columns, free = self._columns[:, np.append(used, True)], self._family.free
        best, moved = maximise(
            self.likelihood, columns, self.variances[used], start, free, prior, max_steps
        )
        self.covariance = best if nugget is None else replace(best, nugget=nugget)
        return moved

    def model(self, prune: bool = True) -> Model:
        terms, noise = self.likelihood.terms(self.covariance), self._hidden.noise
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

    def _take(self, hidden: Hidden) -> None:
        self._hidden, self.likelihood = hidden, self.likelihood.with_noise(hidden.noise)
        # Centring keeps the digits of values that lie far from 0.
        self._level = float(hidden.values.mean())
        self._columns = np.column_stack([self.design_matrix, hidden.values - self._level])

    def _has_scale(self) -> bool:
        """One cut through the field, as in 0/1 data, says nothing of its variance."""
        records = self._data.records
        if records is None:
            return bool(np.ptp(self._data.values) > 0)
        low, high = records.ends
        return bool(np.isfinite(records.high - records.low).any() and low.min() < high.max())


def _scaled(covariance: Covariance, factor: float) -> Covariance:
    sills = {name: getattr(covariance, name) for name in ("sill", "nugget", "broad_sill")}
    return replace(covariance, **{name: float(sill * factor**2) for name, sill in sills.items()})
