"""A map of predictions that is computed block by block, so that memory does not grow with it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely
from affine import Affine
from geopandas import GeoDataFrame
from pyproj import CRS
from rasterio.windows import Window
from scipy.spatial import KDTree

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.errors import InputError, Notes, check_choice
from geostationarity.core.parallel import Runner
from geostationarity.core.remedies import setting
from geostationarity.core.threshold import chance_name, is_lower
from geostationarity.geo.antimeridian import valid
from geostationarity.geo.area import StudyArea
from geostationarity.geo.crs import full_turn
from geostationarity.geo.grid import Grid
from geostationarity.io.paths import PathLike
from geostationarity.io.styles.raster_styles import ContinuousRaster
from geostationarity.io.write.destination import GEOTIFF_SUFFIXES, GRID_SUFFIXES, check_output
from geostationarity.io.write.geotiff import write_geotiff
from geostationarity.io.write.grid_files import (
    ONE_BAND_SUFFIXES,
    Dataset,
    check_grid_fits,
    write_netcdf,
    write_one_band,
)
from geostationarity.methods.series.sums import Mapped
from geostationarity.sample.precision import raster_dtype
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.extrapolation import count_far, warn_of_extrapolation
from geostationarity.tools.common.map_style import MapStyle
from geostationarity.tools.common.places import warn_of_empty_cells
from geostationarity.tools.common.results import Result, workings
from geostationarity.tools.contours.contours import Request, Surface, along_lines, likelihood, trace
from geostationarity.tools.grids.cell_predictor import CellPredictor, check_max_distance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from geostationarity.tools.kriging.kriging_model import KrigingModel
    from geostationarity.tools.series.series_map import SeriesMap

NO_CELL = (
    "No cell of the grid can be predicted. Use a finer resolution, and check that the grid and any "
    "covariate rasters overlap the boundary."
)
# A grid up to this size is kept once computed; a larger one is drawn from a coarser copy.
_MAX_KEPT_CELLS = 500_000


@dataclass(frozen=True, eq=False)
class GridWorkings:
    sample: Sample
    predictor: CellPredictor
    runner: Runner
    kept: list[tuple[Window, Floats]] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    colours: tuple[ColourRange, tuple[str, ...]] | None = None  # by default they suit the map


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
    _workings: GridWorkings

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
        check_choice("band", band, self.bands)
        values = np.empty(self.shape, dtype=self._workings.predictor.dtype)
        for window, block in self._blocks(keep=True):
            values[window.toslices()] = block[self.bands.index(band)]
        return values

    @documented
    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a GeoTIFF, CF NetCDF (``.nc``), Esri ASCII (``.asc``) or Surfer (``.grd``) grid.

        The last two hold one band, which is the prediction. QGIS styles are written beside it.

        Parameters
        ----------
        {shared}
        """
        output = check_output(path, overwrite=overwrite, suffixes=GRID_SUFFIXES)
        predictor, suffix = self._workings.predictor, output.suffix.lower()
        span, ramp = self._workings.colours or (None, palette.VALUE_RAMP)
        style, main = ContinuousRaster(ramp, span=span, limit=predictor.threshold), "prediction"
        if predictor.is_binary:
            main = "expected"
            style = replace(style, band=self.bands.index(main) + 1, limit=None)
        if predictor.is_chance:
            style = replace(style, ramp=palette.CHANCE_RAMP, is_chance=True)
        if suffix in GEOTIFF_SUFFIXES:
            write_geotiff(
                output,
                predictor.grid,
                self.bands,
                self._blocks(),
                style=style,
                dtype=predictor.dtype,
                tags=self._tags(),
                overwrite=overwrite,
            )
        elif suffix in ONE_BAND_SUFFIXES:
            check_grid_fits(output, predictor.grid, 1)
            write_one_band(output, predictor.grid, self.read(main), replace(style, band=1))
            self._workings.notes.warn(
                f"{output.name!r} holds one band, so it has only the {main}. For the error bars, "
                "write a .tif or a .nc."
            )
        else:
            check_grid_fits(output, predictor.grid, len(self.bands))
            write_netcdf(output, self._dataset())

    def to_xarray(self) -> Any:
        """Give the map to xarray, which is an optional dependency.

        Returns
        -------
        xarray.Dataset
            A variable for each band, with ``x``, ``y`` and the grid mapping ``crs``.
        """
        return self._dataset().to_xarray()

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
        request, predictor = Request(levels, interval, filled, min_area), self._workings.predictor
        band = "expected" if band == "prediction" and predictor.is_binary else band
        limit = None if band in palette.BAND_RAMPS else predictor.threshold
        surface = _surface(self, self.read(band), limit)
        found = trace(surface if filled else _cut_at_faults(self, surface), request, Notes())
        if not filled:
            found.insert(1, "std", along_lines(found, self.read("std"), predictor.grid))
        return found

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
        threshold = self._workings.predictor.threshold
        if threshold is None:
            raise InputError(f"This map has no threshold. Krige it with {setting('threshold')}.")
        chances = self.read(chance_name(threshold))
        above = 1 - chances if is_lower(threshold) else chances
        return likelihood(_surface(self, above, threshold), min_area)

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
        from geostationarity.drawing.surface_map import draw_surface

        (own := MapStyle.of(style)).check(self._workings.sample)
        shown, predictor = coarse(self), self._workings.predictor
        band = "expected" if band == "prediction" and predictor.is_binary else band
        ramp = palette.BAND_RAMPS.get(band, palette.VALUE_RAMP)
        values, label = shown.read(band), f"{own.name or self.column}: {band}"
        span = None
        if ramp == palette.VALUE_RAMP and not predictor.is_binary:
            span, ramp = ColourRange.suiting(values, predictor.threshold, own.levels), own.colours
        if band == chance_name(predictor.threshold):
            verb = "is below" if is_lower(predictor.threshold) else "exceeds"
            label = f"Probability that {own.name or self.column} {verb} {predictor.threshold:g}"
        elif band == "expected" and predictor.is_chance:
            label, ramp = f"Chance that {self.column} is 1", palette.CHANCE_RAMP
        sample, grid = self._workings.sample, workings(shown).predictor.grid
        like_points = band not in palette.BAND_RAMPS
        dots = predictor.measured is None  # a filled raster's cells are the measurements
        ax = draw_surface(
            sample,
            grid,
            values,
            label,
            ramp,
            ax,
            crs=crs,
            like_points=like_points,
            dots=dots,
            span=span,
        )
        own.draw(ax, sample, crs)
        return ax

    def _tags(self) -> dict[str, object]:
        predictor = self._workings.predictor
        tags: dict[str, object] = {"COLUMN": self.column}
        if predictor.threshold is not None:
            tags["THRESHOLD"] = float(predictor.threshold)
        if self._workings.sample.units:
            tags["UNITS"] = self._workings.sample.units
        if predictor.is_chance:
            tags["CHANCE_OF_1"] = "expected"
        return tags

    def _dataset(self) -> Dataset:
        bands = {band: self.read(band) for band in self.bands}
        return Dataset.of(self._workings.predictor.grid, bands, self._tags())

    def _main_table(self) -> pd.DataFrame:
        height, width = self.shape
        row = {"column": self.column, "cells": f"{width:,} × {height:,}"}
        return pd.DataFrame([row | {"bands": ", ".join(self.bands)}])

    def _blocks(self, *, keep: bool = False) -> Iterator[tuple[Window, Floats]]:
        work = self._workings
        if work.kept:
            yield from work.kept
            return
        windows = work.predictor.grid.windows()
        is_small, store = self.shape[0] * self.shape[1] <= _MAX_KEPT_CELLS, None
        if keep and not is_small:
            with TemporaryFile() as file:
                store = np.memmap(
                    file, work.predictor.dtype, "w+", shape=(len(self.bands), *self.shape)
                )
        blocks, lacking, far, empty = [], 0, 0, True
        unseen = np.zeros(len(work.predictor.surfaces), dtype=int)
        computed = work.runner.map("Predicting", work.predictor, windows)
        for window, (block, without_covariate, new) in zip(windows, computed, strict=True):
            lacking += without_covariate
            unseen += new
            far += count_far(block[0], work.sample)
            empty = empty and bool(np.isnan(block[0]).all())
            if store is not None:
                store[(slice(None), *window.toslices())] = block
                blocks.append((window, store[(slice(None), *window.toslices())]))
            elif is_small:
                blocks.append((window, block))
            yield window, block
        if empty:
            raise InputError(NO_CELL)
        warn_of_empty_cells(lacking, work.sample, work.notes)
        warn_of_extrapolation(unseen, "cell", work.sample, work.notes, far)
        work.kept.extend(blocks)


def _surface(result: KrigedGrid, values: Floats, threshold: float | None) -> Surface:
    predictor = workings(result).predictor
    plane, area, crs = predictor.plane, predictor.area, predictor.grid.crs
    outline = None if area is None else area.outline
    if area is not None and (crs != plane.crs or (crs is not None and crs.is_geographic)):
        dense = area.polygon.segmentize(plane.span / 200)
        outline = valid(shapely.transform(dense, partial(_on_grid, predictor)))
    return Surface(values, predictor.grid, outline, threshold)


def _cut_at_faults(result: KrigedGrid, surface: Surface) -> Surface:
    """Between the cells on a fault's two sides, every level would pass along it."""
    work = workings(result)
    shapes, fitted = work.sample.barriers, work.predictor.kriger.space.barriers
    if shapes is None or fitted is None or not len(shapes.lines):
        return surface
    lines = shapes.lines[fitted.strengths[-len(shapes.lines) :] > 0]
    placed = shapely.transform(lines, partial(_on_grid, work.predictor))
    strips = shapely.union_all(shapely.buffer(placed, abs(result.transform.determinant) ** 0.5))
    return replace(surface, without=strips)


def _on_grid(predictor: CellPredictor, xy: Floats) -> Floats:
    """Places of the plane in the grid's CRS, with longitudes that run on as the grid's do."""
    grid = predictor.grid
    placed = predictor.plane.unproject(xy, grid.crs)
    if grid.crs is not None and grid.crs.is_geographic:
        turn, middle = full_turn(grid.crs), sum(grid.extent[:2]) / 2
        placed[:, 0] -= turn * np.round((placed[:, 0] - middle) / turn)
    return placed


def coarse(result: KrigedGrid) -> KrigedGrid:
    """The map itself if it is small enough to draw, else a copy with larger cells."""
    work = workings(result)
    grid = work.predictor.grid
    if grid.width * grid.height <= _MAX_KEPT_CELLS:
        return result
    # Well under the limit, so that the copy is kept though its sides are rounded up.
    step = int(np.ceil(np.sqrt(2 * grid.width * grid.height / _MAX_KEPT_CELLS)))
    height, width = -(-grid.height // step), -(-grid.width // step)
    predictor = replace(work.predictor, grid=grid.resampled(width, height))
    fresh = GridWorkings(work.sample, predictor, work.runner)
    return replace(result, shape=(height, width), _workings=fresh)


def computed_by(
    result: KrigedGrid, runner: Runner, colours: tuple[ColourRange, tuple[str, ...]] | None = None
) -> KrigedGrid:
    """The same map, sharing its cells and notes, on another runner and in given colours."""
    return replace(result, _workings=replace(workings(result), runner=runner, colours=colours))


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
    surfaces = tuple(raster for raster in sample.covariate_rasters if raster is not None)
    measured = (KDTree(sample.xy), sample.values) if keep_measured else None
    dtype = raster_dtype(sample.xy, sample.values)
    check_max_distance(max_distance)
    within = None if max_distance is None else (KDTree(sample.xy), float(max_distance))
    predictor = CellPredictor(
        kriger, grid, sample.plane, area, surfaces, threshold, measured, dtype, within
    )
    shape, work = (grid.height, grid.width), GridWorkings(sample, predictor, runner)
    return KrigedGrid(sample.column, predictor.bands, shape, grid.transform, grid.crs, model, work)
