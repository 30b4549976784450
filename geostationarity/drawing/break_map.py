"""Break lines over the values that they were found in."""

from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from matplotlib.axes import Axes

from geostationarity.core import palette
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.errors import counted
from geostationarity.core.wording import p_phrase
from geostationarity.drawing.basemap import LAYER, draw_base
from geostationarity.drawing.canvas import CASING, add_ramp, axes_or_new
from geostationarity.drawing.map_view import MapView
from geostationarity.drawing.surface_map import draw_cells
from geostationarity.geo.grid import Grid
from geostationarity.sample.gridded import Gridded

# Only the longest lines carry their step, or the labels would hide the map.
_LABELLED = 8


def draw_breaks(
    ax: Axes | None, gridded: Gridded, lines: GeoDataFrame, column: str, pvalue: float, crs: Any
) -> Axes:
    grid, view = gridded.grid, _view_of(gridded, crs)
    ax = axes_or_new(ax)
    values = gridded.on_grid(gridded.values, grid.windows(max(grid.width, grid.height))[0])
    colours = add_ramp(ax, ColourRange.of(values), palette.VALUE_RAMP, column)
    draw_cells(ax, view, grid, values, colours)
    if view is None:
        shapes = lines.geometry.to_numpy()
        _frame_cells(ax, grid)
    else:
        shapes = view.shapes(view.plane.to_plane(lines.geometry)) if len(lines) else []
        draw_base(ax, view, None)
    for rank, (line, step) in enumerate(zip(shapes, lines["step"], strict=True)):
        x, y = shapely.get_coordinates(line).T
        ax.plot(x, y, color=palette.ALERT, path_effects=CASING, zorder=LAYER)
        if rank < _LABELLED:
            _write_step(ax, line, step)
    found = "No break line found" if lines.empty else counted(len(lines), "break line")
    ax.set_title(f"{found} ({p_phrase(pvalue)})")
    return ax


def _view_of(gridded: Gridded, crs: Any) -> MapView | None:
    """None for a raster in its own CRS, which may span more of the globe than a plane can."""
    if gridded.plane is not None and gridded.area is not None:
        return MapView.of(gridded.plane, gridded.area, crs)
    return None if crs is None else MapView.over(gridded.grid, crs)


def _frame_cells(ax: Axes, grid: Grid) -> None:
    left, right, bottom, top = grid.extent
    ax.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[])
    if grid.crs is not None and grid.crs.is_geographic:
        ax.set_aspect(1 / max(np.cos(np.radians((bottom + top) / 2)), 0.1))


def _write_step(ax: Axes, line: shapely.LineString, step: float) -> None:
    """Beside the line's middle: above a level line, and else towards the middle of the map."""
    middle, (left, bottom, right, top) = line.interpolate(0.5, normalized=True), line.bounds
    is_level, in_east = right - left > top - bottom, middle.x > np.mean(ax.get_xlim())
    ax.annotate(
        f"step {float(f'{step:.3g}'):g}",
        (middle.x, top if is_level else middle.y),
        xytext=(0, 5) if is_level else (-8 if in_east else 8, 0),
        ha="center" if is_level else "right" if in_east else "left",
        textcoords="offset points",
        fontsize="small",
        path_effects=CASING,
    )
