"""Each point's distribution given its neighbours: the terms of the Vecchia likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.gaussian import stacks
from geostationarity.gaussian.covariance import Covariance, at_lags, noise
from geostationarity.gaussian.neighbours import GOLDEN, Neighbours
from geostationarity.gaussian.parameters import slopes

# Matrix entries in one batch: few enough for the processor's cache.
_ENTRIES_PER_BATCH = 250_000
# About twice as many slots as a batch has pairs.
_HASH_BITS = 18
# With their derivatives, only this many of the matrices fit in the cache.
_ROWS_IN_CACHE = 64


@dataclass(frozen=True, eq=False)
class Batch:
    """The geometry of a batch of conditionals, which serves for any covariance.

    ``members`` holds each point's neighbours and then the point itself. Neighbourhoods overlap,
    so a pair seldom has two rows in ``lags``. ``entries`` says where each entry of the small
    matrices, which are stacked on the last axis, is found in [0, variance, covariances at lags...].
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
    ends = members.T[upper], members.T[lower]
    first, second = np.minimum(*ends), np.maximum(*ends)
    real = first >= 0
    pairs, position = _without_most_repeats((first * n_points + second)[real])
    triangle = np.zeros(first.shape, dtype=np.intp)
    triangle[real] = position + 2
    entries = np.ones((size, size, len(rows)), dtype=np.intp)
    entries[upper, lower] = entries[lower, upper] = triangle
    starts, stops = (neighbours.xy.take(end, axis=0) for end in np.divmod(pairs, n_points))
    # A missing neighbour is uncorrelated with the rest, so its weight is 0 whoever stands in.
    return Batch(np.where(members >= 0, members, rows[:, None]), starts - stops, entries)


def _without_most_repeats(keys: Ints) -> tuple[Ints, Ints]:
    """Like `numpy.unique` with its inverse, without the sort: keys that collide stay repeated."""
    own = np.arange(len(keys))
    slots = (keys.view(np.uint64) * GOLDEN >> np.uint64(64 - _HASH_BITS)).astype(np.intp)
    holders = np.empty(2**_HASH_BITS, dtype=np.int32)
    holders[slots] = own
    twins = holders.take(slots)
    twins = np.where(keys.take(twins) == keys, twins, own)
    kept = np.flatnonzero(twins == own)
    own[kept] = np.arange(len(kept))
    return keys.take(kept), own.take(twins)


def condition(batch: Batch, covariance: Covariance, parameters: Sequence[int] = ()) -> Conditionals:
    """Solve the batch's small systems, with derivatives for ``parameters`` (Guinness, 2021)."""
    table = np.concatenate([[0.0, covariance.variance], at_lags(covariance, batch.lags)])
    factors = stacks.factorise(table.take(batch.entries), noise(covariance))
    around, variance = factors[:-1, :-1], factors[-1, -1] ** 2
    weights = np.ones(batch.members.T.shape)
    weights[:-1] = -stacks.backward(around, factors[-1, :-1, None])[:, 0]

    weight_slopes: Floats = np.zeros((len(weights), len(parameters), len(variance)))
    pushed = white = weight_slopes
    if parameters:
        pushed = _pushed(batch, weights, slopes(covariance, batch.lags, parameters))
        white = stacks.forward(around, pushed[:-1])
        weight_slopes[:-1] = -stacks.backward(around, white)
    log_slopes = np.einsum("kb,kpb->pb", weights, pushed) / variance
    information = np.einsum("kpb,kqb->pqb", white, white) / variance
    information += log_slopes[:, None] * log_slopes / 2
    by_point = (weights, variance, weight_slopes, log_slopes, information)
    return Conditionals(batch.members, *(np.moveaxis(each, -1, 0).copy() for each in by_point))


def _pushed(batch: Batch, weights: Floats, table_slopes: Floats) -> Floats:
    """The derivatives of each matrix times its weights, as (member, parameter, point)."""
    size, n_rows = weights.shape
    table = np.insert(table_slopes, 0, 0.0, axis=0)
    pushed = np.empty((n_rows, 1, size * table.shape[1]))
    for part in chunks(n_rows, _ROWS_IN_CACHE):
        matrices = table.take(batch.entries.T[part], axis=0).reshape(-1, size, pushed.shape[2])
        pushed[part] = weights.T[part, None].copy() @ matrices
    return pushed.reshape(n_rows, size, -1).transpose(1, 2, 0).copy()


def join(parts: Sequence[Conditionals]) -> Conditionals:
    if len(parts) == 1:
        return parts[0]
    by_field = zip(*(vars(part).values() for part in parts), strict=True)
    return Conditionals(*(np.concatenate(arrays) for arrays in by_field))


def condition_all(
    neighbours: Neighbours,
    covariance: Covariance,
    parameters: Sequence[int] = (),
    rows: Ints | None = None,
) -> Conditionals:
    """The conditionals of ``rows``, by default every point in the points' own order."""
    batches = (make_batch(neighbours, part) for part in batch_rows(neighbours, rows))
    return join([condition(batch, covariance, parameters) for batch in batches])
