"""Tell which reader a file needs, from its first bytes, its name and GDAL."""

import re
from enum import Enum, auto
from pathlib import Path

import rasterio
from rasterio.errors import RasterioError

from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.errors import InputError
from geostationarity.core.suffixes import GSLIB, TEXT, WORKBOOK
from geostationarity.io.paths import first_bytes
from geostationarity.io.read.stations import holds_stations
from geostationarity.io.read.vectors import has_layers

_VECTOR = (".shp", ".geojson", ".json", ".fgb", ".kml", ".gml", ".gpx", ".dbf")
_RASTER = (".tif", ".tiff", ".asc", ".img", ".jp2")
_ZIP_START = b"PK\x03\x04"
_OLD_OFFICE_START = b"\xd0\xcf\x11\xe0"
# MapInfo tables, ESRI ASCII grids and JSON also go by the names of text tables.
_NOT_A_TABLE_STARTS = (b"!table", b"ncols", b"{", b"sqlite format", b"ii*\0", b"mm\0*")
_START_BYTES = 2048
# Formats that people bring and that are not read: how they begin, their suffixes, and a remedy.
_FOREIGN = {
    "an NMEA log": (
        rb"(?:[^\n]*\n){0,2}[^\n$]{0,40}\$G[A-Z]{4},[^\n]*\n[^\n$]{0,40}\$[A-Z]{4}",
        (".nmea", ".nma"),
        "Convert it to GPX or CSV, as GPSBabel does",
    ),
    "a LAS point cloud": (rb"LASF\0*[\0-\x1f]", (".las", ".laz"), "Export it as a raster or a CSV"),
    "an Arrow (Feather) file": (rb"ARROW1\0", (".feather", ".arrow"), "Save it as GeoParquet"),
    "a GIS project": (
        None,
        (".qgz", ".qgs", ".mxd", ".aprx"),
        "Give the file of one of its layers",
    ),
    "a statistics program's own file": (
        None,
        (".rds", ".rdata", ".rda", ".mat", ".sav", ".dta", ".sas7bdat", ".npy", ".npz", ".pkl"),
        "Export it as CSV",
    ),
}


class Format(Enum):
    TEXT = auto()
    WORKBOOK = auto()
    PARQUET = auto()
    STATIONS = auto()
    BLANKING = auto()
    VECTOR = auto()
    RASTER = auto()


def format_of(path: Path) -> Format:
    start = first_bytes(path, _START_BYTES)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if start.startswith(_OLD_OFFICE_START) or suffix in (".xlsb", ".numbers"):
        raise InputError(
            f"{path.name!r} is a workbook in an old, binary or password-protected format. "
            "Save it as XLSX or CSV, without a password."
        )
    if start.startswith(b"PAR1") or (suffix in (".parquet", ".geoparquet") and path.is_file()):
        return Format.PARQUET
    _refuse_foreign(path, start, suffix)
    if holds_stations(path):
        return Format.STATIONS
    if suffix == ".bln" and path.is_file():
        return Format.BLANKING
    if suffix in WORKBOOK or (suffix in TEXT and start.startswith(_ZIP_START)):
        return Format.WORKBOOK
    is_envi_raster = suffix in (".dat", "") and path.is_file() and path.with_suffix(".hdr").exists()
    is_something_else = is_envi_raster or start.lower().startswith(_NOT_A_TABLE_STARTS)
    if suffix in TEXT + GSLIB and path.is_file() and not is_something_else:
        return Format.TEXT
    if suffix in _RASTER:
        return Format.RASTER
    if suffix in _VECTOR or has_layers(path) or not _opens_as_raster(path):
        return Format.VECTOR
    return Format.RASTER


def _refuse_foreign(path: Path, start: bytes, suffix: str) -> None:
    for name, (pattern, suffixes, remedy) in _FOREIGN.items():
        if suffix in suffixes or (pattern and re.match(pattern, start)):
            raise InputError(f"{path.name!r} is {name}, a format that is not supported. {remedy}.")


def _opens_as_raster(path: Path) -> bool:
    try:
        with captured_warnings(), rasterio.open(path):
            return True
    except RasterioError:
        return False
