"""A map for each slice of a series, on one grid."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from affine import Affine
from pyproj import CRS

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.io.paths import PathLike
from geostationarity.io.styles.raster_styles import ContinuousRaster
from geostationarity.io.write.destination import GEOTIFF_SUFFIXES, check_output
from geostationarity.io.write.geotiff import write_geotiff
from geostationarity.io.write.grid_files import Variable, check_grid_fits, write_netcdf
from geostationarity.sample.axis import Axis
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.map_style import MapStyle
from geostationarity.tools.common.results import Result
from geostationarity.tools.grids.cells import Cells
from geostationarity.tools.grids.grid_writing import dataset_of, tags_of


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
    _axis: Axis
    _workings: Cells
    _style: MapStyle = field(default_factory=MapStyle)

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
        return self._workings.read(band)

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
        cells, axis, predictor = self._workings, self._axis, self._workings.predictor
        if output.suffix.lower() == ".nc":
            check_grid_fits(output, predictor.grid, len(self.bands) * len(self.slices))
            write_netcdf(output, dataset_of(cells, **_coordinates(axis)))
            return
        band = cells.main_band if band == "prediction" else band
        span, ramp = cells.colours_of(band, self._style)
        values = cells.read(band)
        write_geotiff(
            output,
            predictor.grid,
            axis.labels,
            ((at, values[(..., *at.toslices())]) for at in predictor.grid.windows()),
            style=ContinuousRaster(ramp, is_chance=ramp == palette.CHANCE_RAMP, span=span),
            dtype=predictor.dtype,
            tags=tags_of(cells) | {"BAND": band, "SLICES": axis.period or axis.columns.kind},
            overwrite=overwrite,
        )

    def to_xarray(self) -> Any:
        """Give the maps to xarray, which is an optional dependency.

        Returns
        -------
        xarray.Dataset
            A variable for each band, along ``time`` or ``depth``, ``y`` and ``x``.
        """
        return dataset_of(self._workings, **_coordinates(self._axis)).to_xarray()

    def _main_table(self) -> pd.DataFrame:
        row = {"column": self.column, "slices": len(self.slices), "bands": ", ".join(self.bands)}
        return pd.DataFrame([row])


def _coordinates(axis: Axis) -> dict[str, Variable]:
    """The axis by the CF conventions. Periods and intervals have their bounds."""
    slices, about = axis.slices, {"long_name": axis.columns.names[0]}
    name, values, ends = str(slices.name), axis.times, None
    if axis.columns.kind == "date":
        values = _days(slices)
        about |= {"standard_name": "time", "axis": "T", "calendar": "standard"}
        about["units"] = "days since 1970-01-01"
        if axis.period:
            ends = values, _days((slices.to_period(axis.period) + 1).start_time)
    elif axis.columns.kind == "depth":
        about |= {"axis": "Z", "positive": "down"}
        ends = axis.edges[:-1], axis.edges[1:]
    if ends is None:
        return {name: ((name,), values, about)}
    return {
        name: ((name,), values, about | {"bounds": f"{name}_bounds"}),
        f"{name}_bounds": ((name, "ends"), np.column_stack(ends), {}),
    }


def _days(dates: pd.DatetimeIndex) -> Floats:
    return np.asarray((dates - pd.Timestamp("1970-01-01")) / pd.Timedelta(days=1))
