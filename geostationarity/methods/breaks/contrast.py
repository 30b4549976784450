"""The contrast across a node that cancels a slope and keeps a step."""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Bools, Floats
from geostationarity.methods.breaks.windows import cells_needed, coarsened, half_sums

# Cells are first summed into blocks, so that the inner window reaches two blocks from its
# node and the outer window four, whatever the width in cells.
_INNER, _OUTER = 2, 4

# Curvature counts this much more than slope: it is what tells a crease from a step.
_BEND_WEIGHT = 10


@dataclass(frozen=True)
class Contrast:
    """2·u(h) − u(2h) down the rows and along the columns, for one width h and one mask.

    u(h) is the difference between the means of the two halves of a 2h × 2h window. Where cells
    are missing, the share of u(2h) is changed so that a plane still cancels exactly.
    """

    width: int
    usable: Bools
    inner_weights: list[Floats]
    outer_weights: list[Floats]
    outer_share: Floats  # (2, 2, rows, columns)
    precision: Floats  # (2, rows, columns): 1 / standard deviation under white noise

    @property
    def stride(self) -> int:
        """Cells from one node to the next."""
        return self.width // _INNER

    @classmethod
    def on(cls, valid: Bools, width: int) -> "Contrast":
        stride = width // _INNER
        counts = coarsened(valid.astype(np.float32), stride)
        inner, inner_usable = _mean_weights(counts, _INNER, cells_needed(valid, 2 * width**2))
        outer, outer_usable = _mean_weights(counts, _OUTER, cells_needed(valid, 8 * width**2))
        usable = inner_usable & outer_usable
        share = _outer_share(valid, stride, inner, outer, usable)
        precision = np.empty((2, *usable.shape), np.float32)
        for axis in (0, 1):
            from_outer = share[axis, 0] ** 2 + share[axis, 1] ** 2 - 2 * share[axis, axis]
            variance = inner[2 * axis] + inner[2 * axis + 1]
            variance += from_outer * (outer[2 * axis] + outer[2 * axis + 1])
            precision[axis] = usable / np.sqrt(np.maximum(variance, 1e-9))
        return cls(width, usable, inner, outer, share, precision)

    def measure(self, grids: Floats) -> tuple[list[Floats], Floats]:
        """The step's two components, and what slope and curvature add over one width.

        All are scaled so that white noise of variance 1 gives components of variance 1.
        """
        blocks = coarsened(grids, self.stride)
        inner_means = _half_means(blocks, _INNER, self.inner_weights)
        outer_means = _half_means(blocks, _OUTER, self.outer_weights)
        inner, outer = _differences(inner_means), _differences(outer_means)
        steps, trend = [], np.zeros_like(inner[0])
        for axis, (share, precision) in enumerate(
            zip(self.outer_share, self.precision, strict=True)
        ):
            steps.append((inner[axis] - share[0] * outer[0] - share[1] * outer[1]) * precision)
            slope = outer[axis] - inner[axis]
            bend = outer_means[2 * axis] - inner_means[2 * axis] + slope / 2
            trend += (slope**2 + _BEND_WEIGHT * bend**2) * precision**2
        return steps, np.sqrt(trend) / 2


def _mean_weights(counts: Floats, side: int, needed: float) -> tuple[list[Floats], Bools]:
    halves = half_sums(counts, side)
    usable = np.all([half >= needed for half in halves], axis=0)
    return [1 / np.maximum(half, 1) for half in halves], usable


def _half_means(blocks: Floats, side: int, weights: list[Floats]) -> list[Floats]:
    halves = half_sums(blocks, side)
    for half, weight in zip(halves, weights, strict=True):
        half *= weight
    return halves


def _differences(means: list[Floats]) -> list[Floats]:
    upper, lower, left, right = means
    return [lower - upper, right - left]


def _outer_share(
    valid: Bools, stride: int, inner: list[Floats], outer: list[Floats], usable: Bools
) -> Floats:
    """The matrix that turns a plane's outer differences into its inner ones: ½·I without gaps."""
    near, far = [], []
    rows, columns = (np.arange(length, dtype=np.float32) for length in valid.shape)
    for coordinate in (rows[:, None], columns):
        blocks = coarsened(np.where(valid, coordinate, np.float32(0)), stride)
        near.append(_differences(_half_means(blocks, _INNER, inner)))
        far.append(_differences(_half_means(blocks, _OUTER, outer)))
    determinant = far[0][0] * far[1][1] - far[1][0] * far[0][1]
    inverse = usable / np.maximum(determinant, 1e-3)
    share = np.empty((2, 2, *usable.shape), np.float32)
    for axis in (0, 1):
        share[axis, 0] = (near[0][axis] * far[1][1] - near[1][axis] * far[0][1]) * inverse
        share[axis, 1] = (near[1][axis] * far[0][0] - near[0][axis] * far[1][0]) * inverse
    return share
