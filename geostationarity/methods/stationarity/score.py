"""The score test: does any part of the map want another range or variance than the rest?

Each point has a score for each covariance parameter. They are projected on patterns of change in
the range and in the variance, less what refitting the stationary model would take up. Dividing
by the scores' own squares, and not by their expectation, forgives heavy tails.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.montecarlo import Stream, pvalue, simulate_null, stream
from geostationarity.core.parallel import Runner
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.random_field import Conditionals, RandomField
from geostationarity.engine.observation.transform import FLEXIBLE
from geostationarity.engine.space.neighbours import Neighbours
from geostationarity.methods.stationarity.null import Calibrated, NullFields
from geostationarity.methods.stationarity.patterns import Patterns

# A change of variance shows in the range score too, but not always the other way round.
_KINDS = (["range", "broad_range"], ["sill", "broad_sill", "nugget"])
_KIND_WEIGHTS = np.array([1.0, 0.85])
# Added to the information, so that a parameter that the data say nothing of stays put.
_RIDGE = 0.5
# No real data follow a simple transform exactly. So the log variance may change by about this much
# for each standard deviation of the level, which only a large sample can see.
_SIMPLE_MISFIT = 0.05
# Above this many points the projections are normal, and no fields need to be simulated.
_MAX_SIMULATED_POINTS = 2000
# Their covariance then comes from the sums over this many patches, within which scores may be
# correlated: a few neighbours miss part of a noisy field, and no model fits a large sample.
_PATCHES = 1000
_BATCHES_PER_TASK = 12
_FIELDS_AT_ONCE = 25


@dataclass(frozen=True, eq=False)
class _Scorer:
    """``level_spread`` is 0 unless change that merely follows the values' level is excused."""

    neighbours: Neighbours
    covariance: VariogramModel
    free: list[str]
    fields: Floats
    patterns: Patterns
    trend: Floats
    level_spread: float

    def part(self, rows: Ints) -> "_Part":
        terms = RandomField(self.neighbours, self.covariance).conditionals(self.free, rows)
        errors, scores = terms.whiten(self.fields), terms.scores(self.fields, averaged=True)
        # A drawn value tells as much of the covariance as its draws agree.
        told = np.clip(1 - errors.var(axis=1), 0.1, 1) ** 2

        changes = _changes(self.free, self.patterns.at(self.neighbours.xy[rows]))
        if self.level_spread:
            foreseen = self.fields[rows].mean(axis=1) - errors.mean(axis=1) * np.sqrt(
                terms.variance
            )
            level = (foreseen + self.trend[rows]) / self.level_spread
            is_nugget = np.array(self.free) == "nugget"
            following = np.column_stack([np.isin(self.free, _KINDS[1]) & ~is_nugget, is_nugget])
            changes.append(level[:, None, None] * following)
        return _Part(terms, scores, told, np.concatenate(changes, axis=2))


@dataclass(frozen=True, eq=False)
class _Part:
    """``changes`` is (points, parameters, ways): those tested, then those that a refit may take."""

    terms: Conditionals
    scores: Floats
    told: Floats
    changes: Floats

    @property
    def projections(self) -> Floats:
        return (self.scores[:, None] @ self.changes)[:, 0]

    @property
    def information(self) -> Floats:
        weighted = (self.terms.information * self.told[:, None, None]) @ self.changes
        ways = self.changes.shape[2]
        return self.changes.reshape(-1, ways).T @ weighted.reshape(-1, ways)


def score_test(
    fit: GaussianProcess, simulations: int, seed: int, runner: Runner, *, in_limit: bool = False
) -> tuple[Calibrated, str]:
    """The calibrated test, and whether the "range" or the "variance" varies more.

    ``in_limit`` takes the null distribution of large samples at any size, which is quick.
    """
    scorer, n_points = _scorer(fit), len(fit.fitter.data)
    weights = scorer.patterns.weights
    if n_points <= _MAX_SIMULATED_POINTS and not in_limit:
        whole = scorer.part(np.arange(n_points))
        shares, information = whole.projections, whole.information
        refit = _refit(information, 2 * len(weights))
        changes = whole.changes @ refit * np.sqrt(whole.told)[:, None, None]
        replicates = partial(
            _replicates, NullFields.of(fit, whole.terms), whole.terms, changes, weights
        )
        null = simulate_null(replicates, simulations, n_values=n_points, seed=seed, runner=runner)
        shares = shares @ refit
    else:
        shares, information = _by_patch(scorer, runner)
        refit = _refit(information, 2 * len(weights))
        shares = shares @ refit
        root = np.linalg.qr(shares, mode="r")
        draws = stream(seed, Stream.NULL_LIMIT).standard_normal((simulations, len(root))) @ root
        null = _statistic(draws, (shares**2).sum(axis=0), weights)
    statistic = float(statistic_of(shares, weights))
    varies = what_varies(shares.sum(axis=0), refit.T @ information @ refit, weights)
    return Calibrated(statistic, pvalue(statistic, null), null), varies


def statistic_of(shares: Floats, weights: Floats) -> Floats:
    """From independent (rows, ways) parts of the projections."""
    return _statistic(shares.sum(axis=0), (shares**2).sum(axis=0), weights)


def what_varies(totals: Floats, information: Floats, weights: Floats) -> str:
    """Which of the two changes would raise the likelihood more."""
    gains = _energies(totals, np.diag(information), weights)
    return "range" if gains[0] > gains[1] else "variance"


def pooled_changes(terms: Conditionals, free: list[str], patterns: Floats) -> tuple[Floats, Floats]:
    """The tested changes, less what a refit would take up, and their information."""
    changes = np.concatenate(_changes(free, patterns), axis=2)
    information = np.einsum("npw,npq,nqv->wv", changes, terms.information, changes, optimize=True)
    refit = _refit(information, 2 * patterns.shape[1])
    return changes @ refit, refit.T @ information @ refit


def _changes(free: list[str], patterns: Floats) -> list[Floats]:
    """(points, parameters, ways): each kind along each pattern, then each parameter everywhere."""
    tested = [np.isin(free, kind)[:, None] * patterns[:, None] for kind in _KINDS]
    return [*tested, np.broadcast_to(np.eye(len(free)), (len(patterns), len(free), len(free)))]


def _scorer(fit: GaussianProcess) -> _Scorer:
    """A variance that follows the level is no evidence, if the transform was free to undo it.

    Counts are noisier where they are low, in a way that no transform undoes, and a flexible one is
    softened on purpose.
    """
    model, neighbours, fields = fit.model, fit.fitter.neighbours, fit.fields
    trend = model.trend(fit.fitter.data.covariates)
    levels = trend + fields[:, 0]
    spread = float(levels.std())
    if not (model.transform.domain.has_point_mass or model.transform.name == FLEXIBLE):
        # Against the ridge, a larger unit is a narrower prior.
        spread *= (len(fit.family.transforms) > 1) / (_SIMPLE_MISFIT * _RIDGE**0.5)
    patterns, free = Patterns.over(neighbours), fit.family.free
    return _Scorer(
        neighbours, model.covariance, free, fields, patterns, trend - levels.mean(), spread
    )


def _refit(information: Floats, tested: int) -> Floats:
    """Takes projections on all the ways to the tested ones, less what the others account for."""
    others = information[tested:, tested:]
    taken = np.linalg.solve(others + _RIDGE * np.eye(len(others)), information[tested:, :tested])
    return np.vstack([np.eye(tested), -taken])


def _energies(totals: Floats, variances: Floats, weights: Floats) -> Floats:
    squares = totals**2 / np.maximum(variances, np.finfo(float).tiny)
    return squares.reshape(*squares.shape[:-1], 2, -1) @ weights


def _statistic(totals: Floats, variances: Floats, weights: Floats) -> Floats:
    return (_KIND_WEIGHTS * _energies(totals, variances, weights)).max(axis=-1)


def _replicates(
    fields: NullFields,
    terms: Conditionals,
    changes: Floats,
    weights: Floats,
    generator: np.random.Generator,
    count: int,
) -> Floats:
    scores = np.stack([terms.scores(field) for field in fields.draw(generator, count).T], axis=1)
    statistics = []
    for first in range(0, count, _FIELDS_AT_ONCE):
        shares = scores[:, first : first + _FIELDS_AT_ONCE] @ changes
        squares = np.einsum("nfw,nfw->fw", shares, shares)
        statistics.append(_statistic(shares.sum(axis=0), squares, weights))
    return np.concatenate(statistics)


def _by_patch(scorer: _Scorer, runner: Runner) -> tuple[Floats, Floats]:
    """The projections summed over each patch, and the information."""
    batches = RandomField(scorer.neighbours, scorer.covariance).batches()
    tasks = [
        batches[at : at + _BATCHES_PER_TASK] for at in range(0, len(batches), _BATCHES_PER_TASK)
    ]
    sums = list(runner.map("Scoring the points", partial(_sum_batches, scorer), tasks))
    shares, information = (np.sum(each, axis=0) for each in zip(*sums, strict=True))
    return shares, information


def _sum_batches(scorer: _Scorer, batches: list[Ints]) -> tuple[Floats, Floats]:
    xy = scorer.neighbours.xy
    centres = KDTree(xy[scorer.neighbours.order[:_PATCHES]])
    shares = information = np.zeros(())
    for rows in batches:
        part, places = scorer.part(rows), (centres.query(xy[rows])[1], np.arange(len(rows)))
        pooling = sparse.csr_array((np.ones(len(rows)), places), (_PATCHES, len(rows)))
        shares, information = shares + pooling @ part.projections, information + part.information
    return shares, information
