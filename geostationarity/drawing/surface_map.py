"""A raster of predictions, or of their uncertainty, as a map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from rasterio import Affine

from geostationarity.core import palette
from geostationarity.core.arrays import Bools, Floats
from geostationarity.drawing.basemap import colour_scale, draw_base, marker_area
from geostationarity.drawing.canvas import add_colour_bar, axes_or_new, colour_map
from geostationarity.geo.grid import Grid
from geostationarity.geo.plane import Plane
from geostationarity.sample.sample import Sample

# More dots than this would hide the surface.
_MAX_DOTS = 2000


def draw_surface(
    sample: Sample,
    grid: Grid,
    values: Floats,
    label: str,
    ramp: Sequence[str],
    ax: Axes | None = None,
    *,
    coloured_like: Floats | None = None,
) -> Axes:
    """Draw ``values``, one for each cell of ``grid``, with a dot at each measured place.

    The colours span ``values``, or those of another map that this one is ``coloured_like``.
    """
    ax = axes_or_new(ax)
    corners, placed = _corners(grid, sample.plane)
    scale, extend = colour_scale(values if coloured_like is None else coloured_like)
    cells = ax.pcolormesh(
        corners[..., 0],
        corners[..., 1],
        np.where(placed, values, np.nan),
        cmap=colour_map(ramp),
        norm=scale,
        rasterized=True,
    )
    if len(sample.xy) <= _MAX_DOTS:
        size = marker_area(len(sample.xy)) / 4
        look: dict[str, Any] = {
            "color": palette.INK,
            "edgecolors": palette.PAPER,
            "linewidths": size / 15,
        }
        ax.scatter(sample.xy[:, 0], sample.xy[:, 1], s=size, zorder=3, **look)
    add_colour_bar(ax, cells, label, extend)
    filled = corners[:-1, :-1][placed & np.isfinite(values)]
    draw_base(ax, sample, np.vstack([sample.xy, filled]))
    return ax


def _corners(grid: Grid, plane: Plane) -> tuple[Floats, Bools]:
    """The cells' corners in the plane, and which cells have all four on the globe."""
    a, b, c, d, e, f = grid.transform[:6]
    half_a_cell_back = Affine(a, b, c - (a + b) / 2, d, e, f - (d + e) / 2)
    nodes = Grid(half_a_cell_back, grid.width + 1, grid.height + 1, grid.crs)
    corners = nodes.in_plane(plane).reshape(nodes.height, nodes.width, 2)
    known = np.isfinite(corners[..., 0])
    placed = known[:-1, :-1] & known[:-1, 1:] & known[1:, :-1] & known[1:, 1:]
    return np.nan_to_num(corners), placed
