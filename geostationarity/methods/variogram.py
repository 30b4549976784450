"""The empirical variogram: half the mean squared difference of the pairs in each bin."""

import math
from typing import NamedTuple

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.compiled import compiled

# Past this many pairs, each point is paired with an even sample of the others.
_MAX_PAIRS = 100_000_000
# A distance on the edge of a bin, but for rounding, belongs to the lower bin.
_ON_THE_EDGE = 1e-9


class Binned(NamedTuple):
    """(directions, bins) arrays. One pair in ``stride`` was counted."""

    distance: Floats
    semivariance: Floats
    pairs: Ints
    stride: int


def empirical_variogram(
    xy: Floats, fields: Floats, width: float, cutoff: float, directions: int = 1
) -> Binned:
    """In bins (low, high], averaged over the columns of the (n, k) ``fields``.

    Coordinates beyond x and y add to the distance, but not to the direction.
    """
    cutoff *= 1 + _ON_THE_EDGE
    order, runs = _runs(xy[:, :2], cutoff)
    stride = math.ceil(max(int(np.diff(runs).sum()), 1) / _MAX_PAIRS)
    sums = np.zeros((3, directions, math.ceil(cutoff / width * (1 - 3 * _ON_THE_EDGE))))
    _add_pairs(xy[order] * 1.0, fields[order] * 1.0, runs, stride, width, cutoff, sums)
    pairs = np.where(sums[0] > 0, sums[0], np.nan)
    semivariance = sums[2] / (2 * fields.shape[1] * pairs)
    return Binned(sums[1] / pairs, semivariance, sums[0].astype(np.int64), stride)


def _runs(xy: Floats, cutoff: float) -> tuple[Ints, Ints]:
    """An order of the points by strips, and for each the (n, 2, 2) starts and stops in it.

    The later points within the cutoff lie in two runs: along its own strip, and along the next.
    """
    east, north = (xy - xy.min(axis=0)).T
    radius = max(cutoff, 1e-6 * max(east.max(), north.max())) * 1.001
    length = east.max() + 2 * radius
    keys = north // radius * length + east
    order = np.argsort(keys, kind="stable")
    ends = np.searchsorted(
        keys[order], keys[order, None] + [radius, length - radius, length + radius]
    )
    return order, np.column_stack([np.arange(len(xy)) + 1, ends]).reshape(-1, 2, 2)


@compiled
def _add_pairs(
    xy: Floats, fields: Floats, runs: Ints, stride: int, width: float, cutoff: float, sums: Floats
) -> None:
    _, directions, bins = sums.shape
    for run in range(2 * len(xy)):
        i, (start, stop) = run // 2, runs[run // 2, run % 2]
        for j in range(start + (run * 2654435761 >> 8) % stride, stop, stride):
            east, north = xy[j, 0] - xy[i, 0], xy[j, 1] - xy[i, 1]
            square = east * east + north * north
            for axis in range(2, xy.shape[1]):
                square += (xy[j, axis] - xy[i, axis]) ** 2
            distance = math.sqrt(square)
            if distance > cutoff:
                continue
            sector, at = 0, min(max(math.ceil(distance / width - _ON_THE_EDGE), 1), bins) - 1
            if directions > 1:
                sector = (
                    int((math.atan2(east, north) / math.pi + 2) * directions + 0.5) % directions
                )
            sums[0, sector, at] += 1
            sums[1, sector, at] += distance
            for field in range(fields.shape[1]):
                sums[2, sector, at] += (fields[j, field] - fields[i, field]) ** 2
