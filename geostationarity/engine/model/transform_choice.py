"""Choose the transform by likelihood, for a given shape of covariance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from geostationarity.core.arrays import Floats
from geostationarity.engine.model.censoring import PseudoObservations
from geostationarity.engine.model.likelihood import Likelihood
from geostationarity.engine.model.local_variance import log_bayes_factors
from geostationarity.engine.observation.curves import Curves, best_weights
from geostationarity.engine.observation.observations import Intervals
from geostationarity.engine.observation.transform import Flexible, Transform, simple_transforms
from geostationarity.engine.solvers.regression import Regression
from geostationarity.engine.solvers.vecchia import Conditionals

# Log-likelihood that a transform must gain over none: about the 1% point of χ²(1) / 2.
_PENALTY = 3.0
# By chance alone the flexible one gains about 2.5, and 5.5 once in a hundred. It must gain this
# much over the best simple one, or this times log n if that is more, and more for each point: no
# large real data set is exactly lognormal, but people understand a logarithm.
_FLEXIBLE_PENALTY, _PENALTY_PER_LOG, _PENALTY_PER_POINT = 6.0, 1.3, 0.002
# With this share of the rows beyond a limit, no model is simple, and `_PENALTY` is enough.
_CUT_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Rescaling:
    """Distances on the new scale are ``factor`` times those on the old."""

    transform: Transform
    factor: float


class Scales:
    """The candidate transforms, worked out at the rows of a likelihood's sites.

    An unfitted flexible one comes last. If it is alone it must win, but has the others beside it.
    """

    def __init__(self, candidates: Sequence[Transform], intervals: Intervals) -> None:
        self._must_bend = len(candidates) == 1 and candidates[0].is_unfitted
        if self._must_bend:
            candidates = (*simple_transforms(candidates[0].domain), *candidates)
        self._candidates, self._site = candidates, intervals.site
        low, high = intervals.ends
        wide, domain = low < high, candidates[0].domain
        is_open = np.isfinite(domain.floor) and domain.low_mass is None
        self._is_limited = bool(is_open and np.isinf(intervals.low).any())
        self._curves: Curves | None = None
        self._weights: Floats = np.ones(1)
        self._anchors, self._slopes = [], []
        for candidate in candidates:
            if candidate.is_unfitted:
                self._curves = Curves.around(low, high, candidate.domain)
                below, above = self._curves.at(low), self._curves.at(high)
                slopes = self._curves.slopes(low)
                self._weights = np.ones(slopes.shape[1])
            else:
                below, above = candidate.forward(low)[:, None], candidate.forward(high)[:, None]
                slopes = np.exp(candidate.log_slope(low))[:, None]
            slopes[wide] = (above - below)[wide] / (high - low)[wide, None]
            anchors = (below + above) / 2
            self._anchors.append(anchors - anchors.mean(axis=0))
            self._slopes.append(slopes)

    def best(
        self,
        likelihood: Likelihood,
        terms: Conditionals,
        trend: tuple[Floats, Floats],
        pseudo: PseudoObservations | None,
        only_flexible: bool,
    ) -> Rescaling:
        """``trend`` holds the trend's columns and the prior variances of their coefficients."""
        design, variances = trend
        counts = np.zeros(len(design))
        counts[likelihood.rows] = likelihood.weights
        counts = counts[self._site]
        offsets = np.zeros(len(counts)) if pseudo is None else pseudo.offsets
        columns = np.column_stack([*self._anchors, offsets])
        within: Floats = np.zeros(())
        if pseudo is not None:
            if len(counts) > len(design):
                columns, within = self._by_site(columns, 1 / pseudo.variances, counts)
            counts = counts * pseudo.counts
        squares = likelihood.squares(terms, np.hstack([design, columns]))
        size = len(variances)
        squares = Regression.of(squares[:size, :size], variances).unexplained(squares) + within
        used = counts > 0
        # Free coefficients use up as many rows, or every round would stretch the scale a little.
        counts = counts[used] * (1 - np.isinf(variances).sum() / likelihood.weights.sum())

        log_likelihoods, scales, values, start = [], [], [], 0
        for anchors, slopes in zip(self._anchors, self._slopes, strict=True):
            own = [*range(start, start + anchors.shape[1]), -1]
            start += anchors.shape[1]
            first = self._weights + 1e-6 if anchors.shape[1] > 1 else np.ones(1)
            weights, log_likelihood = best_weights(
                squares[np.ix_(own, own)], slopes[used], counts, first
            )
            log_likelihoods.append(log_likelihood)
            scales.append(weights)
            values.append(columns[:, own] @ np.append(weights, 1))
        if self._curves is not None:
            self._weights = scales[-1]
            if only_flexible:
                return self._flexible(self._weights)
        is_cut = pseudo is not None and np.mean(pseudo.counts == 0) > _CUT_SHARE
        n_points = likelihood.weights.sum()
        least = _PENALTY if is_cut else max(_FLEXIBLE_PENALTY, _PENALTY_PER_LOG * np.log(n_points))
        least += _PENALTY_PER_POINT * n_points
        best, gain = self._best_simple(log_likelihoods), 0.0
        if self._curves is not None and log_likelihoods[-1] - max(log_likelihoods[:-1]) > least:
            gain = log_likelihoods[-1] - max(log_likelihoods[:-1])
            gain -= _owed_to_place(likelihood, terms, design, values[best], values[-1])
        if gain <= _PENALTY and not self._must_bend:
            return Rescaling(self._candidates[best], 1 / float(scales[best][0]))
        likeliest = int(np.argmax(log_likelihoods[:-1]))
        return self._with_softer(self._anchors[likeliest] @ scales[likeliest], gain)

    def _best_simple(self, log_likelihoods: list[float]) -> int:
        simple = [each for each in self._candidates if not each.is_unfitted]
        # Below a detection limit only the logarithm stays above the floor, so it comes first.
        usual = simple[-1].name if self._is_limited else "none"
        penalties = [_PENALTY * (each.name != usual) for each in simple]
        return int(np.argmax(np.subtract(log_likelihoods[: len(simple)], penalties)))

    def _with_softer(self, simple: Floats, gain: float) -> Rescaling:
        """The flexible transform, with a copy that is drawn towards the ``simple`` one's values.

        The two err in different ways, and on real data a blend predicts better than either.
        """
        choice, plain = self._flexible(self._weights), _as_one_curve(self._anchors[-1], simple)
        pull = np.sqrt(_PENALTY / max(gain, _PENALTY))
        softer = self._flexible(self._weights + pull * (plain - self._weights)).transform
        assert isinstance(choice.transform, Flexible)
        return replace(choice, transform=replace(choice.transform, softer=softer))

    def _flexible(self, weights: Floats) -> Rescaling:
        """The curve, scaled so that the data have a standard deviation of 1."""
        assert self._curves is not None
        factor = 1 / float((self._anchors[-1] @ weights).std())
        return Rescaling(self._curves.transform(weights * factor, self._is_limited), factor)

    def _by_site(
        self, columns: Floats, precisions: Floats, counts: Floats
    ) -> tuple[Floats, Floats]:
        """The weighted means at each site, and the sums of products of the rows about them."""
        site = self._site
        shares = precisions / np.bincount(site, precisions)[site]
        means = sparse.csr_array((shares, (site, np.arange(len(site))))) @ columns
        about = (columns - means[site]) * np.sqrt(precisions * counts * (shares < 1))[:, None]
        return means, about.T @ about


def _owed_to_place(
    likelihood: Likelihood, terms: Conditionals, design: Floats, simple: Floats, flexible: Floats
) -> float:
    """The part of the flexible transform's gain that a local variance would earn as well.

    A rough part of the map has the extreme values, and a curve that draws those in hides it.
    """
    xy = likelihood.neighbours.xy[likelihood.rows]
    if len(np.unique(xy, axis=0)) < len(xy):  # a series, whose variance is another matter
        return 0.0
    white = terms.whiten(np.column_stack([simple, flexible, design]))
    errors, design = white[:, :2], white[:, 2:]
    squares = (errors - design @ np.linalg.lstsq(design, errors, rcond=None)[0]) ** 2
    factors = log_bayes_factors(xy, squares / np.maximum(squares.mean(axis=0), 1e-300))
    return float((factors[0] - factors[1]) * likelihood.weights.mean())


def _as_one_curve(curves: Floats, values: Floats) -> Floats:
    """The weights that give a simple transform, which is one of the curves."""
    products, squares = values @ curves, np.maximum((curves**2).sum(axis=0), np.finfo(float).tiny)
    weights = products / squares
    return weights * (np.arange(len(weights)) == np.argmax(products * weights))
