"""Break lines over the values that they were found in."""

import numpy as np
import shapely
from geopandas import GeoDataFrame
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.core.errors import counted
from geostationarity.core.wording import p_phrase
from geostationarity.drawing.basemap import colour_scale
from geostationarity.drawing.canvas import CASING, add_colour_bar, axes_or_new, colour_map
from geostationarity.geo.grid import Grid

# Only the longest lines carry their step, or the labels would hide the map.
_LABELLED = 8


def draw_breaks(
    ax: Axes | None, values: Floats, grid: Grid, lines: GeoDataFrame, column: str, pvalue: float
) -> Axes:
    ax = axes_or_new(ax)
    _draw_cells(ax, values, grid, column)
    lines = lines if grid.crs is None else lines.to_crs(grid.crs)
    for rank, (line, step) in enumerate(zip(lines.geometry, lines["step"], strict=True)):
        ax.plot(*shapely.get_coordinates(line).T, color=palette.ALERT, path_effects=CASING)
        if rank < _LABELLED:
            middle = line.interpolate(0.5, normalized=True)
            # Labels lean towards the middle of the map, so that none runs off its edge.
            in_east = middle.x > np.mean(ax.get_xlim())
            ax.annotate(
                f"step {float(f'{step:.3g}'):g}",
                (middle.x, middle.y),
                xytext=(-6 if in_east else 6, 4),
                ha="right" if in_east else "left",
                textcoords="offset points",
                fontsize="small",
                path_effects=CASING,
            )
    found = "No break line found" if lines.empty else counted(len(lines), "break line")
    ax.set_title(f"{found} ({p_phrase(pvalue)})")
    return ax


def _draw_cells(ax: Axes, values: Floats, grid: Grid, column: str) -> None:
    # A small boundary may hold only empty cells.
    scale, extend = colour_scale(values) if np.isfinite(values).any() else (None, "neither")
    image = ax.imshow(
        values,
        cmap=colour_map(palette.VALUE_RAMP),
        norm=scale,
        extent=(0, grid.width, grid.height, 0),
        interpolation="nearest",
    )
    # Cells are placed by the grid's own transform, which may be rotated.
    image.set_transform(Affine2D(np.reshape(grid.transform[:9], (3, 3))) + ax.transData)
    left, right, bottom, top = grid.extent
    ax.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[])
    if grid.crs is not None and grid.crs.is_geographic:
        ax.set_aspect(1 / max(np.cos(np.radians((bottom + top) / 2)), 0.1))
    add_colour_bar(ax, image, column, extend)
