"""Each cell against its eight neighbours: clipping spikes, and measuring the grain that is left."""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Bools, Floats
from geostationarity.methods.breaks.windows import padded, shifted

_AXES = [(0, 1), (1, 1), (1, 0), (1, -1)]

# A missing neighbour is replaced by the next cell in that direction, up to this far away.
_RADIUS = 3


@dataclass(frozen=True)
class Grain:
    """Per cell, the summed squares of how far it juts past two opposite neighbours.

    Beside a step one of the two is always on the cell's own side, so a step adds nothing.
    """

    squares: Floats
    counts: Floats


def without_spikes(grids: Floats, valid: Bools) -> Floats:
    """Pull each cell to between its second lowest and second highest neighbour.

    Slopes, steps and lines one cell wide pass unchanged, because two neighbours share their
    level. Lone spikes and pairs of spikes do not. A cell that has no neighbours on two opposite
    sides gets some slack, since a slope would look like a spike there.
    """
    highest, high = np.full_like(grids, -np.inf), np.full_like(grids, -np.inf)
    lowest, low = -highest, -high
    pairs = _opposite_neighbours(grids, valid)
    for pair in pairs:
        for neighbour in pair:
            np.fmax(high, np.minimum(highest, neighbour), out=high)
            np.fmax(highest, neighbour, out=highest)
            np.fmin(low, np.maximum(lowest, neighbour), out=low)
            np.fmin(lowest, neighbour, out=lowest)
    enclosed = np.any([np.isfinite(one[0] + other[0]) for one, other in pairs], axis=0)
    slack = np.where(enclosed, 0, np.abs(highest - lowest))
    floor, ceiling = np.minimum(low, high) - slack, np.maximum(low, high) + slack
    return np.minimum(np.maximum(grids, floor), ceiling) * valid


def grain(grids: Floats, valid: Bools) -> Grain:
    squares, counts = np.zeros_like(grids), np.zeros(valid.shape, np.float32)
    for one, other in _opposite_neighbours(grids, valid):
        between = np.minimum(np.maximum(grids, np.minimum(one, other)), np.maximum(one, other))
        squares += np.fmax((grids - between) ** 2, 0)
        counts += np.isfinite(between[0])
    return Grain(squares * valid, counts * valid)


def _opposite_neighbours(grids: Floats, valid: Bools) -> list[tuple[Floats, Floats]]:
    """The nearest valid cell on both sides along each axis; NaN where there is none."""
    framed = padded(np.where(valid, grids, np.nan), _RADIUS, np.nan)

    def nearest(down: int, right: int) -> Floats:
        found = shifted(framed, _RADIUS, down, right)
        if not valid.all():
            for distance in range(2, _RADIUS + 1):
                further = shifted(framed, _RADIUS, distance * down, distance * right)
                found = np.where(np.isnan(found[0]), further, found)
        return found

    return [(nearest(down, right), nearest(-down, -right)) for down, right in _AXES]
