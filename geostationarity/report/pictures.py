"""The report's pictures as PNG files, made without pyplot and its global state."""

import io
import textwrap
from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text

from geostationarity.core import palette
from geostationarity.drawing.regions import draw_regions
from geostationarity.drawing.surfaces import draw_surface
from geostationarity.report.findings import Findings
from geostationarity.segmentation import Segmentation

Draw = Callable[[Axes], object]

# Sizes in inches. They are small, so that the lettering is still legible on a phone.
MAP = (4.3, 4.3)
CHART = (4.2, 2.3)
_DOTS_PER_INCH = 190
_LONGEST_NAME = 32
# The sheet of three maps: the longer side of each, the gap for a colour bar, and its own density.
_PANEL, _GAP, _SHEET_DOTS_PER_INCH = 3.9, 1.05, 110
# A map wider than this for its height is stacked on the sheet, not set in a row.
_WIDE = 2.2


def picture(draw: Draw, size: tuple[float, float]) -> bytes:
    """``size`` is that of the axes; the picture grows to hold what is around them."""
    figure = Figure(figsize=size)
    draw(figure.add_axes((0, 0, 1, 1), facecolor=palette.PAPER))
    return _png(figure, _DOTS_PER_INCH, margin=0.04)


def short_name(column: str) -> str:
    """The column's name as a picture can show it: on one line, in letters that the font has."""
    name = " ".join(column.split())
    font = get_font(findfont(FontProperties()))
    if not name or not all(font.get_char_index(ord(letter)) for letter in name):
        return "value"
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def regions_map(result: Segmentation) -> Draw:
    return partial(
        draw_regions,
        result._study.sample,
        result.regions,
        result.labels,
        result.firmness,
        outliers=result._fit.outliers,
        label=short_name(result.column),
    )


def surface_maps(findings: Findings) -> tuple[Draw, Draw]:
    """The prediction, and its standard deviation."""
    shown, name = findings.grid._coarse(), short_name(findings.column)
    draw = partial(draw_surface, shown._sample, shown._painter.grid)
    return (
        partial(draw, shown.read("prediction"), name, palette.VALUE_RAMP),
        partial(draw, shown.read("std"), "Standard deviation", palette.UNCERTAINTY_RAMP),
    )


def zones_map(findings: Findings) -> Draw:
    def draw(ax: Axes) -> None:
        findings.zones.plot(ax).set_title("")
        for text in ax.figure.findobj(Text):
            if text.get_text() == findings.column:
                text.set_text(short_name(findings.column))

    return draw


def sheet(findings: Findings, headline: str, explanation: str) -> bytes:
    """The regions, the prediction and its uncertainty under the answer."""
    left, bottom, right, top = findings.grid._sample.area.polygon.bounds
    stacked = right - left > _WIDE * (top - bottom)
    figure = Figure(figsize=(_PANEL, _PANEL))
    regions = "Regions over the data" if findings.n_regions > 1 else "The data"
    draws = (regions_map(findings.segmentation), *surface_maps(findings))
    offset = 0.0
    for title, draw in zip((regions, "Prediction", "Uncertainty"), draws, strict=True):
        corner = (0, -offset) if stacked else (offset, 0)
        ax = figure.add_axes((*corner, 1, 1), anchor="NW")
        draw(ax)
        ax.set_title(title, loc="left", fontsize=12, weight="bold")
        box = ax.get_position()
        offset += (box.height if stacked else box.width) + _GAP / _PANEL
    lines = textwrap.wrap(explanation, 60 if stacked else int(37 * offset))
    above = partial(figure.text, 0, va="bottom", parse_math=False)
    above(1.13, "\n".join(lines), fontsize=12, linespacing=1.3)
    above(1.15 + 0.057 * len(lines), headline, fontsize=12 if stacked else 18, weight="bold")
    return _png(figure, _SHEET_DOTS_PER_INCH, margin=0.25)


def _png(figure: Figure, dots_per_inch: int, margin: float) -> bytes:
    # The page is white, and has no TeX, whatever style the user's notebook has set.
    for text in figure.findobj(Text):
        text.set_color(palette.INK)
        text.set_usetex(False)
    file = io.BytesIO()
    figure.savefig(
        file,
        format="png",
        dpi=dots_per_inch,
        facecolor=palette.PAPER,
        transparent=False,
        bbox_inches="tight",
        pad_inches=margin,
        metadata={"Software": None},
    )
    return file.getvalue()
