"""The interpolations that a GIS already has, for kriging to be compared with."""

import numpy as np
from scipy.spatial import QhullError

from geostationarity.core.arrays import Floats
from geostationarity.core.compiled import compiled
from geostationarity.engine.space.neighbours import Nearest

BASELINES = ("idw", "tin", "nearest")
# Of more points than this, only so many are triangulated, and the nearest few to each target.
_MOST_TRIANGULATED, _NEAREST_TRIANGULATED = 50_000, 24


def interpolate(xy: Floats, values: Floats, targets: Floats) -> dict[str, Floats]:
    """Each baseline at places where there is no point. Outside its hull, the TIN is "nearest"."""
    tree = Nearest(xy)
    nearest = values[tree.query(targets)[1]]
    tin = _triangulated(tree, values, targets)
    return {
        "idw": _inverse_distance(xy, values, targets),
        "tin": np.where(np.isnan(tin), nearest, tin),
        "nearest": nearest,
    }


@compiled
def _inverse_distance(xy: Floats, values: Floats, targets: Floats) -> Floats:
    """As in QGIS by default: all the points, with the power 2."""
    means = np.empty(len(targets))
    for row in range(len(targets)):
        total = weights = 0.0
        for site in range(len(xy)):
            east, north = xy[site, 0] - targets[row, 0], xy[site, 1] - targets[row, 1]
            weight = 1 / (east * east + north * north)
            total += weight * values[site]
            weights += weight
        means[row] = total / weights
    return means


def _triangulated(tree: Nearest, values: Floats, targets: Floats) -> Floats:
    from scipy.interpolate import LinearNDInterpolator  # slow to import

    used = np.arange(0, tree.n, (tree.n - 1) // _MOST_TRIANGULATED + 1)
    if len(used) < tree.n:
        used = np.union1d(used, tree.query(targets, _NEAREST_TRIANGULATED)[1])
    centre = tree.data.mean(axis=0)  # Qhull loses digits far from the origin
    try:
        return LinearNDInterpolator(tree.data[used] - centre, values[used])(targets - centre)
    except QhullError:  # all on one line
        return np.full(len(targets), np.nan)
