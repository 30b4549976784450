"""Whether held-out chances came true as often as they said."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.drawing.canvas import style_chart

_GROUPS = 5


def draw_chances(chances: Floats, outcomes: Floats, ax: Axes) -> Axes:
    """The share of ones among points of like chance, each group with its number of points."""
    group = np.minimum((chances * _GROUPS).astype(int), _GROUPS - 1)
    _, group, counts = np.unique(group, return_inverse=True, return_counts=True)
    said, seen = (np.bincount(group, each) / counts for each in (chances, outcomes))
    ax.plot([0, 1], [0, 1], color=palette.INK, lw=1)
    ax.plot(said, seen, "o", color=palette.region_colour(1), markersize=8, clip_on=False)
    for x, y, count in zip(said, seen, counts, strict=True):
        # On the side away from the line.
        offset, side = ((-7, 4), "right") if y > x else ((7, -9), "left")
        ax.annotate(f"{count:,}", (x, y), offset, textcoords="offset points", ha=side, size="small")
    ax.set(xlim=(-0.1, 1.1), ylim=(-0.1, 1.1))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    style_chart(ax, "Chance of a 1, given while held out", "Share that were 1")
    return ax
