"""Contour lines and filled classes, as layers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from shapely.geometry.base import BaseGeometry

from geostationarity.core.arrays import Floats
from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.errors import DataWarning, InputError, Notes
from geostationarity.core.levels import check_levels, even_levels, round_levels
from geostationarity.core.remedies import setting
from geostationarity.core.threshold import as_threshold, is_lower
from geostationarity.geo.contours import (
    contour_lines,
    contour_polygons,
    true_areas,
    without_slivers,
)
from geostationarity.geo.grid import Grid
from geostationarity.io.paths import PathLike
from geostationarity.io.read.rasters import own_tags, read_raster
from geostationarity.io.styles import answer_styles
from geostationarity.io.write.geopackage import Layer
from geostationarity.io.write.vector_files import write_layers
from geostationarity.sample.values import NoData
from geostationarity.tools.common.docstrings import documented


@dataclass(frozen=True)
class Request:
    levels: Sequence[float] | None = None
    interval: float | None = None
    filled: bool = False
    min_area: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", check_levels(self.levels, self.interval))
        if self.min_area is None:
            return
        if not (isinstance(self.min_area, Real) and 0 <= self.min_area < math.inf):
            raise InputError(f"Cannot use {self.min_area!r} as the least area. Give 0 or more.")
        if not self.filled:
            raise InputError(f"A least area is for polygons. Give {setting('filled', True)} too.")


@dataclass(frozen=True, eq=False)
class Surface:
    """Cells to trace, within an ``area`` in the grid's CRS. Lines keep out of ``without``.

    No round level lies under the ``floor``, a detection limit.
    """

    values: Floats
    grid: Grid
    area: BaseGeometry | None = None
    threshold: float | None = None
    without: BaseGeometry | None = None
    floor: float | None = None


@documented
def contours(
    raster: PathLike,
    *,
    band: int | str | None = None,
    levels: Sequence[float] | None = None,
    interval: float | None = None,
    filled: bool = False,
    min_area: float | None = None,
    crs: Any = None,
    nodata: NoData = None,
) -> GeoDataFrame:
    """Trace any raster. For a kriged map, `KrigedGrid.contours` also follows its boundary.

    Parameters
    ----------
    raster : str or path
        The file.
    band : int or str, optional
        Its number, from 1, or its name. By default, the first.
    crs : CRS, str or int, optional
        The system that the raster is in, if the file does not say.
    {shared}

    Returns
    -------
    GeoDataFrame
        Lines with their ``level``, or polygons with ``low``, ``high`` and ``area`` (m²), in the
        raster's CRS. `write_contours` writes it.

    Examples
    --------
    >>> import geostationarity as gst
    >>> gst.contours(gst.datasets.colorado_elevation(), interval=2000)["level"].unique().tolist()[0]
    2000.0
    """
    request, tags = Request(levels, interval, filled, min_area), own_tags(raster, band)
    found = read_raster(raster, band=1 if tags and band is None else band, crs=crs, nodata=nodata)
    is_value = found.name in ("prediction", "lower", "upper", "expected")
    threshold = None
    if is_value and "THRESHOLD" in tags:
        threshold = as_threshold(float(tags["THRESHOLD"]), "BELOW" in tags)
    return trace(Surface(found.values, found.grid, None, threshold), request, Notes(found.notes))


@documented
def write_contours(contours: GeoDataFrame, path: PathLike, *, overwrite: bool = False) -> None:
    """Write contours, styled and labelled, as a GeoPackage, Shapefile, GeoJSON or DXF.

    Parameters
    ----------
    contours : GeoDataFrame
        What `contours`, `KrigedGrid.contours` or `KrigedGrid.likelihood_classes` returned.
    {shared}

    Examples
    --------
    >>> import geostationarity as gst
    >>> grid = gst.krige(gst.simulate(n=40), "value", regions=None, resolution=0.5)
    >>> gst.write_contours(grid.contours(), "contours.gpkg")
    """
    if not isinstance(contours, GeoDataFrame) or not {"level", "low"} & set(contours):
        raise InputError("These are not contours. Give what contours() returned.")
    write_layers(path, [contour_layer(contours)], overwrite=overwrite)


def contour_layer(frame: GeoDataFrame) -> Layer:
    threshold = as_threshold(frame.attrs.get("threshold"), frame.attrs.get("below", False))
    if "level" in frame:
        return Layer("contours", frame, answer_styles.contour_lines(threshold))
    if "likelihood" in frame and threshold is not None:
        return Layer("likelihood", frame, answer_styles.likelihood_classes(threshold))
    classes = frame[["low", "high"]].drop_duplicates().sort_values("low")
    lows, highs = classes["low"].tolist(), classes["high"].tolist()
    return Layer("classes", frame, answer_styles.filled_contours(lows, highs, threshold))


def trace(surface: Surface, request: Request, notes: Notes) -> GeoDataFrame:
    values, grid = surface.values, surface.grid
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    levels = request.levels
    if request.interval is not None:
        limit = [] if surface.threshold is None else [float(surface.threshold)]
        levels = sorted({*even_levels(low, high, float(request.interval)), *limit})
    elif levels is None:
        levels = round_levels(values, surface.threshold, surface.floor)
    if not any(low <= level < high for level in levels):
        notes.warn(f"No level lies within the map, whose values run from {low:g} to {high:g}.")
    if request.filled:
        shapes, classes = contour_polygons(values, grid, levels, surface.area)
        if request.min_area:
            areas = true_areas(shapes, grid)
            shapes, classes = without_slivers(shapes, classes, areas, request.min_area)
        edges = np.array([low, *levels, high])
        columns = {
            "low": edges[classes],
            "high": edges[classes + 1],
            "area": true_areas(shapes, grid),
        }
    else:
        shapes, at = contour_lines(values, grid, levels, surface.area, surface.without)
        columns = {"level": at}
    frame = GeoDataFrame(columns, geometry=shapes, crs=grid.crs)
    limit_at = None if surface.threshold is None else float(surface.threshold)
    frame.attrs = {
        "threshold": limit_at,
        "below": is_lower(surface.threshold),
        "notes": tuple(notes),
    }
    return frame


def likelihood(chance_above: Surface, min_area: float | None) -> GeoDataFrame:
    """``low`` and ``high`` are chances of lying above the threshold."""
    edges = [low for low, _, _ in answer_styles.CHANCES[::-1]]
    words = [name for _, name, _ in answer_styles.CHANCES[::-1]]
    with captured_warnings(DataWarning):  # a map that is sure everywhere has one class
        frame = trace(chance_above, Request(edges[1:], None, True, min_area), Notes())
    number = np.searchsorted(edges[1:], (frame["low"] + frame["high"]) / 2)
    frame["low"], frame["high"] = np.array(edges)[number], np.array([*edges[1:], 1.0])[number]
    frame.insert(0, "likelihood", np.char.lower(np.array(words))[number])
    frame.attrs["notes"] = ()
    return frame


def along_lines(lines: GeoDataFrame, values: Floats, grid: Grid) -> Floats:
    """The mean of a band over the cells that each line passes."""
    xy, line = shapely.get_coordinates(lines.geometry.array, return_index=True)
    a, b, c, d, e, f = (~grid.transform)[:6]
    cells = np.clip(xy @ [[a, d], [b, e]] + [c, f], 0, [grid.width - 1, grid.height - 1]).astype(
        int
    )
    return pd.Series(values[cells[:, 1], cells[:, 0]], dtype=float).groupby(line).mean().to_numpy()
