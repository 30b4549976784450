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
AZIMUTHS = np.arange(0, 180, 7.5)
_LABELLED_BINS = 20
_MARKERS = "os^Dv<>pPXh*"


@dataclass(frozen=True, eq=False)
class Curve:
    """The bins of one region and one direction, or of all.

    ``bearings`` are some of the region's pairs, by `AZIMUTHS` and by even parts of the cutoff.
    """

    distance: Floats
    semivariance: Floats
    pairs: Ints
    model: VariogramModel
    bearings: Floats
    region: int | None = None
    azimuth: float | None = None

    @property
    def label(self) -> str:
        names = [] if self.region is None else [f"Region {self.region}"]
        names += [] if self.azimuth is None else [f"{self.azimuth:g}°"]
        return ", ".join(names) or "Measured, with the number of pairs"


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
    lags = np.linspace(1e-6 * cutoff, cutoff, _CURVE_POINTS)
    pairs = np.concatenate([np.empty(0, int), *(curve.pairs for curve in curves)])
    azimuths = list(dict.fromkeys(curve.azimuth for curve in curves))
    for curve in curves:
        direction = azimuths.index(curve.azimuth)
        colour = palette.region_colour(direction + 1 if curve.region is None else curve.region)
        sizes, dots = (
            10 + 55 * curve.pairs / pairs.max(),
            (curve.distance / scale, curve.semivariance),
        )
        look: dict[str, Any] = {"edgecolors": palette.INK, "linewidths": 0.5, "zorder": 3}
        ax.scatter(*dots, sizes, colour, marker=_MARKERS[direction], label=curve.label, **look)
        fitted, name = _semivariance(curve.model, lags, curve.bearings, cutoff), None
        if len(curves) == 1:
            name = "Model"
            _write_pairs(ax, curve, np.interp(curve.distance, lags, fitted), scale)
        ax.plot(lags / scale, fitted, color=colour, lw=2 if len(curves) < 4 else 1.2, label=name)
    if whole is not None and curves:
        fitted = _semivariance(
            whole, lags, np.sum([curve.bearings for curve in curves], axis=0), cutoff
        )
        ax.plot(lags / scale, fitted, "--", color=palette.INK, label="Whole map")
    if len(curves) > 1 or len(pairs) > _LABELLED_BINS:
        words = f"Dots grow from {pairs.min():,} to {pairs.max():,} pairs"
        ax.text(0.02, 0.98, words, transform=ax.transAxes, size="x-small", va="top")
    ax.set_xlim(0, 1.02 * cutoff / scale)
    ax.set_ylim(0, 1.07 * ax.get_ylim()[1])
    style_chart(ax, f"Distance ({unit})", "")
    ax.set_ylabel(label, parse_math=False)
    look = {"frameon": False, "fontsize": "small", "borderaxespad": 0, "columnspacing": 1.2}
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, **look)
    return ax


def _write_pairs(ax: Axes, curve: Curve, fitted: Floats, scale: float) -> None:
    """On the side of each dot that is away from the model."""
    if len(curve.pairs) > _LABELLED_BINS:
        return
    is_under = (curve.semivariance < fitted) & (curve.semivariance > 0.08 * fitted.max())
    look: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center"}
    for at, pairs in enumerate(curve.pairs):
        place = curve.distance[at] / scale, curve.semivariance[at]
        ax.annotate(_short(pairs), place, (0, -10 if is_under[at] else 9), size="x-small", **look)


def _semivariance(model: VariogramModel, lags: Floats, bearings: Floats, cutoff: float) -> Floats:
    """The mean over the directions that the pairs have, which in a long area are far from even."""
    middles = (np.arange(bearings.shape[1]) + 0.5) * cutoff / bearings.shape[1]
    nearness = np.exp(-(((lags - middles[:, None]) * len(middles) / cutoff) ** 2))
    weights = (bearings / bearings.sum(axis=0)) @ (nearness / nearness.sum(axis=0))
    by_azimuth = np.array([model.variogram(lags, azimuth) for azimuth in AZIMUTHS])
    return (weights * by_azimuth).sum(axis=0)


def _short(count: int) -> str:
    if count < 10_000:
        return str(count)
    return f"{count / 1e3:.0f}k" if count < 1e6 else f"{count / 1e6:.1f}M"
