"""A raster of predictions, or of their uncertainty, as a map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.transforms import Affine2D
from rasterio import Affine

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.readings import BELOW
from geostationarity.drawing.basemap import (
    LAYER,
    draw_base,
    draw_lines,
    draw_measured,
    marker_area,
)
from geostationarity.drawing.canvas import add_ramp, axes_or_new
from geostationarity.drawing.contour_lines import draw_contours
from geostationarity.drawing.map_view import MapView
from geostationarity.geo.contours import contour_lines
from geostationarity.geo.grid import Grid
from geostationarity.sample.sample import Sample

# More dots than this would hide the surface.
MAX_DOTS = 2000
# The frame is fitted round the filled cells among about this many along each side.
_PROBES = 60


def draw_surface(
    sample: Sample,
    grid: Grid,
    values: Floats,
    label: str,
    ramp: Sequence[str],
    ax: Axes | None = None,
    *,
    crs: Any = None,
    coloured_like: Floats | None = None,
    like_points: bool = False,
    dots: bool = True,
    span: ColourRange | None = None,
    contours: GeoDataFrame | None = None,
) -> Axes:
    """Draw ``values``, one for each cell of ``grid``, with ``dots`` at the measured places.

    The colours span ``values``, those that the map is ``coloured_like``, or a ``span``; the ramp of
    chances spans 0% to 100%. If the values are ``like_points``, the dots take their own values'
    colours. The ``contours`` are in the grid's CRS.
    """
    view, ax = MapView.of(sample.plane, sample.area, crs), axes_or_new(ax)
    has_dots = dots and len(sample.xy) <= MAX_DOTS
    span = span or ColourRange.suiting(values if coloured_like is None else coloured_like)
    if like_points and has_dots:
        span = span.showing(sample.values)
    colours = add_ramp(ax, span, ramp, label)
    draw_cells(ax, view, grid, values, colours)
    draw_base(ax, view, sample, np.vstack([sample.xy, _filled(grid, values, view)]))

    def on_map(lines: Any) -> Any:
        return shapely.transform(lines, lambda xy: view.place(view.plane.project(xy, grid.crs)))

    if contours is not None:
        lines, levels = on_map(contours.geometry.to_numpy()), contours["level"].to_numpy()
        draw_contours(ax, lines, levels, colours, view.place(sample.xy[: MAX_DOTS * has_dots]))
    if span.limit is not None:
        lines = on_map(contour_lines(values, grid, [span.limit], None)[0])
        draw_lines(ax, lines, colors=palette.ALERT, linewidths=1.3)
    if sample.barriers is not None and len(sample.barriers.lines):
        draw_lines(ax, view.shapes(sample.barriers.lines), colors=palette.INK, linewidths=1.2)
    if has_dots and like_points:
        draw_measured(ax, view, sample, colours, share=0.8)
        if (sample.readings.side == BELOW).any():
            ax.xaxis.label.set_text(f"{ax.get_xlabel()}\n▽ Under the detection limit")
    elif has_dots:
        size = marker_area(len(sample.xy)) / 4
        x, y = view.place(sample.xy).T
        look: dict[str, Any] = {"edgecolors": palette.PAPER, "linewidths": size / 15}
        ax.scatter(x, y, size, palette.INK, zorder=LAYER, **look)
    return ax


def draw_cells(
    ax: Axes, view: MapView | None, grid: Grid, values: Floats, colours: ScalarMappable
) -> None:
    """Without a view, in the grid's own CRS."""
    look: dict[str, Any] = {"cmap": colours.get_cmap(), "norm": colours.norm, "zorder": LAYER}
    if view is None or (grid.crs == view.crs and not (grid.crs and grid.crs.is_geographic)):
        extent = (0, grid.width, grid.height, 0)
        image = ax.imshow(values, extent=extent, interpolation="nearest", **look)
        # Cells are placed by the grid's own transform, which may be rotated.
        image.set_transform(Affine2D(np.reshape(grid.transform[:9], (3, 3))) + ax.transData)
        return
    a, b, c, d, e, f = grid.transform[:6]
    half_a_cell_back = Affine(a, b, c - (a + b) / 2, d, e, f - (d + e) / 2)
    nodes = Grid(half_a_cell_back, grid.width + 1, grid.height + 1, grid.crs)
    corners = view.place(nodes.in_plane(view.plane)).reshape(nodes.height, nodes.width, 2)
    draw_mesh(ax, corners, values, **look)


def draw_mesh(ax: Axes, corners: Floats, values: Floats, **look: Any) -> None:
    """The cells that have all four ``corners`` on the map."""
    known = np.isfinite(corners.sum(axis=2))
    placed = known[:-1, :-1] & known[:-1, 1:] & known[1:, :-1] & known[1:, 1:]
    x, y = np.where(known[..., None], corners, 0).transpose(2, 0, 1)
    ax.pcolormesh(x, y, np.where(placed, values, np.nan), rasterized=True, **look)


def _filled(grid: Grid, values: Floats, view: MapView) -> Floats:
    step = max(grid.width, grid.height) // _PROBES + 1
    rows, columns = np.nonzero(np.isfinite(values[::step, ::step]))
    a, b, c, d, e, f = grid.transform[:6]
    centres = (np.column_stack([columns, rows]) * step + 0.5) @ [[a, d], [b, e]] + [c, f]
    return view.plane.project(centres, grid.crs)
