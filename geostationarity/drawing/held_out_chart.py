"""Held-out predictions against what was measured."""

import numpy as np
from matplotlib.axes import Axes

from geostationarity.core import palette
from geostationarity.core.arrays import Bools, Floats
from geostationarity.drawing.canvas import style_chart

# Positive values whose highest is this many times their median crowd a linear chart's corner.
_SKEWED = 10.0


def draw_held_out(
    measured: Floats, predicted: Floats, inside: Bools, is_limit: Bools, name: str, ax: Axes
) -> Axes:
    both = np.append(measured, predicted)
    if both.min() > 0 and both.max() > _SKEWED * np.median(both):
        ax.set(xscale="log", yscale="log")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter("{x:,g}")
    size = float(np.clip(4000 / len(measured), 3, 18))
    kinds = [
        (inside & ~is_limit, "Inside its 95% interval", palette.REGION_COLOURS[0], "o"),
        (~inside & ~is_limit, "Outside it", palette.ALERT, "D"),
        (is_limit, "Only a limit is known", palette.MUTED, "s"),
    ]
    keys = [
        ax.scatter(
            measured[rows],
            predicted[rows],
            size,
            shade,
            marker=marker,
            label=label,
            alpha=0.6,
            lw=0,
        )
        for rows, label, shade, marker in kinds
        if rows.any()
    ]
    ends = [both.min(), both.max()]
    line = ax.plot(ends, ends, color=palette.INK, lw=1, label="No error", zorder=0)
    style_chart(ax, f"Measured {name}", "Predicted while held out")
    ax.xaxis.label.set_parse_math(False)
    ax.legend(
        handles=[*keys, *line],
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=2,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        scatterpoints=1,
        markerscale=(18 / size) ** 0.5,
    )
    return ax
