"""A series as small maps in order, and as the records of its stations."""

import math
from collections.abc import Mapping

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

_MOST_ACROSS = 4
# Positive records that span more than this factor get a logarithmic axis.
_WIDE_SPAN = 100


def draw_small_maps(
    grid: Grid,
    maps: Mapping[str, Floats],
    colours: tuple[ColourRange, tuple[str, ...]],
    label: str,
    ax: Axes,
) -> None:
    scale, (left, right, bottom, top) = add_ramp(ax, *colours, label), grid.extent
    for panel, (title, values) in zip(_panels(ax, len(maps), 0.02), maps.items(), strict=True):
        draw_cells(panel, None, grid, values, scale)
        panel.set(xlim=(left, right), ylim=(bottom, top), aspect=aspect_of(grid))
        panel.set_axis_off()
        panel.set_title(title, size="small", pad=2)


def aspect_of(grid: Grid) -> float:
    """The length on the ground of a unit of y, over that of a unit of x."""
    if grid.crs is None or not grid.crs.is_geographic:
        return 1.0
    return 1 / max(float(np.cos(np.radians(np.mean(grid.extent[2:])))), 0.1)


def draw_records(
    records: Mapping[str, pd.DataFrame], along: str, threshold: float | None, ax: Axes
) -> None:
    """``records`` are rows of `KrigingSeries.filled`, by title. Depth runs down the page."""
    panels = _panels(ax, len(records), 0.22)
    for panel, (title, rows) in zip(panels, records.items(), strict=True):
        _draw_record(panel, rows, rows[along], threshold)
        panel.tick_params(which="both", labelsize="xx-small", length=2)
        panel.spines[["top", "right"]].set_visible(False)
        panel.set_title(title[:24], size="small", pad=2, parse_math=False)


def _draw_record(panel: Axes, rows: pd.DataFrame, at: pd.Series, threshold: float | None) -> None:
    is_depth, colour = at.name == "depth", palette.region_colour(1)
    turn = slice(None, None, -1 if is_depth else 1)
    fill = panel.fill_betweenx if is_depth else panel.fill_between
    fill(at, rows["lower"], rows["upper"], color=colour, alpha=0.25, linewidth=0)
    panel.plot(*(at, rows["prediction"])[turn], color=colour, linewidth=0.8)
    is_limit = rows["bound"].isin(["<", ">"])
    for shown, face in ((~is_limit, palette.INK), (is_limit, palette.PAPER)):
        dots = (at[shown], rows["measured"][shown])[turn]
        panel.plot(*dots, "o", color=palette.INK, markersize=2, mfc=face, mew=0.4)
    if threshold is not None:
        line = panel.axvline if is_depth else panel.axhline
        line(threshold, color=palette.ALERT, linewidth=0.8)
    if 0 < _WIDE_SPAN * rows["lower"].min() < rows["upper"].max():
        (panel.set_xscale if is_depth else panel.set_yscale)("log")
    if is_depth:
        panel.invert_yaxis()
    elif at.dtype.kind == "M":
        panel.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=5))
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))


def panel_counts(count: int) -> tuple[int, int]:
    """Down and across."""
    down = math.ceil(count / _MOST_ACROSS)
    return down, math.ceil(count / down)


def _panels(ax: Axes, count: int, gap: float) -> list[Axes]:
    ax.set_axis_off()
    down, across = panel_counts(count)
    rows, columns = np.divmod(np.arange(count), across)
    size = (1 - gap) / across, (0.84 - gap / 2) / down
    corners = zip(columns / across, 1 - (rows + 1) / down, strict=True)
    return [ax.inset_axes((*corner, *size)) for corner in corners]
