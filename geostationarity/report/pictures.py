"""The report's pictures as PNG files, made without pyplot and its global state."""

import io
import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Annotation, Text

from geostationarity.core import palette
from geostationarity.drawing.region_map import draw_regions
from geostationarity.drawing.surface_map import draw_surface
from geostationarity.report.findings import Findings
from geostationarity.tools.kriged_grid import coarse
from geostationarity.tools.results import workings
from geostationarity.tools.segmentation import Segmentation

Draw = Callable[[Axes], object]

# Sizes in inches. They are small, so that the lettering is still legible on a phone.
MAP = (4.3, 4.3)
CHART = (4.2, 2.3)
_DOTS_PER_INCH = 190
_LONGEST_NAME = 32
# On the sheet: the longer side of a map, the gap for its colour bar, and the width of a legend.
_PANEL, _GAP, _LEGEND = 3.9, 1.05, 3.5
_SHEET_DOTS_PER_INCH = 112
_LETTERS_PER_INCH = 9.5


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
        workings(result).study.sample,
        result.regions,
        result.labels,
        result.firmness,
        outliers=workings(result).fit.outliers,
        label=short_name(result.column),
    )


def surface_maps(findings: Findings) -> tuple[Draw, Draw]:
    """The prediction, and its standard deviation."""
    shown, name = coarse(findings.grid), short_name(findings.column)
    draw = partial(draw_surface, workings(shown).sample, workings(shown).painter.grid)
    measured = workings(shown).sample.values
    return (
        partial(draw, shown.read("prediction"), name, palette.VALUE_RAMP, coloured_like=measured),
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
    figure = Figure(figsize=(_PANEL, _PANEL))
    regions = "Regions over the data" if findings.n_regions > 1 else "The data"
    draws = (regions_map(findings.segmentation), *surface_maps(findings))
    offset, titles = 0.0, []
    for title, draw in zip((regions, "Prediction", "Uncertainty"), draws, strict=True):
        ax = figure.add_axes((offset, 0, 1, 1), anchor="NW")
        draw(ax)
        titles.append(ax.set_title(title, loc="left", fontsize=12, weight="bold"))
        offset += max(ax.get_position().width + _GAP / _PANEL, _LEGEND / _PANEL)
    letters = int(offset * _PANEL * _LETTERS_PER_INCH)
    lead = _write_above(titles[0], textwrap.fill(explanation, letters), 18, size=12)
    _write_above(lead, headline, 7, size=18, weight="bold")
    return _png(figure, _SHEET_DOTS_PER_INCH, margin=0.25)


def _write_above(below: Text, text: str, gap: float, **font: Any) -> Text:
    place: dict[str, Any] = {"xycoords": below, "textcoords": "offset points", "va": "bottom"}
    note = Annotation(text, (0, 1), (0, gap), parse_math=False, clip_on=False, **place, **font)
    below.figure.add_artist(note)
    return note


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
