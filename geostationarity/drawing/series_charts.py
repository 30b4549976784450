"""A series as small maps in order, and as the records of its stations."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.core.colour_range import ColourRange
from geostationarity.drawing.canvas import add_ramp
from geostationarity.drawing.surface_map import draw_cells
from geostationarity.geo.grid import Grid

ACROSS = 4


def draw_small_maps(
    grid: Grid,
    maps: Floats,
    titles: Sequence[str],
    colours: tuple[ColourRange, tuple[str, ...]],
    label: str,
    ax: Axes,
) -> None:
    scale, (left, right, bottom, top) = add_ramp(ax, *colours, label), grid.extent
    for panel, values, title in zip(_panels(ax, len(maps), 0.02), maps, titles, strict=True):
        draw_cells(panel, None, grid, values, scale)
        panel.set(xlim=(left, right), ylim=(bottom, top), aspect=1)
        panel.set_axis_off()
        panel.set_title(title, size="small", pad=2)


def draw_records(records: pd.DataFrame, along: str, threshold: float | None, ax: Axes) -> None:
    """``records`` are rows of `KrigingSeries.filled`."""
    stations = records.groupby("station")
    for panel, (number, rows) in zip(_panels(ax, len(stations), 0.2), stations, strict=True):
        at, colour = rows[along], palette.region_colour(1)
        panel.fill_between(at, rows["lower"], rows["upper"], color=colour, alpha=0.25, linewidth=0)
        panel.plot(at, rows["prediction"], color=colour, linewidth=0.8)
        panel.plot(at, rows["measured"], ".", color=palette.INK, markersize=3)
        if threshold is not None:
            panel.axhline(threshold, color=palette.ALERT, linewidth=0.8)
        if at.dtype.kind == "M":
            panel.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=5))
            panel.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
        panel.tick_params(labelsize="xx-small", length=2)
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_title(f"Station {number}", size="small", pad=2)


def rows_for(count: int) -> int:
    return -(-count // ACROSS)


def _panels(ax: Axes, count: int, gap: float) -> list[Axes]:
    ax.set_axis_off()
    across, down = min(count, ACROSS), rows_for(count)
    rows, columns = np.divmod(np.arange(count), across)
    size = (1 - gap) / across, (0.88 - gap / 2) / down
    corners = zip(columns / across, 1 - (rows + 1) / down, strict=True)
    return [ax.inset_axes((*corner, *size)) for corner in corners]
