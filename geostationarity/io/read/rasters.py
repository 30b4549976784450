"""Read a raster's grid or one of its bands, the right way up and in its true units."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS
from rasterio import Affine
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetReader
from rasterio.windows import Window

from geostationarity.core.arrays import Floats, chunks
from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.limits import MAX_INPUT_CELLS, MAX_POINTS
from geostationarity.core.remedies import setting
from geostationarity.geo.crs import check_labelling, fits_degrees
from geostationarity.geo.grid import Grid
from geostationarity.io.declared_crs import parse_crs, settle_crs
from geostationarity.io.paths import PathLike, local_path, locate, unreadable
from geostationarity.io.read.cf_values import has_code
from geostationarity.io.read.raster_damage import check_cells_are_whole
from geostationarity.sample.checks import check_row_count
from geostationarity.sample.columns import listed, matching_names
from geostationarity.sample.values import NoData, is_nodata, refuse_codes, warn_of_codes

_CELLS_PER_STRIP = 4_000_000
_OURS = "GEOSTATIONARITY_"


@dataclass(frozen=True, eq=False, repr=False)
class Raster:
    """One band in its true units, with NaN for nodata. The first row is the northernmost.

    ``doubts`` are warnings for whoever takes the cells as measurements.
    """

    values: Floats
    grid: Grid
    name: str
    notes: tuple[str, ...]
    doubts: tuple[str, ...]


def read_raster(
    path: PathLike,
    *,
    band: int | str | None = None,
    crs: Any = None,
    nodata: NoData = None,
    as_points: bool = False,
) -> Raster:
    """``as_points`` holds the valid cells to the limit on points."""
    found = locate(path)
    source, band = found.file, found.named(band, "band")
    notes = Notes()
    with open_raster(source, band) as dataset:
        variable = dataset.name.rsplit(":", 1)[1] if dataset.name.startswith("NETCDF:") else None
        band = None if band == variable else band
        if dataset.width * dataset.height > MAX_INPUT_CELLS:
            raise InputError(
                f"{source.name!r} has {dataset.width:,} × {dataset.height:,} cells, and the limit "
                f"is {MAX_INPUT_CELLS:,}. Clip it, or resample it to larger cells."
            )
        number = choose_band(dataset, band, source, notes)
        if as_points and dataset.width * dataset.height > MAX_POINTS:
            _check_valid_count(dataset, number, nodata, source)
        check_cells_are_whole(dataset, source)
        grid = _north_up(dataset, raster_crs(dataset, parse_crs(crs), source, notes))
        if dataset.transform.is_identity:
            notes.warn(f"{source.name!r} is not georeferenced. Its cells were taken as 1 × 1.")
        values = read_band(dataset, number, nodata)
        row_step, column_step = _steps(dataset.transform)
        name = _band_names(dataset)[number - 1] or variable or source.stem
        doubts = _doubts(dataset, variable, source)
    if np.isnan(values).all():
        raise InputError(f"Band {number} of {source.name!r} has only nodata. Choose another.")
    warn_of_codes(repr(source.name), values, nodata, notes)
    values = np.ascontiguousarray(values[::row_step, ::column_step])
    if grid.crs is not None:
        check_labelling(_outermost_centres(values, grid), grid.crs)
    return Raster(values, grid, name, tuple(notes), doubts)


def _doubts(dataset: DatasetReader, variable: str | None, path: Path) -> tuple[str, ...]:
    """A kriged map is smooth, so a model of its cells finds next to nothing uncertain."""
    is_ours = any(key.endswith(f"{_OURS}VERSION") for key in dataset.tags())
    if not is_ours or (variable or _band_names(dataset)[0]) != "prediction":
        return ()
    return (
        f"{path.name!r} is a kriged map, but its cells were taken as measurements, so any bounds "
        "and p-values from it are far too small. Give the measurements that it was made from, or "
        "a saved model.",
    )


def _check_valid_count(dataset: DatasetReader, band: int, nodata: NoData, path: Path) -> None:
    """Count strip by strip, so that too many cells are refused before they fill the memory."""
    count = 0
    for rows in chunks(dataset.height, max(1, _CELLS_PER_STRIP // dataset.width)):
        strip = _stored_cells(dataset, band, nodata, Window.from_slices(rows, (0, dataset.width)))
        count += int(np.isfinite(strip).sum())
        check_row_count(count, repr(path.name))


def _outermost_centres(values: Floats, grid: Grid) -> Floats:
    """The corners of the box around the valid cells."""
    valid = np.isfinite(values)
    rows, columns = (np.flatnonzero(valid.any(axis))[[0, -1]] for axis in (1, 0))
    return np.vstack([grid.centres(Window(c, r, 1, 1)) for r in rows for c in columns])


def own_tags(path: PathLike, band: int | str | None = None) -> dict[str, str]:
    """What this package recorded in a raster that it wrote."""
    found = locate(path)
    with open_raster(found.file, found.named(band, "band")) as dataset:
        tags = [(key.removeprefix("NC_GLOBAL#"), tag) for key, tag in dataset.tags().items()]
    return {key.removeprefix(_OURS): tag for key, tag in tags if key.startswith(_OURS)}


def read_grid(path: PathLike) -> Grid:
    """The grid that `read_raster` would give, without reading any cell."""
    source = local_path(path)
    with open_raster(source) as dataset:
        return _north_up(dataset, raster_crs(dataset, None, source, Notes()))


def raster_crs(dataset: DatasetReader, given: CRS | None, path: Path, notes: Notes) -> CRS | None:
    crs = settle_crs(dataset.crs, given, path, notes)
    if crs is None and _has_axes_in_degrees(dataset):
        notes.add(f"Took the degrees of {path.name!r} as being in WGS 84 (EPSG:4326).")
        return CRS.from_epsg(4326)
    return crs


def _has_axes_in_degrees(dataset: DatasetReader) -> bool:
    """CF needs no grid mapping for these. GDAL lists the axes' units, but no other coordinates'."""
    if dataset.driver != "netCDF" or dataset.transform.is_identity:
        return False
    own = f"{dataset.tags(1).get('NETCDF_VARNAME')}#units"
    units = [tag for key, tag in dataset.tags().items() if key.endswith("#units") and key != own]
    middle = np.reshape(dataset.bounds, (2, 2)).mean(axis=0, keepdims=True)
    return fits_degrees(middle) and all(
        any(re.fullmatch(f"degrees?_?{side}", unit.strip(), re.IGNORECASE) for unit in units)
        for side in ("e(ast)?", "n(orth)?")
    )


@contextmanager
def open_raster(path: Path, band: int | str | None = None) -> Iterator[DatasetReader]:
    """Open a raster. A failure now, or while its cells are read, becomes a refusal.

    Of a NetCDF file's several variables, it is the one that ``band`` names, or our prediction.
    """
    try:
        with captured_warnings(NotGeoreferencedWarning):
            dataset = rasterio.open(path)
            if (variable := _variable(dataset, band)) is not None:
                dataset.close()
                dataset = rasterio.open(f'NETCDF:"{path}":{variable}')
        with dataset:
            _check_usable(dataset, path)
            yield dataset
    except (RasterioError, UnicodeError) as error:
        raise unreadable(path, "a raster", error) from None


def _variable(dataset: DatasetReader, band: int | str | None) -> str | None:
    if dataset.count or dataset.driver != "netCDF":
        return None
    names = [name.rsplit(":", 1)[-1] for name in dataset.subdatasets]
    if band in names:
        return str(band)
    is_ours = f"NC_GLOBAL#{_OURS}VERSION" in dataset.tags()
    return "prediction" if is_ours and "prediction" in names else None


def _check_usable(dataset: DatasetReader, path: Path) -> None:
    if dataset.count == 0:
        parts = listed(name.rsplit(":", 1)[-1] for name in dataset.subdatasets)
        named = f", or name it with {setting('band')}" * (dataset.driver == "netCDF")
        raise InputError(
            f"{path.name!r} holds several rasters ({parts}). Save one as a GeoTIFF{named}."
        )
    if dataset.transform.is_identity and (dataset.gcps[0] or dataset.rpcs):
        raise InputError(
            f"{path.name!r} is placed by control points, not on a grid. Warp it to a grid first."
        )
    if dataset.transform.is_degenerate or not np.isfinite(dataset.transform[:6]).all():
        raise InputError(f"{path.name!r} has cells of no size. Correct its georeferencing.")
    if dataset.dtypes[0].startswith("complex"):
        raise InputError(f"{path.name!r} holds complex numbers. Save their amplitude instead.")


def choose_band(dataset: DatasetReader, band: int | str | None, path: Path, notes: Notes) -> int:
    if band is None:
        if dataset.count > 1 + _has_alpha(dataset):
            notes.warn(
                f"{path.name!r} has {dataset.count} bands, and only the first was used. "
                f"Name another as {path.name}:2."
            )
        return 1
    if str(band).isdecimal() and 1 <= int(band) <= dataset.count:
        return int(band)
    names = [name for name in _band_names(dataset) if name]
    matches = matching_names(names, band)
    if len(matches) == 1:
        return _band_names(dataset).index(str(matches[0])) + 1
    named = f" ({listed(names)})" if names else ""
    raise InputError(
        f"{path.name!r} has no band {band!r}. It has {counted(dataset.count, 'band')}{named}, "
        "numbered from 1."
    )


def _band_names(dataset: DatasetReader) -> list[str]:
    try:
        return [name or "" for name in dataset.descriptions]
    except UnicodeDecodeError:  # names in an old code page: the bands still have numbers
        return [""] * int(dataset.count)


def _has_alpha(dataset: DatasetReader) -> bool:
    return bool(dataset.count > 1 and dataset.colorinterp[-1] is ColorInterp.alpha)


def read_band(
    dataset: DatasetReader, band: int, nodata: NoData, window: Window | None = None
) -> Floats:
    """Cells as they are stored, scaled and offset, with NaN for every kind of nodata."""
    values = _stored_cells(dataset, band, nodata, window)
    # A code is looked for before scaling and interpolation, which would disguise it.
    refuse_codes(repr(Path(dataset.name).name), values, nodata)
    scale, offset = dataset.scales[band - 1], dataset.offsets[band - 1]
    if (scale, offset) != (1, 0):
        values *= scale
        values += offset
        values[is_nodata(values, nodata)] = np.nan
    return values


def _stored_cells(
    dataset: DatasetReader, band: int, nodata: NoData, window: Window | None
) -> Floats:
    values = dataset.read(band, window=window, out_dtype="float64")
    missing = dataset.read_masks(band, window=window) == 0
    missing |= ~np.isfinite(values) | is_nodata(values, nodata)
    # A stored mask replaces the nodata value in GDAL's mask, though both hold.
    if (declared := dataset.nodatavals[band - 1]) is not None:
        missing |= values == declared
    # GDAL's nodata is the _FillValue if there is one, though both hold.
    if dataset.driver == "netCDF" and (codes := dataset.tags(band).get("missing_value")):
        missing |= has_code(values, codes, dataset.dtypes[band - 1])
    # GDAL writes an alpha band of any type, but masks only by one of 8 or 16 bits.
    if _has_alpha(dataset):
        missing |= dataset.read(dataset.count, window=window) == 0
    values[missing] = np.nan
    return values


def _steps(transform: Affine) -> tuple[int, int]:
    """-1 for rows, and for columns, if they run the wrong way. Rotated grids stay as they are."""
    if transform.b or transform.d or transform.is_identity:
        return 1, 1
    return (-1 if transform.e > 0 else 1), (-1 if transform.a < 0 else 1)


def _north_up(dataset: DatasetReader, crs: CRS | None) -> Grid:
    a, b, c, d, e, f = dataset.transform[:6]
    row_step, column_step = _steps(dataset.transform)
    if dataset.transform.is_identity:  # a plain picture, whose first row is its top
        e = -1.0
    if row_step < 0:
        e, f = -e, f + e * dataset.height
    if column_step < 0:
        a, c = -a, c + a * dataset.width
    return Grid(Affine(a, b, c, d, e, f), dataset.width, dataset.height, crs)
