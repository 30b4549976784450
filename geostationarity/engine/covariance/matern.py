"""The Matérn correlation function, as a table that is quick to make and to read.

Bessel functions cost a hundred times a look-up. The table is over x² = 2ν (distance / range)²,
in cubic pieces that the leading bits of that number pick out, so no root or logarithm is taken.
It is good to about 1e-9.
"""

from functools import cache, lru_cache

import numpy as np
from scipy.special import digamma, gammaln

from geostationarity.core.arrays import Floats
from geostationarity.core.compiled import compiled

_PIECE_BITS = 6
_SHIFT = 52 - _PIECE_BITS
_NEAREST, _FARTHEST = 2.0**-52, 2.0**12
_FIRST_PIECE = int(np.float64(_NEAREST).view(np.int64)) >> _SHIFT
_LAST_PIECE = int(np.float64(_FARTHEST).view(np.int64)) >> _SHIFT
# The correlation is the mean of exp(-x² / 4g) over a gamma variable g of shape ν. The trapezoid
# rule on these values of log g gives it to 1e-11, and only the weights depend on ν.
_LOG_STEP = 0.2
_LOG_SCALES = np.arange(-42.0, 4.5, _LOG_STEP)


def matern(distance: Floats, smoothness: float) -> Floats:
    """Correlation at ``distance``, in ranges (Tzeng, Chen and Huang, eq. 3)."""
    if smoothness == 0.5:
        return np.exp(-distance)
    squares = 2 * smoothness * np.asarray(distance, dtype=float) ** 2
    return _read_all(matern_table(smoothness), squares.ravel()).reshape(squares.shape)


def matern_table(smoothness: float) -> Floats:
    """The four coefficients of each piece, highest power first."""
    return _tables(smoothness)[0]


def smoothness_table(smoothness: float) -> Floats:
    """The same for the derivative by log ν, at a fixed x."""
    return _tables(smoothness)[1]


@compiled
def locate(square: float) -> tuple[int, float]:
    """The piece that holds x², and how far along it."""
    bits = np.float64(min(max(square, _NEAREST), _FARTHEST)).view(np.int64)
    return (bits >> _SHIFT) - _FIRST_PIECE, (bits & (2**_SHIFT - 1)) * 2.0**-_SHIFT  # type: ignore[return-value]


@compiled
def read(table: Floats, square: float) -> float:
    piece, along = locate(square)
    row = np.uint64(piece)
    return ((table[row, 0] * along + table[row, 1]) * along + table[row, 2]) * along + table[row, 3]


@compiled
def read_slope(table: Floats, square: float) -> float:
    """The derivative by log x²."""
    piece, along = locate(square)
    row = np.uint64(piece)
    per_piece = (3 * table[row, 0] * along + 2 * table[row, 1]) * along + table[row, 2]
    return per_piece * (2**_PIECE_BITS + (piece & (2**_PIECE_BITS - 1)) + along)


@compiled
def _read_all(table: Floats, squares: Floats) -> Floats:
    values = np.empty(len(squares))
    for index in range(len(squares)):
        values[index] = read(table, squares[index])
    return values


@cache
def _gaussians() -> tuple[Floats, Floats]:
    """The widths of the pieces, and each Gaussian of the mixture at their ends."""
    ends = (np.arange(_FIRST_PIECE, _LAST_PIECE + 2, dtype=np.int64) << _SHIFT).view(np.float64)
    # Without the cap, denormal numbers would slow every product.
    return np.diff(ends), np.exp(-np.minimum(np.outer(np.exp(-_LOG_SCALES) / 4, ends), 200))


@lru_cache(maxsize=32)
def _tables(smoothness: float) -> Floats:
    widths, gaussians = _gaussians()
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
