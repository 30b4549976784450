"""Write a raster as CF NetCDF, Esri ASCII or a Surfer grid."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from scipy.io import netcdf_file

from geostationarity.core.arrays import Floats
from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.errors import InputError
from geostationarity.core.version import FORMAT_VERSION, __version__
from geostationarity.geo.grid import Grid
from geostationarity.io.styles.raster_styles import ContinuousRaster
from geostationarity.io.write.atomic import staged
from geostationarity.io.write.default_style import write_default_style
from geostationarity.io.write.destination import companions, raster_sidecars
from geostationarity.io.write.failures import writing

ONE_BAND_SUFFIXES = (".asc", ".grd")
# These formats are written from memory, and a variable of classic NetCDF holds under 4 GB.
_MOST_VALUES = 250_000_000
_CHANCES = ("exceedance", "shortfall")
_SURFERS_BLANK = 1.701410009187828e38

Variable = tuple[tuple[str, ...], np.ndarray, dict[str, Any]]


@dataclass(frozen=True, eq=False)
class Dataset:
    """Dimensions, values and attributes by name, as the CF conventions have them."""

    coordinates: dict[str, Variable]
    variables: dict[str, Variable] = field(default_factory=dict)
    attributes: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls, grid: Grid, bands: Mapping[str, Floats], tags: Mapping[str, Any], **more: Variable
    ) -> "Dataset":
        """``more`` has the coordinate of the bands' first axis, if they have three."""
        _check_upright(grid, "A dataset")
        a, _, c, _, e, f = grid.transform[:6]
        axes = {} if grid.crs is None else {each.get("axis"): each for each in grid.crs.cs_to_cf()}
        coordinates: dict[str, Variable] = {
            **more,
            "y": (("y",), f + e * (np.arange(grid.height) + 0.5), axes.get("Y", {"axis": "Y"})),
            "x": (("x",), c + a * (np.arange(grid.width) + 0.5), axes.get("X", {"axis": "X"})),
        }
        dimensions, about = (*list(more)[:1], "y", "x"), {}
        if grid.crs is not None:
            coordinates["crs"] = (), np.array(0, np.int32), grid.crs.to_cf()
            about["grid_mapping"] = "crs"
        variables: dict[str, Variable] = {}
        for name, values in bands.items():
            units = "1" if name in _CHANCES else tags.get("UNITS")
            own = {"long_name": f"{tags['COLUMN']}: {name}"} | ({"units": units} if units else {})
            variables[name] = dimensions, values, about | own
        own = {**tags, "VERSION": __version__, "FORMAT_VERSION": FORMAT_VERSION}
        attributes = {f"GEOSTATIONARITY_{key}": tag for key, tag in own.items()}
        return cls(coordinates, variables, {"Conventions": "CF-1.8", **attributes})

    def to_xarray(self) -> Any:
        try:
            import xarray
        except ImportError:
            raise InputError("This needs xarray. Install it with: pip install xarray") from None
        return xarray.decode_cf(xarray.Dataset(self.variables, self.coordinates, self.attributes))


def check_grid_fits(output: Path, grid: Grid, bands: int) -> None:
    """Refuse a grid that a format other than GeoTIFF cannot hold."""
    suffix = output.suffix.lower()
    _check_upright(grid, f"'{output.name}'")
    if suffix == ".asc" and not np.isclose(grid.transform.a, -grid.transform.e, 1e-9, 0):
        raise InputError(f"'{output.name}' needs square cells. Write a GeoTIFF.")
    if suffix == ".grd" and min(grid.width, grid.height) < 2:
        raise InputError(f"'{output.name}' needs two rows and two columns. Give smaller cells.")
    if (count := grid.width * grid.height * bands) > _MOST_VALUES:
        raise InputError(
            f"'{output.name}' would hold {count:,} values, and the limit is {_MOST_VALUES:,}. "
            "Write a GeoTIFF, or give larger cells."
        )


def write_netcdf(output: Path, dataset: Dataset) -> None:
    with (
        staged(output, stale=raster_sidecars(output)) as draft,
        writing(output),
        netcdf_file(draft, "w", version=2) as file,
    ):
        _describe(file, dataset.attributes)
        for name, (dimensions, values, attributes) in (
            dataset.coordinates | dataset.variables
        ).items():
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, values.dtype, dimensions)
            variable.data[...] = values
            empty = {"_FillValue": values.dtype.type(np.nan)} if name in dataset.variables else {}
            _describe(variable, attributes | empty)


def write_one_band(output: Path, grid: Grid, values: Floats, style: ContinuousRaster) -> None:
    profile: dict[str, Any] = {"driver": "GS7BG", "nodata": _SURFERS_BLANK, "dtype": "float64"}
    if output.suffix.lower() == ".asc":
        digits = 9 if values.dtype == np.float32 else 17
        nodata = min(-9999, 1 - 10 ** np.ceil(np.log10(abs(min(float(np.nanmin(values)), -1)) + 2)))
        profile = {
            "driver": "AAIGrid",
            "nodata": nodata,
            "dtype": values.dtype,
            "significant_digits": digits,
        }
    profile |= {"width": grid.width, "height": grid.height, "count": 1, "transform": grid.transform}
    stale = [*raster_sidecars(output), *companions(output)]
    with staged(output, stale=stale) as draft, writing(output, RasterioError):
        with (
            captured_warnings(NotGeoreferencedWarning),
            rasterio.open(draft, "w", crs=grid.crs and grid.crs.to_wkt(), **profile) as raster,
        ):
            raster.write(np.nan_to_num(values.astype(profile["dtype"]), nan=profile["nodata"]), 1)
        write_default_style(output, draft, style.qml(values))


def _check_upright(grid: Grid, subject: str) -> None:
    if grid.transform.b or grid.transform.d:
        raise InputError(f"{subject} cannot hold a rotated grid. Write a GeoTIFF.")


def _describe(thing: Any, attributes: Mapping[str, Any]) -> None:
    for name, value in attributes.items():
        # SciPy would store a Python float in single precision, and text as ASCII.
        text = value.encode(errors="backslashreplace") if isinstance(value, str) else value
        setattr(thing, name, np.float64(value) if type(value) in (float, tuple, list) else text)
