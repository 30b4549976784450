"""Each point's distribution given its neighbours: the terms of the Vecchia likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.gaussian.covariance import Covariance, at_lags
from geostationarity.gaussian.neighbours import Neighbours
from geostationarity.gaussian.parameters import slopes

# Matrix entries in one batch: few enough for the processor's cache.
_ENTRIES_PER_BATCH = 250_000
# A conditional variance is held above this share of the total, against rounding.
_MIN_VARIANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Batch:
    """The geometry of a batch of conditionals, which serves for any covariance.

    ``members`` holds each point's neighbours and then the point itself. Neighbourhoods overlap,
    so each distinct pair has one row in ``lags``. ``entries`` says where each entry of the small
    matrices is found in [0, variance, covariances at ``lags``...].
    """

    members: Ints
    lags: Floats
    entries: Ints


@dataclass(frozen=True, eq=False)
class Conditionals:
    """For each point, ``weights · values[members]`` is its error, of variance ``variance``.

    The last axes of the other arrays run over the parameters that derivatives were asked for.
    """

    members: Ints
    weights: Floats
    variance: Floats
    weight_slopes: Floats
    log_variance_slopes: Floats
    information: Floats

    def whiten(self, columns: Floats) -> Floats:
        """The standardised errors of each column of an (n, c) array."""
        errors = (self.weights[:, None, :] @ columns[self.members])[:, 0]
        return errors / np.sqrt(self.variance)[:, None]

    def scores(self, residuals: Floats) -> Floats:
        """The derivatives of each point's log-likelihood term."""
        local = residuals[self.members]
        errors = (self.weights * local).sum(axis=1, keepdims=True)
        error_slopes = (local[:, None, :] @ self.weight_slopes)[:, 0]
        variance = self.variance[:, None]
        spread = (errors**2 / variance - 1) * self.log_variance_slopes / 2
        return spread - errors * error_slopes / variance


def batch_rows(neighbours: Neighbours, rows: Ints | None = None) -> list[Ints]:
    """Cut ``rows``, by default all, into batches of a good size."""
    if rows is None:
        rows = np.arange(len(neighbours.xy))
    size = _ENTRIES_PER_BATCH // (neighbours.earlier.shape[1] + 1) ** 2
    return [rows[part] for part in chunks(len(rows), max(size, 1))]


def make_batch(neighbours: Neighbours, rows: Ints) -> Batch:
    members = np.column_stack([neighbours.earlier[rows], rows]).astype(np.int64)
    size, n_points = members.shape[1], len(neighbours.xy)
    upper, lower = np.triu_indices(size, k=1)
    first = np.minimum(members[:, upper], members[:, lower])
    second = np.maximum(members[:, upper], members[:, lower])
    real = first >= 0
    pairs, position = np.unique((first * n_points + second)[real], return_inverse=True)
    triangle = np.zeros(first.shape, dtype=np.intp)
    triangle[real] = position + 2
    entries = np.ones((len(rows), size, size), dtype=np.intp)
    entries[:, upper, lower] = triangle
    entries[:, lower, upper] = triangle
    lags = neighbours.xy[pairs // n_points] - neighbours.xy[pairs % n_points]
    # A missing neighbour is uncorrelated with the rest, so its weight is 0 whoever stands in.
    return Batch(np.where(members >= 0, members, rows[:, None]), lags, entries)


def condition(batch: Batch, covariance: Covariance, parameters: Sequence[int] = ()) -> Conditionals:
    """Solve the batch's small systems, with derivatives for ``parameters`` (Guinness, 2021)."""
    table = np.concatenate([[0.0, covariance.variance], at_lags(covariance, batch.lags)])
    matrices = table.take(batch.entries)
    around, towards = matrices[:, :-1, :-1], matrices[:, :-1, -1:]
    n_rows, size = batch.members.shape
    weights = np.ones((n_rows, size))
    weights[:, :-1] = -np.linalg.solve(around, towards)[..., 0]
    variance = (weights * matrices[:, -1]).sum(axis=1)
    variance = np.maximum(variance, _MIN_VARIANCE * covariance.variance)

    weight_slopes = np.zeros((n_rows, size, len(parameters)))
    pushed = weight_slopes
    if parameters:
        table_slopes = np.insert(slopes(covariance, batch.lags, parameters), 0, 0.0, axis=0)
        matrix_slopes = table_slopes.take(batch.entries, axis=0).reshape(n_rows, size, -1)
        pushed = (weights[:, None, :] @ matrix_slopes).reshape(n_rows, size, -1)
        weight_slopes[:, :-1] = -np.linalg.solve(around, pushed[:, :-1])
    log_slopes = (weights[:, None, :] @ pushed)[:, 0] / variance[:, None]
    information = log_slopes[:, :, None] * log_slopes[:, None, :] / 2
    information -= weight_slopes.transpose(0, 2, 1) @ pushed / variance[:, None, None]
    return Conditionals(batch.members, weights, variance, weight_slopes, log_slopes, information)


def join(parts: Sequence[Conditionals]) -> Conditionals:
    if len(parts) == 1:
        return parts[0]
    by_field = zip(*(vars(part).values() for part in parts), strict=True)
    return Conditionals(*(np.concatenate(arrays) for arrays in by_field))


def condition_all(
    neighbours: Neighbours, covariance: Covariance, parameters: Sequence[int] = ()
) -> Conditionals:
    """The conditionals of every point, in the points' own order."""
    batches = (make_batch(neighbours, rows) for rows in batch_rows(neighbours))
    return join([condition(batch, covariance, parameters) for batch in batches])
