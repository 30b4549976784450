"""Turn whatever was given as ``covariates`` into columns of the points, and surfaces."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.remedies import setting
from geostationarity.io.paths import existing_file
from geostationarity.io.read.coordinate_covariate import Coordinate
from geostationarity.io.read.point_covariate import (
    fit_second_variable,
    holds_points,
    is_second_variable,
)
from geostationarity.io.read.polygon_covariate import PolygonCovariate
from geostationarity.io.read.raster_covariate import RasterCovariate
from geostationarity.io.read.surfaces import open_surface
from geostationarity.sample.columns import find_column, listed, matching_names
from geostationarity.sample.covariates import Covariate, Surface
from geostationarity.sample.second_variable import SecondVariable
from geostationarity.sample.values import NoData


def find_covariates(
    points: GeoDataFrame,
    covariates: Any,
    classes: Any,
    nodata: NoData,
    notes: Notes,
    *,
    drops_outliers: bool,
) -> list[Covariate]:
    """The covariates in the order given. The columns of a table are added to ``points``."""
    wanted = _class_names(classes)
    trend = []
    surface: Surface
    for name, source in _entries(points, covariates):
        if _is_polygon_layer(source, points):
            origin = "the covariate's GeoDataFrame"
            surface = PolygonCovariate.checked(
                source, None, name, origin, nodata, points.crs, notes
            )
            trend.append(_with_column(points, surface))
        elif holds_points(source) and is_second_variable(source, name, points):
            surface = fit_second_variable(
                source, None, name, nodata, points.crs, notes, drops_outliers=drops_outliers
            )
            trend.append(_with_column(points, surface))
        elif isinstance(source, pd.DataFrame | pd.Series):
            trend += [Covariate(label, label, None) for label in _join(points, name, source)]
        elif name is None and not _is_path(points, source):
            if (coordinate := Coordinate.named(points, source)) is not None:
                trend.append(Covariate(coordinate.name, None, coordinate, is_coordinate=True))
                continue
            column = find_column(points, source, numeric=False)
            trend.append(Covariate(str(column), column, None))
        else:
            surface = open_surface(
                source, name, nodata, points.crs, notes, drops_outliers=drops_outliers
            )
            trend.append(_with_column(points, surface))
    names = [covariate.name for covariate in trend]
    if repeated := {name for name in names if names.count(name) > 1}:
        raise InputError(f"The covariate {listed(sorted(repeated))} is given twice. Give it once.")
    chosen = {_class_covariate(trend, name) for name in wanted}
    for each in trend:
        if each.name in chosen and isinstance(each.surface, SecondVariable):
            raise InputError(
                f"Classes cannot be kriged from the points of {each.name!r}. Give them as polygons "
                "or a raster."
            )
    return [replace(each, is_class=each.name in chosen) for each in trend]


def _entries(points: GeoDataFrame, given: Any) -> Iterator[tuple[str | None, Any]]:
    if isinstance(given, Mapping):
        yield from ((str(name), source) for name, source in given.items())
    elif isinstance(given, str):
        name, _, path = given.partition("=")
        is_named = path and not matching_names(points.columns, given) and not existing_file(given)
        yield (name, path) if is_named and existing_file(path) else (None, given)
    elif isinstance(given, os.PathLike | pd.DataFrame | pd.Series):
        yield None, given
    elif isinstance(given, np.ndarray) and given.dtype.kind in "biuf":
        raise InputError(
            "An array cannot be a covariate, since it has no name and no index. Add it to the "
            "points as a column, and give that column's name."
        )
    elif isinstance(given, Iterable):
        for entry in given:
            yield from _entries(points, entry)
    elif given is not None:
        raise InputError(
            f"Cannot use {given!r} as a covariate. Give the name of a column, the path of a "
            "raster or of polygons, or a list of them."
        )


def _is_path(points: GeoDataFrame, source: Any) -> bool:
    if not isinstance(source, str):
        return True
    if matching_names(points.columns, source):
        return False
    return "/" in source or "\\" in source or bool(Path(source).suffix)


def _is_polygon_layer(source: Any, points: GeoDataFrame) -> bool:
    """Polygons are a map, unless they are the input's own shapes."""
    if not isinstance(source, GeoDataFrame) or source.active_geometry_name not in source.columns:
        return False
    has_polygons = (shapely.get_dimensions(source.geometry.to_numpy()) == 2).any()
    return bool(has_polygons) and not source.geometry.equals(points.geometry)


def _with_column(points: GeoDataFrame, surface: Surface) -> Covariate:
    """A column that goes by the surface's name, or its raster's, has the points' values."""
    candidates = [] if isinstance(surface, SecondVariable) else [surface.name]
    if isinstance(surface, RasterCovariate) and surface.band == 1:
        candidates.append(Path(surface.path).stem)
    fields = [name for name in points.columns if name not in points.attrs.get("from_geometry", ())]
    for candidate in candidates:
        if matching_names(fields, candidate):
            return Covariate(surface.name, find_column(points, candidate), surface)
    return Covariate(surface.name, None, surface)


def _join(points: GeoDataFrame, name: str | None, table: pd.DataFrame | pd.Series) -> list[str]:
    """Add the table's columns to the points by their index, and give their names."""
    if isinstance(table, pd.Series):
        if name is None and table.name is None:
            raise InputError("A Series needs a name to be a covariate. Give it one with rename().")
        table = table.to_frame()
    table = pd.DataFrame(table).loc[:, [dtype.name != "geometry" for dtype in table.dtypes]]
    if name is not None:
        if table.shape[1] != 1:
            raise InputError(
                f"The covariate {name!r} is a table of {counted(table.shape[1], 'column')}. "
                "Give one column for that name, or the table without a name."
            )
        table = table.set_axis([name], axis=1)
    for label, column in _aligned(table, points.index).items():
        if str(label) in points.columns and not column.equals(points[str(label)]):
            # At the targets, the column of that name would be taken for the covariate.
            raise InputError(
                f"The covariate {str(label)!r} differs from the points' own column of that name. "
                "Rename one of them."
            )
        points[str(label)] = column.array
    return [str(label) for label in table.columns]


def _aligned(table: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    if table.index.equals(index):
        return table
    remedy = "Give both the same index, or add the covariates to the points as columns."
    if not table.index.is_unique:
        raise InputError(f"The covariates' index has repeats, and is not the points'. {remedy}")
    if len(missing := index[~index.isin(table.index)]):
        raise InputError(
            f"The covariates' index lacks {len(missing):,} of the points' {len(index):,} rows, "
            f"such as {listed(missing[:3])}. {remedy}"
        )
    return table.reindex(index)


def _class_names(classes: Any) -> list[str]:
    entries = [classes] if isinstance(classes, str | os.PathLike) else classes
    entries = [] if entries is None else entries
    if not isinstance(entries, Iterable) or not all(
        isinstance(entry, str | os.PathLike) for entry in entries
    ):
        raise InputError(f"Cannot use {classes!r} as classes. Give the names of covariates.")
    return [os.fspath(entry) for entry in entries]


def _class_covariate(trend: list[Covariate], wanted: str) -> str:
    """The covariate that goes by this name, or has this column or this file."""
    file = existing_file(wanted)
    for covariate in trend:
        if matching_names([covariate.name, covariate.column], wanted):
            return covariate.name
    for covariate in trend:
        surface = covariate.surface
        if isinstance(surface, RasterCovariate):
            path = Path(surface.path)
            if path == file or wanted in (path.name, path.stem):
                return covariate.name
        elif surface is not None and file and wanted.endswith((f":{surface.name}", file.name)):
            return covariate.name
    among = f" ({listed(each.name for each in trend)})" if trend else ""
    raise InputError(
        f"{wanted!r} is named as classes, but is not among the covariates{among}. "
        f"Give {setting('covariates', wanted)} too."
    )
