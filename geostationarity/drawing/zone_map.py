"""Zones of abrupt change over the points and the field of T."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch
from shapely.geometry.base import BaseGeometry

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.core.errors import counted
from geostationarity.core.wording import p_phrase
from geostationarity.drawing import basemap
from geostationarity.drawing.canvas import (
    CASING,
    add_colour_bar,
    add_legend,
    axes_or_new,
    colour_map,
)
from geostationarity.methods.zones.detect import Detection
from geostationarity.methods.zones.lattice import Lattice
from geostationarity.sample.sample import Sample

# Only the clearest zones get a number and an arrow, or these would hide the map.
_LABELLED = 12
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
) -> Axes:
    """``shapes`` and ``slopes`` have one entry a zone, in the plane."""
    ax = axes_or_new(ax)
    doubts = detection.doubts
    doubtful = sum(map(bool, doubts))
    sound = len(doubts) - doubtful
    _draw_heights(ax, lattice, detection)
    for shape, doubt in zip(shapes, doubts, strict=True):
        ax.add_patch(basemap.polygon_patch(shape, **(_DOUBTFUL if doubt else _SOUND)))
    _draw_points(ax, sample)
    _draw_labels(ax, sample, lattice, detection, slopes)
    basemap.draw_base(ax, sample, sample.xy)
    keys = [Patch(**look) for look, count in ((_SOUND, sound), (_DOUBTFUL, doubtful)) if count]
    add_legend(ax, [*keys, Patch(facecolor=_SHADE, label="Darker: steeper than usual")], columns=1)
    ax.set_title(f"{_count_phrase(sound, doubtful)} ({p_phrase(detection.test.pvalue)})")
    return ax


def _count_phrase(sound: int, doubtful: int) -> str:
    if not sound:
        return counted(doubtful, "doubtful zone") if doubtful else "No zone of abrupt change found"
    found = f"{counted(sound, 'zone')} of abrupt change"
    return f"{found}, and {doubtful:,} doubtful" if doubtful else found


def _draw_heights(ax: Axes, lattice: Lattice, detection: Detection) -> None:
    nodes, located = lattice.node_of_cell, detection.located
    left, bottom = lattice.corner
    right, top = lattice.corner + lattice.cell * np.array(nodes.shape)
    ax.imshow(
        np.where(nodes >= 0, located.heights[nodes], np.nan).T,
        cmap=colour_map([palette.PAPER, _SHADE]),
        vmin=0,
        vmax=located.threshold,
        origin="lower",
        extent=(left, right, bottom, top),
    )


def _draw_points(ax: Axes, sample: Sample) -> None:
    sites = basemap.drawn_sites(sample)
    scale, extend = basemap.colour_scale(sample.values)
    dots = ax.scatter(
        sample.xy[sites, 0],
        sample.xy[sites, 1],
        c=sample.values[sites],
        s=basemap.marker_area(len(sites)),
        cmap=colour_map(palette.VALUE_RAMP),
        norm=scale,
        linewidths=0,
        zorder=3,
    )
    add_colour_bar(ax, dots, sample.column, extend)


def _draw_labels(
    ax: Axes, sample: Sample, lattice: Lattice, detection: Detection, slopes: Floats
) -> None:
    """Each zone's number, and an arrow uphill from the peak of those that are sound."""
    length = _ARROW * np.ptp(np.reshape(sample.area.polygon.bounds, (2, 2)), axis=0).max()
    for index, zone in enumerate(detection.located.zones[:_LABELLED]):
        peak, angle = lattice.xy[zone.peak], np.arctan2(slopes[index, 1], slopes[index, 0])
        reach = length * np.array([np.cos(angle), np.sin(angle)])
        if not detection.doubts[index]:
            arrow = {"arrowstyle": "->", "color": palette.INK, "path_effects": CASING}
            ax.annotate("", peak + reach, peak, arrowprops=arrow, annotation_clip=False, zorder=4)
        x, y = peak - 0.6 * reach
        ax.text(x, y, str(index + 1), ha="center", va="center", path_effects=CASING, zorder=4)
