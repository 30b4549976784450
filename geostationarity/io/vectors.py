"""Read one layer of any vector format that GDAL knows."""

import warnings
from pathlib import Path

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.errors import ShapelyError

from geostationarity.core.errors import InputError, Notes
from geostationarity.geo.checks import check_row_count
from geostationarity.geo.columns import listed, matching_names
from geostationarity.io.paths import unreadable

_FAILURES = (DataSourceError, DataLayerError, ShapelyError, UnicodeError)
# Where QGIS keeps its styles and projects in a GeoPackage.
_HOUSEKEEPING = ("layer_styles", "qgis_projects")


def has_layers(path: Path) -> bool:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return any(kind is not None for _, kind in pyogrio.list_layers(path))
    except _FAILURES:
        return False


def read_layer(path: Path, layer: str | None, wanted: str, notes: Notes) -> pd.DataFrame:
    """Read ``layer``, or else the only layer whose geometry is ``wanted``: Point or Polygon."""
    try:
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always")
            name = _choose_layer(path, layer, wanted, notes)
            check_row_count(pyogrio.read_info(path, layer=name)["features"], repr(path.name))
            frame = pyogrio.read_dataframe(path, layer=name, on_invalid="ignore")
    except _FAILURES as error:
        raise unreadable(path, "a vector layer", error) from None
    # GDAL's own complaints arrive as RuntimeWarning; the rest are about dropping M values.
    reports = [str(one.message) for one in complaints if one.category is RuntimeWarning]
    if reports:
        notes.add(f"While reading {path.name!r}, GDAL reported: {' '.join(reports[0].split())}")
    return frame


def _choose_layer(path: Path, layer: str | None, wanted: str, notes: Notes) -> str:
    kinds = {name: kind for name, kind in pyogrio.list_layers(path) if name not in _HOUSEKEEPING}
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
