"""One region's variogram against that of the whole map."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.core.wording import distance_unit
from geostationarity.drawing.canvas import style_chart
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.geo.plane import Plane

_CURVE_POINTS = 120


@dataclass(frozen=True, eq=False)
class Variogram:
    """The measured semivariances of a region, and its model, out to ``reach``."""

    region: int
    distances: Floats
    semivariances: Floats
    model: VariogramModel
    reach: float

    @property
    def highest(self) -> float:
        return float(np.append(self.semivariances, self.model.variogram(self.reach)).max())


def draw_variogram(
    variogram: Variogram, whole: VariogramModel | None, plane: Plane, ax: Axes
) -> Axes:
    unit, scale = distance_unit(variogram.reach / 3, plane.unit)
    lags = np.linspace(0, variogram.reach, _CURVE_POINTS)
    colour = palette.region_colour(variogram.region)
    measured = variogram.distances / scale, variogram.semivariances
    look: dict[str, Any] = {"markeredgecolor": palette.INK, "markeredgewidth": 0.5, "markersize": 5}
    ax.plot(*measured, "o", color=colour, label="Measured", zorder=3, **look)
    ax.plot(lags / scale, variogram.model.variogram(lags), color=colour, lw=2, label="Fitted")
    if whole is not None:
        ax.plot(lags / scale, whole.variogram(lags), "--", color=palette.INK, label="Whole map")
    ax.set_xlim(0, variogram.reach / scale)
    style_chart(ax, f"Distance ({unit})", "Semivariance")
    ax.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        columnspacing=1.2,
    )
    return ax
