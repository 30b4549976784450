"""Cholesky factors and solves for many small matrices at once.

The last axis runs over the matrices, so each step is one pass over contiguous memory. For 16 by 16
matrices that is several times faster than a call to LAPACK for each.
"""

import numpy as np

from geostationarity.core.arrays import Floats


def factorise(matrices: Floats, least_pivot: float) -> Floats:
    """Overwrite the lower triangles with the factors. Rounding cannot take a pivot lower."""
    for step in range(len(matrices)):
        column = matrices[step:, step]
        column -= np.einsum("ikb,kb->ib", matrices[step:, :step], matrices[step, :step])
        column[0] = np.maximum(column[0], least_pivot)
        column /= np.sqrt(column[0])
    return matrices


def forward(lower: Floats, columns: Floats) -> Floats:
    """Solve ``lower @ x = columns``, for columns of shape (size, count, matrices)."""
    solution = np.array(columns, order="C")
    for step in range(len(lower)):
        solution[step] -= np.einsum("kb,kcb->cb", lower[step, :step], solution[:step])
        solution[step] /= lower[step, step]
    return solution


def backward(lower: Floats, columns: Floats) -> Floats:
    """Solve ``lower.T @ x = columns``."""
    return forward(lower[::-1, ::-1].swapaxes(0, 1), columns[::-1])[::-1]
