"""A smooth factor on the kriging variance, for the change that regions leave over."""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.engine.space.neighbours import Nearest, typical_spacing

# The factor at a place is a kernel mean of the squared standardised errors of this many nearest
# points, with this many imagined errors of exactly the expected size. Each pair of these counts
# by its likelihood: picking the best would make the error bars depend on a close call.
_COUNTS = np.array([12, 24, 48, 96])
_PRIOR_WEIGHTS = np.array([1.0, 2.0, 4.0, 8.0, 16.0])
# No factor at all starts out as likely as all of those together, and is kept from this chance on.
_SURELY_CONSTANT = 0.8
_NEGLIGIBLE = 0.01
# The roughness at a gap's edge says ever less about its inside. A gap begins at this share of the
# usual distance to the 32nd neighbour. The factor counts by half at the second share beyond that,
# and gives way to the last number, which stands for not knowing the roughness there.
_GAP, _HALF_TRUSTED, _DEEP_IN_GAPS = 0.4, 1.6, 1.15
_MAX_JUDGED = 2500
_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class LocalVariance:
    """``shares`` has a row for each count and a column for each prior weight; 1 gets the rest."""

    squares: Floats
    shares: Floats
    _tree: Nearest
    _radius: float

    @classmethod
    def of(cls, xy: Floats, squares: Floats, shares: Floats) -> "LocalVariance":
        return cls(squares, shares, Nearest(xy), typical_spacing(xy, 32))

    def at(self, places: Floats) -> Floats:
        factors, distances = self.around(places[:, :2])
        trust = 1 / (1 + np.maximum(distances / self._radius - _GAP, 0) / _HALF_TRUSTED)
        return factors**trust * _DEEP_IN_GAPS ** (1 - trust)

    def around(self, xy: Floats) -> tuple[Floats, Floats]:
        """The factor of the points around each place, and the distance to the nearest."""
        used = np.flatnonzero(self.shares.any(axis=1))
        factors, nearest = np.full(len(xy), 1 - self.shares.sum()), np.empty(len(xy))
        for part in chunks(len(xy), _ROWS_AT_ONCE):
            distances, rows = self._tree.query(xy[part], _COUNTS[used[-1]])
            squares, nearest[part] = self.squares[rows], distances[:, 0]
            for count, shares in zip(_COUNTS[used], self.shares[used], strict=True):
                factors[part] += _kernel_means(distances[:, :count], squares[:, :count]) @ shares
        return factors, nearest


def fit_local_variance(xy: Floats, squares: Floats, worth: float = 1.0) -> LocalVariance | None:
    """The factor for independent squared standardised errors, or None if it is as good as constant.

    A mean of several squares is ``worth`` more than one.
    """
    if len(xy) <= _COUNTS[0]:
        return None
    gains = worth * _gains(xy, squares[:, None])[0]
    shares = np.exp(gains - np.logaddexp.reduce([*gains.ravel(), np.log(gains.size)]))
    if 1 - shares.sum() > _SURELY_CONSTANT:
        return None
    kept = shares * (shares.sum(axis=1, keepdims=True) > _NEGLIGIBLE)
    return LocalVariance.of(xy, squares, kept * shares.sum() / kept.sum())


def log_bayes_factors(xy: Floats, squares: Floats) -> Floats:
    """Of a local variance over a constant one, for each column of squared standardised errors."""
    gains = _gains(xy, squares).reshape(squares.shape[1], -1)
    factors = np.logaddexp.reduce(gains, axis=1) - np.log(gains.shape[1])
    return np.maximum(factors, 0) * max(len(xy) / _MAX_JUDGED, 1)


def _judged(xy: Floats) -> Ints:
    return np.linspace(0, len(xy) - 1, min(len(xy), _MAX_JUDGED)).round().astype(int)


def _gains(xy: Floats, squares: Floats) -> Floats:
    """(columns, counts, prior weights) log-likelihoods, with each factor from the other points."""
    counts, judged = _COUNTS[len(xy) > _COUNTS], _judged(xy)
    distances, rows = Nearest(xy).query(xy[judged], counts.max(initial=1) + 1)
    gains = np.full((squares.shape[1], len(_COUNTS), len(_PRIOR_WEIGHTS)), -np.inf)
    for own, found in zip(squares.T, gains, strict=True):
        for number, count in enumerate(counts):
            others = slice(1, count + 1)
            factors = _kernel_means(distances[:, others], own[rows[:, others]])
            found[number] = (own[judged, None] * (1 - 1 / factors) - np.log(factors)).sum(0) / 2
    return gains


def _kernel_means(distances: Floats, squares: Floats) -> Floats:
    """One for each prior weight. The kernel ends at the last neighbour, so there are no jumps."""
    weights = (1 - (distances / distances[:, -1:]) ** 2) ** 2
    total, weight = np.einsum("ij,ij->i", weights, squares), weights.sum(axis=1)
    return (total[:, None] + _PRIOR_WEIGHTS) / (weight[:, None] + _PRIOR_WEIGHTS)
