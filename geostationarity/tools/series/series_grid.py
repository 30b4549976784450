"""A map for each slice of a series, on one grid."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from tempfile import TemporaryFile
from typing import Any

import numpy as np
import pandas as pd
from affine import Affine
from pyproj import CRS
from rasterio.windows import Window

from geostationarity.core import palette
from geostationarity.core.arrays import Floats, chunks
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.errors import InputError, Notes, check_choice
from geostationarity.core.parallel import Runner
from geostationarity.io.paths import PathLike
from geostationarity.io.styles.raster_styles import ContinuousRaster
from geostationarity.io.write.destination import GEOTIFF_SUFFIXES, check_output
from geostationarity.io.write.geotiff import write_geotiff
from geostationarity.io.write.grid_files import Dataset, Variable, check_grid_fits, write_netcdf
from geostationarity.methods.series.sums import SumOfSlices
from geostationarity.sample.axis import Axis
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.extrapolation import warn_of_extrapolation
from geostationarity.tools.common.places import warn_of_empty_cells
from geostationarity.tools.common.results import Result
from geostationarity.tools.grids.cell_predictor import CellPredictor
from geostationarity.tools.grids.cells import NO_CELL

# A task makes about this many cells, so that sending the model to a worker repays itself.
_CELLS_PER_TASK = 100_000


@dataclass(frozen=True, eq=False)
class SeriesGridWorkings:
    """``predictor`` is that of one slice. ``kept`` comes to hold (bands, slices, rows, columns)."""

    sample: Sample
    axis: Axis
    predictor: CellPredictor
    runner: Runner
    kept: list[Floats] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)


@documented
@dataclass(frozen=True, eq=False, repr=False)
class SeriesGrid(Result):
    """The result of `KrigingSeries.grid`.

    Attributes
    ----------
    slices : Index
        The dates, or the intervals of depth.
    bands : tuple of str
        What is known of each slice, as in a `KrigedGrid`.
    shape : tuple of int
        The numbers of rows and of columns.
    transform : Affine
        From column and row to coordinates, as in rasterio.
    crs : CRS or None
        The system of those coordinates.
    notes : tuple of str
        What was met while computing the cells.
    {shared}
    """

    column: str
    slices: pd.Index
    bands: tuple[str, ...]
    shape: tuple[int, int]
    transform: Affine
    crs: CRS | None
    _workings: SeriesGridWorkings

    def __repr__(self) -> str:
        height, width = self.shape
        return (
            f"<SeriesGrid of {self.column!r}: {len(self.slices):,} maps of {width:,} × {height:,}>"
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """What was met while computing the cells."""
        return tuple(self._workings.notes)

    def read(self, band: str = "prediction") -> Floats:
        """Give one band of every slice. The first call computes them all.

        Parameters
        ----------
        band : str, default "prediction"
            One of ``bands``.

        Returns
        -------
        ndarray
            (slices, rows, columns), north up, with NaN for nodata.
        """
        return np.array(self._band(band))

    @documented
    def to_file(self, path: PathLike, *, band: str = "prediction", overwrite: bool = False) -> None:
        """Write CF NetCDF with all the bands, or a GeoTIFF with one band for each slice.

        Parameters
        ----------
        band : str, default "prediction"
            What a GeoTIFF holds. Its style has one colour scale for all the slices.
        {shared}
        """
        output = check_output(path, overwrite=overwrite, suffixes=(*GEOTIFF_SUFFIXES, ".nc"))
        predictor = self._workings.predictor
        if output.suffix.lower() == ".nc":
            check_grid_fits(output, predictor.grid, len(self.bands) * len(self.slices))
            write_netcdf(output, self._dataset())
            return
        values, (span, ramp) = self._band(band), colours_of(self, band)
        blocks = ((at, values[(slice(None), *at.toslices())]) for at in predictor.grid.windows())
        write_geotiff(
            output,
            predictor.grid,
            self._workings.axis.labels,
            blocks,
            style=ContinuousRaster(ramp, is_chance=ramp == palette.CHANCE_RAMP, span=span),
            dtype=predictor.dtype,
            tags=self._tags()
            | {
                "BAND": band,
                "SLICES": self._workings.axis.period or self._workings.axis.columns.kind,
            },
            overwrite=overwrite,
        )

    def to_xarray(self) -> Any:
        """Give the maps to xarray, which is an optional dependency.

        Returns
        -------
        xarray.Dataset
            A variable for each band, along ``time`` or ``depth``, ``y`` and ``x``.
        """
        return self._dataset().to_xarray()

    def _tags(self) -> dict[str, object]:
        threshold = self._workings.predictor.threshold
        return {"COLUMN": self.column} | (
            {} if threshold is None else {"THRESHOLD": float(threshold)}
        )

    def _dataset(self) -> Dataset:
        axis, name = self._workings.axis, str(self.slices.name)
        along: dict[str, Variable] = {
            name: ((name,), axis.times, {"long_name": axis.columns.names[0]})
        }
        if axis.columns.kind == "date":
            days = np.asarray((self.slices - pd.Timestamp("1970-01-01")) / pd.Timedelta(days=1))
            about = {"standard_name": "time", "axis": "T", "units": "days since 1970-01-01"}
            along[name] = (name,), days, about | {"calendar": "standard"}
        elif axis.columns.kind == "depth":
            along[name][2].update(axis="Z", positive="down", bounds="depth_bounds")
            ends = np.column_stack([axis.edges[:-1], axis.edges[1:]])
            along["depth_bounds"] = (name, "ends"), ends, {}
        bands = {band: self._band(band) for band in self.bands}
        return Dataset.of(self._workings.predictor.grid, bands, self._tags(), **along)

    def _band(self, band: str) -> Floats:
        check_choice("band", band, self.bands)
        work = self._workings
        if not work.kept:
            work.kept.append(_computed(work))
        return work.kept[0][self.bands.index(band)]


def colours_of(maps: SeriesGrid, band: str) -> tuple[ColourRange, tuple[str, ...]]:
    """One scale for all the slices."""
    ramp, work = palette.BAND_RAMPS.get(band, palette.VALUE_RAMP), maps._workings  # noqa: SLF001
    values = maps._band(band).ravel()  # noqa: SLF001
    limit = work.predictor.threshold if ramp == palette.VALUE_RAMP else None
    return ColourRange.suiting(values[:: len(values) // 500_000 | 1], limit), ramp


def _computed(work: SeriesGridWorkings) -> Floats:
    predictor, times, grid = work.predictor, work.axis.times, work.predictor.grid
    shape = len(predictor.bands), len(times), grid.height, grid.width
    with TemporaryFile() as file:
        values = np.memmap(file, predictor.dtype, "w+", shape=shape)
    parts = [(at, window) for window in grid.windows() for at in _stretches(len(times), window)]
    tasks = [(predictor, times[at], window) for at, window in parts]
    lacking, unseen = 0, np.zeros(len(predictor.surfaces), dtype=int)
    done = work.runner.map("Predicting", _some_slices, tasks)
    for (at, window), (block, without, new) in zip(parts, done, strict=True):
        values[(slice(None), at, *window.toslices())] = block
        if at.start == 0:
            lacking, unseen = lacking + without, unseen + new
    if np.isnan(values[0, 0]).all():
        raise InputError(NO_CELL)
    warn_of_empty_cells(lacking, work.sample, work.notes)
    warn_of_extrapolation(unseen, "cell", work.sample, work.notes)
    return values


def _stretches(count: int, window: Window) -> Iterator[slice]:
    return iter(chunks(count, max(_CELLS_PER_TASK // (window.width * window.height), 1)))


def _some_slices(task: tuple[CellPredictor, Floats, Window]) -> tuple[Floats, int, Any]:
    predictor, times, window = task
    one = predictor.kriger
    assert isinstance(one, SumOfSlices)
    found = [replace(predictor, kriger=replace(one, times=at[None]))(window) for at in times]
    return np.stack([block for block, _, _ in found], axis=1), *found[0][1:]
