"""Join results to the user's table, and fit any table to what a GeoPackage can hold."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

FID_COLUMN = "fid"
GEOMETRY_COLUMN = "geom"

_RESERVED = (FID_COLUMN, GEOMETRY_COLUMN, "geometry")
_LARGEST_INTEGER = np.iinfo(np.int64).max

# What pandas infers for a column of Python objects, and the type that stores it.
_INFERRED_TYPES = {
    "boolean": "boolean",
    "integer": "Int64",
    "floating": "float64",
    "mixed-integer-float": "float64",
}


def with_results(points: gpd.GeoDataFrame, results: Mapping[str, ArrayLike]) -> gpd.GeoDataFrame:
    """Every row and column of ``points`` on their index, then ``results``, matched by position.

    Results keep their names. A user's column that clashes, in any case, gets a suffix:
    ``region_1``. That is done here because a file could not tell which of the two is the result.
    """
    own = points.loc[:, [name != points.geometry.name for name in points.columns]]
    taken = {name.lower() for name in ("geometry", *results)}
    free = _unique_names([_label(name) for name in own.columns], taken)
    names = [
        new if _label(name).lower() in taken or isinstance(name, tuple) else name
        for name, new in zip(own.columns, free, strict=True)
    ]
    table = pd.DataFrame(own).set_axis(names, axis="columns")
    table.attrs = {}
    added = {name: pd.Series(values).array for name, values in results.items()}
    return gpd.GeoDataFrame(table.assign(**added), geometry=points.geometry.array)


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """``frame`` for a file. An index that is more than a row count becomes its first columns."""
    levels, table = _index_columns(frame), frame.reset_index(drop=True)
    names = _unique_names([name for name, _ in levels], taken=map(_label, frame.columns))
    for position, (name, (_, values)) in enumerate(zip(names, levels, strict=True)):
        table.insert(position, name, values)
    return table


def storable(frame: pd.DataFrame) -> pd.DataFrame:
    """``frame`` without its index, with names and types that a GeoPackage accepts."""
    own = _attribute_columns(frame)
    names = _unique_names([name for name, _ in own], taken=_RESERVED)
    columns = {name: _storable(values) for name, (_, values) in zip(names, own, strict=True)}
    if isinstance(frame, gpd.GeoDataFrame):
        return gpd.GeoDataFrame(columns, geometry=_without_m(frame.geometry.array))
    return pd.DataFrame(columns)


def _without_m(geometry: gpd.array.GeometryArray) -> gpd.array.GeometryArray:
    """pyogrio cannot write M values. They were made the column ``m`` on the way in."""
    shapes = geometry.to_numpy()
    if shapely.geos_version < (3, 12) or not shapely.has_m(shapes).any():
        return geometry
    shapes = np.where(shapely.has_z(shapes), shapely.force_3d(shapes), shapely.force_2d(shapes))
    return gpd.array.from_shapely(shapes, geometry.crs)


def _index_columns(frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    index = frame.index
    if index.names == [None] and index.equals(pd.RangeIndex(len(frame))):
        return []
    return [
        ("index" if name is None else _label(name), pd.Series(index.get_level_values(level)))
        for level, name in enumerate(index.names)
    ]


def _attribute_columns(frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    is_spatial = isinstance(frame, gpd.GeoDataFrame)
    return [
        (_label(name), values.reset_index(drop=True))
        for name, values in frame.items()
        if not (is_spatial and name == frame.geometry.name)
    ]


def _label(name: object) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return "_".join(str(part) for part in parts if part != "") or "unnamed"


def _unique_names(names: list[str], taken: Iterable[str]) -> list[str]:
    """SQLite ignores case in column names. A new name never displaces one that was fine."""
    used = {name.lower() for name in taken}
    wanted = {name.lower() for name in names}
    unique = []
    for name in names:
        candidate, suffix = name, 0
        while candidate.lower() in used or (suffix and candidate.lower() in wanted):
            suffix += 1
            candidate = f"{name}_{suffix}"
        used.add(candidate.lower())
        unique.append(candidate)
    return unique


def _storable(values: pd.Series) -> pd.Series:
    """Numbers, truth values and times keep their type; everything else becomes text."""
    dtype = values.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "bifM":
        return values.astype("float32") if dtype == np.float16 else values
    if isinstance(dtype, pd.DatetimeTZDtype):
        return values.dt.tz_convert("UTC")  # the only zone that the format allows
    if dtype.name == "geometry":
        return _as_text(gpd.GeoSeries(values).to_wkt(rounding_precision=-1))
    objects = values.astype(object).where(values.notna(), None)
    inferred = pd.api.types.infer_dtype(objects, skipna=True)
    if inferred == "empty" and dtype.kind in "biuf":
        return objects.astype({"b": "boolean", "f": "float64"}.get(dtype.kind, "Int64"))
    if inferred not in _INFERRED_TYPES or (inferred == "integer" and _overflows(objects)):
        return _as_text(objects)
    return objects.astype(_INFERRED_TYPES[inferred])


def _overflows(integers: pd.Series) -> bool:
    return any(abs(int(value)) > _LARGEST_INTEGER for value in integers.dropna())


def _as_text(values: pd.Series) -> pd.Series:
    texts = [
        None if missing else _text(value)
        for value, missing in zip(values, values.isna(), strict=True)
    ]
    return pd.Series(texts, dtype=object)


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple | dict):
        value = json.dumps(value, default=str, ensure_ascii=False)
    # GDAL ends a string at NUL, and cannot encode half of a surrogate pair.
    return str(value).replace("\0", "\\0").encode(errors="backslashreplace").decode()
