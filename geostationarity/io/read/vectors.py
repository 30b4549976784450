"""Read one layer of any vector format that GDAL knows."""

import json
import mmap
import re
import warnings
from collections import deque
from pathlib import Path
from xml.parsers import expat

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.errors import ShapelyError

from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.io.paths import first_bytes, unreadable
from geostationarity.sample.checks import check_row_count
from geostationarity.sample.columns import listed, matching_names

_FAILURES = (DataSourceError, DataLayerError, ShapelyError, UnicodeError)
# Where QGIS keeps its styles and projects in a GeoPackage.
_HOUSEKEEPING = ("layer_styles", "qgis_projects")


def has_layers(path: Path) -> bool:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return any(kind is not None for _, kind in pyogrio.list_layers(_gdal_name(path)))
    except _FAILURES:
        return False


def layer_names(path: Path) -> list[str]:
    try:
        return [name for name, _ in pyogrio.list_layers(_gdal_name(path))]
    except _FAILURES as error:
        raise unreadable(path, "a vector layer", error) from None


def read_layer(path: Path, layer: str | None, wanted: str, notes: Notes) -> pd.DataFrame:
    """Read ``layer``, or else the only layer whose geometry is ``wanted``: Point or Polygon."""
    _check_whole(path)
    _check_companions(path, wanted, notes)
    try:
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always")
            name = _choose_layer(path, layer, wanted, notes)
            count = pyogrio.read_info(_gdal_name(path), layer=name)["features"]
            check_row_count(count, repr(path.name))
            frame = _features(path, name, notes)
    except _FAILURES as error:
        raise unreadable(path, "a vector layer", error) from None
    # GDAL's own complaints arrive as RuntimeWarning; the rest are about dropping M values.
    reports = [str(one.message) for one in complaints if one.category is RuntimeWarning]
    if reports:
        notes.add(f"While reading {path.name!r}, GDAL reported: {' '.join(reports[0].split())}")
    if path.suffix.lower() == ".geojson" and path.is_file():
        _warn_of_lost_features(path, len(frame), notes)
    return frame


def _warn_of_lost_features(path: Path, rows: int, notes: Notes) -> None:
    """GDAL passes over a GeoJSON feature whose "type" is misspelt, without a word."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        written = len(re.findall(rb'"geometry"\s*:', content))
    # A property called "geometry" adds one to the count for every row.
    if 0 < rows < written and written % rows:
        notes.warn(
            f"{path.name!r} has {written:,} geometries, but only {counted(rows, 'valid feature')}. "
            'Check that every feature has "type": "Feature".'
        )


def _gdal_name(path: Path) -> str:
    """pyogrio cuts a POSIX path at "!" or ";" as if it were a URL, but leaves GDAL's own alone."""
    name = str(path)
    if name.startswith("/") and ("!" in name or ";" in name):
        return f"/vsizip/{name}" if name.endswith(".zip") else f"/vsisubfile/0,{name}"
    return name


def _check_whole(path: Path) -> None:
    """Of these formats, GDAL reads the first part of a file that is cut short without a word."""
    suffix = path.suffix.lower() if path.is_file() else ""
    try:
        if suffix == ".shp":
            declared = 2 * int.from_bytes(first_bytes(path, 28)[24:], "big")
            if path.stat().st_size < declared:
                raise ValueError(f"it has {path.stat().st_size:,} of its {declared:,} bytes")
        elif suffix in (".gml", ".kml", ".gpx"):
            with path.open("rb") as file:
                expat.ParserCreate().ParseFile(file)
        elif suffix in (".geojsonl", ".geojsons"):
            with path.open("rb") as file:
                last = deque((line for line in file if line.strip()), maxlen=1)
            json.loads(b"".join(last).lstrip(b"\x1e"))
    except (ValueError, expat.ExpatError) as error:
        raise unreadable(path, "a vector layer", error) from None


def _check_companions(path: Path, wanted: str, notes: Notes) -> None:
    if path.suffix.lower() != ".shp" or not path.is_file():
        return
    if not any(path.with_suffix(suffix).exists() for suffix in (".shx", ".SHX")):
        raise InputError(
            f"{path.name!r} has no .shx file beside it. A shapefile is several files: "
            "copy its .shx, .dbf and .prj too."
        )
    if wanted == "Point" and not any(path.with_suffix(end).exists() for end in (".dbf", ".DBF")):
        notes.warn(f"{path.name!r} has no .dbf file beside it, and so no columns. Copy that too.")


def _features(path: Path, layer: str, notes: Notes) -> pd.DataFrame:
    name = _gdal_name(path)
    try:
        return pyogrio.read_dataframe(name, layer=layer, on_invalid="ignore")
    except UnicodeDecodeError:
        notes.add(
            f"{path.name!r} is not in the encoding that it declares, and was read as Latin-1. "
            "Numbers are not affected; if names look wrong, save it as UTF-8."
        )
        return pyogrio.read_dataframe(name, layer=layer, on_invalid="ignore", encoding="latin1")


def _choose_layer(path: Path, layer: str | None, wanted: str, notes: Notes) -> str:
    layers = pyogrio.list_layers(_gdal_name(path))
    kinds = {name: kind for name, kind in layers if name not in _HOUSEKEEPING}
    if not kinds:
        raise InputError(f"{path.name!r} has no vector layers. Choose another file.")
    if layer is not None:
        matches = matching_names(kinds, layer)
        if len(matches) != 1:
            raise InputError(f"{path.name!r} has no layer {layer!r}. It has {listed(kinds)}.")
        return str(matches[0])
    spatial = [name for name, kind in kinds.items() if kind is not None]
    fitting = [name for name in spatial if wanted in kinds[name]]
    mixed = [name for name in spatial if kinds[name] == "Unknown"]
    candidates = fitting or mixed or spatial or list(kinds)
    if len(candidates) > 1:
        remedy = "Choose one with --layer." if wanted == "Point" else "Save one as its own file."
        raise InputError(
            f"{path.name!r} has several layers that could hold the {wanted.lower()}s: "
            f"{listed(candidates)}. {remedy}"
        )
    if len(spatial) > 1:
        notes.add(f"Read layer {candidates[0]!r} of {path.name!r}.")
    return str(candidates[0])
