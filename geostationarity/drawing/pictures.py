"""Pictures as PNG files, made without pyplot and its global state."""

import io
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Annotation, Text

from geostationarity.core import palette

Draw = Callable[[Axes], object]

# Sizes in inches. They are small, so that the lettering is still legible on a phone.
MAP = (4.3, 4.3)
CHART = (4.2, 2.3)
SQUARE = (3.3, 3.3)
_DOTS_PER_INCH = 190
_LONGEST_NAME = 32
# On the sheet: the longer side of a map, the gap for its colour bar, and the width of a legend.
_PANEL, _GAP, _LEGEND = 3.9, 1.25, 3.5
_SHEET_DOTS_PER_INCH = 112
_LETTERS_PER_INCH = 9.5


def picture(draw: Draw, size: tuple[float, float]) -> bytes:
    """``size`` is that of the axes; the picture grows to hold what is around them."""
    figure = Figure(figsize=size)
    draw(figure.add_axes((0, 0, 1, 1), facecolor=palette.PAPER))
    return _png(figure, _DOTS_PER_INCH, margin=0.04)


def short_name(text: str, otherwise: str = "value") -> str:
    """The user's text as a picture can show it: on one line, in letters that the font has."""
    name = " ".join(text.split())
    if not name or _legible(name) != name:
        return otherwise
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def sheet(maps: Sequence[tuple[str, Draw]], title: str, words: str, wide: float = 1.0) -> bytes:
    """Named maps in a row, under a title and a paragraph."""
    figure = Figure(figsize=(_PANEL, _PANEL))
    offset, names = 0.0, []
    for name, draw in maps:
        ax = figure.add_axes((offset, 0, wide, 1), anchor="NW")
        draw(ax)
        names.append(ax.set_title(name, loc="left", fontsize=12, weight="bold"))
        offset += max(ax.get_position().width + _GAP / _PANEL, _LEGEND / _PANEL)
    letters = int(offset * _PANEL * _LETTERS_PER_INCH)
    lead = _write_above(names[0], textwrap.fill(words, letters), 18, size=12)
    heading = textwrap.fill(title, letters * 3 // 5, max_lines=2)
    _write_above(lead, heading, 7, size=18, weight="bold")
    return _png(figure, _SHEET_DOTS_PER_INCH, margin=0.25)


def _legible(text: str) -> str:
    font = get_font(findfont(FontProperties()))
    return "".join(each if each == "\n" or font.get_char_index(ord(each)) else "?" for each in text)


def _write_above(below: Text, text: str, gap: float, **font: Any) -> Text:
    place: dict[str, Any] = {"xycoords": below, "textcoords": "offset points", "va": "bottom"}
    note = Annotation(text, (0, 1), (0, gap), parse_math=False, clip_on=False, **place, **font)
    below.figure.add_artist(note)
    return note


def _png(figure: Figure, dots_per_inch: int, margin: float) -> bytes:
    figure.set_dpi(dots_per_inch)
    for ax in figure.axes:
        if not ax.axison:  # making a map's hidden ticks would take longer than drawing it
            ax.set(xticks=[], yticks=[])
    # The page is white, and has no TeX, whatever style the user's notebook has set.
    for text in figure.findobj(Text):
        text.set(color=palette.INK, usetex=False, text=_legible(text.get_text()))
    file = io.BytesIO()
    figure.savefig(
        file,
        format="png",
        dpi=dots_per_inch,
        facecolor=palette.PAPER,
        transparent=False,
        # Given as a box, the bounds spare the trial drawing that "tight" would make.
        bbox_inches=figure.get_tightbbox(FigureCanvasAgg(figure).get_renderer()).padded(margin),
        metadata={"Software": None},
    )
    return file.getvalue()
