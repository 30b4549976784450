"""The score test: does any part of the map want another range or variance than the rest?

Each point has a score for each covariance parameter. They are projected on patterns of change in
the range and in the variance, less what refitting the stationary model would take up. Under one
model the projections' parts are independent and centred, so the null distribution comes from
flipping their signs. That asks nothing of their sizes, which forgives heavy tails.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.montecarlo import pvalue, simulate_null
from geostationarity.core.parallel import Runner
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.random_field import Conditionals, RandomField
from geostationarity.engine.observation.transform import FLEXIBLE
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.methods.stationarity.null import Calibrated
from geostationarity.methods.stationarity.patterns import Patterns

# A change of variance shows in the range score too, but not always the other way round.
_KINDS = (["range", "broad_range"], ["sill", "broad_sill", "nugget"])
_KIND_WEIGHTS = np.array([1.0, 0.85])
# Added to the information, so that a parameter that the data say nothing of stays put.
_RIDGE = 0.5
# No real data follow a simple transform exactly. So the log variance may change by about this much
# for each standard deviation of the level, which only a large sample can see.
_SIMPLE_MISFIT = 0.05
# The signs of this many patches are flipped, within which scores may be correlated: a few
# neighbours miss part of a noisy field, and no model fits a large sample.
_PATCHES = 1000
_BATCHES_PER_TASK = 12


@dataclass(frozen=True, eq=False)
class _Scorer:
    """``level_spread`` is 0 unless change that merely follows the values' level is excused.

    It may follow a polynomial of this ``degree``.

    Bounded rows enter as their pseudo-observations, whose score is that of the true likelihood
    as far as expectation propagation is right.
    """

    field: RandomField
    free: list[str]
    residuals: Floats
    patterns: Patterns
    levels: Floats
    level_spread: float
    degree: int

    def at(self, rows: Ints) -> tuple[Floats, Floats]:
        """The (rows, ways) projections, and their information. The tested ways come first."""
        terms = self.field.conditionals(self.free, rows)
        ways = _changes(self.free, self.patterns.at(self.field.neighbours.xy[rows]))
        if self.level_spread:
            errors = terms.whiten(self.residuals[:, None])[:, 0] * np.sqrt(terms.variance)
            predicted = (self.levels[rows] - errors) / self.level_spread
            is_nugget = np.array(self.free) == "nugget"
            following = np.column_stack([np.isin(self.free, _KINDS[1]) & ~is_nugget, is_nugget])
            for power in range(1, self.degree + 1):
                ways.append(predicted[:, None, None] ** power * following)
        changes = np.concatenate(ways, axis=2)
        return (terms.scores(self.residuals)[:, None] @ changes)[:, 0], _information(terms, changes)


def score_test(
    fit: GaussianProcess, simulations: int, seed: int, runner: Runner
) -> tuple[Calibrated, str]:
    """The calibrated test, and whether the "range" or the "variance" varies more."""
    scorer = _scorer(fit)
    weights = scorer.patterns.weights
    shares, information = _by_patch(scorer, runner.part(0.0, 0.8))
    refit = _refit(information, 2 * len(weights))
    shares = shares @ refit
    flipped = partial(_flipped, shares, weights)
    null = simulate_null(
        flipped, simulations, n_values=len(shares), seed=seed, runner=runner.part(0.8, 1.0)
    )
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
    information = _information(terms, changes)
    refit = _refit(information, 2 * patterns.shape[1])
    return changes @ refit, refit.T @ information @ refit


def _changes(free: list[str], patterns: Floats) -> list[Floats]:
    """(points, parameters, ways): each kind along each pattern, then each parameter everywhere."""
    tested = [np.isin(free, kind)[:, None] * patterns[:, None] for kind in _KINDS]
    return [*tested, np.broadcast_to(np.eye(len(free)), (len(patterns), len(free), len(free)))]


def _information(terms: Conditionals, changes: Floats) -> Floats:
    ways = changes.shape[2]
    return changes.reshape(-1, ways).T @ (terms.information @ changes).reshape(-1, ways)


def _scorer(fit: GaussianProcess) -> _Scorer:
    """A variance that follows the level is no evidence, if the transform was free to undo it.

    Counts are noisier where they are low, in a way that no transform undoes, and a flexible one is
    softened on purpose. If it was fitted with outliers, it also draws in both ends of the rest.
    """
    model, latent = fit.model, fit.latent
    neighbours = replace(fit.fitter.neighbours, noise=latent.noise)
    spread = float(latent.values.std())
    if not (model.transform.domain.has_point_mass or model.transform.name == FLEXIBLE):
        # Against the ridge, a larger unit is a narrower prior.
        spread *= (len(fit.family.transforms) > 1) / (_SIMPLE_MISFIT * _RIDGE**0.5)
    return _Scorer(
        RandomField(neighbours, model.covariance),
        fit.family.free,
        latent.values - model.trend(fit.data.covariates),
        Patterns.over(neighbours),
        latent.values - latent.values.mean(),
        spread,
        degree=2 if model.transform.name == FLEXIBLE and fit.outliers.any() else 1,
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


def _flipped(shares: Floats, weights: Floats, generator: np.random.Generator, count: int) -> Floats:
    signs = generator.choice([-1.0, 1.0], (count, len(shares)))
    return _statistic(signs @ shares, (shares**2).sum(axis=0), weights)


def _by_patch(scorer: _Scorer, runner: Runner) -> tuple[Floats, Floats]:
    """The projections summed over each patch, and the information."""
    batches = scorer.field.batches()
    tasks = [
        batches[at : at + _BATCHES_PER_TASK] for at in range(0, len(batches), _BATCHES_PER_TASK)
    ]
    sums = list(runner.map("Scoring the points", partial(_sum_batches, scorer), tasks))
    shares, information = (np.sum(each, axis=0) for each in zip(*sums, strict=True))
    return shares, information


def _sum_batches(scorer: _Scorer, batches: list[Ints]) -> tuple[Floats, Floats]:
    xy, centres = scorer.field.neighbours.xy, scorer.field.neighbours.order[:_PATCHES]
    nearest = Nearest(xy[centres])
    shares = information = np.zeros(())
    for rows in batches:
        projections, part = scorer.at(rows)
        places = nearest.query(xy[rows])[1], np.arange(len(rows))
        pooling = sparse.csr_array((np.ones(len(rows)), places), (len(centres), len(rows)))
        shares, information = shares + pooling @ projections, information + part
    return shares, information
