"""What every picture shares: its axes, ramps, colour bar and legend."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import (
    BoundaryNorm,
    Colormap,
    LinearSegmentedColormap,
    ListedColormap,
    Normalize,
)
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import withStroke
from matplotlib.transforms import ScaledTranslation, Transform

from geostationarity.core import palette
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.errors import InputError, shown

# A white edge keeps a line or a label legible on any colour.
CASING = [withStroke(linewidth=2.5, foreground=palette.PAPER)]
# No other tick stands within this share of a colour bar's end.
_ROOM_FOR_ENDS = 0.07
_MOST_TICKS = 16


def axes_or_new(ax: Axes | None) -> Axes:
    if isinstance(ax, Axes):
        return ax
    if ax is not None:
        raise InputError(
            f"Cannot draw on {shown(ax)}. The first argument of plot() is one matplotlib Axes; "
            "give anything else by name, such as band='std' for a grid."
        )
    # Imported here, so that the report never meets pyplot and its global state.
    from matplotlib import pyplot

    figure = pyplot.figure()
    # The layout settles in two passes, which leaves a fixed-aspect map's colour bar a little out.
    figure.set_layout_engine("constrained", rect=(0.02, 0.02, 0.94, 0.96))
    return figure.subplots()


def colour_map(ramp: Sequence[str]) -> Colormap:
    return LinearSegmentedColormap.from_list("ramp", list(ramp))


def add_colour_bar(ax: Axes, coloured: ScalarMappable, label: str, extend: str) -> Colorbar:
    """A bar that keeps to the height of the axes, whatever their aspect."""
    slot = ax.inset_axes((1.03, 0.14, 0.035, 0.8))
    bar = ax.figure.colorbar(coloured, cax=slot, extend=extend)
    bar.set_label(label, parse_math=False)
    slot.set_frame_on(False)
    slot.tick_params(labelsize="small", length=2)
    return bar


def add_ramp(ax: Axes, span: ColourRange, ramp: Sequence[str], label: str) -> ScalarMappable:
    """A colour bar whose cut ends say so, and its colours. Chances span 0% to 100%."""
    is_chance = ramp == palette.CHANCE_RAMP
    span = ColourRange(0.0, 1.0) if is_chance else span
    if span.edges:
        return _add_classes(ax, span, tuple(ramp), label)
    colours = ScalarMappable(Normalize(span.low, span.high), colour_map(ramp))
    bar = add_colour_bar(ax, colours, label, "neither")
    if is_chance:
        bar.set_ticks([0, 0.25, 0.5, 0.75, 1], labels=["0%", "25%", "50%", "75%", "100%"])
        return colours
    room = _ROOM_FOR_ENDS * (span.high - span.low)
    inner = [edge for edge in span.round_edges() if span.low + room < edge < span.high - room]
    low, high = span.ends
    labels = [low, *map(span.in_words, inner), high]
    bar.set_ticks([span.low, *inner, span.high], labels=[each.replace("-", "−") for each in labels])
    return colours


def _add_classes(ax: Axes, span: ColourRange, ramp: tuple[str, ...], label: str) -> ScalarMappable:
    shades, edges = span.class_colours(ramp), list(span.edges)
    margin = max(np.ptp(edges), span.high - span.low)
    norm = BoundaryNorm([edges[0] - margin, *edges, edges[-1] + margin], len(shades), clip=True)
    colours = ScalarMappable(norm, ListedColormap(shades))
    bar = add_colour_bar(ax, colours, label, "neither")
    if span.names:
        middles = np.convolve(norm.boundaries, [0.5, 0.5], "valid").tolist()
        names = ["\n".join(name.rsplit(" ", 1)) for name in span.names]
        bar.set_ticks(middles, labels=names, rotation=90, va="center", multialignment="center")
        bar.ax.tick_params(length=0)
    else:
        shown = edges[:: len(edges) // _MOST_TICKS + 1]
        bar.set_ticks(shown, labels=[f"{edge:,.12g}".replace("-", "−") for edge in shown])
    bar.minorticks_off()
    if span.limit is not None:
        bar.ax.axhline(span.limit, color=palette.ALERT, linewidth=2)
    return colours


def under_map(ax: Axes, lines: int) -> Transform:
    """The axes' own coordinates, moved down past the ticks and so many small lines."""
    line = 1.25 * FontProperties(size="x-small").get_size_in_points() / 72
    return ax.transAxes + ScaledTranslation(0, -(1.7 + lines) * line, ax.figure.dpi_scale_trans)


def add_legend(ax: Axes, keys: Sequence[Artist], columns: int = 2) -> None:
    """A legend below a map, where it hides nothing."""
    ax.legend(
        handles=keys,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=under_map(ax, len(ax.get_xlabel().splitlines())),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.2,
        columnspacing=1.2,
        handlelength=1.4,
        handletextpad=0.5,
    )


def style_chart(ax: Axes, xlabel: str, ylabel: str) -> None:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(palette.MUTED)
    ax.tick_params(color=palette.MUTED, labelsize="small")
