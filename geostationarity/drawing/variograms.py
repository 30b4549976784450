"""Measured variograms, each with its model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from geostationarity.core import palette
from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.wording import distance_unit
from geostationarity.drawing.canvas import style_chart
from geostationarity.engine.covariance.variogram_model import VariogramModel

_CURVE_POINTS = 120
_AZIMUTHS = np.arange(0, 180, 10)
_LABELLED_BINS = 20


@dataclass(frozen=True, eq=False)
class Curve:
    """The bins of one region or direction. ``number`` picks the colour."""

    label: str
    number: int
    distance: Floats
    semivariance: Floats
    pairs: Ints
    model: VariogramModel
    azimuth: float | None = None

    def fitted(self, lags: Floats) -> Floats:
        return _semivariance(self.model, lags, self.azimuth)


def draw_variograms(
    curves: Sequence[Curve],
    whole: VariogramModel | None,
    cutoff: float,
    length_unit: str,
    ax: Axes,
    label: str = "Semivariance",
) -> Axes:
    """A dot's area follows its number of pairs. The model of the ``whole`` map is dashed."""
    unit, scale = distance_unit(cutoff / 3, length_unit)
    lags, most = np.linspace(0, cutoff, _CURVE_POINTS), max(c.pairs.max(initial=1) for c in curves)
    for curve in curves:
        colour, sizes = palette.region_colour(curve.number), 10 + 55 * curve.pairs / most
        dots = curve.distance / scale, curve.semivariance
        look: dict[str, Any] = {"edgecolors": palette.INK, "linewidths": 0.5, "zorder": 3}
        ax.scatter(*dots, sizes, colour, label=curve.label, **look)
        name = "Model" if len(curves) == 1 else None
        ax.plot(lags / scale, curve.fitted(lags), color=colour, lw=2, label=name)
        if len(curves) == 1 and whole is None and len(sizes) <= _LABELLED_BINS:
            for x, y, pairs in zip(*dots, curve.pairs, strict=True):
                look = {"textcoords": "offset points", "ha": "center", "fontsize": "xx-small"}
                ax.annotate(_short(pairs), (x, y), (0, 6), **look)
    if whole is not None:
        ax.plot(
            lags / scale, _semivariance(whole, lags), "--", color=palette.INK, label="Whole map"
        )
    ax.set_xlim(0, cutoff / scale)
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    style_chart(ax, f"Distance ({unit})", "")
    ax.set_ylabel(label, parse_math=False)
    look = {"frameon": False, "fontsize": "small", "borderaxespad": 0, "columnspacing": 1.2}
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, **look)
    return ax


def _semivariance(model: VariogramModel, lags: Floats, azimuth: float | None = None) -> Floats:
    """Without an azimuth, the mean over all directions, as the bins have it."""
    azimuths = _AZIMUTHS.tolist() if azimuth is None else [azimuth]
    return np.mean([model.variogram(lags, each) for each in azimuths], axis=0)


def _short(count: int) -> str:
    if count < 10_000:
        return str(count)
    return f"{count / 1e3:.0f}k" if count < 1e6 else f"{count / 1e6:.1f}M"
