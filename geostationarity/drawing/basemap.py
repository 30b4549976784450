"""The base of a map: outline, scale bar, north arrow and points.

All but the lettering has one ``zorder``, that of a GeoDataFrame's plot. So it stacks in the order
of drawing, over what the user drew before and under what they draw after.
"""

import math
import textwrap
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.font_manager import FontProperties
from matplotlib.offsetbox import AnchoredOffsetbox, DrawingArea, HPacker, TextArea
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from shapely.geometry.base import BaseGeometry

from geostationarity.core import palette
from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.readings import BELOW
from geostationarity.core.wording import distance_unit
from geostationarity.drawing.canvas import CASING, under_map
from geostationarity.drawing.map_view import MapView
from geostationarity.sample.sample import Sample

LAYER = 1
_THIN_CASING = [withStroke(linewidth=1.5, foreground=palette.PAPER)]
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
# If the scale changes by more than this across the map, its bar says where it holds.
_UNEVEN_SCALE = 1.1
# A point's label, in points, and its sides in order of preference.
_LABEL_SIZE = 6
_SIDES = np.array([[1, 1], [-1, 1], [1, -1], [-1, -1], [1, 0], [-1, 0], [0, 1], [0, -1]])
# The north arrow about its middle, and the side of its box, in points.
_ARROW, _ARROW_BOX = np.array([[0, 9], [4.5, -8], [0, -4], [-4.5, -8]]), 19


def draw_base(ax: Axes, view: MapView, sample: Sample | None, xy: Floats | None = None) -> None:
    """Frame the study area, and any ``xy`` of the plane near it; add its outline and the keys."""
    outline, stretch = view.shapes(view.area.boundary), np.array([1, view.aspect])
    shown = np.vstack([shapely.get_coordinates(outline), view.place(_near(view.area, xy))])
    low, high = np.nanmin(shown, axis=0) * stretch, np.nanmax(shown, axis=0) * stretch
    size = float((high - low).max())
    padding = np.maximum(_THINNEST * size - (high - low), 0) / 2 + _MARGIN * size
    left, bottom = (low - padding - [0, _SCALE_STRIP * size]) / stretch
    right, top = (high + padding) / stretch
    draw_lines(ax, outline, colors=palette.INK, linewidths=0.7)
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect=view.aspect)
    view.join_at_antimeridian(ax)
    _draw_frame(ax, view, sample)
    _add_scale_bar(ax, view, size)
    if (north := view.north()) is not None:
        _add_north_arrow(ax, north)


def draw_lines(ax: Axes, lines: Any, **look: Any) -> None:
    paths = [shapely.get_coordinates(part) for part in shapely.get_parts(lines)]
    ax.add_collection(LineCollection(paths, zorder=LAYER, **look), autolim=False)


def draw_measured(
    ax: Axes, view: MapView, sample: Sample, ramp: ScalarMappable, share: float = 1.0
) -> None:
    """The points in the colours of their values, at a ``share`` of the usual marker's area.

    A non-detect has no value to show, and is a white triangle.
    """
    sites = drawn_sites(sample)
    size, readings = share * marker_area(len(sites)), sample.readings
    is_detected = np.bincount(readings.site, readings.side != BELOW, len(sample.xy))[sites] > 0
    look: dict[str, Any] = {"linewidths": min(size / 30, 0.5), "zorder": LAYER}
    if not is_detected.all():
        x, y = view.place(sample.xy[sites[~is_detected]]).T
        ax.scatter(x, y, 0.7 * size, palette.PAPER, marker="v", edgecolors=palette.INK, **look)
    colours = ramp.to_rgba(sample.values[sites[is_detected]])
    x, y = view.place(sample.xy[sites[is_detected]]).T
    # An edge must show on its own colour, which the map around a point is likely to have.
    ax.scatter(x, y, size, colours, edgecolors=visible_on(colours), **look)


def visible_on(colours: Floats) -> list[str]:
    is_dark = colours[:, :3] @ palette.LUMINANCE < palette.DARK
    return [palette.PAPER if dark else palette.INK for dark in is_dark]


def draw_overlay(ax: Axes, shapes: Any) -> None:
    """The user's own layer, such as a site plan: outlines, lines and crosses."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    dimensions = shapely.get_dimensions(parts)
    lines = [*shapely.boundary(parts[dimensions == 2]), *parts[dimensions == 1]]
    if lines:
        draw_lines(ax, lines, colors=palette.OVERLAY, linewidths=0.8, path_effects=_THIN_CASING)
    x, y = shapely.get_coordinates(parts[dimensions == 0]).T
    ax.plot(x, y, "+", color=palette.OVERLAY, markersize=4, scalex=False, scaley=False)


def draw_labels(ax: Axes, places: Floats, texts: list[str]) -> None:
    """Each on the side of its point where it covers the least of the others."""
    ax.apply_aspect()
    to_points = Affine2D().scale(72 / ax.figure.dpi)
    points = (ax.transData + to_points).transform(places)
    frame, *taken = (
        shapely.box(*box.transformed(to_points).extents)
        for box in (ax.bbox, *(text.get_window_extent() for text in ax.texts))
    )
    taken += list(shapely.buffer(shapely.points(points), 2, cap_style="square"))
    font: dict[str, Any] = {"size": _LABEL_SIZE, "path_effects": _THIN_CASING, "parse_math": False}
    for place, point, whole in zip(places, points, texts, strict=True):
        text = textwrap.shorten(whole, 24, placeholder="…") if " " in whole else whole[:24]
        size = _LABEL_SIZE * np.array([0.65 * len(text), 1])
        corners = _SIDES * (size / 2 + 2.5) - size / 2
        boxes = shapely.box(*(point + corners).T, *(point + corners + size).T)
        covered = shapely.area(shapely.intersection(boxes[:, None], taken)).sum(axis=1)
        best = int(np.argmin(covered + shapely.area(shapely.difference(boxes, frame))))
        taken.append(boxes[best])
        middle = tuple(corners[best] + size / 2)
        ax.annotate(
            text, place, middle, textcoords="offset points", ha="center", va="center", **font
        )


def draw_ranked(ax: Axes, places: Floats) -> None:
    """Diamonds at places of the map, with their numbers beside them."""
    x, y = places.T
    look: dict[str, Any] = {"edgecolors": palette.INK, "linewidths": 0.9, "zorder": LAYER}
    ax.scatter(x, y, 34, palette.region_colour(7), marker="D", **look)
    font: dict[str, Any] = {"fontsize": "small", "weight": "bold", "path_effects": CASING}
    for rank, place in enumerate(places, start=1):
        ax.annotate(str(rank), place, (4, 3), textcoords="offset points", **font)


def polygon_patch(shape: BaseGeometry, **look: Any) -> PathPatch:
    """A patch with the polygon's islands and holes."""
    return PathPatch(polygon_path(shape), zorder=LAYER, **look)


def polygon_path(shape: BaseGeometry) -> Path:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    paths = [Path(shapely.get_coordinates(ring), closed=True) for ring in rings]
    return Path.make_compound_path(*paths)


def drawn_sites(sample: Sample) -> Ints:
    """Every site, or a random choice of them if there are too many to see."""
    count = len(sample.xy)
    return np.random.default_rng(0).permutation(count)[:MAX_DRAWN_POINTS]


def marker_area(count: int) -> float:
    """In square points: markers shrink as they crowd."""
    return float(np.clip(5000 / count, 1.5, 26))


def _near(area: BaseGeometry, xy: Floats | None) -> Floats:
    """The outermost of the points that are near the area."""
    if xy is None:
        return np.empty((0, 2))
    low, high = np.reshape(area.bounds, (2, 2))
    reach = _SURROUNDINGS * (high - low).max()
    near = xy[((xy >= low - reach) & (xy <= high + reach)).all(axis=1)]
    if len(near) <= MAX_DRAWN_POINTS:
        return near
    angles = np.linspace(0, math.tau, 16, endpoint=False)
    return near[[np.argmax(near @ [math.cos(angle), math.sin(angle)]) for angle in angles]]


def _draw_frame(ax: Axes, view: MapView, sample: Sample | None) -> None:
    """Coordinates round the map, and under it what it was made from."""
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10], prune="both"))
        axis.set_major_formatter(lambda value, _: view.coordinate_in_words(value))
    ax.tick_params(labelsize="x-small", length=2, pad=2, color=palette.MUTED)
    ax.tick_params(axis="y", labelrotation=90)
    ax.yaxis.get_major_ticks(1)[0].label1.set_verticalalignment("center")  # the others copy it
    ax.spines[:].set(color=palette.MUTED, linewidth=0.5)
    code = view.crs and view.crs.to_authority(min_confidence=100)
    facts = ["No CRS" if view.crs is None else ":".join(code) if code else view.crs.name]
    if sample is not None:
        facts.append(f"{len(sample.xy):,} sampled places")
    words = textwrap.fill(" · ".join(facts), 52, max_lines=2)
    if sample is not None and sample.covariate_names:
        listed = f"Covariates: {', '.join(sample.covariate_names)}"
        words += "\n" + textwrap.fill(listed, 52, max_lines=2)
    ax.set_xlabel(words, size="x-small", parse_math=False)
    # Labels with a fixed place spare a measuring of all the ticks.
    ax.xaxis.set_label_coords(0.5, 0, under_map(ax, lines=0))
    ax.yaxis.set_label_coords(-0.08, 0.5)
    ax.yaxis.label.set_visible(False)  # or a layer that geopandas draws on top would add its own


def _add_scale_bar(ax: Axes, view: MapView, size: float) -> None:
    unit_length = float(view.unit_lengths(view.centre)[0])
    longest = _LONGEST_BAR * size * unit_length
    power = 10.0 ** math.floor(math.log10(longest))
    length = power * max(step for step in (1, 2, 5) if step == 1 or step * power <= longest)
    unit, scale = distance_unit(length, view.plane.unit)
    label = f"{length / scale:,g} {'map unit' if (length, unit) == (1, 'map units') else unit}"
    _, bottom, _, top = view.area.bounds
    ends = [view.unit_lengths(np.array([view.centre[0], y]))[0] for y in (bottom, top)]
    bar = AnchoredSizeBar(
        ax.transLimits + ax.transAxes,
        length / unit_length,
        f"{label} at mid-map" if max(ends) > _UNEVEN_SCALE * min(ends) else label,
        "lower left",
        borderpad=0.3,
        sep=3,
        frameon=False,
        size_vertical=size / 250 / view.aspect,
        color=palette.INK,
        fontproperties=FontProperties(size="small"),
    )
    ax.add_artist(bar)


def _add_north_arrow(ax: Axes, north: float) -> None:
    box = DrawingArea(_ARROW_BOX, _ARROW_BOX)
    turned = Affine2D().rotate_deg(-north).transform(_ARROW) + _ARROW_BOX / 2
    box.add_artist(Polygon(turned, facecolor=palette.INK, linewidth=0))
    letter = TextArea("N", textprops={"size": "small", "weight": "bold"})
    both = HPacker(children=[letter, box], align="center", pad=0, sep=0)
    ax.add_artist(AnchoredOffsetbox("lower right", child=both, pad=0, borderpad=0.3, frameon=False))
