"""Contour lines with their levels written along them."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patheffects import withStroke

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.drawing.basemap import draw_lines, visible_on
from geostationarity.geo.plane import Geometries

# These are in lengths of the map's longer side. Longer lines in all would hide the map.
_TANGLED, _SHORTEST_LABELLED, _HALF_A_LABEL = 40, 0.2, 0.03
_MOST_LABELS = 16
_ALONG = np.linspace(0.15, 0.85, 15)
_CASING = [withStroke(linewidth=2, foreground=palette.PAPER)]


def draw_contours(
    ax: Axes, lines: Geometries, levels: Floats, ramp: ScalarMappable, dots: Floats
) -> None:
    """Call it once the map is framed. Labels keep away from the ``dots`` and from each other."""
    stretch = np.array([1, float(ax.get_aspect())])
    size = float(np.max(np.ptp([ax.get_xlim(), ax.get_ylim()], axis=1) * stretch))
    as_seen = shapely.transform(lines, lambda xy: xy * stretch)
    lengths = shapely.length(as_seen) / size
    if lengths.sum() > _TANGLED:
        return
    draw_lines(ax, lines, colors=visible_on(ramp.to_rgba(levels)), linewidths=0.55)
    longest = np.argsort(-lengths, kind="stable")[: np.sum(lengths > _SHORTEST_LABELLED)]
    is_first = np.isin(range(len(longest)), np.unique(levels[longest], return_index=True)[1])
    taken = np.vstack([dots * stretch, np.full((1, 2), np.inf)])
    look: dict[str, Any] = {"ha": "center", "va": "center", "size": 6.5, "path_effects": _CASING}
    for at in [*longest[is_first], *longest[~is_first]][:_MOST_LABELS]:
        half = _HALF_A_LABEL / lengths[at]
        before, middle, after = (
            shapely.get_coordinates(
                shapely.line_interpolate_point(as_seen[at], _ALONG + step, normalized=True)
            )
            for step in (-half, 0, half)
        )
        room = np.linalg.norm(middle[:, None] - taken, axis=2).min(axis=1).clip(max=0.1 * size)
        straightness = np.linalg.norm(after - before, axis=1) ** 2
        best = int(np.argmax(room * straightness))
        taken = np.vstack([taken, before[best], middle[best], after[best]])
        across, up = after[best] - before[best]
        angle = (np.degrees(np.arctan2(up, across)) + 90) % 180 - 90
        x, y = middle[best] / stretch
        ax.text(x, y, f"{levels[at]:,.12g}".replace("-", "−"), rotation=angle, **look)
