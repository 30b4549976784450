"""Zones of abrupt change over the points and the field of T."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch
from shapely.geometry.base import BaseGeometry

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.errors import counted
from geostationarity.core.wording import p_phrase
from geostationarity.drawing import basemap
from geostationarity.drawing.canvas import (
    CASING,
    add_legend,
    add_ramp,
    axes_or_new,
    colour_map,
)
from geostationarity.drawing.map_view import MapView
from geostationarity.drawing.surface_map import draw_mesh
from geostationarity.methods.zones.detect import Detection
from geostationarity.methods.zones.lattice import Lattice
from geostationarity.sample.sample import Sample

# Only the clearest zones get a number and an arrow, or these would hide the map.
_LABELLED = 12
_MOST_CELLS = 200  # along a side of the shading
_ARROW = 0.07  # of the study area's longer side
_SHADE = "#a8a8a8"  # light enough for any point to show on it
_SOUND: dict[str, Any] = {
    "label": "Abrupt change; arrows point uphill",
    "facecolor": to_rgba(palette.ALERT, palette.REGION_OPACITY),
    "edgecolor": palette.ALERT,
}
_DOUBTFUL: dict[str, Any] = {
    "label": "Doubtful: perhaps not a step",
    "facecolor": "none",
    "edgecolor": palette.INK,
    "hatch": "/////",
    "linewidth": 0.8,
}


def draw_zones(
    sample: Sample,
    lattice: Lattice,
    detection: Detection,
    shapes: list[BaseGeometry],
    slopes: Floats,
    ax: Axes | None = None,
    crs: Any = None,
) -> Axes:
    """``shapes`` and ``slopes`` have one entry a zone, in the plane."""
    view, ax = MapView.of(sample.plane, sample.area, crs), axes_or_new(ax)
    doubts = detection.doubts
    doubtful = sum(map(bool, doubts))
    sound = len(doubts) - doubtful
    _draw_heights(ax, view, lattice, detection)
    for shape, doubt in zip(shapes, doubts, strict=True):
        ax.add_patch(basemap.polygon_patch(view.shapes(shape), **(_DOUBTFUL if doubt else _SOUND)))
    basemap.draw_base(ax, view, sample, sample.xy)
    colours = add_ramp(ax, ColourRange.suiting(sample.values), palette.VALUE_RAMP, sample.column)
    basemap.draw_measured(ax, view, sample, colours, share=0.6)
    _draw_labels(ax, view, lattice, detection, slopes)
    keys = [Patch(**look) for look, count in ((_SOUND, sound), (_DOUBTFUL, doubtful)) if count]
    add_legend(ax, [*keys, Patch(facecolor=_SHADE, label="Darker: steeper than usual")], columns=1)
    ax.set_title(f"{_count_phrase(sound, doubtful)} ({p_phrase(detection.test.pvalue)})")
    return ax


def _count_phrase(sound: int, doubtful: int) -> str:
    if not sound:
        return counted(doubtful, "doubtful zone") if doubtful else "No zone of abrupt change found"
    found = f"{counted(sound, 'zone')} of abrupt change"
    return f"{found}, and {doubtful:,} doubtful" if doubtful else found


def _draw_heights(ax: Axes, view: MapView, lattice: Lattice, detection: Detection) -> None:
    step, located = max(lattice.node_of_cell.shape) // _MOST_CELLS + 1, detection.located
    nodes = lattice.node_of_cell[::step, ::step]
    steps = np.moveaxis(np.indices([side + 1 for side in nodes.shape]), 0, -1)
    corners = view.place(lattice.corner + step * lattice.cell * steps).reshape(steps.shape)
    heights = np.where(nodes >= 0, located.heights[nodes], np.nan)
    look: dict[str, Any] = {"vmin": 0, "vmax": located.threshold, "zorder": basemap.LAYER}
    draw_mesh(ax, corners, heights, cmap=colour_map([palette.PAPER, _SHADE]), **look)


def _draw_labels(
    ax: Axes, view: MapView, lattice: Lattice, detection: Detection, slopes: Floats
) -> None:
    """Each zone's number, and an arrow uphill from the peak of those that are sound."""
    length = _ARROW * np.ptp(np.reshape(view.area.bounds, (2, 2)), axis=0).max()
    for index, zone in enumerate(detection.located.zones[:_LABELLED]):
        peak, angle = lattice.xy[zone.peak], np.arctan2(slopes[index, 1], slopes[index, 0])
        reach = length * np.array([np.cos(angle), np.sin(angle)])
        start, head, behind = view.place(peak + np.outer([0, 1, -0.9], reach))
        if not detection.doubts[index]:
            arrow = {"arrowstyle": "->", "color": palette.INK, "path_effects": CASING}
            ax.annotate("", head, start, arrowprops=arrow, annotation_clip=False, zorder=4)
        x, y = behind
        ax.text(x, y, str(index + 1), ha="center", va="center", path_effects=CASING, zorder=4)
