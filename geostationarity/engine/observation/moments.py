"""The mean and standard deviation, in the data's units, of a normal on the transformed scale."""

import math

import numpy as np
from scipy.special import log_ndtr, ndtr

from geostationarity.core.arrays import Floats
from geostationarity.core.compiled import compiled
from geostationarity.engine.observation.transform import FLEXIBLE, Transform

# A root or a logarithm with cells or a ceiling is followed by this many straight pieces over the
# span of the data, and by ever longer ones out to these multiples of the span.
_PIECES = 80
_BEYOND = np.geomspace(1 / _PIECES, 3, 30)
# A normal has nothing to speak of beyond this many standard deviations.
_REACH = 6.5


def moments(transform: Transform, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
    with np.errstate(invalid="ignore"):  # places without a prediction are NaN
        return _moments(transform, mean, np.sqrt(variance))


def _moments(transform: Transform, mean: Floats, std: Floats) -> tuple[Floats, Floats]:
    domain = transform.domain
    is_plain = not domain.cells and domain.ceiling == np.inf
    if is_plain and transform.name == "log" and domain.floor <= 0:
        return _of_exponential(mean, std, transform.top_exponent)
    if is_plain and transform.name == "sqrt" and domain.floor <= 0:
        return _of_square(mean, std)
    expected, spread = _of_pieces(*_outline(transform), np.ravel(mean) * 1.0, np.ravel(std))
    # Without a transform, `std` is the kriging standard deviation that other tools give.
    is_kriging_std = is_plain and transform.name == "none"
    return expected.reshape(std.shape), std if is_kriging_std else spread.reshape(std.shape)


def _of_exponential(mean: Floats, std: Floats, top: float) -> tuple[Floats, Floats]:
    """Of exp(min(z, top))."""
    room = (top - mean) / std
    first, second = (
        np.logaddexp(
            k * mean + (k * std) ** 2 / 2 + log_ndtr(room - k * std), k * top + log_ndtr(-room)
        )
        for k in (1, 2)
    )
    excess = np.where(room - 2 * std > _REACH, std**2, np.maximum(second - 2 * first, 0))
    return np.exp(first), np.exp(second / 2) * np.sqrt(-np.expm1(-excess))


def _of_square(mean: Floats, std: Floats) -> tuple[Floats, Floats]:
    """Of max(z, 0)², by the recurrence for the partial moments of a normal."""
    ratio = mean / std
    partial = [ndtr(ratio), ratio * ndtr(ratio) + np.exp(-(ratio**2) / 2) / math.sqrt(2 * math.pi)]
    for order in (2, 3, 4):
        partial.append(ratio * partial[-1] + (order - 1) * partial[-2])
    square = np.where(ratio > _REACH, 4 * ratio**2 + 2, partial[4] - partial[2] ** 2)
    return std**2 * np.maximum(partial[2], 0), std**2 * np.sqrt(np.maximum(square, 0))


def _outline(transform: Transform) -> tuple[Floats, Floats, Floats, Floats]:
    """The way back as straight pieces: their ends, and a point on each and its slope."""
    domain = transform.domain
    edges = np.array([domain.floor, domain.ceiling, *np.ravel(domain.cells)])
    if transform.name == FLEXIBLE:
        knots = transform.levels
    else:
        low, high = knots = transform.forward(np.nan_to_num(domain.span, posinf=1, neginf=0))
        if transform.name != "none":
            edges, beyond = edges[edges > 0], (high - low or 1.0) * _BEYOND
            knots = np.concatenate([low - beyond, np.linspace(low, high, _PIECES), high + beyond])
    knots = np.union1d(knots, transform.forward(edges[np.isfinite(edges)]))
    knots = knots[np.diff(knots, prepend=-np.inf) > 1e-9 * np.ptp(knots)]
    reach = np.ptp(knots) or 1.0
    starts, stops = np.append(knots[0] - reach, knots), np.append(knots, knots[-1] + reach)
    inner = np.array([3 * starts + stops, starts + 3 * stops]) / 4
    values = transform.backward(inner)
    values = np.clip(domain.on_levels(values, values), domain.floor, domain.ceiling)
    slopes = (values[1] - values[0]) / (inner[1] - inner[0])
    return np.append(knots, np.inf), inner[0], values[0], slopes


@compiled
def _of_pieces(
    stops: Floats, levels: Floats, values: Floats, slopes: Floats, mean: Floats, std: Floats
) -> tuple[Floats, Floats]:
    expected, spread = np.full(len(mean), np.nan), np.full(len(mean), np.nan)
    for row in range(len(mean)):
        if not np.isfinite(mean[row] + std[row]):
            continue
        piece = np.searchsorted(stops, mean[row])
        median = values[piece] + slopes[piece] * (mean[row] - levels[piece])
        first = second = chance = density = moment = 0.0
        for piece in range(np.searchsorted(stops, mean[row] - _REACH * std[row]), len(stops)):
            end = (stops[piece] - mean[row]) / std[row]
            to_chance, to_density, to_moment = 1.0, 0.0, 0.0
            if end < _REACH:
                to_chance = math.erfc(-end / math.sqrt(2)) / 2
                to_density = math.exp(-end * end / 2) / math.sqrt(2 * math.pi)
                to_moment = end * to_density
            level = values[piece] + slopes[piece] * (mean[row] - levels[piece]) - median
            slope, mass, lean = slopes[piece] * std[row], to_chance - chance, density - to_density
            first += level * mass + slope * lean
            second += level * (level * mass + 2 * slope * lean)
            second += slope * slope * (mass + moment - to_moment)
            chance, density, moment = to_chance, to_density, to_moment
            if end >= _REACH:
                break
        expected[row], spread[row] = median + first, math.sqrt(max(second - first * first, 0.0))
    return expected, spread
