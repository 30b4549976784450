"""Choose the transform by likelihood, for a given shape of covariance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geostationarity.core.arrays import Floats
from geostationarity.gaussian.conditionals import Conditionals
from geostationarity.gaussian.curves import Curves, best_weights
from geostationarity.gaussian.hidden import StandIns
from geostationarity.gaussian.likelihood import Likelihood
from geostationarity.gaussian.observations import Records
from geostationarity.gaussian.regression import Regression
from geostationarity.gaussian.transform import Transform

# Log-likelihood that a transform must gain over none: about the 1% point of χ²(1) / 2.
_HANDICAP = 3.0
# The flexible one must gain more for each curve that it uses, and for each point: no large real
# data set is exactly lognormal, but people understand a logarithm.
_HANDICAP_PER_CURVE = 1.5
_HANDICAP_PER_POINT = 0.004


@dataclass(frozen=True, eq=False)
class Choice:
    """Distances on the new scale are ``factor`` times those on the old."""

    transform: Transform
    factor: float
    merit: float


class Scales:
    """The candidate transforms, worked out at the rows of a likelihood's sites."""

    def __init__(self, candidates: Sequence[Transform], records: Records) -> None:
        self._candidates, self._site = candidates, records.site
        low, high = records.ends
        wide = low < high
        self._curves, self._weights = None, np.ones(1)
        self._anchors, self._slopes = [], []
        for candidate in candidates:
            if candidate.is_unfitted:
                self._curves = Curves.around(low, high, candidate.support)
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
        stand_ins: StandIns | None,
        only_flexible: bool,
    ) -> Choice:
        """``trend`` holds the trend's columns and the prior variances of their coefficients."""
        design, variances = trend
        counts = np.zeros(len(design))
        counts[likelihood.rows] = likelihood.weights
        counts = counts[self._site]
        offsets = np.zeros(len(counts)) if stand_ins is None else stand_ins.offsets
        columns, within = np.column_stack([*self._anchors, offsets]), 0.0
        if stand_ins is not None:
            if len(counts) > len(design):
                columns, within = self._by_site(columns, 1 / stand_ins.variances, counts)
            counts = counts * stand_ins.counts
        squares = likelihood.squares(terms, np.hstack([design, columns]))
        size = len(variances)
        squares = Regression.of(squares[:size, :size], variances).unexplained(squares) + within
        used = counts > 0
        # Free coefficients use up as many rows, or every round would stretch the scale a little.
        counts = counts[used] * (1 - np.isinf(variances).sum() / likelihood.weights.sum())

        choices, start = [], 0
        for number, candidate in enumerate(self._candidates):
            slopes = self._slopes[number][used]
            own = [*range(start, start + slopes.shape[1]), -1]
            start += slopes.shape[1]
            if candidate.is_unfitted:
                self._weights, height = best_weights(
                    squares[np.ix_(own, own)], slopes, counts, self._weights + 1e-6
                )
                choices.append(self._flexible(number, height - _HANDICAP_PER_POINT * counts.sum()))
            elif not (only_flexible and self._curves):
                weight, height = best_weights(squares[np.ix_(own, own)], slopes, counts, np.ones(1))
                handicap = _HANDICAP * (candidate.name != "none")
                choices.append(Choice(candidate, 1 / weight[0], height - handicap))
        return max(choices, key=lambda choice: choice.merit)

    def _flexible(self, number: int, height: float) -> Choice:
        """The fitted curve, scaled so that the data have a standard deviation of 1."""
        assert self._curves is not None
        factor = 1 / float((self._anchors[number] @ self._weights).std())
        weights = self._weights * factor
        handicap = _HANDICAP + _HANDICAP_PER_CURVE * np.count_nonzero(weights > 0.01)
        return Choice(
            self._curves.transform(weights, self._candidates[number]), factor, height - handicap
        )

    def _by_site(
        self, columns: Floats, precisions: Floats, counts: Floats
    ) -> tuple[Floats, Floats]:
        """The weighted means at each site, and the sums of products of the rows about them."""
        site = self._site
        shares = precisions / np.bincount(site, precisions)[site]
        means = sparse.csr_array((shares, (site, np.arange(len(site))))) @ columns
        about = (columns - means[site]) * np.sqrt(precisions * counts * (shares < 1))[:, None]
        return means, about.T @ about
