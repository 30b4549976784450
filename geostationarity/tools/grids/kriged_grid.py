"""A map of predictions that is computed block by block, so that memory does not grow with it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from affine import Affine
from pyproj import CRS
from rasterio.windows import Window
from scipy.spatial import KDTree

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.errors import InputError, Notes, check_choice
from geostationarity.core.parallel import Runner
from geostationarity.geo.area import StudyArea
from geostationarity.geo.grid import Grid
from geostationarity.io.paths import PathLike
from geostationarity.io.styles.raster_styles import ContinuousRaster
from geostationarity.io.write.geotiff import write_geotiff
from geostationarity.sample.precision import raster_dtype
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.extrapolation import count_far, warn_of_extrapolation
from geostationarity.tools.common.places import warn_of_empty_cells
from geostationarity.tools.common.results import Result, workings
from geostationarity.tools.grids.cell_predictor import CellPredictor

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from geostationarity.tools.kriging.kriging_model import KrigingModel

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
    colours: ColourRange | None = None  # by default they span the map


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
    model : KrigingModel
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
    model: "KrigingModel"
    _workings: GridWorkings

    def __repr__(self) -> str:
        height, width = self.shape
        return f"<KrigedGrid of {self.column!r}: {width:,} × {height:,} cells, bands {self.bands}>"

    @property
    def notes(self) -> tuple[str, ...]:
        """What was met while computing the cells."""
        return tuple(self._workings.notes)

    def read(self, band: str = "prediction") -> Floats:
        """Compute one band.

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
        for window, block in self._blocks():
            values[window.toslices()] = block[self.bands.index(band)]
        return values

    @documented
    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a GeoTIFF with named bands, and a QGIS style beside it.

        Parameters
        ----------
        {shared}
        """
        predictor, style = self._workings.predictor, ContinuousRaster(span=self._workings.colours)
        tags: dict[str, object] = {"COLUMN": self.column}
        if predictor.threshold is not None:
            tags["THRESHOLD"] = float(predictor.threshold)
        if predictor.is_binary:
            style = replace(style, band=self.bands.index("expected") + 1)
        if predictor.is_chance:
            tags["CHANCE_OF_1"] = "expected"
            style = replace(style, ramp=palette.CHANCE_RAMP, is_chance=True)
        write_geotiff(
            path,
            predictor.grid,
            self.bands,
            self._blocks(),
            style=style,
            dtype=predictor.dtype,
            tags=tags,
            overwrite=overwrite,
        )

    @documented
    def plot(
        self, ax: "Axes | None" = None, *, band: str = "prediction", crs: Any = None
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

        shown, predictor = coarse(self), self._workings.predictor
        band = "expected" if band == "prediction" and predictor.is_binary else band
        ramp = palette.BAND_RAMPS.get(band, palette.VALUE_RAMP)
        values, label = shown.read(band), f"{self.column}: {band}"
        if band == "exceedance":
            label = f"Probability that {self.column} exceeds {predictor.threshold:g}"
        elif band == "expected" and predictor.is_chance:
            label, ramp = f"Chance that {self.column} is 1", palette.CHANCE_RAMP
        sample, grid = self._workings.sample, workings(shown).predictor.grid
        like_points = ramp == palette.VALUE_RAMP or (band == "expected" and predictor.is_chance)
        dots = predictor.measured is None  # a filled raster's cells are the measurements
        return draw_surface(
            sample, grid, values, label, ramp, ax, crs=crs, like_points=like_points, dots=dots
        )

    def _main_table(self) -> pd.DataFrame:
        height, width = self.shape
        row = {"column": self.column, "cells": f"{width:,} × {height:,}"}
        return pd.DataFrame([row | {"bands": ", ".join(self.bands)}])

    def _blocks(self) -> Iterator[tuple[Window, Floats]]:
        work = self._workings
        if work.kept:
            yield from work.kept
            return
        windows = work.predictor.grid.windows()
        keep = self.shape[0] * self.shape[1] <= _MAX_KEPT_CELLS
        blocks, lacking, far, empty = [], 0, 0, True
        unseen = np.zeros(len(work.predictor.surfaces), dtype=int)
        computed = work.runner.map("Predicting", work.predictor, windows)
        for window, (block, without_covariate, new) in zip(windows, computed, strict=True):
            lacking += without_covariate
            unseen += new
            far += count_far(block[0], work.sample)
            empty = empty and bool(np.isnan(block[0]).all())
            if keep:
                blocks.append((window, block))
            yield window, block
        if empty:
            raise InputError(NO_CELL)
        warn_of_empty_cells(lacking, work.sample, work.notes)
        warn_of_extrapolation(unseen, "cell", work.sample, work.notes, far)
        work.kept.extend(blocks)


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
    result: KrigedGrid, runner: Runner, colours: ColourRange | None = None
) -> KrigedGrid:
    """The same map, sharing its cells and notes, on another runner and in given colours."""
    return replace(result, _workings=replace(workings(result), runner=runner, colours=colours))


def make_grid(
    model: "KrigingModel",
    grid: Grid,
    area: StudyArea | None,
    threshold: float | None,
    keep_measured: bool,
    runner: Runner,
) -> KrigedGrid:
    sample, kriger = workings(model).study.sample, workings(model).kriger
    surfaces = tuple(raster for raster in sample.covariate_rasters if raster is not None)
    measured = (KDTree(sample.xy), sample.values) if keep_measured else None
    dtype = raster_dtype(sample.xy, sample.values)
    predictor = CellPredictor(
        kriger, grid, sample.plane, area, surfaces, threshold, measured, dtype
    )
    shape, work = (grid.height, grid.width), GridWorkings(sample, predictor, runner)
    return KrigedGrid(sample.column, predictor.bands, shape, grid.transform, grid.crs, model, work)
