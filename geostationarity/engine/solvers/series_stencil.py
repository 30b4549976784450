"""Kriging of many slices from one stencil, whose weights are found only once.

With K the stencil's covariances, Q = K⁻¹ and W = Q k, let the members M of a slice have the further
noises D, which are infinite in a gap. By Woodbury's identity, with G = Q_MM + D⁻¹,

    kriged = W′y − W_M′ G⁻¹ (Q y)_M        explained = W′k − W_M′ G⁻¹ W_M
"""

import numpy as np

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.compiled import compiled
from geostationarity.engine.solvers.dense import Cholesky
from geostationarity.engine.solvers.kriging import factorise


def krige_stencil(
    matrix: Floats, cross: Floats, members: Ints, noises: Floats, columns: Floats
) -> tuple[Floats, Floats, Bools]:
    """The (slices, c, n) kriged columns, the (slices, n) explained variances, and which failed.

    ``matrix`` is K and ``cross`` the (m, n) k. ``members`` (slices, m) are rows of ``noises`` and
    of ``columns``, or -1.
    """
    lower = Cholesky.of(matrix)
    precision = np.ascontiguousarray(lower.solve(np.eye(len(matrix))))
    weights = np.ascontiguousarray(lower.solve(cross))
    explained = np.tile((weights * cross).sum(axis=0), (len(members), 1))
    kriged = np.zeros((len(members), columns.shape[1], cross.shape[1]))
    values = np.zeros((len(members), columns.shape[1], len(matrix)))
    failed = np.zeros(len(members), dtype=bool)
    _correct(precision, weights, (members, noises, columns), values, kriged, explained, failed)
    kriged += (values.reshape(-1, len(matrix)) @ weights).reshape(kriged.shape)
    return kriged, explained, failed


@compiled
def _correct(
    precision: Floats,
    weights: Floats,
    data: tuple[Ints, Floats, Floats],
    values: Floats,
    kriged: Floats,
    explained: Floats,
    failed: Bools,
) -> None:
    """Gather each slice's ``values``, and subtract the terms in G."""
    members, noises, columns = data
    n_columns, n_targets = kriged.shape[1:]
    odd = np.empty(len(precision), np.int64)
    for at in range(len(members)):
        own, count = members[at], 0
        for i in range(len(own)):
            for column in range(n_columns if own[i] >= 0 else 0):
                values[at, column, i] = columns[own[i], column]
            if own[i] < 0 or noises[own[i]] > 0:
                odd[count] = i
                count += 1
        if count == 0:
            continue
        size = count + count % 2  # rows go in pairs, so there may be a blank one
        upper = np.zeros((size, size + n_columns + n_targets))
        upper[size - 1, size - 1] = 1.0
        pulls = values[at] @ precision[odd[:count]].T
        for i in range(count):
            for j in range(i, count):
                upper[i, j] = precision[odd[i], odd[j]]
            if own[odd[i]] >= 0:
                upper[i, i] += 1 / noises[own[odd[i]]]
            for column in range(n_columns):
                upper[i, size + column] = pulls[column, i]
            for j in range(n_targets):
                upper[i, size + n_columns + j] = weights[odd[i], j]
        if not factorise(upper):
            failed[at] = True
            continue
        for i in range(count):
            white = upper[i, size + n_columns :]
            for j in range(n_targets):
                explained[at, j] -= white[j] * white[j]
            for column in range(n_columns):
                pull = upper[i, size + column]
                for j in range(n_targets):
                    kriged[at, column, j] -= pull * white[j]
