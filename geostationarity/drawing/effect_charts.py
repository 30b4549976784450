"""A covariate's effect with its 95% band."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from geostationarity.core import palette
from geostationarity.drawing.canvas import style_chart

_COLOUR = palette.REGION_COLOURS[0]
_MOST_CLASSES, _LONGEST_LABEL = 16, 28


def draw_curve(table: pd.DataFrame, covariate: str, column: str, ax: Axes) -> Axes:
    """Ticks along the bottom show where the points are."""
    values = table["value"].to_numpy()
    ax.axhline(0, color=palette.MUTED, lw=0.8)
    ax.fill_between(values, table["lower"], table["upper"], color=_COLOUR, alpha=0.2, lw=0)
    ax.plot(values, table["effect"], color=_COLOUR, lw=2)
    shares = table["n_points"].cumsum() / table["n_points"].sum()
    ticks = np.unique(values[np.searchsorted(shares, np.linspace(0, 1, 21))])
    ax.vlines(ticks, 0, 0.03, color=palette.INK, lw=0.8, transform=ax.get_xaxis_transform())
    return _labelled(ax, covariate, f"Effect on {column}")


def draw_classes(table: pd.DataFrame, covariate: str, column: str, ax: Axes) -> Axes:
    """Of very many classes, only the commonest."""
    shown = table.nlargest(_MOST_CLASSES, "n_points").sort_values("effect")
    if len(shown) < len(table):
        covariate += f" ({len(shown)} of {len(table):,})"
    rows = np.arange(len(shown))
    ax.axvline(0, color=palette.MUTED, lw=0.8)
    ax.hlines(rows, shown["lower"], shown["upper"], color=_COLOUR, alpha=0.35, lw=6)
    ax.plot(shown["effect"], rows, "o", color=_COLOUR, markersize=5)
    labels = [
        f"{name[:_LONGEST_LABEL]}{'…' * (len(name) > _LONGEST_LABEL)} ({count:,})"
        for name, count in zip(shown["value"], shown["n_points"], strict=True)
    ]
    ax.set_yticks(rows, labels, parse_math=False)
    ax.set_ylim(-0.6, len(shown) - 0.4)
    return _labelled(ax, f"Effect on {column}", covariate)


def _labelled(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    style_chart(ax, xlabel, ylabel)
    ax.xaxis.label.set_parse_math(False)
    ax.yaxis.label.set_parse_math(False)
    return ax
