"""The base of a map: outline, scale bar and points.

Maps are drawn in the sample's own plane, so that degrees are never stretched, 180° and the poles
are places like any other, and one scale bar holds everywhere.
"""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from shapely.geometry.base import BaseGeometry

from geostationarity.core import palette
from geostationarity.core.arrays import Floats, Ints
from geostationarity.geo.plane import Plane
from geostationarity.sample.sample import Sample

# More points than this only paint over each other.
MAX_DRAWN_POINTS = 10_000
# Points outside the boundary are shown as far out as this share of its size.
_SURROUNDINGS = 0.5
# These are shares of the longer side of the view.
_MARGIN = 0.02
_SCALE_STRIP = 0.09
_LONGEST_BAR = 0.3
# A long thin area gets a view this wide for its height, or the reverse, to hold the keys.
_THINNEST = 0.45
# A colour scale ignores this share of the values at each end, or a few would flatten the rest.
_TAIL = 0.01


def draw_base(ax: Axes, sample: Sample, xy: Floats | None = None) -> None:
    """Frame the study area and any ``xy`` near it, and add its outline and a scale bar."""
    low, high = _view(sample, xy)
    size = float((high - low).max())
    padding = np.maximum(_THINNEST * size - (high - low), 0) / 2 + _MARGIN * size
    (left, bottom), (right, top) = low - padding, high + padding
    draw_lines(ax, sample.area.polygon.boundary, colors=palette.INK, linewidths=0.7, zorder=2)
    ax.set(xlim=(left, right), ylim=(bottom - _SCALE_STRIP * size, top), aspect="equal")
    ax.set_axis_off()
    _add_scale_bar(ax, sample.plane, size)


def draw_lines(ax: Axes, lines: Any, **look: Any) -> None:
    paths = [shapely.get_coordinates(part) for part in shapely.get_parts(lines)]
    ax.add_collection(LineCollection(paths, **look), autolim=False)


def polygon_patch(shape: BaseGeometry, **look: Any) -> PathPatch:
    """A patch with the polygon's islands and holes."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    paths = [Path(shapely.get_coordinates(ring), closed=True) for ring in rings]
    return PathPatch(Path.make_compound_path(*paths), **look)


def drawn_sites(sample: Sample) -> Ints:
    """Every site, or a random choice of them if there are too many to see."""
    count = len(sample.xy)
    return np.random.default_rng(0).permutation(count)[:MAX_DRAWN_POINTS]


def marker_area(count: int) -> float:
    """In square points: markers shrink as they crowd."""
    return float(np.clip(5000 / count, 1.5, 26))


def colour_scale(values: Floats) -> tuple[Normalize, str]:
    """The scale, and the ends of its colour bar that values run past."""
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, [_TAIL, 1 - _TAIL])
    if low == high:
        return Normalize(known.min(), known.max()), "neither"
    return Normalize(low, high), "both"


def distance_unit(plane: Plane, length: float) -> tuple[str, float]:
    """The unit that suits ``length``, and its size in the plane."""
    return ("km", 1000.0) if plane.unit == "m" and length >= 1000 else (plane.unit, 1.0)


def _view(sample: Sample, xy: Floats | None) -> tuple[Floats, Floats]:
    low, high = np.reshape(sample.area.polygon.bounds, (2, 2))
    if xy is None:
        return low, high
    reach = _SURROUNDINGS * (high - low).max()
    near = xy[((xy >= low - reach) & (xy <= high + reach)).all(axis=1)]
    corners = np.vstack([low, high, near])
    return corners.min(axis=0), corners.max(axis=0)


def _add_scale_bar(ax: Axes, plane: Plane, size: float) -> None:
    longest = _LONGEST_BAR * size
    power = 10.0 ** math.floor(math.log10(longest))
    length = power * max(step for step in (1, 2, 5) if step == 1 or step * power <= longest)
    unit, scale = distance_unit(plane, length)
    bar = AnchoredSizeBar(
        ax.transData,
        length,
        f"{length / scale:,g} {'map unit' if (length, unit) == (1, 'map units') else unit}",
        "lower left",
        borderpad=0.3,
        sep=3,
        frameon=False,
        size_vertical=size / 250,
        color=palette.INK,
        fontproperties=FontProperties(size="small"),
    )
    ax.add_artist(bar)
