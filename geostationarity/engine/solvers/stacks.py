"""The compiled core: many small kriging systems, solved side by side.

The last axis of each work array runs over `LANES` systems, which the processor takes in step.
"""

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.compiled import compiled
from geostationarity.engine.covariance import parameters as p
from geostationarity.engine.covariance.matern import read, read_slope
from geostationarity.engine.covariance.variogram_model import Kernel

# With 32, LLVM unrolls the loops over them in place of vectorising, at half the speed.
LANES = 64
# A missing neighbour stands this many ranges away, so its weight is 0.
_NOWHERE = 1e30


@compiled
def solve(
    kernel: Kernel,
    xy: Floats,
    members: Ints,
    variances: Floats,
    weights: Floats,
    variance: Floats,
) -> None:
    """Fill in the ``weights`` and ``variance`` of each row's last member, given the others."""
    count, size = members.shape
    places, lower = np.empty((2, size, LANES)), np.empty((size, size, LANES))
    found = np.empty((size, LANES))
    for first in range(0, count, LANES):
        _factorise(kernel, xy, members, variances, first, places, lower, found)
        for lane in range(min(LANES, count - first)):
            variance[first + lane] = lower[size - 1, size - 1, lane] ** -2
            for member in range(size):
                weights[first + lane, member] = found[member, lane]


@compiled
def solve_with_slopes(
    kernel: Kernel,
    xy: Floats,
    members: Ints,
    variances: Floats,
    nugget: float,
    smoothing: Floats,
    stretching: Floats,
    parameters: Ints,
    out: tuple[Floats, ...],
) -> None:
    """Fill in the arrays of `Conditionals` after ``members`` (Guinness, 2021)."""
    weights, variance, weight_slopes, log_slopes, information = out
    count, size = members.shape
    places, lower = np.empty((2, size, LANES)), np.empty((size, size, LANES))
    found, pushed = np.empty((size, LANES)), np.empty((p.COUNT, size, LANES))
    logs, sums = np.empty((len(parameters), LANES)), np.empty(LANES)
    for first in range(0, count, LANES):
        used = min(LANES, count - first)
        _factorise(kernel, xy, members, variances, first, places, lower, found)
        _push(kernel, smoothing, stretching, places, found, pushed)
        for lane in range(used):
            variance[first + lane] = lower[size - 1, size - 1, lane] ** -2
            for member in range(size):
                weights[first + lane, member] = found[member, lane]
                pushed[p.NUGGET, member, lane] = nugget * found[member, lane]
        for one in range(len(parameters)):
            column = pushed[parameters[one]]
            _dot(found, column, size, sums)
            for lane in range(used):
                logs[one, lane] = sums[lane] / variance[first + lane]
                log_slopes[first + lane, one] = logs[one, lane]
            _forward(lower, column)
            for other in range(one + 1):
                _dot(column, pushed[parameters[other]], size - 1, sums)
                for lane in range(used):
                    both = sums[lane] / variance[first + lane]
                    both += logs[one, lane] * logs[other, lane] / 2
                    information[first + lane, one, other] = both
                    information[first + lane, other, one] = both
        for one in range(len(parameters)):
            column = pushed[parameters[one]]
            _backward(lower, column)
            for lane in range(used):
                for member in range(size - 1):
                    weight_slopes[first + lane, member, one] = -column[member, lane]
                weight_slopes[first + lane, size - 1, one] = 0.0


@compiled
def _factorise(
    kernel: Kernel,
    xy: Floats,
    members: Ints,
    variances: Floats,
    first: int,
    places: Floats,
    lower: Floats,
    weights: Floats,
) -> None:
    """Cholesky factors, with the reciprocals of their diagonals, and the weights of the errors."""
    size, axes = members.shape[1], kernel.axes
    for lane in range(LANES):
        row = min(first + lane, len(members) - 1)
        own = members[row, size - 1]
        for member in range(size):
            site = members[row, member]
            east, north = xy[site, 0] - xy[own, 0], xy[site, 1] - xy[own, 1]
            along = east * axes[0, 0] + north * axes[1, 0]
            places[0, member, lane] = along if site >= 0 else _NOWHERE * (member + 1)
            places[1, member, lane] = east * axes[0, 1] + north * axes[1, 1]
            lower[member, member, lane] = variances[row % len(variances), member]
    fine, broad, sums = kernel.fine, kernel.broad, np.empty(LANES)
    for i in range(size):
        for j in range(i + 1):
            if j == i:
                for lane in range(LANES):
                    sums[lane] = lower[i, i, lane]
            else:
                for lane in range(LANES):
                    along = places[0, i, lane] - places[0, j, lane]
                    across = places[1, i, lane] - places[1, j, lane]
                    square = along * along + across * across
                    sums[lane] = kernel.sill * read(fine, square)
                    if kernel.broad_sill > 0:
                        sums[lane] += kernel.broad_sill * read(broad, square * kernel.broad_factor)
            for k in range(j):
                for lane in range(LANES):
                    sums[lane] -= lower[i, k, lane] * lower[j, k, lane]
            if j == i:
                for lane in range(LANES):
                    lower[i, i, lane] = 1 / np.sqrt(max(sums[lane], kernel.least_pivot))
            else:
                for lane in range(LANES):
                    lower[i, j, lane] = sums[lane] * lower[j, j, lane]
    for member in range(size - 1):
        for lane in range(LANES):
            weights[member, lane] = -lower[size - 1, member, lane]
    _backward(lower, weights)
    for lane in range(LANES):
        weights[size - 1, lane] = 1.0


@compiled
def _push(
    kernel: Kernel,
    smoothing: Floats,
    stretching: Floats,
    places: Floats,
    weights: Floats,
    pushed: Floats,
) -> None:
    """The derivative of each matrix by each parameter but the nugget, times its weights."""
    size, slopes = len(weights), np.zeros((p.COUNT, LANES))
    fine, broad, has_broad = kernel.fine, kernel.broad, kernel.broad_sill > 0
    sill, broad_sill, broad_factor = kernel.sill, kernel.broad_sill, kernel.broad_factor
    along, across = np.empty(LANES), np.empty(LANES)
    squares, falling = np.empty(LANES), np.empty(LANES)
    for parameter in range(p.COUNT):
        at_zero = kernel.sill * (parameter == p.SILL)
        at_zero += kernel.broad_sill * (parameter == p.BROAD_SILL)
        for i in range(size):
            for lane in range(LANES):
                pushed[parameter, i, lane] = at_zero * weights[i, lane]
    for i in range(size):
        for j in range(i):
            for lane in range(LANES):
                along[lane] = places[0, i, lane] - places[0, j, lane]
                across[lane] = places[1, i, lane] - places[1, j, lane]
                squares[lane] = along[lane] ** 2 + across[lane] ** 2
            # Only the look-ups go one lane at a time.
            for lane in range(LANES):
                square = squares[lane]
                value, slope = read(fine, square), read_slope(fine, square)
                smoother = read(smoothing, square)
                slopes[p.SILL, lane], slopes[p.RANGE, lane] = value, slope
                slopes[p.SMOOTHNESS, lane] = smoother
            for lane in range(LANES if has_broad else 0):
                square = squares[lane] * broad_factor
                value, slope = read(broad, square), read_slope(broad, square)
                slopes[p.BROAD_SILL, lane] = broad_sill * value
                slopes[p.BROAD_RANGE, lane] = -2 * broad_sill * slope
            for lane in range(LANES):
                slopes[p.SILL, lane] *= sill
                slopes[p.SMOOTHNESS, lane] += slopes[p.RANGE, lane]
                slopes[p.SMOOTHNESS, lane] *= sill
                slopes[p.RANGE, lane] *= -2 * sill
            for lane in range(LANES):
                both = slopes[p.RANGE, lane] + slopes[p.BROAD_RANGE, lane]
                falling[lane] = both / (-2 * squares[lane] - 1e-300)
            for way in range(2):
                uu, uv, vv = stretching[way, 0], stretching[way, 1], stretching[way, 2]
                for lane in range(LANES):
                    u, v = along[lane], across[lane]
                    change = uu * u * u + uv * u * v + vv * v * v
                    slopes[p.STRETCH_COS + way, lane] = falling[lane] * change
            for parameter in range(p.COUNT if has_broad else p.BROAD_SILL):
                if parameter != p.NUGGET:
                    for lane in range(LANES):
                        pushed[parameter, i, lane] += slopes[parameter, lane] * weights[j, lane]
                    for lane in range(LANES):
                        pushed[parameter, j, lane] += slopes[parameter, lane] * weights[i, lane]


@compiled
def _dot(first: Floats, second: Floats, size: int, sums: Floats) -> None:
    for lane in range(LANES):
        sums[lane] = 0.0
    for member in range(size):
        for lane in range(LANES):
            sums[lane] += first[member, lane] * second[member, lane]


@compiled
def _forward(lower: Floats, column: Floats) -> None:
    """Solve in place with the factor of the neighbours, which leaves the last member out."""
    sums = np.empty(LANES)
    for i in range(len(lower) - 1):
        for lane in range(LANES):
            sums[lane] = column[i, lane]
        for k in range(i):
            for lane in range(LANES):
                sums[lane] -= lower[i, k, lane] * column[k, lane]
        for lane in range(LANES):
            column[i, lane] = sums[lane] * lower[i, i, lane]


@compiled
def _backward(lower: Floats, column: Floats) -> None:
    """The same with its transpose."""
    size, sums = len(lower) - 1, np.empty(LANES)
    for i in range(size - 1, -1, -1):
        for lane in range(LANES):
            sums[lane] = column[i, lane]
        for k in range(i + 1, size):
            for lane in range(LANES):
                sums[lane] -= lower[k, i, lane] * column[k, lane]
        for lane in range(LANES):
            column[i, lane] = sums[lane] * lower[i, i, lane]
