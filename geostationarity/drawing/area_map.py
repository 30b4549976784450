"""Polygons coloured by their mean, or by how it stands to a threshold."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.patches import Patch

from geostationarity.core import palette
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.threshold import as_threshold
from geostationarity.drawing import basemap
from geostationarity.drawing.canvas import CASING, add_legend, add_ramp
from geostationarity.drawing.map_view import MapView
from geostationarity.io.styles.answer_styles import chance_classes
from geostationarity.sample.sample import Sample

# A label's side, as a share of the map's. It would hide a polygon under this many times its area.
_LABEL, _SMALL = 0.035, 2
_FONT: dict[str, Any] = {"ha": "center", "va": "center", "size": "small", "weight": "bold"}
_OPACITY = 0.8


def draw_areas(
    sample: Sample,
    areas: GeoDataFrame,
    labels: dict[int, str],
    span: ColourRange,
    ramp: Sequence[str],
    name: str,
    crs: Any,
    ax: Axes,
) -> Axes:
    """``areas`` is a summary, and ``labels`` are for some of its polygons, by their position.

    A label that has no room is left out.
    """
    view = MapView.of(sample.plane, sample.area, crs)
    rows = np.flatnonzero(areas["expected"].notna())
    known = areas.iloc[rows]
    in_plane = sample.plane.to_plane(known.geometry)
    shapes = view.shapes(in_plane)
    keys: list[Patch] = []
    if areas.attrs["threshold"] is None:
        means = known["expected"].to_numpy()
        colours = add_ramp(ax, span.showing(means), ramp, name).to_rgba(means)
    else:
        classes = chance_classes(
            as_threshold(areas.attrs["threshold"], areas.attrs.get("below", False))
        )
        lowest = [low for low, _, _ in classes]
        keys = [Patch(facecolor=shade, alpha=_OPACITY, label=words) for _, words, shade in classes]
        above = 1 - known["shortfall"] if areas.attrs.get("below") else known["exceedance"]
        kind = (above.to_numpy()[:, None] < lowest).sum(axis=1)
        colours = np.array([key.get_facecolor() for key in keys])[kind]
    look: dict[str, Any] = {"edgecolors": palette.INK, "linewidths": min(0.5, 50 / len(rows))}
    paths = [basemap.polygon_path(shape) for shape in shapes]
    filled = PathCollection(paths, facecolors=colours, zorder=basemap.LAYER, **look)
    ax.add_collection(filled, autolim=False)
    basemap.draw_base(ax, view, sample, shapely.get_coordinates(shapely.envelope(in_plane)))
    if keys:
        add_legend(ax, keys)
    size = _LABEL * max(np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim()))
    small = [shape for shape in shapes if shape.area < _SMALL * size**2]
    tree, written = shapely.STRtree(small), shapely.Polygon()
    for row in labels:
        boxes = _label_boxes(shapes[np.searchsorted(rows, row)], size)
        free = [box for box in boxes if not len(tree.query(box, "intersects"))]
        free = [box for box in free if not written.intersects(box)]
        if free:
            written |= free[0]
            place = shapely.get_coordinates(free[0].centroid)[0]
            ax.annotate(labels[row], place, path_effects=CASING, **_FONT)
    return ax


def _label_boxes(shape: shapely.Geometry, size: float) -> list[shapely.Polygon]:
    """Where a label may go, best first: within a large polygon, or on a side of a small one."""
    x, y = shapely.get_coordinates(shape.point_on_surface())[0]
    left, bottom, right, top = shape.buffer(0.6 * size).bounds
    beside = [(right, y), (left, y), (x, top), (x, bottom)]
    places = beside if shape.area < _SMALL * size**2 else [(x, y)]
    return [shapely.Point(place).buffer(size / 2, cap_style="square") for place in places]
