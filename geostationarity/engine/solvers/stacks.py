"""The compiled core: many small kriging systems, solved side by side.

The last axis of each work array runs over `LANES` systems, which the processor takes in step.
"""

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.compiled import compiled
from geostationarity.engine.covariance.correlation import read, read_slope
from geostationarity.engine.covariance.function import JITTER
from geostationarity.engine.covariance.kernel import (
    AXES,
    SILL,
    SMOOTHNESS,
    Derivatives,
    PackedKernel,
)

# With 32, LLVM unrolls the loops over them in place of vectorising, at half the speed.
LANES = 64
# A missing neighbour stands this many ranges away, so its weight is 0.
_NOWHERE = 1e30


@compiled
def solve(
    kernel: PackedKernel,
    derivatives: Derivatives,
    nugget_slopes: Floats,
    places: Floats,
    members: Ints,
    variances: Floats,
    out: tuple[Floats, ...],
) -> None:
    """Fill in the arrays of `Conditionals` after ``members`` (Guinness, 2021).

    ``variances`` are the diagonals: a row for each system, or one for all.
    """
    weights, variance, weight_slopes, log_slopes, information = out
    (count, size), (free, n_basis) = members.shape, derivatives.jacobian.shape
    turned, lower = np.empty((kernel.axes.shape[1], size, LANES)), np.empty((size, size, LANES))
    found, products = np.empty((size, LANES)), np.empty((n_basis, size, LANES))
    columns, logs, sums = np.empty((free, size, LANES)), np.empty((free, LANES)), np.empty(LANES)
    for first in range(0, count, LANES):
        used = min(LANES, count - first)
        _fill(kernel, places, members, variances, first, turned, lower)
        _factorise(lower, JITTER * kernel.sills.sum(), found)
        for lane in range(used):
            variance[first + lane] = lower[size - 1, size - 1, lane] ** -2
            for member in range(size):
                weights[first + lane, member] = found[member, lane]
        if n_basis:
            _multiply_basis(kernel, derivatives.basis, turned, found, products)
        for one in range(free):
            column = columns[one]
            for member in range(size):
                for lane in range(LANES):
                    column[member, lane] = nugget_slopes[one] * found[member, lane]
                for basis in range(n_basis):
                    share = derivatives.jacobian[one, basis]
                    for lane in range(LANES):
                        column[member, lane] += share * products[basis, member, lane]
            _dot(found, column, size, sums)
            for lane in range(used):
                logs[one, lane] = sums[lane] / variance[first + lane]
                log_slopes[first + lane, one] = logs[one, lane]
            _forward(lower, column)
            for other in range(one + 1):
                _dot(column, columns[other], size - 1, sums)
                for lane in range(used):
                    both = sums[lane] / variance[first + lane]
                    both += logs[one, lane] * logs[other, lane] / 2
                    information[first + lane, one, other] = both
                    information[first + lane, other, one] = both
        for one in range(free):
            column = columns[one]
            _backward(lower, column)
            for lane in range(used):
                for member in range(size - 1):
                    weight_slopes[first + lane, member, one] = -column[member, lane]
                weight_slopes[first + lane, size - 1, one] = 0.0


@compiled
def _fill(
    kernel: PackedKernel,
    places: Floats,
    members: Ints,
    variances: Floats,
    first: int,
    turned: Floats,
    lower: Floats,
) -> None:
    """The members' places on the kernel's axes, and the lower halves of their matrices."""
    size, axes = members.shape[1], kernel.axes
    for lane in range(LANES):
        row = min(first + lane, len(members) - 1)
        own = members[row, size - 1]
        for member in range(size):
            site = members[row, member]
            for axis in range(len(turned)):
                along = 0.0
                for at in range(len(axes)):
                    along += (places[site, at] - places[own, at]) * axes[at, axis]
                turned[axis, member, lane] = along if site >= 0 else _NOWHERE * (member + 1)
            lower[member, member, lane] = variances[row % len(variances), member]
    squares, product = np.empty(LANES), np.empty(LANES)
    for i in range(size):
        for j in range(i):
            for lane in range(LANES):
                lower[i, j, lane] = 0.0
            for term in range(len(kernel.sills)):
                sill = kernel.sills[term]
                for lane in range(LANES):
                    product[lane] = sill
                for factor in range(kernel.factors[term], kernel.factors[term + 1]):
                    for lane in range(LANES):
                        squares[lane] = 0.0
                    for axis in range(kernel.columns[factor], kernel.columns[factor + 1]):
                        for lane in range(LANES):
                            squares[lane] += (turned[axis, i, lane] - turned[axis, j, lane]) ** 2
                    table = kernel.tables[factor, 0]
                    for lane in range(LANES):
                        product[lane] *= read(table, squares[lane])
                for lane in range(LANES):
                    lower[i, j, lane] += product[lane]


@compiled
def _factorise(lower: Floats, least_pivot: float, weights: Floats) -> None:
    """Cholesky factors in place, with reciprocal diagonals, and the weights of the last errors."""
    size, sums = len(lower), np.empty(LANES)
    for i in range(size):
        for j in range(i + 1):
            for lane in range(LANES):
                sums[lane] = lower[i, j, lane]
            for k in range(j):
                for lane in range(LANES):
                    sums[lane] -= lower[i, k, lane] * lower[j, k, lane]
            if j == i:
                for lane in range(LANES):
                    lower[i, i, lane] = 1 / np.sqrt(max(sums[lane], least_pivot))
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
def _multiply_basis(
    kernel: PackedKernel, basis: Ints, turned: Floats, weights: Floats, products: Floats
) -> None:
    """The matrix of each basis function of `Derivatives`, times the weights."""
    size, n_factors = len(weights), len(kernel.tables)
    term_of, has_smoothness = np.empty(n_factors, np.int64), np.zeros(n_factors, np.int64)
    for term in range(len(kernel.sills)):
        for factor in range(kernel.factors[term], kernel.factors[term + 1]):
            term_of[factor] = term
    for at in range(len(basis)):
        has_smoothness[basis[at, 1]] += basis[at, 0] == SMOOTHNESS
        at_zero = kernel.sills[term_of[basis[at, 1]]] * (basis[at, 0] == SILL)
        for i in range(size):
            for lane in range(LANES):
                products[at, i, lane] = at_zero * weights[i, lane]
    lags, squares, entry = np.empty((len(turned), LANES)), np.empty(LANES), np.empty(LANES)
    # By kind: each factor's value, and its derivatives by the smoothness and the squared distance.
    parts = np.empty((3, n_factors, LANES))
    for i in range(size):
        for j in range(i):
            for factor in range(n_factors):
                for lane in range(LANES):
                    squares[lane] = 1e-300
                for axis in range(kernel.columns[factor], kernel.columns[factor + 1]):
                    for lane in range(LANES):
                        lags[axis, lane] = turned[axis, i, lane] - turned[axis, j, lane]
                    for lane in range(LANES):
                        squares[lane] += lags[axis, lane] ** 2
                # Only the look-ups go one lane at a time.
                table, smoothing = kernel.tables[factor, 0], kernel.tables[factor, 1]
                for lane in range(LANES):
                    value, slope = read(table, squares[lane]), read_slope(table, squares[lane])
                    parts[SILL, factor, lane], entry[lane] = value, slope
                for lane in range(LANES):
                    parts[AXES, factor, lane] = entry[lane] / squares[lane]
                for lane in range(LANES if has_smoothness[factor] else 0):
                    parts[SMOOTHNESS, factor, lane] = read(smoothing, squares[lane])
            for at in range(len(basis)):
                kind, factor, one, two = basis[at, 0], basis[at, 1], basis[at, 2], basis[at, 3]
                term = term_of[factor]
                sill = kernel.sills[term]
                for lane in range(LANES):
                    entry[lane] = sill * parts[kind, factor, lane]
                if kind == AXES:
                    for lane in range(LANES):
                        entry[lane] *= lags[one, lane] * lags[two, lane]
                for other in range(kernel.factors[term], kernel.factors[term + 1]):
                    if other != factor:
                        for lane in range(LANES):
                            entry[lane] *= parts[SILL, other, lane]
                for lane in range(LANES):
                    products[at, i, lane] += entry[lane] * weights[j, lane]
                for lane in range(LANES):
                    products[at, j, lane] += entry[lane] * weights[i, lane]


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
