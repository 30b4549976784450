"""Break lines over the values that they were found in."""

import numpy as np
import shapely
from geopandas import GeoDataFrame
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.geo.grid import Grid

# Only the longest lines carry their step, or the labels would hide the map.
_LABELLED = 8
_CASING = [withStroke(linewidth=3, foreground=palette.PAPER)]


def draw_breaks(
    ax: Axes | None, values: Floats, grid: Grid, lines: GeoDataFrame, column: str, pvalue: float
) -> Axes:
    if ax is None:
        _, ax = pyplot.subplots(layout="constrained")
    _draw_cells(ax, values, grid, column)
    lines = lines if grid.crs is None else lines.to_crs(grid.crs)
    for rank, (line, step) in enumerate(zip(lines.geometry, lines["step"], strict=True)):
        ax.plot(*shapely.get_coordinates(line).T, color=palette.ALERT, path_effects=_CASING)
        if rank < _LABELLED:
            middle = line.interpolate(0.5, normalized=True)
            ax.annotate(
                f"step {float(f'{step:.3g}'):g}",
                (middle.x, middle.y),
                xytext=(4, 4),
                textcoords="offset points",
                fontsize="small",
                path_effects=_CASING,
            )
    count = "No" if lines.empty else f"{len(lines):,}"
    ax.set_title(f"{count} break line{'' if len(lines) == 1 else 's'} (p = {pvalue:.3g})")
    return ax


def _draw_cells(ax: Axes, values: Floats, grid: Grid, column: str) -> None:
    known = values[np.isfinite(values)]
    low, high = np.quantile(known, [0.005, 0.995]) if len(known) else (0, 1)
    image = ax.imshow(
        values,
        cmap=LinearSegmentedColormap.from_list("values", palette.VALUE_RAMP),
        vmin=low,
        vmax=high,
        extent=(0, grid.width, grid.height, 0),
        interpolation="nearest",
    )
    # Cells are placed by the grid's own transform, which may be rotated.
    image.set_transform(Affine2D(np.reshape(grid.transform[:9], (3, 3))) + ax.transData)
    left, right, bottom, top = grid.extent
    ax.set(xlim=(left, right), ylim=(bottom, top))
    if grid.crs is not None and grid.crs.is_geographic:
        ax.set_aspect(1 / max(np.cos(np.radians((bottom + top) / 2)), 0.1))
    ax.figure.colorbar(image, ax=ax, shrink=0.8).set_label(column, parse_math=False)
