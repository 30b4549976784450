"""The score test: does any part of the map want another range or variance than the rest?"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from geostationarity.core.arrays import Floats, chunks
from geostationarity.core.montecarlo import pvalue, simulate_null
from geostationarity.core.parallel import Runner
from geostationarity.gaussian import parameters as p
from geostationarity.gaussian.conditionals import Conditionals, condition_all
from geostationarity.gaussian.factor import whitening_matrix
from geostationarity.gaussian.neighbours import Neighbours
from geostationarity.gaussian.observations import diameter
from geostationarity.methods.clean_fit import CleanFit
from geostationarity.methods.null import Calibrated, NullFields

# The patterns of change looked for are the leading modes of a random field whose range is this
# share of the map's diameter: halves, quarters and patches down to about a ninth of the area.
_PATTERN_RANGE = 0.12
_PATTERNS = 15
_LANDMARKS = 100
# A change of variance shows in the range score too, but not always the other way round.
_VARIANCE_WEIGHT = 0.85
# Added to the information, so that a parameter that the data say nothing of stays put.
_RIDGE = 0.5
_ROWS_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class _Scorer:
    """Turns fields into the range and variance scores of every point, and those into totals."""

    whitener: sparse.csr_array
    slopes: list[sparse.csr_array]
    log_variance_slopes: Floats
    directions: Floats  # (2, parameters): the range, and the variance as a whole
    refit: Floats  # (2, n, parameters): what refitting takes from a score, per total score
    information: Floats  # (2, n)
    patterns: Floats
    weights: Floats

    def scores(self, fields: Floats) -> list[Floats]:
        errors = self.whitener @ fields
        excess = (errors**2 - 1) / 2
        totals = self.log_variance_slopes.T @ excess
        scores = [excess * (self.log_variance_slopes @ way)[:, None] for way in self.directions]
        for parameter, slopes in enumerate(self.slopes):
            shifts = slopes @ fields
            shifts *= errors
            totals[parameter] -= shifts.sum(axis=0)
            for kind in np.flatnonzero(self.directions[:, parameter]):
                scores[kind] -= shifts
        return [score - refit @ totals for score, refit in zip(scores, self.refit, strict=True)]

    def statistic(self, fields: Floats) -> Floats:
        # Dividing by the scores' own squares, not by their expectation, forgives heavy tails.
        for_range, for_variance = (self._energy(score, score**2) for score in self.scores(fields))
        return np.maximum(for_range, _VARIANCE_WEIGHT * for_variance)

    def what_varies(self, field: Floats) -> str:
        """Which of the two changes would raise the likelihood more."""
        pairs = zip(self.scores(field), self.information, strict=True)
        for_range, for_variance = (self._energy(score, spread[:, None]) for score, spread in pairs)
        return "range" if for_range[0] > for_variance[0] else "variance"

    def _energy(self, scores: Floats, variances: Floats) -> Floats:
        spread = np.maximum((self.patterns**2).T @ variances, np.finfo(float).tiny)
        return self.weights @ ((self.patterns.T @ scores) ** 2 / spread)


def score_test(
    fit: CleanFit, simulations: int, seed: int, runner: Runner
) -> tuple[Calibrated, str]:
    """The calibrated test, and whether the "range" or the "variance" varies more."""
    neighbours, free = fit.fitter.neighbours, fit.family.free
    terms = condition_all(neighbours, fit.model.covariance, free)
    fields, scorer = NullFields.of(fit, terms), _scorer(neighbours, terms, free)
    del terms
    statistic = float(scorer.statistic(fields.observed)[0])
    replicates = partial(_replicates, fields, scorer)
    null = simulate_null(
        replicates, simulations, n_values=len(neighbours.xy), seed=seed, runner=runner
    )
    return Calibrated(statistic, pvalue(statistic, null), null), scorer.what_varies(fields.observed)


def _replicates(
    fields: NullFields, scorer: _Scorer, generator: np.random.Generator, count: int
) -> Floats:
    return scorer.statistic(fields.draw(generator, count))


def _scorer(neighbours: Neighbours, terms: Conditionals, free: list[int]) -> _Scorer:
    directions = np.array([np.isin(free, [p.RANGE]), np.isin(free, [p.SILL, p.NUGGET])], float)
    shared = np.einsum("kp,npq->knq", directions, terms.information)
    total = terms.information.sum(axis=0) + _RIDGE * np.eye(len(free))
    return _Scorer(
        whitening_matrix(terms),
        [whitening_matrix(terms, slopes) for slopes in np.moveaxis(terms.weight_slopes, 2, 0)],
        terms.log_variance_slopes,
        directions,
        shared @ np.linalg.inv(total),
        np.einsum("knq,kq->kn", shared, directions),
        *spatial_patterns(neighbours),
    )


def spatial_patterns(neighbours: Neighbours) -> tuple[Floats, Floats]:
    """Smooth patterns at the points, centred and orthogonal, and weights that sum to 1.

    Unlike cosines on the bounding box they follow any outline and turn with the map.
    """
    xy = neighbours.xy / (_PATTERN_RANGE * diameter(neighbours.xy))
    landmarks = xy[neighbours.order[:_LANDMARKS]]
    strengths, modes = np.linalg.eigh(np.exp(-cdist(landmarks, landmarks)))
    modes /= np.sqrt(np.maximum(strengths, 1e-9))
    parts = chunks(len(xy), _ROWS_AT_ONCE)
    features = np.concatenate([np.exp(-cdist(xy[part], landmarks)) @ modes for part in parts])
    features -= features.mean(axis=0)
    strengths, modes = np.linalg.eigh(features.T @ features)
    leading = slice(-min(_PATTERNS, len(xy) // 2), None)
    return features @ modes[:, leading], strengths[leading] / strengths[leading].sum()
