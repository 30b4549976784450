"""Two local measures of noise that a step does not inflate: beside the step, and on it.

Distances are in nodes of a `Contrast`, whose inner window is four nodes across.
"""

import numpy as np

from geostationarity.core.arrays import Bools, Floats
from geostationarity.methods.breaks.cleaning import PRECISION
from geostationarity.methods.breaks.contrast import Contrast
from geostationarity.methods.breaks.spikes import Grain
from geostationarity.methods.breaks.windows import box_sums, coarsened, padded, shifted

# A flank is a square on one side of a node, clear of the windows that span a step through it.
_FLANK_RADIUS = 8
_FLANK_DISTANCE = 13
# The whole grid's roughness counts for this many nodes in a flank, which may be nearly empty.
_FLANK_PRIOR = 30

# Grain is averaged over the inner window and the ring of blocks around it.
_GRAIN_RADIUS = 3


def flanks(sizes: Floats, usable: Bools) -> Floats:
    """The mean size of the contrast around each node, in a frame that `flank` can move within."""
    overall = np.median(sample(sizes, usable), axis=1)[:, None, None] + PRECISION
    margin, side = _FLANK_DISTANCE + _FLANK_RADIUS, 2 * _FLANK_RADIUS + 1
    counts = box_sums(padded(usable.astype(np.float32), margin), side, side)
    sums = box_sums(padded(sizes, margin), side, side)
    return (sums + _FLANK_PRIOR * overall) / (counts + _FLANK_PRIOR)


def flank(framed: Floats, down: int, right: int) -> Floats:
    return shifted(framed, _FLANK_DISTANCE, down, right)


def rougher_flank(framed: Floats, normal: tuple[float, float]) -> Floats:
    down, right = (round(_FLANK_DISTANCE * component) for component in normal)
    return np.maximum(flank(framed, down, right), flank(framed, -down, -right))


def variance_from_grain(grain: Grain, sizes: Floats, contrast: Contrast) -> Floats:
    """The variance of the contrast at each node, if it keeps its usual ratio to the grain."""
    side = 2 * _GRAIN_RADIUS
    squares, counts = (
        box_sums(padded(coarsened(field, contrast.stride), _GRAIN_RADIUS), side, side)
        for field in (grain.squares, grain.counts)
    )
    variance = squares * (contrast.usable / np.maximum(counts, 1))
    pairs = zip(sample(sizes, contrast.usable), sample(variance, contrast.usable), strict=True)
    for replicate, (size, local) in enumerate(pairs):
        grainy = local > PRECISION**2
        variance[replicate] *= np.median(size[grainy] ** 2 / local[grainy]) if grainy.any() else 0
    return variance


def sample(fields: Floats, usable: Bools) -> Floats:
    """Every third usable node, one row a replicate; their neighbours would add little."""
    return np.take(fields.reshape(len(fields), -1), np.flatnonzero(usable)[::3], axis=1)
