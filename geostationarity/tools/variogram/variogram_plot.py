"""A variogram as a chart, and as a sheet with its model in words."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from geostationarity.core.notes import Code, having
from geostationarity.drawing.canvas import axes_or_new
from geostationarity.drawing.pictures import drawn, sheet
from geostationarity.drawing.variograms import AZIMUTHS, Curve, draw_variograms
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.methods.variogram import empirical_variogram
from geostationarity.tools.common.results import workings

if TYPE_CHECKING:
    from geostationarity.tools.variogram.variogram import Variogram


def plot_variogram(result: "Variogram", ax: Axes | None) -> Axes:
    return _draw(result, _curves(result), workings(result).whole, axes_or_new(ax))


def _draw(result: "Variogram", curves: list[Curve], whole: VariogramModel | None, ax: Axes) -> Axes:

    work = workings(result)
    label = "Semivariance" + ("" if result.transform == "none" else f" ({result.transform} scale)")
    return draw_variograms(curves, whole, work.cutoff, work.unit, ax, label)


def variogram_sheet(result: "Variogram") -> bytes:
    """Directions get a panel for each region, on one scale."""

    work, curves, words = workings(result), _curves(result), [result.verdict]

    def one_region(number: int | None, ax: Axes) -> None:
        own = [replace(each, region=None) for each in curves if each.region == number]
        _draw(result, own, None, ax).set_ylim(0, 1.1 * result.table["semivariance"].max())

    if work.whole is not None and "direction" in result.table:
        shown = dict.fromkeys(each.region for each in curves)
        panels = [(f"Region {n}", drawn(partial(one_region, n), (4.4, 3.4))) for n in shown]
    else:
        panels = [("", drawn(result.plot, (6.2, 3.8)))]
    words += having(result.notes, Code.NEEDED)
    return sheet(panels, f"Variogram of {result.column}", " ".join(words))


def _curves(result: "Variogram") -> list[Curve]:

    work, table, found = workings(result), result.table, []
    for region, model in work.models.items():
        xy = work.places[region]
        rows = table[table["region"] == region] if "region" in table else table
        if rows.empty:
            continue
        counted = empirical_variogram(xy, xy, work.cutoff / 3, work.cutoff, len(AZIMUTHS)).pairs
        for azimuth in rows["direction"].unique().tolist() if "direction" in table else [None]:
            part = rows if azimuth is None else rows[rows["direction"] == azimuth]
            inside = np.abs((AZIMUTHS - (azimuth or 0) + 90) % 180 - 90) <= 90 / work.directions
            curve = Curve(
                part["distance"].to_numpy(),
                part["semivariance"].to_numpy(),
                part["pairs"].to_numpy(),
                model,
                (counted + 1.0) * inside[:, None],
                None if work.whole is None else region,
                azimuth,
            )
            found.append(curve)
    return found
