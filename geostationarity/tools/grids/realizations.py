"""Equally likely maps, each as rough as the real one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from affine import Affine
from pyproj import CRS
from rasterio.windows import Window

from geostationarity.core import palette
from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.errors import InputError, Notes, check_count, counted
from geostationarity.core.limits import MAX_REALIZATIONS, MAX_SIMULATED_CELLS, MAX_SIMULATED_VALUES
from geostationarity.core.parallel import Runner
from geostationarity.core.remedies import setting
from geostationarity.geo.grid import Grid
from geostationarity.io.paths import PathLike
from geostationarity.io.styles.raster_styles import ContinuousRaster
from geostationarity.io.write.geotiff import write_geotiff
from geostationarity.methods.kriging.joint import Draws, Joint
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.extrapolation import unseen_covariates, warn_of_extrapolation
from geostationarity.tools.common.places import covariates_at, warn_of_empty_cells
from geostationarity.tools.common.results import Result, workings
from geostationarity.tools.grids.cells import NO_CELL
from geostationarity.tools.grids.kriged_grid import KrigedGrid

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VALUES_PER_BATCH, _SMALLEST_BATCH, _LARGEST_BATCH = 2_000_000, 8, 50
# With more places than this, batches are drawn one after another: memory would grow with workers.
_MOST_PLACES_IN_PARALLEL = 250_000


@dataclass(frozen=True, eq=False)
class RealizationWorkings:
    """``values`` has a row for each map, and a column for each of the numbered ``cells``."""

    sample: Sample
    grid: Grid
    cells: Ints
    values: Floats


@documented
@dataclass(frozen=True, eq=False, repr=False)
class Realizations(Result):
    """The result of `KrigingModel.realizations`.

    Attributes
    ----------
    count : int
        The number of maps.
    shape : tuple of int
        The numbers of rows and of columns.
    transform : Affine
        From column and row to coordinates, as in rasterio.
    crs : CRS or None
        The system of those coordinates.
    {shared}
    """

    column: str
    count: int
    shape: tuple[int, int]
    transform: Affine
    crs: CRS | None
    notes: tuple[str, ...]
    _workings: RealizationWorkings

    def __repr__(self) -> str:
        height, width = self.shape
        return f"<Realizations: {self.count:,} of {self.column!r}, {width:,} × {height:,} cells>"

    def __len__(self) -> int:
        return self.count

    def read(self, band: int | None = None) -> Floats:
        """Give the maps as an array.

        Parameters
        ----------
        band : int, optional
            The number of one map, from 1. By default, all of them.

        Returns
        -------
        ndarray
            (count, rows, columns), or (rows, columns) for one map; north up, with NaN for nodata.
        """
        if band is not None and not (isinstance(band, Integral) and 1 <= band <= self.count):
            raise InputError(f"There is no map {band!r}. Give a number from 1 to {self.count:,}.")
        values = self._workings.values if band is None else self._workings.values[band - 1]
        maps = np.full((*values.shape[:-1], self.shape[0] * self.shape[1]), np.nan, values.dtype)
        maps[..., self._workings.cells] = values
        return maps.reshape(*values.shape[:-1], *self.shape)

    @documented
    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a GeoTIFF with one map a band, and a QGIS style beside it.

        Parameters
        ----------
        {shared}
        """
        names = [f"realization_{number}" for number in range(1, self.count + 1)]
        grid, style = self._workings.grid, ContinuousRaster()
        dtype = self._workings.values.dtype.name
        write_geotiff(
            path, grid, names, self._blocks(), style=style, dtype=dtype, overwrite=overwrite
        )

    @documented
    def plot(self, ax: "Axes | None" = None, *, band: int = 1, crs: Any = None) -> "Axes":
        """Draw one map, in the colours of the first.

        Parameters
        ----------
        band : int, default 1
            The number of the map.
        {shared}

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        from geostationarity.drawing.surface_map import draw_surface

        work, values, label = self._workings, self.read(band), f"{self.column}: realization {band}"
        ramp, first = palette.VALUE_RAMP, work.values[0]
        return draw_surface(
            work.sample,
            work.grid,
            values,
            label,
            ramp,
            ax,
            crs=crs,
            coloured_like=first,
            like_points=True,
        )

    def _main_table(self) -> pd.DataFrame:
        cells = f"{self.shape[1]:,} × {self.shape[0]:,}"
        return pd.DataFrame([{"column": self.column, "cells": cells, "maps": self.count}])

    def _blocks(self) -> Iterator[tuple[Window, Floats]]:
        work, position = self._workings, np.full(self.shape, -1)
        position.flat[work.cells] = np.arange(len(work.cells))
        for window in work.grid.windows():
            columns = position[window.toslices()]
            block = work.values[:, columns]
            block[:, columns < 0] = np.nan
            yield window, block


def draw_realizations(layout: KrigedGrid, count: int, seed: int) -> Realizations:
    """On the cells of a map that need not have been computed."""
    sample, predictor = workings(layout).sample, workings(layout).predictor
    runner, grid, notes = workings(layout).runner, predictor.grid, Notes()
    _check_size(grid, count)
    runner.report(0.0, "Laying out the cells")
    xy = grid.in_plane(sample.plane)
    cells, measured, found = predictor.select(xy)
    xy = xy[cells]
    covariates = covariates_at(sample.covariate_rasters, sample.plane, xy)
    known = np.isfinite(covariates).all(axis=1)
    if not known.any() and not len(measured):
        raise InputError(NO_CELL)
    warn_of_empty_cells(int(np.count_nonzero(~known)), sample, notes)
    cells, xy, covariates = cells[known], xy[known], covariates[known]
    unseen = unseen_covariates(predictor.kriger, covariates).sum(axis=0)
    warn_of_extrapolation(unseen, "cell", sample, notes)

    values = np.empty((count, len(cells) + len(measured)), dtype=predictor.dtype)
    values[:, len(cells) :] = found
    if len(cells):
        assert isinstance(predictor.kriger, RegionalKriger)
        joint = Joint.at(predictor.kriger, xy, covariates, runner.part(0.05, 0.3))
        _fill(values[:, : len(cells)], joint, seed, runner.part(0.3, 1.0))
    work = RealizationWorkings(sample, grid, np.concatenate([cells, measured]), values)
    frame = layout.shape, layout.transform, layout.crs
    return Realizations(sample.column, int(count), *frame, tuple(notes), work)


def _check_size(grid: Grid, count: int) -> None:
    check_count("realizations", count, 1, MAX_REALIZATIONS)
    cells = grid.width * grid.height
    if cells > MAX_SIMULATED_CELLS or cells * int(count) > MAX_SIMULATED_VALUES:
        raise InputError(
            f"Cannot draw {counted(count, 'realization')} of {cells:,} cells: the limits are "
            f"{MAX_SIMULATED_CELLS:,} cells, and {MAX_SIMULATED_VALUES:,} values in all. Give a "
            f"larger {setting('resolution')}, or draw fewer at a time with different seeds."
        )


def _fill(values: Floats, joint: Joint, seed: int, runner: Runner) -> None:
    size = int(np.clip(_VALUES_PER_BATCH // joint.size, _SMALLEST_BATCH, _LARGEST_BATCH))
    if joint.size > _MOST_PLACES_IN_PARALLEL:
        runner = replace(runner, executor=None, serial=True)
    recorded = partial(_recorded, values.dtype.name)
    for batch, maps in joint.map(recorded, len(values), size, seed, runner):
        values[batch] = maps


def _recorded(dtype: str, draws: Draws) -> Floats:
    maps = np.empty(draws.errors.T.shape, dtype=dtype)
    for number, (error, nugget) in enumerate(zip(draws.errors.T, draws.nuggets.T, strict=True)):
        latent = draws.mean + error + nugget * draws.generator.standard_normal(len(error))
        maps[number] = draws.transform.inverse(latent)
    return maps
