"""The Matérn model: 2¹⁻ᵛ xᵛ Kᵥ(x) / Γ(ν), with x = √(2ν) h (Tzeng, Chen and Huang, eq. 3)."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy.special import digamma, gammaln

from geostationarity.core.arrays import Floats
from geostationarity.engine.covariance.correlation import PIECE_ENDS, Correlation, read_all

# The correlation is the mean of exp(-x² / 4g) over a gamma variable g of shape ν. The trapezoid
# rule on these values of log g gives it to 1e-11, and only the weights depend on ν.
_LOG_STEP = 0.2
_LOG_SCALES = np.arange(-42.0, 4.5, _LOG_STEP)


@dataclass(frozen=True)
class Matern(Correlation):
    smoothness: float = 0.5

    def at(self, distance: Floats) -> Floats:
        if self.smoothness == 0.5:
            return np.exp(-distance)
        squares = (self.scale * np.asarray(distance, dtype=float)) ** 2
        return read_all(self.tables[0], squares.ravel()).reshape(squares.shape)

    @property
    def scale(self) -> float:
        return math.sqrt(2 * self.smoothness)

    @property
    def log_smoothness(self) -> float:
        return math.log(self.smoothness)

    @property
    def tables(self) -> Floats:
        return _tables(self.smoothness)


@cache
def _gaussians() -> Floats:
    """Each Gaussian of the mixture, at the ends of the table's pieces."""
    # Without the cap, denormal numbers would slow every product.
    return np.exp(-np.minimum(np.outer(np.exp(-_LOG_SCALES) / 4, PIECE_ENDS), 200))


@lru_cache(maxsize=32)
def _tables(smoothness: float) -> Floats:
    widths, gaussians = np.diff(PIECE_ENDS), _gaussians()
    density = np.exp(smoothness * _LOG_SCALES - np.exp(_LOG_SCALES) - gammaln(smoothness))
    weights = _LOG_STEP * np.array([density, density * (_LOG_SCALES - digamma(smoothness))])
    weights[1] *= smoothness
    both = np.vstack([weights, -weights * np.exp(-_LOG_SCALES) / 4]) @ gaussians
    value, slope = both[:2], both[2:]
    value[:, 0] = 1.0, 0.0
    rise, before, after = np.diff(value), slope[:, :-1] * widths, slope[:, 1:] * widths
    cubic, square = before + after - 2 * rise, 3 * rise - 2 * before - after
    pieces = np.stack([cubic, square, before, value[:, :-1]], axis=-1)
    pieces[:, 0, :3] = pieces[:, -1] = 0.0
    return pieces
