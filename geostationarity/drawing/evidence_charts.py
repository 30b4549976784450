"""Charts of the evidence: a test against chance, and the choice of the number of regions."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm
from scipy.special import stdtrit

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.core.choices import LEVEL
from geostationarity.core.wording import p_phrase
from geostationarity.drawing.canvas import add_colour_bar, axes_or_new, colour_map, style_chart

_BINS = 36
_PALE = "#c9ced4"
_ACCENT = palette.region_colour(1)
# A standardised Fourier coefficient has a t distribution with these degrees of freedom. Its
# colour steps where 10%, 5% and 1% of them would lie farther from zero.
_DEGREES = 16
_TAILS = (0.10, 0.05, 0.01)
_UPPER_LEFT = np.array([[-1, -1], [-1, 1], [1, 1]]) * 0.46


def draw_null(
    statistic: float, null_distribution: Floats, pvalue: float, ax: Axes | None = None
) -> Axes:
    """The statistic beside those of maps for which one model is true."""
    ax = axes_or_new(ax)
    everything = np.append(null_distribution, statistic)
    edges = np.histogram_bin_edges(everything[np.isfinite(everything)], _BINS)
    counts = np.histogram(null_distribution, edges)[0]
    simulated = f"{len(null_distribution):,} simulations of one model"
    ax.stairs(counts, edges, fill=True, color=_PALE, label=simulated)
    critical = float(np.quantile(null_distribution, 1 - LEVEL, method="higher"))
    beyond = f"{LEVEL:.0%} of them lie beyond this"
    ax.axvline(critical, color=palette.INK, linestyle=":", linewidth=1.2, label=beyond)
    observed = f"These data ({p_phrase(pvalue)})"
    ax.axvline(min(statistic, edges[-1]), color=_ACCENT, linewidth=2.5, label=observed)
    style_chart(ax, "Test statistic (higher: more uneven)", "Simulations")
    ax.locator_params(axis="y", integer=True, nbins=5)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize="small")
    return ax


def draw_coefficients(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Section 5 of Bandyopadhyay and Subba Rao, with both parts of a coefficient in one cell."""
    ax = axes_or_new(ax)
    centres = table[["east", "north"]].to_numpy(dtype=float)[:, None]
    steps = -stdtrit(_DEGREES, np.array(_TAILS) / 2)
    edges = np.concatenate([-steps[::-1], steps])
    ramp = colour_map(palette.DIVERGING_RAMP)
    halves = PolyCollection(
        [*(centres + _UPPER_LEFT), *(centres - _UPPER_LEFT)],
        array=np.concatenate([table["real"], table["imaginary"]]),
        cmap=ramp,
        norm=BoundaryNorm(edges, ramp.N, extend="both"),
        edgecolors=_PALE,
        linewidths=0.5,
    )
    ax.add_collection(halves)
    low, high = centres.min(axis=(0, 1)) - 0.6, centres.max(axis=(0, 1)) + 0.6
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set(xticks=np.unique(table["east"]), yticks=np.unique(table["north"]))
    style_chart(ax, "Waves across the map, west to east", "South to north")
    reading = "Under one model, about one triangle in ten is coloured by chance"
    ax.set_title(
        f"Real (upper left) and imaginary (lower right) parts\n{reading}", fontsize="small"
    )
    bar = add_colour_bar(ax, halves, "Standardised (t)", "both")
    bar.set_ticks(list(edges), labels=[f"{edge:.1f}".replace("-", "−") for edge in edges])
    return ax
