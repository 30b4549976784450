"""A smooth factor on the variance of the errors: a Gaussian process on its logarithm.

The points are pooled in cells, so the cost is linear. A gamma likelihood has the same information
wherever the factor stands, so one eigendecomposition serves every amplitude and every step.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from geostationarity.core.arrays import Floats, chunks
from geostationarity.engine.observation.observations import diameter
from geostationarity.methods.gradual.scatter import Scatter
from geostationarity.methods.regions.pooling import Sites

_CELLS = 300
# The kinds of gradual change, all equally likely beforehand: ranges as shares of the map's
# diameter, and standard deviations of the log of the factor over the map.
_RANGES = (0.08, 0.16, 0.32, 0.64, 1.28)
_AMPLITUDES = np.geomspace(0.1, 2.4, 10)
# The variance of the overall level, which is all but free.
_LEVEL_VARIANCE = 4.0
_MAX_STEPS, _LONGEST_STEP, _SETTLED = 60, 1.0, 1e-3
_ROWS_AT_ONCE = 5000


@dataclass(frozen=True, eq=False)
class LogVariance:
    """The log of the factor, anywhere."""

    _centres: Floats
    _range: float
    _coefficients: Floats
    _level: float

    def at(self, xy: Floats) -> Floats:
        logs = np.empty(len(xy))
        for part in chunks(len(xy), _ROWS_AT_ONCE):
            logs[part] = _correlation(xy[part], self._centres, self._range) @ self._coefficients
        return logs + self._level


@dataclass(frozen=True, eq=False)
class _FitsAtOneRange:
    """The fits with one range, a column for each amplitude.

    ``modes`` are orthonormal over the cells once multiplied by the root of their information. The
    first is the level. ``variances`` are their prior ones, and ``effects`` their fitted sizes.
    """

    range: float
    modes: Floats
    eigenvalues: Floats
    variances: Floats
    effects: Floats
    evidence: Floats

    @property
    def logs(self) -> Floats:
        return self.modes @ self.effects

    def left_out(self, information: Floats, means: Floats) -> Floats:
        """Each cell's log of the factor as the other cells predict it."""
        leverages = information[:, None] * (self.modes**2 @ (1 / (1 + 1 / self.variances)))
        return self.logs - leverages / (1 - leverages) * (means[:, None] * np.exp(-self.logs) - 1)


@dataclass(frozen=True, eq=False)
class VarianceField:
    """Every kind of field, fitted. ``dispersion`` is above 1 if the errors have heavy tails."""

    scatter: Scatter
    cells: Sites
    dispersion: float
    kinds: list[_FitsAtOneRange]

    @classmethod
    def of(cls, xy: Floats, scatter: Scatter) -> "VarianceField":
        cells, weights = Sites.of(xy, _CELLS), scatter.weights
        information = cells.pooling @ weights / 2
        means = cells.pooling @ (weights * scatter.squares) / (2 * information)
        bases = [_modes(cells.xy, share * diameter(xy), information) for share in _RANGES]
        first = cls(scatter, cells, 1.0, [_fit(*each, information, means, 1.0) for each in bases])
        # A fit bends to the very errors that show heavy tails, so each is judged by the others.
        pairs = zip(first.kinds, first.chances, strict=True)
        logs = np.sum([kind.left_out(information, means) @ each for kind, each in pairs], axis=0)
        misfits = weights * (scatter.squares * np.exp(-cells.pooling.T @ logs) - 1)
        dispersion = float(misfits @ misfits / (2 * weights @ weights))
        if dispersion <= 1:
            return first
        kinds = [_fit(*each, information, means, dispersion) for each in bases]
        return cls(scatter, cells, dispersion, kinds)

    @property
    def evidence(self) -> float:
        """The log of the Bayes factor over one variance for the whole map."""
        each = np.array([kind.evidence for kind in self.kinds])
        return float(logsumexp(each) - np.log(each.size))

    @property
    def chances(self) -> Floats:
        """Of each range and amplitude, given the data."""
        each = np.array([kind.evidence for kind in self.kinds])
        return np.exp(each - logsumexp(each))

    @property
    def information(self) -> Floats:
        """Of each cell, on the log of its factor."""
        return self.cells.pooling @ self.scatter.weights / 2

    @property
    def expected(self) -> Floats:
        """The expected log of the factor in each cell."""
        pairs = zip(self.kinds, self.chances, strict=True)
        return np.sum([kind.logs @ chances for kind, chances in pairs], axis=0)

    def draw_ratios(self, generator: np.random.Generator, count: int) -> Floats:
        """(n, count) draws of the true factor over the expected one."""
        chances = self.chances
        drawn = generator.choice(chances.size, count, p=chances.ravel())
        ranges, amplitudes = np.divmod(drawn, len(_AMPLITUDES))
        logs = generator.standard_normal((len(self.cells.xy), count))
        for number, kind in enumerate(self.kinds):
            own, amplitude = ranges == number, amplitudes[ranges == number]
            variances = kind.variances[:, amplitude]
            spreads = np.sqrt(self.dispersion * variances / (1 + variances))
            # Noise drawn for the cells, so that no result depends on the signs of the modes.
            white = kind.modes.T @ (logs[:, own] * np.sqrt(self.information)[:, None])
            logs[:, own] = kind.modes @ (kind.effects[:, amplitude] + spreads * white)
        return self.cells.pooling.T @ np.exp(logs - self.expected[:, None])

    def surface(self) -> LogVariance:
        """With the likeliest range, averaged over the amplitudes."""
        best = int(self.chances.sum(axis=1).argmax())
        kind, chances = self.kinds[best], self.chances[best]
        effects = kind.effects @ chances / chances.sum()
        coefficients = self.information * (kind.modes[:, 1:] @ (effects[1:] / kind.eigenvalues))
        varying = _correlation(self.cells.xy, self.cells.xy, kind.range) @ coefficients
        level = float(np.mean(kind.modes @ effects - varying))
        return LogVariance(self.cells.xy, kind.range, coefficients, level)


def _correlation(xy: Floats, centres: Floats, length: float) -> Floats:
    """The Matérn correlation of smoothness 5/2."""
    distance = cdist(xy, centres) * (np.sqrt(5) / length)
    return (1 + distance * (1 + distance / 3)) * np.exp(-distance)


def _modes(centres: Floats, length: float, information: Floats) -> tuple[float, Floats, Floats]:
    """The range, the constant and the modes about it, and the eigenvalues of those."""
    root, shares = np.sqrt(information), information / information.sum()
    correlation = _correlation(centres, centres, length)
    correlation -= shares @ correlation
    correlation -= (correlation @ shares)[:, None]
    eigenvalues, modes = np.linalg.eigh(correlation * root * root[:, None])
    kept = eigenvalues > 1e-7 * eigenvalues[-1]
    constant = np.full(len(root), information.sum() ** -0.5)
    return length, np.column_stack([constant, modes[:, kept] / root[:, None]]), eigenvalues[kept]


def _fit(
    length: float,
    modes: Floats,
    eigenvalues: Floats,
    information: Floats,
    means: Floats,
    dispersion: float,
) -> _FitsAtOneRange:
    """Fisher scoring for every amplitude at once, then Laplace's approximation."""
    total, overall = information.sum(), np.average(means, weights=information)
    variances = np.outer(eigenvalues / eigenvalues.sum(), _AMPLITUDES**2)
    variances = np.insert(variances, 0, _LEVEL_VARIANCE, axis=0) * total / dispersion
    means, effects = means[:, None] / overall, np.zeros(variances.shape)

    def log_likelihood(effects: Floats) -> Floats:
        logs = modes @ effects
        misfit = information @ (means * np.exp(-logs) + logs - 1)
        return -(misfit + (effects**2 / variances).sum(axis=0) / 2)

    log_likelihoods, lengths = log_likelihood(effects), np.ones(len(_AMPLITUDES))
    for _ in range(_MAX_STEPS):
        scores = modes.T @ (information[:, None] * (means * np.exp(-modes @ effects) - 1))
        steps = (scores - effects / variances) / (1 + 1 / variances)
        longest = np.abs(modes @ steps).max(axis=0)
        if (longest * lengths).max() < _SETTLED:
            break
        tried = effects + steps * lengths / np.maximum(longest / _LONGEST_STEP, 1)
        better = (reached := log_likelihood(tried)) > log_likelihoods
        effects, log_likelihoods = (
            np.where(better, tried, effects),
            np.maximum(reached, log_likelihoods),
        )
        lengths = np.where(better, lengths, lengths / 2)
    evidence = log_likelihoods / dispersion - np.log1p(variances[1:]).sum(axis=0) / 2
    effects[0] += np.log(overall) * np.sqrt(total)
    return _FitsAtOneRange(length, modes, eigenvalues, variances, effects, evidence)
