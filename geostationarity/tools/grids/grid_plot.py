"""Draw a band of a kriged map in the user's style."""

from typing import Any

from matplotlib.axes import Axes

from geostationarity.core import palette
from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.errors import DataWarning
from geostationarity.core.threshold import chance_name, is_lower
from geostationarity.drawing.surface_map import draw_surface
from geostationarity.io.styles.answer_styles import chance_classes
from geostationarity.tools.common.map_style import MapStyle
from geostationarity.tools.contours.contours import Request
from geostationarity.tools.grids.cells import Cells
from geostationarity.tools.grids.grid_contours import chance_above, contours_of


def draw_band(
    cells: Cells,
    band: str,
    style: MapStyle,
    ax: Axes | None,
    *,
    crs: Any = None,
    label: str | None = None,
    contoured: bool = False,
    labelled: bool = True,
) -> Axes:
    """``labelled`` is for the points. The style's own levels are always ``contoured``."""
    span, ramp = cells.colours_of(band, style)
    is_value, lines = band not in palette.BAND_RAMPS, None
    if is_value and (style.levels is not None or (contoured and not span.edges)):
        with captured_warnings(DataWarning):  # a map may have none of the levels
            lines = contours_of(cells, band, Request(style.levels))
    ax = draw_surface(
        cells.sample,
        cells.predictor.grid,
        cells.read(band),
        label or _label(cells, band, style.name or cells.sample.column),
        ramp,
        ax,
        crs=crs,
        like_points=is_value,
        dots=cells.predictor.measured is None,  # a filled raster's cells are the measurements
        span=span,
        contours=lines,
    )
    style.draw(ax, cells.sample, crs, labelled=labelled)
    return ax


def draw_likelihood(cells: Cells, style: MapStyle, label: str, ax: Axes) -> None:
    """The classes of `KrigedGrid.likelihood_classes`, in the grid's CRS."""
    lows, words, shades = zip(*reversed(chance_classes(cells.limit)), strict=True)
    span, grid = ColourRange(0.0, 1.0, edges=lows[1:], names=words), cells.predictor.grid
    draw_surface(
        cells.sample, grid, chance_above(cells), label, shades, ax, crs=grid.crs, span=span
    )
    style.draw(ax, cells.sample, grid.crs, labelled=False)


def _label(cells: Cells, band: str, name: str) -> str:
    threshold = cells.predictor.threshold
    if band == chance_name(threshold):
        verb = "is below" if is_lower(threshold) else "exceeds"
        return f"Probability that {name} {verb} {threshold:g}"
    if band == "expected" and cells.predictor.is_chance:
        return f"Chance that {name} is 1"
    label = name if band == "prediction" and name != cells.sample.column else f"{name}: {band}"
    return f"{label} ({cells.sample.units})" if cells.sample.units else label
