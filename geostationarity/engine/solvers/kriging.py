"""Kriging of one tile after another, compiled.

SciPy's LAPACK keeps the interpreter to itself, so threads would wait for each other, and on
matrices this small it is no faster.
"""

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.compiled import compiled
from geostationarity.engine.covariance.kernel import PackedKernel, fill_row
from geostationarity.engine.solvers.dense import RESCUES

_TARGETS_AT_ONCE = 128


@compiled
def krige_tiles(
    kernel: PackedKernel,
    data: tuple[Floats, Floats, Floats],
    members: Ints,
    targets: Floats,
    ends: Ints,
    kriged: Floats,
    explained: Floats,
) -> None:
    """Fill in the simple kriging of each data column, and the variance that it explains.

    ``data`` holds the places, their variances and the columns. A row of ``ends`` says where a
    tile begins in ``members`` and in ``targets``, and the next row where it stops.
    """
    xy, variances, columns = data
    for tile in range(len(ends) - 1):
        own = members[ends[tile, 0] : ends[tile + 1, 0]]
        places = _turned(kernel, xy[own], xy[own[0]])
        size = len(own) + len(own) % 2  # rows go in pairs, so there may be a blank one
        work = np.empty((2, max(size, _TARGETS_AT_ONCE)))
        for rescue in RESCUES:
            upper = np.zeros((size, size + columns.shape[1]))
            upper[size - 1, size - 1] = 1.0
            for i in range(len(own)):
                fill_row(kernel, places, i, places, i, upper[i], work)
                upper[i, i] = variances[own[i]] * (1 + rescue)
                for column in range(columns.shape[1]):
                    upper[i, size + column] = columns[own[i], column]
            if factorise(upper):
                break
            if rescue == RESCUES[-1]:
                raise np.linalg.LinAlgError("The covariance matrix is not positive definite.")
        for first in range(ends[tile, 1], ends[tile + 1, 1], _TARGETS_AT_ONCE):
            count = min(_TARGETS_AT_ONCE, ends[tile + 1, 1] - first)
            wanted = _turned(kernel, targets[first : first + count], xy[own[0]])
            cross = np.zeros((size, count))
            for i in range(len(own)):
                fill_row(kernel, places, i, wanted, 0, cross[i], work)
            _solve(upper, cross)
            sums = np.zeros((columns.shape[1] + 1, count))
            for i in range(size):
                for j in range(count):
                    sums[-1, j] += cross[i, j] * cross[i, j]
                for column in range(columns.shape[1]):
                    white = upper[i, size + column]
                    for j in range(count):
                        sums[column, j] += white * cross[i, j]
            for j in range(count):
                explained[first + j] = sums[-1, j]
                for column in range(columns.shape[1]):
                    kriged[first + j, column] = sums[column, j]


@compiled
def _turned(kernel: PackedKernel, xy: Floats, origin: Floats) -> Floats:
    """(k, n) coordinates along the kernel's axes."""
    axes = kernel.axes
    places = np.zeros((axes.shape[1], len(xy)))
    for i in range(len(xy)):
        for axis in range(len(places)):
            for at in range(len(axes)):
                places[axis, i] += (xy[i, at] - origin[at]) * axes[at, axis]
    return places


@compiled
def factorise(upper: Floats) -> bool:
    """Cholesky's, in place, whitening the further columns on the way. False if it fails."""
    for i in range(0, len(upper), 2):
        _subtract_earlier(upper, upper, i, i)
        first, second = upper[i, i:], upper[i + 1, i:]
        if not (first[0] > 0 and second[1] - first[1] ** 2 / first[0] > 0):
            return False
        root = np.sqrt(first[0])
        link = first[1] / root
        _finish_pair(first, second, root, link, np.sqrt(second[1] - link * link))
    return True


@compiled
def _solve(upper: Floats, work: Floats) -> None:
    """In place, with the transpose of the factor."""
    for i in range(0, len(upper), 2):
        _subtract_earlier(upper, work, i, 0)
        _finish_pair(work[i], work[i + 1], upper[i, i], upper[i, i + 1], upper[i + 1, i + 1])


@compiled
def _finish_pair(first: Floats, second: Floats, root: float, link: float, next_root: float) -> None:
    shrink, next_shrink = 1 / root, 1 / next_root
    for j in range(len(first)):
        first[j] *= shrink
        second[j] = (second[j] - link * first[j]) * next_shrink


@compiled
def _subtract_earlier(upper: Floats, work: Floats, i: int, start: int) -> None:
    """From rows i and i + 1, four earlier rows at a time, so that each is loaded once for both."""
    a, b = work[i, start:], work[i + 1, start:]
    for k in range(0, i - 3, 4):
        w, x, y, z = work[k, start:], work[k + 1, start:], work[k + 2, start:], work[k + 3, start:]
        aw, ax, ay, az = upper[k, i], upper[k + 1, i], upper[k + 2, i], upper[k + 3, i]
        bw, bx = upper[k, i + 1], upper[k + 1, i + 1]
        by, bz = upper[k + 2, i + 1], upper[k + 3, i + 1]
        for j in range(len(a)):
            wj, xj, yj, zj = w[j], x[j], y[j], z[j]
            a[j] = a[j] - aw * wj - ax * xj - ay * yj - az * zj
            b[j] = b[j] - bw * wj - bx * xj - by * yj - bz * zj
    for k in range(i - i % 4, i):
        w, aw, bw = work[k, start:], upper[k, i], upper[k, i + 1]
        for j in range(len(a)):
            a[j] -= aw * w[j]
            b[j] -= bw * w[j]
