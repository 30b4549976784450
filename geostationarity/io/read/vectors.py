"""Read one layer of any vector format that GDAL knows."""

import json
import mmap
import re
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.errors import ShapelyError

from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.io.paths import first_bytes, unreadable
from geostationarity.io.read.layers import choose_layer
from geostationarity.sample.checks import check_row_count

_FAILURES = (DataSourceError, DataLayerError, ShapelyError, UnicodeError)


def has_layers(path: Path) -> bool:
    try:
        with captured_warnings():
            return any(kind is not None for _, kind in pyogrio.list_layers(_gdal_name(path)))
    except _FAILURES:
        return False


def layer_names(path: Path) -> list[str]:
    try:
        return [name for name, _ in pyogrio.list_layers(_gdal_name(path))]
    except _FAILURES as error:
        raise unreadable(path, "a vector layer", error) from None


def read_layer(path: Path, layer: str | None, role: str, notes: Notes) -> pd.DataFrame:
    """Read ``layer``, or else the only one that fits its ``role``, such as "points"."""
    _check_whole(path)
    _check_companions(path, role, notes)
    try:
        with captured_warnings() as complaints:
            name = choose_layer(path, _gdal_name(path), layer, role, notes)
            earlier = len(complaints)
            frame = _features(path, name, info := _checked_info(path, name), notes)
            if role == "points" and any("(M)" in str(one) for one in complaints[earlier:]):
                frame = _with_measures(frame, path, name, info, notes)
    except _FAILURES as error:
        raise unreadable(path, "a vector layer", error) from None
    # GDAL's own complaints arrive as RuntimeWarning; the rest are about dropping M values.
    reports = [str(one) for one in complaints if type(one) is RuntimeWarning]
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


def _check_companions(path: Path, role: str, notes: Notes) -> None:
    if path.suffix.lower() != ".shp" or not path.is_file():
        return
    if not any(path.with_suffix(suffix).exists() for suffix in (".shx", ".SHX")):
        raise InputError(
            f"{path.name!r} has no .shx file beside it. A shapefile is several files: "
            "copy its .shx, .dbf and .prj too."
        )
    if role == "points" and not any(path.with_suffix(end).exists() for end in (".dbf", ".DBF")):
        notes.warn(f"{path.name!r} has no .dbf file beside it, and so no columns. Copy that too.")


def _checked_info(path: Path, layer: str) -> Any:
    info = pyogrio.read_info(_gdal_name(path), layer=layer)
    check_row_count(info["features"], repr(path.name))
    return info


def _features(path: Path, layer: str, info: Any, notes: Notes) -> pd.DataFrame:
    name = _gdal_name(path)
    try:
        frame = pyogrio.read_dataframe(name, layer=layer, on_invalid="ignore")
        if info["driver"] == "GPX" and len(frame):  # it has the same two dozen fields in any file
            frame = frame.dropna(axis=1, how="all")
        return frame
    except UnicodeDecodeError:
        notes.add(
            f"{path.name!r} is not in the encoding that it declares, and was read as Latin-1. "
            "Numbers are not affected; if names look wrong, save it as UTF-8."
        )
        return pyogrio.read_dataframe(name, layer=layer, on_invalid="ignore", encoding="latin1")


def _with_measures(frame: pd.DataFrame, path: Path, layer: str, info: Any, notes: Notes) -> Any:
    """pyogrio drops M values, so the geometry is read again through GDAL's SQL."""
    names = (name.replace('"', '""') for name in (info["geometry_name"] or "geometry", layer))
    query = 'SELECT hex(ST_AsBinary("{}")) AS wkb FROM "{}"'.format(*names)
    with suppress(*_FAILURES):
        rows = pyogrio.read_dataframe(_gdal_name(path), sql=query, sql_dialect="SQLITE")
        texts = rows["wkb"].to_numpy(dtype=object, na_value="")
        shapes = shapely.from_wkb(np.where(texts == "", np.array(None), texts), on_invalid="ignore")
        if np.array_equal(shapely.bounds(shapes), frame.bounds, equal_nan=True):
            return frame.set_geometry(shapes, crs=frame.crs)
    notes.warn(f"Could not read the M values of {path.name!r}. To use them, copy them to a field.")
    return frame
