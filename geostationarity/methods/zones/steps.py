"""Search for steps in the mean, so that they are not mistaken for spatial variance.

A step raises the points on one side of a line or a curve. A few together stand in for a band,
a corner or a winding edge. Everything works on many fields at once, a column each.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import orth

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.compiled import compiled
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.random_field import Conditionals, RandomField
from geostationarity.engine.observation.noise import SiteNoise
from geostationarity.engine.space.neighbours import Nearest, coarse_to_fine, find_neighbours
from geostationarity.engine.space.space import FIT_NEIGHBOURS
from geostationarity.methods.zones.candidates import Cuts, curves, lines

# Of more points than this, an evenly spread sample is searched.
MAX_SEARCHED = 1000
# One more step for every so many points, up to a limit.
_POINTS_PER_STEP = 25
_MAX_STEPS = 3
# Penalties, in twice the log-likelihood: about what the best line and the best curve gain by
# chance. Each step after the first costs more, since one plain edge is the likeliest kind.
_LINE_PENALTY, _CURVE_PENALTY, _FURTHER_PENALTY = 7.0, 12.0, 5.0
# A further step is believed, and taken into the refit, only if it nets this much more.
_MARGIN = 6.0
# One scoring step promises more than a full refit delivers, so only this share is counted.
_REFIT_SHARE = 0.5
# Keeps that step finite for parameters that the data say nothing of, as the fit's prior does.
_PRIOR_PRECISION = 0.5
_TINY, _EXPLAINED = 1e-12, 1e-9


@dataclass(frozen=True, eq=False)
class StepFit:
    """For each field: the steps tried, as (fields, points, steps), and what they change.

    Row k of ``gains`` is twice the log-likelihood that the first k steps gain, less their penalty.
    ``scale`` is the factor on the covariance that fits best with the best number of steps.
    """

    tried: Floats
    gains: Floats
    scale: Floats


@dataclass(frozen=True, eq=False)
class _Profile:
    """The likelihood near one covariance, with the trend and the variance profiled out."""

    whitener: sparse.csr_array
    design: Floats
    estimator: Floats
    slopes: list[sparse.csr_array]
    log_variance_slopes: Floats
    uncertainty: Floats

    @classmethod
    def of(cls, terms: Conditionals, design: Floats) -> "_Profile":
        whitener = terms.matrix()
        estimator = (whitener.T @ np.linalg.pinv(whitener @ design, 1e-9).T).T
        slopes = [terms.matrix(each) for each in np.moveaxis(terms.weight_slopes, 2, 0)]
        information = terms.information.sum(axis=0) + _PRIOR_PRECISION * np.eye(len(slopes))
        uncertainty = np.linalg.inv(information)
        return cls(whitener, design, estimator, slopes, terms.log_variance_slopes, uncertainty)

    def detrended(self, fields: Floats) -> Floats:
        return fields - self.design @ (self.estimator @ fields)

    def height(self, residuals: Floats, freedom: int) -> tuple[Floats, Floats]:
        """Twice the log-likelihood after a step of Fisher scoring, and the sum of squares."""
        errors = self.whitener @ residuals
        squares = np.maximum((errors**2).sum(axis=0), _TINY * freedom)
        scale = squares / freedom
        scores = self.log_variance_slopes.T @ (errors**2 / scale - 1) / 2
        for score, slope in zip(scores, self.slopes, strict=True):
            score -= (errors * (slope @ residuals)).sum(axis=0) / scale
        promised = (scores * (self.uncertainty @ scores)).sum(axis=0)
        return _REFIT_SHARE * promised - freedom * np.log(squares), squares


@dataclass(frozen=True, eq=False)
class _StepKind:
    """Steps of one kind, and the inverse squared length of each once detrended and whitened."""

    cuts: Cuts
    inverse_squares: Floats
    penalty: float

    @classmethod
    def of(cls, cuts: Cuts, penalty: float, likelihood: _Profile) -> "_StepKind":
        whitener = likelihood.whitener
        pairs = sparse.triu(whitener.T @ whitener, format="coo")
        entries = pairs.data * np.where(pairs.row == pairs.col, 1, 2)
        whole = _raised_squares(cuts.slices, cuts.count, pairs.row, pairs.col, entries)
        pulls = whitener.T @ orth(whitener @ likelihood.design, rcond=1e-9)
        squares = whole - sum(_raised_sums(cuts, pull) ** 2 for pull in pulls.T)
        # A covariate may be this very step, which then has nothing to add.
        return cls(cuts, 1 / np.where(squares > _EXPLAINED * whole, squares, np.inf), penalty)

    def best(self, pulls: Floats) -> tuple[Bools, Floats]:
        """The best step for each column of the precision times a field, and about what it nets."""
        steps, gains = _best_steps(self.cuts.slices, self.inverse_squares, pulls)
        return self.cuts.sides(steps), gains - self.penalty


def _raised_sums(cuts: Cuts, values: Floats) -> Floats:
    sums = [np.bincount(row, values, cuts.count + 1)[:-1] for row in cuts.slices]
    return np.cumsum(sums, axis=1)


@compiled
def _raised_squares(slices: Ints, count: int, first: Ints, second: Ints, entries: Floats) -> Floats:
    """For each step, the sum of the entries whose two points it both raises."""
    sums = np.zeros((len(slices), count + 1))
    for row in range(len(slices)):
        for pair in range(len(entries)):
            sums[row, max(slices[row, first[pair]], slices[row, second[pair]])] += entries[pair]
        for cut in range(1, count):
            sums[row, cut] += sums[row, cut - 1]
    return sums[:, :count].copy()


@compiled
def _best_steps(slices: Ints, inverse_squares: Floats, pulls: Floats) -> tuple[Ints, Floats]:
    count, (n_points, n_fields) = inverse_squares.shape[1], pulls.shape
    steps, gains = np.zeros(n_fields, np.int64), np.zeros(n_fields)
    for row in range(len(slices)):
        sums, raised = np.zeros((count + 1, n_fields)), np.zeros(n_fields)
        for point in range(n_points):
            own, pull = sums[slices[row, point]], pulls[point]
            for field in range(n_fields):
                own[field] += pull[field]
        for cut in range(count):
            for field in range(n_fields):
                raised[field] += sums[cut, field]
                gain = raised[field] ** 2 * inverse_squares[row, cut]
                if gain > gains[field]:
                    steps[field], gains[field] = row * count + cut, gain
    return steps, gains


@dataclass(frozen=True, eq=False)
class StepSearch:
    """Only ``_rows`` are searched: a step outside the study area is no evidence of one inside."""

    _rows: Ints
    _nearest_row: Ints
    _likelihood: _Profile
    _kinds: tuple[_StepKind, ...]
    _n_steps: int

    @classmethod
    def of(
        cls,
        xy: Floats,
        rows: Ints,
        design: Floats,
        covariance: VariogramModel,
        family: Family,
        noise: SiteNoise | None = None,
        factors: Floats | None = None,
    ) -> "StepSearch":
        """``factors`` are on the variance of each point's error."""
        rows = np.sort(rows[coarse_to_fine(xy[rows])[:MAX_SEARCHED]])
        neighbours = find_neighbours(xy[rows], FIT_NEIGHBOURS)
        neighbours = replace(neighbours, noise=noise and noise.subset(rows))
        terms = RandomField(neighbours, covariance).conditionals(family.free)
        if factors is not None:
            terms = replace(terms, variance=terms.variance * factors[rows])
        likelihood = _Profile.of(terms, orth(design[rows], rcond=1e-9))
        nearest_row = Nearest(xy[rows]).query(xy)[1]
        straight = _StepKind.of(lines(xy[rows]), _LINE_PENALTY, likelihood)
        curved = _StepKind.of(curves(xy[rows]), _CURVE_PENALTY, likelihood)
        n_steps = int(np.clip(len(rows) // _POINTS_PER_STEP, 1, _MAX_STEPS))
        return cls(rows, nearest_row, likelihood, (straight, curved), n_steps)

    def believed(self, fields: Floats) -> Floats:
        """The steps that are unlikely to be chance, as columns of 0 and 1.

        Of several equally likely fields, they are those of the one with the median gain.
        """
        fit = self.fit(fields)
        typical = np.argsort(fit.gains.max(axis=0))[fields.shape[1] // 2]
        gains = fit.gains[:, typical]
        count = int(np.argmax(gains - _MARGIN * np.arange(len(gains))))
        return fit.tried[typical, self._nearest_row, : max(count, int(gains.max() > 0))]

    def fit(self, fields: Floats) -> StepFit:
        """Add the best step to each of the (n, count) fields, then the next best, and so on."""
        likelihood, fields = self._likelihood, fields[self._rows]
        n_points, count = fields.shape
        freedom = max(n_points - likelihood.design.shape[1], self._n_steps + 1)
        residuals = likelihood.detrended(fields)
        start, squares = likelihood.height(residuals, freedom)
        gains, scales = [np.zeros(count)], [squares / freedom]
        tried, paid = np.empty((count, n_points, self._n_steps)), np.zeros(count)
        taken: list[tuple[Floats, Floats]] = []
        for number in range(self._n_steps):
            tried[:, :, number], penalty = self._best(likelihood.whitener @ residuals)
            taken.append(self._new_part(tried[:, :, number].T, taken))
            residuals = self._without(residuals, *taken[-1])
            height, squares = likelihood.height(residuals, freedom)
            paid += penalty + (_FURTHER_PENALTY if number else 0)
            gains.append(height - start - paid)
            scales.append(squares / (freedom - len(taken)))
        return StepFit(tried, np.array(gains), np.choose(np.argmax(gains, axis=0), scales))

    def _best(self, errors: Floats) -> tuple[Bools, Floats]:
        scaled = errors / np.sqrt((errors**2).mean(axis=0) + _TINY)
        pulls = np.ascontiguousarray(self._likelihood.whitener.T @ scaled)
        sides, nets = zip(*(kind.best(pulls) for kind in self._kinds), strict=True)
        winner = np.argmax(nets, axis=0)
        penalties = np.array([kind.penalty for kind in self._kinds])
        return np.choose(winner[:, None], sides), penalties[winner]

    def _new_part(self, steps: Floats, taken: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
        """What each step adds to the trend and to those taken: as it is, and whitened."""
        steps = self._likelihood.detrended(steps)
        whole = np.linalg.norm(self._likelihood.whitener @ steps, axis=0)
        for earlier in taken:
            steps = self._without(steps, *earlier)
        white = self._likelihood.whitener @ steps
        length = np.linalg.norm(white, axis=0)
        length = np.where(length**2 > _TINY * whole**2, length, np.inf)
        return steps / length, white / length

    def _without(self, fields: Floats, steps: Floats, white_steps: Floats) -> Floats:
        return fields - steps * (white_steps * (self._likelihood.whitener @ fields)).sum(axis=0)
