"""A map of predictions, as users get it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd
from affine import Affine
from geopandas import GeoDataFrame
from pyproj import CRS

from geostationarity.core.arrays import Floats
from geostationarity.core.parallel import Runner
from geostationarity.geo.area import StudyArea
from geostationarity.geo.grid import Grid
from geostationarity.io.paths import PathLike
from geostationarity.methods.series.sums import Mapped
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.map_style import MapStyle
from geostationarity.tools.common.results import Result, workings
from geostationarity.tools.contours.contours import Request
from geostationarity.tools.grids.cells import Cells, Colours
from geostationarity.tools.grids.grid_contours import contours_of, likelihood_of
from geostationarity.tools.grids.grid_writing import dataset_of, write_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from geostationarity.tools.kriging.kriging_model import KrigingModel
    from geostationarity.tools.series.series_map import SeriesMap


@documented
@dataclass(frozen=True, eq=False, repr=False)
class KrigedGrid(Result):
    """The result of `krige` and of `KrigingModel.grid`.

    Attributes
    ----------
    bands : tuple of str
        The names of the bands, in the order of the file.
    shape : tuple of int
        The numbers of rows and of columns.
    transform : Affine
        From column and row to coordinates, as in rasterio.
    crs : CRS or None
        The system of those coordinates.
    model : KrigingModel or SeriesMap
        The model that makes the predictions.
    notes : tuple of str
        What was met while computing the cells.
    {shared}
    """

    column: str
    bands: tuple[str, ...]
    shape: tuple[int, int]
    transform: Affine
    crs: CRS | None
    model: "KrigingModel | SeriesMap"
    _workings: Cells

    def __repr__(self) -> str:
        height, width = self.shape
        return f"<KrigedGrid of {self.column!r}: {width:,} × {height:,} cells, bands {self.bands}>"

    @property
    def notes(self) -> tuple[str, ...]:
        """What was met while computing the cells."""
        return tuple(self._workings.notes)

    def read(self, band: str = "prediction") -> Floats:
        """Give one band. The first call computes them all, and a large map waits on disk.

        Parameters
        ----------
        band : str, default "prediction"
            One of ``bands``.

        Returns
        -------
        ndarray
            The cells, north up, with NaN for nodata.
        """
        return self._workings.read(band)

    @documented
    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a GeoTIFF, CF NetCDF (``.nc``), Esri ASCII (``.asc``) or Surfer (``.grd``) grid.

        The last two hold one band, which is the prediction. QGIS styles are written beside it.

        Parameters
        ----------
        {shared}
        """
        write_grid(self._workings, path, overwrite)

    def to_xarray(self) -> Any:
        """Give the map to xarray, which is an optional dependency.

        Returns
        -------
        xarray.Dataset
            A variable for each band, with ``x``, ``y`` and the grid mapping ``crs``.
        """
        return dataset_of(self._workings).to_xarray()

    @documented
    def contours(
        self,
        levels: Sequence[float] | None = None,
        *,
        interval: float | None = None,
        band: str = "prediction",
        filled: bool = False,
        min_area: float | None = None,
    ) -> GeoDataFrame:
        """Trace a band, within the boundary. Unless you give ``levels``, a threshold is one.

        Parameters
        ----------
        band : str, default "prediction"
            One of ``bands``.
        {shared}

        Returns
        -------
        GeoDataFrame
            Lines with their ``level`` and the mean ``std`` along them, or polygons with ``low``,
            ``high`` and ``area`` (m²), in the grid's CRS. `write_contours` writes it.
        """
        request = Request(levels, interval, filled, min_area)
        return contours_of(self._workings, self._shown(band), request)

    @documented
    def likelihood_classes(self, *, min_area: float | None = None) -> GeoDataFrame:
        """Tile the map by how sure it is about the threshold. "Very likely" is 95% or more.

        Parameters
        ----------
        {shared}

        Returns
        -------
        GeoDataFrame
            Polygons with their ``likelihood``, from "very likely above" to "very likely below";
            the ``low`` and ``high`` chance of lying above; and their ``area`` (m²).
        """
        return likelihood_of(self._workings, min_area)

    @documented
    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        band: str = "prediction",
        crs: Any = None,
        style: Any = None,
    ) -> "Axes":
        """Draw one band.

        Parameters
        ----------
        band : str, default "prediction"
            One of ``bands``. The prediction of 0/1 data is drawn as the chance of a 1, which is the
            band ``expected``.
        {shared}

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        from geostationarity.tools.grids.grid_plot import draw_band

        own = MapStyle.of(style)
        own.check(self._workings.sample)
        return draw_band(self._workings.coarse(), self._shown(band), own, ax, crs=crs)

    def _shown(self, band: str) -> str:
        return self._workings.main_band if band == "prediction" else band

    def _main_table(self) -> pd.DataFrame:
        height, width = self.shape
        row = {"column": self.column, "cells": f"{width:,} × {height:,}"}
        return pd.DataFrame([row | {"bands": ", ".join(self.bands)}])


def with_cells(result: KrigedGrid, cells: Cells) -> KrigedGrid:
    transform = cells.predictor.grid.transform
    return replace(result, shape=cells.shape, transform=transform, _workings=cells)


def coarse(result: KrigedGrid) -> KrigedGrid:
    """The map itself if it is small enough to draw, else a copy with larger cells."""
    cells = workings(result).coarse()
    return result if cells is workings(result) else with_cells(result, cells)


def computed_by(result: KrigedGrid, runner: Runner, colours: Colours | None = None) -> KrigedGrid:
    """The same map, sharing its cells and notes, on another runner and in given colours."""
    return with_cells(result, replace(workings(result), runner=runner, colours=colours))


def make_grid(
    model: "KrigingModel | SeriesMap",
    sample: Sample,
    kriger: Mapped,
    grid: Grid,
    area: StudyArea | None,
    threshold: float | None,
    max_distance: float | None,
    keep_measured: bool,
    runner: Runner,
) -> KrigedGrid:
    cells = Cells.of(sample, kriger, grid, area, threshold, max_distance, keep_measured, runner)
    frame = cells.predictor.bands, cells.shape, grid.transform, grid.crs
    return KrigedGrid(sample.column, *frame, model, cells)
