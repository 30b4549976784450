"""The flexible transform: a sum, with weights of 0 or more, of simple rising curves.

Given the covariance, the log-likelihood is concave in the weights, and few of them stay above 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear, nnls
from scipy.special import ndtr

from geostationarity.core.arrays import Floats
from geostationarity.engine.observation.domain import ValueDomain
from geostationarity.engine.observation.transform import Flexible

# A logarithm is taken from these shares of the way from the median back to an end of the data.
_LOG_OFFSETS = (0.05, 0.3, 1.5)
# Heavy tails are drawn in from these multiples of the distance between the quartiles.
_TAIL_WIDTHS = (0.3, 1.0)
# A value inside the range with this share of the rows gets a step of its own.
_STEP_SHARE = 0.05
_KNOT_QUANTILES = ndtr(np.linspace(-4, 4, 65))
_EVEN_KNOTS = 24
# A slope is taken over this share of the way to the next knots, so it is finite for a root at 0.
_SLOPE_STEP = 0.2
# Beyond the data the curve is continued to these distances, in standard deviations.
_BEYOND = np.geomspace(0.1, 10, 16)
# The Gaussian level given to a point mass at an end, where a single number is wanted for it.
_POINT_MASS_DEPTH = 0.5
_NEWTON_STEPS, _TOLERANCE = 30, 1e-3


@dataclass(frozen=True, eq=False)
class Curves:
    """``table`` has a column for each curve and a row for each of ``knots``, in units of std."""

    knots: Floats
    table: Floats
    knot_slopes: Floats
    domain: ValueDomain

    @classmethod
    def around(cls, low: Floats, high: Floats, domain: ValueDomain) -> "Curves":
        """The curves that suit rows with these finite ends."""
        values = (low + high) / 2
        first, last = domain.span
        marks = [
            np.quantile(values, _KNOT_QUANTILES, method="nearest"),
            np.linspace(first, last, _EVEN_KNOTS),
        ]
        steps = [
            (start, stop)
            for start, _, stop in domain.cells
            if np.isfinite(start - stop) and np.mean(low == start) >= _STEP_SHARE
        ]
        knots = np.unique(np.concatenate([*marks, np.ravel(steps)]))
        knots = knots[np.diff(knots, prepend=-np.inf) > 1e-9 * (last - first)]
        inside = values[(values > first) & (values < last)]
        quartiles = np.quantile(inside if len(inside) else knots, [0.25, 0.5, 0.75])
        median, width = quartiles[1], quartiles[2] - quartiles[0] or last - first

        def curves(at: Floats) -> Floats:
            columns = [
                at,
                *_bent(at - first, median - first, first - domain.floor),
                *(-each for each in _bent(last - at, last - median, domain.ceiling - last)),
                *(np.arcsinh((at - median) / (share * width)) for share in _TAIL_WIDTHS),
                *(np.clip(at, *ends) for ends in steps),
            ]
            return np.column_stack(columns)

        table, gaps = curves(knots), np.diff(knots)
        # Slopes come from the curves: those of the straight pieces would flatter a sharp bend.
        below = knots - _SLOPE_STEP * np.append(0, gaps)
        above = knots + _SLOPE_STEP * np.append(gaps, 0)
        slopes = (curves(above) - curves(below)) / (above - below)[:, None]
        sample = _interpolate(values[:: len(values) // 5000 + 1], knots, table)
        spread = np.maximum(sample.std(axis=0), 1e-3 * np.ptp(table, axis=0))
        spread[spread == 0] = 1
        return cls(knots, (table - sample.mean(axis=0)) / spread, slopes / spread, domain)

    def at(self, values: Floats) -> Floats:
        return _interpolate(values, self.knots, self.table)

    def slopes(self, values: Floats) -> Floats:
        return _interpolate(values, self.knots, self.knot_slopes)

    def transform(self, weights: Floats, limited: bool) -> Flexible:
        """The weighted sum, continued beyond the data at both ends.

        ``limited`` says that the lowest knot is a detection limit, above a finite floor.
        """
        # A trace of the straight line keeps the sum rising everywhere.
        levels, domain = self.table @ weights + 1e-6 * self.table[:, 0], self.domain
        high = _continued(self.knots, levels, domain.ceiling, domain.high_mass is not None)
        low = -_continued(
            -self.knots[::-1], -levels[::-1], -domain.floor, domain.low_mass is not None
        )[:, ::-1]
        if limited and self.knots[0] > domain.floor:
            low = _towards_floor(self.knots, levels, domain.floor)
        values, levels = np.hstack([low, [self.knots, levels], high])
        values = np.clip(values, *domain.trusted)
        distinct = np.diff(values, prepend=-np.inf) > 0
        return Flexible(domain, values[distinct], levels[distinct])


def _bent(distance: Floats, to_median: float, to_limit: float) -> list[Floats]:
    """Concave curves of the distance from one end of the data."""
    distance = np.maximum(distance, 0)
    curves = [np.log(distance + share * to_median) for share in _LOG_OFFSETS]
    curves.append(-1 / (distance + to_median))
    if np.isfinite(to_limit):
        curves.append(np.sqrt(distance + max(to_limit, 0)))
        if to_limit > 0:
            curves.append(np.log(distance + to_limit))
    return curves


def _continued(values: Floats, levels: Floats, limit: float, has_point_mass: bool) -> Floats:
    """Values and levels above the last knot. They grow as a parabola at the most."""
    if has_point_mass:
        return np.array([[limit], [levels[-1] + _POINT_MASS_DEPTH]])
    slopes = np.diff(values[-3:]) / np.diff(levels[-3:])
    slope, bend = slopes[-1], 0.0
    if len(slopes) > 1:
        bend = np.log(slopes[1] / slopes[0]) / ((levels[-1] - levels[-3]) / 2)
    rise, room = slope * _BEYOND * (1 + np.clip(bend, 0, 2) * _BEYOND / 2), limit - values[-1]
    if bend < 0 < room < np.inf:
        rise = -room * np.expm1(-np.minimum(rise / room, 25))
    return np.array([values[-1] + rise, levels[-1] + _BEYOND])


def _towards_floor(values: Floats, levels: Floats, floor: float) -> Floats:
    """Values and levels below a detection limit, where no data hold the curve.

    They are lognormal, with the mean slope of the curve: its slope at the limit may be anything.
    """
    slope = np.log((values[-1] - floor) / (values[0] - floor)) / (levels[-1] - levels[0])
    depths = np.geomspace(0.02, 10, 2 * len(_BEYOND))[::-1]
    return np.array([floor + (values[0] - floor) * np.exp(-depths), levels[0] - depths / slope])


def _interpolate(values: Floats, knots: Floats, table: Floats) -> Floats:
    piece = np.clip(np.searchsorted(knots, values), 1, len(knots) - 1) - 1
    along = ((values - knots[piece]) / np.diff(knots)[piece])[:, None]
    return table[piece] + along * np.diff(table, axis=0)[piece]


def best_weights(
    squares: Floats, slopes: Floats, counts: Floats, start: Floats
) -> tuple[Floats, float]:
    """Maximise counts · log(slopes @ w) - v′ squares v / 2 over w ≥ 0; v is w and then 1."""
    quadratic, linear = squares[:-1, :-1], squares[:-1, -1]

    def log_likelihood(weights: Floats) -> float:
        with np.errstate(divide="ignore"):
            jacobian = counts @ np.log(slopes @ weights)
        return float(jacobian - weights @ (quadratic @ weights / 2 + linear) - squares[-1, -1] / 2)

    square, lean = start @ quadratic @ start, start @ linear
    weights = start * (np.sqrt(lean**2 + 4 * square * counts.sum()) - lean) / (2 * square)
    reached = log_likelihood(weights)
    for _ in range(_NEWTON_STEPS if len(start) > 1 else 0):
        shares = slopes / (slopes @ weights)[:, None]
        gradient = counts @ shares - quadratic @ weights - linear
        curvature = quadratic + (shares.T * counts) @ shares
        eigenvalues, axes = np.linalg.eigh(curvature)
        roots = np.sqrt(np.maximum(eigenvalues, 1e-9 * eigenvalues[-1]))
        aim = roots * (weights @ axes) + gradient @ axes / roots
        step = _least_squares((axes * roots).T, aim) - weights
        while gradient @ step > _TOLERANCE and not log_likelihood(weights + step) > reached:
            step /= 2
        if not gradient @ step > _TOLERANCE:
            break
        weights = np.maximum(weights + step, 0)
        reached = log_likelihood(weights)
    return weights, reached


def _least_squares(matrix: Floats, aim: Floats) -> Floats:
    """With no weight below 0. SciPy 1.14's quick way can go round in circles on curves so alike."""
    try:
        return nnls(matrix, aim)[0]
    except (RuntimeError, np.linalg.LinAlgError):
        return lsq_linear(matrix, aim, (0, np.inf), "bvls").x
