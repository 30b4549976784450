"""Each point's distribution given its neighbours: the terms of the Vecchia likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.core.compiled import compiled
from geostationarity.core.parallel import share_out
from geostationarity.engine.covariance.function import CovarianceFunction
from geostationarity.engine.covariance.kernel import Derivatives
from geostationarity.engine.solvers import stacks
from geostationarity.engine.space.neighbours import Neighbours

# With all their derivatives, the conditionals of this many points take about 10 MB.
_ROWS_PER_BATCH = 8000
# Fewer than this, without derivatives, do not repay the start of a thread.
_ROWS_PER_THREAD = 2000
_NO_DERIVATIVES = Derivatives(np.empty((0, 4), np.int64), np.empty((0, 0)))


@dataclass(frozen=True, eq=False)
class Conditionals:
    """For each point, ``weights · values[members]`` is its error, of variance ``variance``.

    The last member is the point itself. The last axes of the other arrays run over the parameters
    that derivatives were asked for.
    """

    members: Ints
    weights: Floats
    variance: Floats
    weight_slopes: Floats
    log_variance_slopes: Floats
    information: Floats

    def whiten(self, columns: Floats) -> Floats:
        """The standardised errors of each column of an (n, c) array."""
        columns = np.ascontiguousarray(columns, dtype=float)
        return _whiten(self.members, self.weights, self.variance, columns)

    def matrix(self, weights: Floats | None = None) -> sparse.csr_array:
        """The sparse whitener W, with W′W the precision matrix. It needs every point's term.

        With other ``weights``, it is their matrix in the same pattern and scaling.
        """
        scaled = (self.weights if weights is None else weights) / np.sqrt(self.variance)[:, None]
        n_points, size = scaled.shape
        starts = np.arange(n_points + 1, dtype=np.int32) * size
        columns = self.members.ravel().astype(np.int32)
        matrix = sparse.csr_array((scaled.ravel(), columns, starts), shape=(n_points, n_points))
        matrix.sum_duplicates()
        return matrix

    def add_transposed(self, errors: Floats, pulls: Floats, precisions: Floats) -> None:
        """Add these points' part of W′ ``errors``, and of the diagonal of W′W, for the whitener W.

        Over all points, ``pulls / √precisions`` is each one's standardised error from all others.
        """
        _add_transposed(self.members, self.weights, self.variance, errors, pulls, precisions)

    def scores(self, residuals: Floats, averaged: bool = False) -> Floats:
        """The derivatives of each point's log-likelihood term, by the parameters.

        Columns of ``residuals`` add up as independent parts of one field do. If they are equally
        likely fields, their scores are ``averaged``.
        """
        columns = np.ascontiguousarray(residuals, dtype=float).reshape(len(residuals), -1)
        slopes = self.weight_slopes, self.log_variance_slopes
        variance = self.variance * columns.shape[1] if averaged else self.variance
        return _scores(self.members, self.weights, variance, *slopes, columns)


def condition_all(
    neighbours: Neighbours,
    covariance: CovarianceFunction,
    parameters: Sequence[str] = (),
    rows: Ints | None = None,
) -> Conditionals:
    """The conditionals of ``rows``, by default every point in the points' own order."""
    own = np.arange(len(neighbours.xy)) if rows is None else np.asarray(rows)
    earlier = neighbours.earlier if rows is None else neighbours.earlier[own]
    members = np.empty((len(own), earlier.shape[1] + 1), dtype=np.int32)
    members[:, :-1], members[:, -1] = earlier, own
    (count, size), free = members.shape, len(parameters)
    shapes = (size,), (), (size, free), (free,), (free, free)
    out = tuple(np.empty((count, *shape)) for shape in shapes)

    variances, nugget = _diagonals(neighbours, covariance, members)
    places = np.require(neighbours.places, float, ["C", "W"])
    derivatives = covariance.derivatives(parameters) if free else _NO_DERIVATIVES
    nugget_slopes = nugget * np.array([name == "nugget" for name in parameters], dtype=float)
    model = covariance.kernel.packed(), derivatives, nugget_slopes

    def solve(part: slice) -> None:
        diagonals = variances[part] if len(variances) > 1 else variances
        stacks.solve(*model, places, members[part], diagonals, tuple(each[part] for each in out))

    share_out(solve, count, _ROWS_PER_THREAD // (1 + free))
    # A missing neighbour has no weight, so anyone may stand in for it.
    np.copyto(members, own[:, None], where=members < 0, casting="unsafe")
    return Conditionals(members, *out)


def batch_rows(neighbours: Neighbours, rows: Ints | None = None) -> list[Ints]:
    """Cut ``rows``, by default all, into batches of a good size."""
    if rows is None:
        rows = np.arange(len(neighbours.xy))
    return [rows[part] for part in chunks(len(rows), _ROWS_PER_BATCH)]


def _diagonals(
    neighbours: Neighbours, covariance: CovarianceFunction, members: Ints
) -> tuple[Floats, float]:
    """Each member's variance, in one row if all are alike; its slope by the log of the nugget."""
    if neighbours.noise is None:
        return np.full((1, members.shape[1]), float(covariance.variance)), float(covariance.nugget)
    sites = neighbours.noise.subset(members)
    slope = float(covariance.nugget) * (covariance.nugget >= sites.within)
    return covariance.variance + sites.excess(covariance.noise), slope


@compiled
def _whiten(members: Ints, weights: Floats, variance: Floats, columns: Floats) -> Floats:
    errors = np.zeros((len(members), columns.shape[1]))
    for row in range(len(members)):
        scale = 1 / np.sqrt(variance[row])
        for member in range(members.shape[1]):
            site, weight = members[row, member], weights[row, member] * scale
            for column in range(columns.shape[1]):
                errors[row, column] += weight * columns[site, column]
    return errors


@compiled
def _add_transposed(
    members: Ints,
    weights: Floats,
    variance: Floats,
    errors: Floats,
    pulls: Floats,
    precisions: Floats,
) -> None:
    for row in range(len(members)):
        scale = 1 / np.sqrt(variance[row])
        for member in range(members.shape[1]):
            site, weight = members[row, member], weights[row, member] * scale
            precisions[site] += weight * weight
            for column in range(errors.shape[1]):
                pulls[site, column] += weight * errors[row, column]


@compiled
def _scores(
    members: Ints,
    weights: Floats,
    variance: Floats,
    weight_slopes: Floats,
    log_variance_slopes: Floats,
    columns: Floats,
) -> Floats:
    count, size, free = weight_slopes.shape
    scores, errors = np.empty((count, free)), np.empty(columns.shape[1])
    for row in range(count):
        square = 0.0
        for column in range(len(errors)):
            error = 0.0
            for member in range(size):
                error += weights[row, member] * columns[members[row, member], column]
            errors[column] = error / variance[row]
            square += error * errors[column]
        for parameter in range(free):
            scores[row, parameter] = (square - 1) * log_variance_slopes[row, parameter] / 2
        for member in range(size - 1):
            product = 0.0
            for column in range(len(errors)):
                product += errors[column] * columns[members[row, member], column]
            for parameter in range(free):
                scores[row, parameter] -= product * weight_slopes[row, member, parameter]
    return scores
