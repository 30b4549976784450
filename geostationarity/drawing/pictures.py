"""Pictures, made without pyplot and its global state."""

import io
import textwrap
from collections.abc import Callable, Sequence
from functools import cache

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text
from PIL import Image, ImageChops, ImageDraw, ImageFont

from geostationarity.core import palette

Draw = Callable[[Axes], object]
Picture = Image.Image

# Sizes in inches. They are small, so that the lettering is still legible on a phone.
MAP = (4.3, 4.3)
CHART = (4.2, 2.3)
SQUARE = (3.3, 3.3)
_DOTS_PER_INCH = 170
_LONGEST_NAME = 32
# Most lettering and keys fit within this many inches of the axes.
_ROOM = 1.2
# Ink within so many pixels of the edge may go on beyond it.
_GAP = 30
# In pixels: the rim of a picture; and on a sheet its margin, its least width and a logo's box.
_RIM, _MARGIN, _NARROWEST, _LOGO = 7, 44, 1100, (380, 130)


def drawn(draw: Draw, size: tuple[float, float], room: float = _ROOM) -> Picture:
    """``size`` is that of the axes; the picture grows to hold what is around them.

    It is drawn on ample paper and trimmed, which takes half as long as measuring it first.
    """
    width, height = size[0] + 2 * room, size[1] + 2 * room
    figure = Figure(figsize=(width, height), dpi=_DOTS_PER_INCH, facecolor=palette.PAPER)
    figure.set_layout_engine("none")
    box = (room / width, room / height, size[0] / width, size[1] / height)
    draw(figure.add_axes(box, facecolor=palette.PAPER))
    # The page is white, and has no TeX, whatever style the user's notebook has set.
    for text in figure.findobj(Text):
        text.set_color(palette.INK)
        text.set_usetex(False)
        text.set_text(_legible(text.get_text()))
    pixels, shape = FigureCanvasAgg(figure).print_to_buffer()
    paper = Image.frombytes("RGB", shape, pixels, "raw", "RGBX")
    left, top, right, bottom = ImageChops.invert(paper).getbbox() or (_RIM,) * 4
    if min(left, top, paper.width - right, paper.height - bottom) < _GAP and room < 4 * _ROOM:
        return drawn(draw, size, 2 * room)
    return paper.crop((left - _RIM, top - _RIM, right + _RIM, bottom + _RIM))


def png(image: Picture) -> bytes:
    file = io.BytesIO()
    image.save(file, "png", compress_level=3, dpi=(_DOTS_PER_INCH,) * 2)
    return file.getvalue()


def picture(draw: Draw, size: tuple[float, float]) -> bytes:
    """The bytes of a PNG file."""
    return png(drawn(draw, size))


def short_name(text: str, otherwise: str = "value") -> str:
    """The user's text as a picture can show it: on one line, in letters that the font has."""
    name = " ".join(text.split())
    if not name or _legible(name) != name:
        return otherwise
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"


def sheet(
    panels: Sequence[tuple[str, Picture]],
    title: str,
    words: str,
    byline: str = "",
    logo: bytes | None = None,
) -> bytes:
    """Named pictures in a row, under a title and a paragraph."""
    width = max(sum(image.width + _MARGIN for _, image in panels) - _MARGIN, _NARROWEST)
    beside_logo = width - (0 if logo is None else _LOGO[0] + _MARGIN)
    texts = [
        *_wrapped(title, _font(20, "bold"), beside_logo, most=2),
        *_wrapped(byline, _font(11), beside_logo),
        ("", _font(4)),
        *_wrapped(words, _font(12), beside_logo),
    ]
    top = _MARGIN + sum(_pitch(font) for _, font in texts)
    top = max(top, 0 if logo is None else _MARGIN + _LOGO[1]) + _MARGIN // 2
    heading = _font(13, "bold")
    below = top + _pitch(heading) * any(name for name, _ in panels)
    height = below + max(image.height for _, image in panels) + _MARGIN
    paper = Image.new("RGB", (width + 2 * _MARGIN, height), palette.PAPER)
    pen, x, y = ImageDraw.Draw(paper), _MARGIN, _MARGIN
    for line, font in texts:
        pen.text((x, y), line, palette.INK, font)
        y += _pitch(font)
    for name, image in panels:
        pen.text((x, top), _legible(name), palette.INK, heading)
        paper.paste(image, (x, below))
        x += image.width + _MARGIN
    if logo is not None:
        mark = Image.open(io.BytesIO(logo)).convert("RGBA")
        mark.thumbnail(_LOGO)
        paper.paste(mark, (paper.width - _MARGIN - mark.width, _MARGIN), mark)
    return png(paper)


def _legible(text: str) -> str:
    if text.isascii() and text.isprintable():
        return text
    font = get_font(findfont(FontProperties()))
    return "".join(each if each == "\n" or font.get_char_index(ord(each)) else "?" for each in text)


@cache
def _font(points: int, weight: str = "normal") -> ImageFont.FreeTypeFont:
    file = findfont(FontProperties(family="DejaVu Sans", weight=weight))
    return ImageFont.truetype(str(file), points * _DOTS_PER_INCH // 72)


def _pitch(font: ImageFont.FreeTypeFont) -> int:
    return round(1.4 * font.size)


def _wrapped(
    text: str, font: ImageFont.FreeTypeFont, width: int, most: int | None = None
) -> list[tuple[str, ImageFont.FreeTypeFont]]:
    text = _legible(" ".join(text.split()))
    letters = max(int(len(text) * width / (font.getlength(text) or 1)), 10)
    while True:
        lines = textwrap.wrap(text, letters, max_lines=most, placeholder="…")
        if all(font.getlength(line) <= width for line in lines):
            return [(line, font) for line in lines]
        letters -= 2
