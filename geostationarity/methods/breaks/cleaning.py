"""Take from a grid what is not a break: its units and its overall tilt."""

import numpy as np

from geostationarity.core.arrays import Bools, Floats

# A grid with more levels than this is a rounded surface; with fewer, a map of classes.
_MAX_CLASSES = 8

# Values are clipped this many times their usual range beyond it, or they would set the scale.
_WILD = 10

# Differences below this share of the standard deviation are lost in single precision.
PRECISION = 1e-4


def standardised(values: Floats) -> Floats:
    """Values with mean 0 and standard deviation 1, and 0 for nodata."""
    low, high = np.nanquantile(values, [0.01, 0.99])
    if high > low:
        values = np.clip(values, low - _WILD * (high - low), high + _WILD * (high - low))
    centred = values - np.nanmean(values)
    centred /= np.nanmax(np.abs(centred))
    return np.nan_to_num(centred / np.nanstd(centred), copy=False)


def rounding_step(values: Floats) -> float:
    """The unit that the values were rounded to, which turns every slope into terraces."""
    levels = np.unique(values)
    if len(levels) <= _MAX_CLASSES:
        return PRECISION
    return max(float(np.median(np.diff(levels))), PRECISION)


def without_plane(grids: Floats, valid: Bools) -> Floats:
    """Residuals from the least-squares plane through the valid cells, and 0 elsewhere."""
    rows, columns = np.arange(valid.shape[0])[:, None], np.arange(valid.shape[1])
    residuals = grids * valid
    earlier: list[Floats] = []
    for term in (1.0, rows, columns):
        direction = valid * np.asarray(term, float)
        for other in earlier:
            direction -= np.vdot(direction, other) * other
        direction /= np.linalg.norm(direction)
        earlier.append(direction)
        direction = direction.astype(grids.dtype, copy=False)
        residuals -= np.tensordot(residuals, direction)[..., None, None] * direction
    return residuals
