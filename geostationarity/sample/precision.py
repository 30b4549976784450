"""The type of number in which a raster keeps the detail of the values."""

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.sample.columns import spread_out

# Rounding to this share of the usual difference between neighbours shows in no map or bound.
_HARMLESS = 1e-3
# Bounds reach beyond the values, so these stay well short of float32's largest number.
_LARGEST = 1e30


def raster_dtype(xy: Floats, values: Floats) -> str:
    """The type "float32", or "float64" where that would flatten values such as 980,000 ± 0.05."""
    tried = spread_out(len(values))
    xy, values = xy[tried], values[tried]
    if np.abs(values).max() > _LARGEST:
        return "float64"
    differences = np.abs(values - values[Nearest(xy).query(xy, [2])[1][:, 0]])
    differ = differences > 0
    usual = np.median(differences[differ]) if differ.any() else np.ptp(values)
    step = float(np.spacing(np.float32(np.median(np.abs(values)))))
    return "float32" if step <= _HARMLESS * usual else "float64"
