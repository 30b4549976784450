"""Join results to the user's table, and fit any table to what a GeoPackage can hold."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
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
    """Every row and column of ``points``, then ``results``, matched by position.

    Results keep their names. A user's column that clashes gets a suffix: ``region_1``.
    An index that is more than a row count becomes a column.
    """
    own = _index_columns(points) + _attribute_columns(points)
    names = _unique_names([name for name, _ in own], taken=[*_RESERVED, *results])
    columns = {name: values for name, (_, values) in zip(names, own, strict=True)}
    for name, values in results.items():
        columns[name] = pd.Series(values).reset_index(drop=True)
        if len(columns[name]) != len(points):
            raise ValueError(f"{name} has {len(columns[name])} values for {len(points)} rows")
    return gpd.GeoDataFrame(columns, geometry=points.geometry.array)


def storable(frame: pd.DataFrame) -> pd.DataFrame:
    """``frame`` without its index, with names and types that a GeoPackage accepts."""
    own = _attribute_columns(frame)
    names = _unique_names([name for name, _ in own], taken=_RESERVED)
    columns = {name: _storable(values) for name, (_, values) in zip(names, own, strict=True)}
    if isinstance(frame, gpd.GeoDataFrame):
        return gpd.GeoDataFrame(columns, geometry=frame.geometry.array)
    return pd.DataFrame(columns)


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
