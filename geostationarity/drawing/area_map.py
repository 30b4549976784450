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
from geostationarity.drawing import basemap
from geostationarity.drawing.canvas import CASING, add_legend, add_ramp
from geostationarity.drawing.map_view import MapView
from geostationarity.io.styles.answer_styles import CHANCES
from geostationarity.sample.sample import Sample

# A polygon narrower than this share of the map would be hidden by its label, which goes beside it.
_SMALL = 0.05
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
    """``areas`` is a summary, and ``labels`` are for some of its polygons, by their position."""
    view = MapView.of(sample.plane, sample.area, crs)
    rows = np.flatnonzero(areas["expected"].notna())
    known = areas.iloc[rows]
    in_plane = sample.plane.to_plane(known.geometry)
    shapes = view.shapes(in_plane)
    if areas.attrs["threshold"] is None:
        means = known["expected"].to_numpy()
        colours = add_ramp(ax, span.showing(means), ramp, name).to_rgba(means)
    else:
        lowest = [low for low, _, _ in CHANCES]
        keys = [Patch(facecolor=shade, alpha=_OPACITY, label=words) for _, words, shade in CHANCES]
        kind = (known["exceedance"].to_numpy()[:, None] < lowest).sum(axis=1)
        colours = np.array([key.get_facecolor() for key in keys])[kind]
        add_legend(ax, keys)
    look: dict[str, Any] = {"edgecolors": palette.INK, "linewidths": min(0.5, 50 / len(rows))}
    paths = [basemap.polygon_path(shape) for shape in shapes]
    filled = PathCollection(paths, facecolors=colours, zorder=basemap.LAYER, **look)
    ax.add_collection(filled, autolim=False)
    basemap.draw_base(ax, view, shapely.get_coordinates(shapely.envelope(in_plane)))
    width = max(np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim()))
    for row, shape in zip(rows.tolist(), shapes, strict=True):
        if row in labels:
            _write_label(ax, labels[row], shape, is_small=shape.area < (_SMALL * width) ** 2)
    return ax


def _write_label(ax: Axes, label: str, shape: shapely.Geometry, is_small: bool) -> None:
    x, y = shapely.get_coordinates(shape.point_on_surface())[0]
    ax.annotate(
        label,
        (shape.bounds[2] if is_small else x, y),
        (2 if is_small else 0, 0),
        textcoords="offset points",
        ha="left" if is_small else "center",
        va="center",
        fontsize="small",
        weight="bold",
        path_effects=CASING,
    )
