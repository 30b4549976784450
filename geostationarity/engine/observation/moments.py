"""The mean and standard deviation, in the data's units, of a normal on the transformed scale."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, ndtr

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.compiled import compiled
from geostationarity.engine.observation.domain import ValueDomain

# A normal has nothing to speak of beyond this many standard deviations.
_TAIL = 6.5


def of_exponential(mean: Floats, std: Floats, top: float) -> tuple[Floats, Floats]:
    """Of exp(min(z, top))."""
    room = (top - mean) / std
    first, second = (
        np.logaddexp(
            k * mean + (k * std) ** 2 / 2 + log_ndtr(room - k * std), k * top + log_ndtr(-room)
        )
        for k in (1, 2)
    )
    excess = np.where(room - 2 * std > _TAIL, std**2, np.maximum(second - 2 * first, 0))
    return np.exp(first), np.exp(second / 2) * np.sqrt(-np.expm1(-excess))


def of_square(mean: Floats, std: Floats) -> tuple[Floats, Floats]:
    """Of max(z, 0)², by the recurrence for the partial moments of a normal."""
    ratio = mean / std
    partial = [ndtr(ratio), ratio * ndtr(ratio) + np.exp(-(ratio**2) / 2) / math.sqrt(2 * math.pi)]
    for order in (2, 3, 4):
        partial.append(ratio * partial[-1] + (order - 1) * partial[-2])
    square = np.where(ratio > _TAIL, 4 * ratio**2 + 2, partial[4] - partial[2] ** 2)
    return std**2 * np.maximum(partial[2], 0), std**2 * np.sqrt(np.maximum(square, 0))


def of_pieces(
    knots: Floats,
    backward: Callable[[Floats], Floats],
    domain: ValueDomain,
    mean: Floats,
    std: Floats,
) -> tuple[Floats, Floats]:
    """Of ``backward`` as the domain records it, taken as straight between the ``knots``."""
    knots = knots[np.diff(knots, prepend=-np.inf) > 1e-9 * np.ptp(knots)]
    span = np.ptp(knots) or 1.0
    starts, stops = np.append(knots[0] - span, knots), np.append(knots, knots[-1] + span)
    inner = np.array([3 * starts + stops, starts + 3 * stops]) / 4
    values = backward(inner)
    values = np.clip(domain.on_levels(values, values), domain.floor, domain.ceiling)
    slopes = (values[1] - values[0]) / (inner[1] - inner[0])
    mean, stds = np.ravel(mean) * 1.0, np.ravel(std) * 1.0
    pieces = np.append(knots, np.inf), inner[0], values[0], slopes
    first, middle = (np.searchsorted(knots, at) for at in (mean - _TAIL * stds, mean))
    expected, spread = _integrate(*pieces, mean, stds, first, middle)
    return expected.reshape(std.shape), spread.reshape(std.shape)


@compiled
def _integrate(
    stops: Floats,
    levels: Floats,
    values: Floats,
    slopes: Floats,
    mean: Floats,
    std: Floats,
    lowest: Ints,
    middle: Ints,
) -> tuple[Floats, Floats]:
    """``lowest`` is the first piece that each normal reaches, and ``middle`` holds its mean."""
    expected, spread = np.empty(len(mean)), np.empty(len(mean))
    for row in range(len(mean)):
        if not np.isfinite(mean[row] + std[row]):
            expected[row] = spread[row] = np.nan
            continue
        piece = middle[row]
        median = values[piece] + slopes[piece] * (mean[row] - levels[piece])
        first = second = chance = density = moment = 0.0
        for piece in range(lowest[row], len(stops)):
            end = (stops[piece] - mean[row]) / std[row]
            to_chance, to_density, to_moment = 1.0, 0.0, 0.0
            if end < _TAIL:
                to_chance = math.erfc(-end / math.sqrt(2)) / 2
                to_density = math.exp(-end * end / 2) / math.sqrt(2 * math.pi)
                to_moment = end * to_density
            level = values[piece] + slopes[piece] * (mean[row] - levels[piece]) - median
            slope, mass, lean = slopes[piece] * std[row], to_chance - chance, density - to_density
            first += level * mass + slope * lean
            second += level * (level * mass + 2 * slope * lean)
            second += slope * slope * (mass + moment - to_moment)
            chance, density, moment = to_chance, to_density, to_moment
            if end >= _TAIL:
                break
        expected[row], spread[row] = median + first, math.sqrt(max(second - first * first, 0.0))
    return expected, spread
