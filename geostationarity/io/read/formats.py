"""Tell which reader a file needs, from its first bytes, its name and GDAL."""

import warnings
from enum import Enum, auto
from pathlib import Path

import rasterio
from rasterio.errors import RasterioError

from geostationarity.core.errors import InputError
from geostationarity.io.paths import first_bytes
from geostationarity.io.read.vectors import has_layers

_TEXT = (".csv", ".tsv", ".txt", ".tab", ".dat", ".psv", ".prn", ".xyz", ".xls", "")
_WORKBOOK = (".xlsx", ".xlsm", ".xltx")
_VECTOR = (".shp", ".geojson", ".json", ".fgb", ".kml", ".gml", ".gpx", ".dbf")
_RASTER = (".tif", ".tiff", ".asc", ".img", ".jp2")
_ZIP_START = b"PK\x03\x04"
_OLD_OFFICE_START = b"\xd0\xcf\x11\xe0"
# MapInfo tables, ESRI ASCII grids and JSON also go by the names of text tables.
_NOT_A_TABLE_STARTS = (b"!table", b"ncols", b"{", b"sqlite format", b"ii*\0", b"mm\0*")


class Format(Enum):
    TEXT = auto()
    WORKBOOK = auto()
    VECTOR = auto()
    RASTER = auto()


def format_of(path: Path) -> Format:
    start = first_bytes(path, 16)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if start.startswith(_OLD_OFFICE_START) or suffix in (".xlsb", ".numbers"):
        raise InputError(
            f"{path.name!r} is a workbook in an old, binary or password-protected format. "
            "Save it as XLSX or CSV, without a password."
        )
    if suffix in _WORKBOOK or (suffix in _TEXT and start.startswith(_ZIP_START)):
        return Format.WORKBOOK
    is_envi_raster = suffix in (".dat", "") and path.is_file() and path.with_suffix(".hdr").exists()
    is_something_else = is_envi_raster or start.lower().startswith(_NOT_A_TABLE_STARTS)
    if suffix in _TEXT and path.is_file() and not is_something_else:
        return Format.TEXT
    if suffix in _RASTER:
        return Format.RASTER
    if suffix in _VECTOR or has_layers(path) or not _opens_as_raster(path):
        return Format.VECTOR
    return Format.RASTER


def _opens_as_raster(path: Path) -> bool:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with rasterio.open(path):
                return True
    except RasterioError:
        return False
