"""The Matérn correlation function, fast for any smoothness."""

from functools import lru_cache

import numpy as np
from scipy.special import gamma, kv

from geostationarity.core.arrays import Floats

# Bessel functions cost a hundred times an exponential, so they are tabulated over the log of
# the distance. Cubic Hermite pieces of this width are good to 1e-9.
_LOG_STEP = 0.01
_LOG_NEAREST = -18.0
_LOG_FARTHEST = 4.5


def matern(distance: Floats, smoothness: float) -> Floats:
    """Correlation at ``distance``, in ranges (Tzeng, Chen and Huang, eq. 3)."""
    if smoothness == 0.5:
        return np.exp(-distance)
    pieces = _cubic_pieces(smoothness)
    position = np.log(np.clip(distance, np.exp(_LOG_NEAREST), np.exp(_LOG_FARTHEST)))
    position -= _LOG_NEAREST
    position /= _LOG_STEP
    piece = position.astype(np.intp)
    position -= piece
    correlation = pieces[0].take(piece)
    for coefficients in pieces[1:]:
        correlation *= position
        correlation += coefficients.take(piece)
    return correlation


@lru_cache(maxsize=64)
def _cubic_pieces(smoothness: float) -> Floats:
    """Coefficients of each piece, highest power first."""
    nodes = np.arange(_LOG_NEAREST, _LOG_FARTHEST + 3 * _LOG_STEP, _LOG_STEP)
    argument = np.sqrt(2 * smoothness) * np.exp(nodes)
    factor = argument**smoothness / (2 ** (smoothness - 1) * gamma(smoothness))
    value = factor * kv(smoothness, argument)
    slope = -factor * argument * kv(smoothness - 1, argument) * _LOG_STEP
    value[0] = 1.0
    rise = np.diff(value)
    cubic = slope[:-1] + slope[1:] - 2 * rise
    square = 3 * rise - 2 * slope[:-1] - slope[1:]
    return np.stack([cubic, square, slope[:-1], value[:-1]])
