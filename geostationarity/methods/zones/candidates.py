"""The steps that are tried: the points on one side of a line, a circle or an S-bend."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from geostationarity.core.arrays import Bools, Floats, Ints

# A side with fewer points than this is left to the gradient, which finds small patches well.
_MIN_SIDE, _MIN_SHARE = 5, 0.1
_LINE_DIRECTIONS = 24
# Circles are centred on a grid over the points, and on a ring around them, in map widths.
_GRID_CENTRES = 7
_RING_CENTRES, _RING_RADIUS = 16, 1.1
# S-bends are sine waves one map wide, and this many map widths high.
_BEND_DIRECTIONS, _BEND_PHASES, _BEND_HEIGHT = 12, 4, 0.12
# Positions of a line or a bend in each direction, and radii for each centre.
_MAX_CUTS = 100
# No direction or centre is on an axis of symmetry of gridded sites, where distances would tie.
_OFF_CENTRE = np.array([0.00137, 0.00291])
_TURN = 0.0113


@dataclass(frozen=True, eq=False)
class Cuts:
    """Each row of ``slices`` cuts the points into ``count`` + 1 slices, numbered in order.

    Step c of a row raises the slices up to c, so sums over all the steps are running sums.
    """

    slices: Ints
    count: int

    @classmethod
    def along(cls, positions: Floats) -> "Cuts":
        """For each row of ``positions``, the sets of the lowest few, more, and most points."""
        n_points = positions.shape[1]
        ranks = positions.argsort(axis=1, kind="stable").argsort(axis=1)
        fewest = max(_MIN_SIDE, math.ceil(_MIN_SHARE * n_points))
        sizes = np.unique(np.linspace(fewest, n_points - fewest, _MAX_CUTS).round())
        return cls(np.searchsorted(sizes, ranks, side="right"), len(sizes))

    def __len__(self) -> int:
        return len(self.slices) * self.count

    def sides(self, steps: Ints | None = None) -> Bools:
        """The points that these steps raise, by default all steps, a row each."""
        rows, cuts = np.divmod(np.arange(len(self)) if steps is None else steps, self.count)
        return self.slices[rows] <= cuts[:, None]


def lines(xy: Floats) -> Cuts:
    return Cuts.along(_on_circle(np.pi, _LINE_DIRECTIONS) @ xy.T)


def curves(xy: Floats) -> Cuts:
    """Circles and S-bends."""
    extent = np.ptp(xy, axis=0)
    middle = xy.min(axis=0) + extent * (0.5 + _OFF_CENTRE)
    ticks = np.linspace(-0.5, 0.5, _GRID_CENTRES)
    grid = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2) * extent
    ring = _on_circle(2 * np.pi, _RING_CENTRES) * _RING_RADIUS * extent.max()
    from_centres = cdist(middle + np.vstack([grid, ring]), xy)
    return Cuts.along(np.vstack([from_centres, _across_bends((xy - middle) / extent.max())]))


def _across_bends(unit: Floats) -> Floats:
    normals = _on_circle(np.pi, _BEND_DIRECTIONS)
    across, along = normals @ unit.T, (normals[:, ::-1] * [1, -1]) @ unit.T
    phases = np.arange(_BEND_PHASES) / _BEND_PHASES
    waves = [_BEND_HEIGHT * np.sin(2 * np.pi * (along + phase)) for phase in phases]
    return np.vstack([across + wave for wave in waves])


def _on_circle(arc: float, count: int) -> Floats:
    angles = _TURN + np.arange(count) * arc / count
    return np.column_stack([np.cos(angles), np.sin(angles)])
