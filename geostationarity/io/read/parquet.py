"""Read GeoParquet, and plain Parquet with coordinate columns."""

import json
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError

from geostationarity.core.errors import InputError
from geostationarity.io.paths import unreadable
from geostationarity.sample.checks import check_row_count


def read_parquet(path: Path) -> pd.DataFrame:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f"{path.name!r} is a Parquet file, and reading one needs the package pyarrow. Run "
            '`pip install "geostationarity[parquet]"`, or save the file as a GeoPackage.'
        ) from None
    try:
        # An open file, so that no part of the path is taken for a URL or a partition.
        with path.open("rb") as file:
            metadata = pyarrow.parquet.read_metadata(file)
            check_row_count(metadata.num_rows, repr(path.name))
            read = gpd.read_parquet if b"geo" in (metadata.metadata or {}) else pd.read_parquet
            table = read(file)
            if not isinstance(table, gpd.GeoDataFrame):
                table = _with_native_geometry(table, metadata)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, CRSError, ShapelyError) as error:
        raise unreadable(path, "Parquet", error) from None
    table.attrs = {}
    named = [name for name in table.index.names if name is not None and name not in table.columns]
    return (table.reset_index(named) if named else table).reset_index(drop=True)


def _with_native_geometry(table: pd.DataFrame, metadata: Any) -> pd.DataFrame:
    """Parquet's own types GEOMETRY and GEOGRAPHY hold WKB, and need no GeoParquet metadata."""
    shapes = {
        column.path: gpd.GeoSeries.from_wkb(
            table[column.path].to_numpy(dtype=object, na_value=None),
            index=table.index,
            crs=_native_crs(json.loads(column.logical_type.to_json()).get("crs"), metadata),
            on_invalid="ignore",
        )
        for column in metadata.schema
        if column.logical_type.type in ("GEOMETRY", "GEOGRAPHY") and column.path in table
    }
    if not shapes:
        return table
    active = "geometry" if "geometry" in shapes else next(iter(shapes))
    return gpd.GeoDataFrame(table.assign(**shapes), geometry=active)


def _native_crs(label: Any, metadata: Any) -> Any:
    if not label:
        return "OGC:CRS84"  # the format's default
    kind, _, name = str(label).partition(":")
    if kind == "srid":
        return None if name == "0" else f"EPSG:{name}"
    return (metadata.metadata or {})[name.encode()].decode() if kind == "projjson" else label
