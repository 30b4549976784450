"""The regions, over the values that they were found in."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from geostationarity.core import palette
from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.colour_range import ColourRange
from geostationarity.drawing import basemap
from geostationarity.drawing.canvas import (
    CASING,
    add_legend,
    add_ramp,
    axes_or_new,
)
from geostationarity.drawing.map_view import MapView
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.sample.sample import Sample

# Paler than in QGIS, because here the points carry colours of their own.
_TINT = 0.3
# A region's number is placed at the best of this many places along each side of its bounds.
_LABEL_PLACES = 25
# It keeps this many times farther from the border than it needs to from a point, if it can.
_BORDER_DISTANCE = 2.0


def draw_regions(
    sample: Sample,
    regions: GeoDataFrame,
    labels: pd.Series,
    firmness: pd.Series,
    ax: Axes | None = None,
    *,
    crs: Any = None,
    outliers: Bools | None = None,
    label: str | None = None,
    colours: tuple[ColourRange, tuple[str, ...]] | None = None,
) -> Axes:
    """``labels`` and ``firmness`` follow the rows of the points, and ``outliers`` the sites.

    ``label`` names the colour bar, by default after the column. ``colours`` are the range and the
    ramp of a map that the points should match.
    """
    view, ax = MapView.of(sample.plane, sample.area, crs), axes_or_new(ax)
    used = labels.notna().to_numpy()
    doubtful = np.zeros(len(sample.xy), dtype=bool)
    doubtful[sample.site_of_row[used]] = firmness.to_numpy()[used] < palette.FIRM
    keys = _draw_areas(ax, view, sample, regions[~regions.is_empty])
    basemap.draw_base(ax, view, sample, sample.xy)
    span, ramp = colours or (ColourRange.suiting(sample.values), palette.VALUE_RAMP)
    shades = add_ramp(ax, span.showing(sample.values), ramp, label or sample.column)
    keys += _draw_points(ax, view, sample, doubtful, shades)
    if outliers is not None and outliers.any():
        keys.append(_ring_outliers(ax, view, sample, outliers))
    add_legend(ax, keys)
    return ax


def _draw_areas(ax: Axes, view: MapView, sample: Sample, regions: GeoDataFrame) -> list[Artist]:
    keys: list[Artist] = []
    shapes = sample.plane.to_plane(regions.geometry)
    dots = sample.xy[basemap.drawn_sites(sample)]
    for number, position, shape in zip(regions["region"], regions["position"], shapes, strict=True):
        tint = to_rgba(palette.region_colour(number), _TINT)
        ax.add_artist(basemap.polygon_patch(view.shapes(shape), facecolor=tint, linewidth=0))
        whole = position == "whole map"
        name = "One region" if whole else f"Region {number}, {position}"
        keys.append(Patch(facecolor=tint, edgecolor=palette.MUTED, linewidth=0.5, label=name))
        if not whole and not shape.is_empty:
            _write_number(ax, number, view.place(_label_place(shape, dots))[0])
    _draw_borders(ax, view, regions.geometry)
    return keys


def _draw_borders(ax: Axes, view: MapView, shapes: GeoSeries) -> None:
    """Only edges that two regions share, and so not the cuts along 180°."""
    shared = shapely.get_parts([a & b for a, b in combinations(shapes.boundary, 2)] or [None])
    lines = shared[shapely.length(shared) > 0]
    if len(lines):
        merged = shapely.line_merge(shapely.multilinestrings(lines))
        borders = view.shapes(view.plane.to_plane(GeoSeries([merged], crs=shapes.crs)))
        look: dict[str, Any] = {"colors": palette.INK, "linewidths": 1.3, "path_effects": CASING}
        basemap.draw_lines(ax, borders, **look)


def _label_place(shape: shapely.Geometry, dots: Floats) -> Floats:
    """A place well inside the shape where a label hides few points."""
    left, bottom, right, top = shape.bounds
    x, y = np.meshgrid(
        np.linspace(left, right, _LABEL_PLACES), np.linspace(bottom, top, _LABEL_PLACES)
    )
    inside = shapely.contains_xy(shape, x, y)
    places = np.append(shapely.points(x[inside], y[inside]), shape.point_on_surface())
    to_border = shapely.distance(places, shape.boundary) / _BORDER_DISTANCE
    to_dots = Nearest(dots).query(shapely.get_coordinates(places))[0]
    return shapely.get_coordinates(places[np.minimum(to_border, to_dots).argmax()])[0]


def _write_number(ax: Axes, number: int, place: Floats) -> None:
    """Bare, since a badge would hide the points around it."""
    look: dict[str, Any] = {
        "ha": "center",
        "va": "center_baseline",
        "weight": "bold",
        "color": palette.INK,
    }
    ax.text(place[0], place[1], str(number), size="large", path_effects=CASING, **look)


def _draw_points(
    ax: Axes, view: MapView, sample: Sample, doubtful: Bools, shades: ScalarMappable
) -> list[Artist]:
    sites = basemap.drawn_sites(sample)
    colours, hollow = shades.to_rgba(sample.values[sites]), doubtful[sites]
    size, places = basemap.marker_area(len(sites)), view.place(sample.xy[sites])
    x, y = places[~hollow].T
    edges: dict[str, Any] = {"edgecolors": palette.INK, "linewidths": size / 80}
    ax.scatter(x, y, size, colours[~hollow], zorder=basemap.LAYER, **edges)
    thinned = f"{len(sites):,} of {len(sample.xy):,} points"
    keys = [_marker_key("Measured point" if len(sites) == len(sample.xy) else thinned)]
    if hollow.any():
        x, y = places[hollow].T
        look: dict[str, Any] = {"edgecolors": colours[hollow], "linewidths": np.sqrt(size) / 3.5}
        ax.scatter(x, y, size, facecolors=palette.PAPER, zorder=basemap.LAYER, **look)
        keys.append(_marker_key("Its region is uncertain", markerfacecolor=palette.PAPER))
    return keys


def _ring_outliers(ax: Axes, view: MapView, sample: Sample, outliers: Bools) -> Artist:
    x, y = view.place(sample.xy[outliers]).T
    size = 4 * basemap.marker_area(len(sample.xy)) + 10
    ax.scatter(x, y, size, "none", marker="s", edgecolors=palette.ALERT, zorder=basemap.LAYER)
    look: dict[str, Any] = {
        "marker": "s",
        "markerfacecolor": "none",
        "markeredgecolor": palette.ALERT,
    }
    return _marker_key("Outlier, set aside", markersize=7, **look)


def _marker_key(label: str, **look: Any) -> Artist:
    usual: dict[str, Any] = {
        "marker": "o",
        "markersize": 4.5,
        "color": palette.VALUE_RAMP[2],
        "linestyle": "",
    }
    return Line2D([], [], label=label, **(usual | look))
