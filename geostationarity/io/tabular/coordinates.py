"""Give a table its geometry, from two coordinate columns or from WKT."""

import re
from collections.abc import Hashable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.remedies import axes_setting
from geostationarity.io.declared_crs import parse_crs
from geostationarity.io.tabular.angles import doubt_decimal_degrees, read_angle
from geostationarity.io.tabular.headers import (
    Axes,
    coordinate_pairs,
    geometry_columns,
)
from geostationarity.io.tabular.tables import unused_name
from geostationarity.io.tabular.utm_zones import placed_by_zone
from geostationarity.sample.columns import find_column, listed
from geostationarity.sample.names import axis_of, is_in_degrees, words_of
from geostationarity.sample.numbers import mark_of_degrees, read_numbers

_SRID = re.compile(r"\s*SRID=(\d+);", re.IGNORECASE)
_HEXADECIMAL = re.compile(r"0[01][0-9A-Fa-f]{40,}")
_HALVES = ({"e": 1, "east": 1, "w": -1, "west": -1}, {"n": 1, "north": 1, "s": -1, "south": -1})


def with_geometry(
    table: pd.DataFrame, x: str | None, y: str | None, crs: CRS | None, notes: Notes
) -> gpd.GeoDataFrame:
    """A copy of ``table`` with a geometry for each row, missing where it cannot be read."""
    if x is None and y is None and table.columns.is_unique:
        for name in geometry_columns(table.columns):
            shapes, declared = _shapes(table[name])
            if not shapely.is_missing(shapes).all():
                crs = crs or declared or _crs_from_twin_columns(table, shapes)
                return _framed(table.drop(columns=name), shapes, crs, ())
    axes = _choose_axes(table, x, y, crs, notes)
    xs, x_is_angle = _coordinates(table, axes.x, 0, notes)
    ys, y_is_angle = _coordinates(table, axes.y, 1, notes)
    if axes.kind == "degrees":
        xs, ys = _with_hemispheres(table, axes, xs, ys, notes)
    if crs is None and (
        axes.kind == "degrees" or (axes.kind == "plain" and x_is_angle and y_is_angle)
    ):
        crs = CRS.from_epsg(4326)
        notes.add(
            f"Took {str(axes.x)!r} and {str(axes.y)!r} as longitude and latitude in WGS 84 "
            "(EPSG:4326)."
        )
    if crs is not None and crs.is_geographic:
        if not (x_is_angle or y_is_angle):
            doubt_decimal_degrees(xs, ys, listed([axes.x, axes.y]), notes)
    else:
        xs, ys = placed_by_zone(table, xs, ys, crs, notes)
    located = np.isfinite(xs) & np.isfinite(ys)
    points = np.full(len(table), None, dtype=object)
    points[located] = shapely.points(xs[located], ys[located])
    return _framed(table, points, crs, (axes.x, axes.y))


def _framed(
    table: pd.DataFrame, shapes: Any, crs: CRS | None, coordinates: tuple[Hashable, ...]
) -> gpd.GeoDataFrame:
    renamed = table.rename(columns={"geometry": unused_name("geometry", list(table.columns))})
    frame = gpd.GeoDataFrame(renamed, geometry=gpd.array.from_shapely(shapes, crs=crs))
    frame.attrs = {**table.attrs, "coordinate_columns": coordinates}
    return frame


def _shapes(column: pd.Series) -> tuple[Any, CRS | None]:
    """Geometries from WKT, PostGIS's forms of it, or shapely objects, and any CRS they name."""
    cells = column.to_numpy(dtype=object)
    if column.dtype.name == "geometry":
        return cells, column.array.crs
    shapes = np.where(shapely.is_geometry(cells), cells, np.array(None))
    texts = pd.Series({at: cell for at, cell in enumerate(cells) if isinstance(cell, str)})
    if texts.empty:
        return shapes, None
    if _HEXADECIMAL.fullmatch(texts.iloc[0]):
        read = shapely.from_wkb(texts.to_numpy(dtype=object), on_invalid="ignore")
        codes = {int(code) for code in np.unique(shapely.get_srid(read)) if code > 0}
    else:
        codes = {int(found[1]) for text in texts if (found := _SRID.match(text))} - {0}
        plain = texts.str.replace(_SRID, "", regex=True) if codes else texts
        with np.errstate(invalid="ignore"):
            read = shapely.from_wkt(plain.to_numpy(dtype=object), on_invalid="ignore")
    if len(codes) > 1:
        raise InputError(
            f"Column {str(column.name)!r} mixes coordinate systems (SRID {listed(sorted(codes))}). "
            "Export it in one."
        )
    shapes[texts.index] = read
    return shapes, parse_crs(codes.pop()) if codes else None


def _crs_from_twin_columns(table: pd.DataFrame, shapes: Any) -> CRS | None:
    """WKT names no CRS, but columns lon and lat that repeat it show that it is in degrees."""
    for axes in coordinate_pairs(table.columns):
        if axes.kind == "degrees":
            longitudes = read_numbers(table[axes.x], table.attrs.get("decimal_mark")).values
            if np.isclose(longitudes, shapely.bounds(shapes)[:, 0], atol=1e-3).mean() > 0.5:
                return CRS.from_epsg(4326)
    return None


def _choose_axes(
    table: pd.DataFrame, x: str | None, y: str | None, crs: CRS | None, notes: Notes
) -> Axes:
    if x is not None and y is not None:
        return _named_axes(table, x, y, notes)
    pairs = coordinate_pairs(table.columns)
    if not pairs:
        raise InputError(
            f"Found no coordinates among the columns {listed(table.columns)}. Name them with "
            f"{axes_setting()}, or call them lon and lat, or x and y."
        )
    wants_degrees = crs is None or crs.is_geographic
    suited = [axes for axes in pairs if (axes.kind == "degrees") == wants_degrees] or pairs
    rivals = [axes for axes in suited if axes.kind == suited[0].kind]
    # Beside x and y, "X2019" is a year as R writes it.
    rivals = [axes for axes in rivals if _digits(axes.x) == _digits(axes.y)] or rivals
    rivals.sort(key=lambda axes: -table[[axes.x, axes.y]].notna().all(axis=1).sum())
    if not all(_agree(table, rivals[0], other) for other in rivals[1:]):
        names = dict.fromkeys(name for axes in rivals for name in (axes.x, axes.y))
        raise InputError(
            f"Several columns could be the coordinates: {listed(names)}. "
            f"Choose two with {axes_setting()}."
        )
    if len(pairs) > 1:
        notes.add(f"Took the coordinates from {listed([rivals[0].x, rivals[0].y])}.")
    return rivals[0]


def _digits(name: Hashable) -> list[str]:
    return re.findall(r"\d+", str(name))


def _agree(table: pd.DataFrame, axes: Axes, other: Axes) -> bool:
    """Whether the other pair adds nothing: agencies repeat coordinates, or leave a pair empty."""
    first, second = (table[[each.x, each.y]].to_numpy(dtype=object) for each in (axes, other))
    known = pd.notna(second)
    return (
        first.shape == second.shape == (len(table), 2)
        and first[known].tolist() == second[known].tolist()
    )


def _named_axes(table: pd.DataFrame, x: str, y: str, notes: Notes) -> Axes:
    names = find_column(table, x), find_column(table, y)
    if names[0] == names[1]:
        raise InputError(f"Both coordinates are named as {x!r}. Give two different columns.")
    # Either order counts: that is how a user corrects columns with swapped names.
    kinds = [axis_of(name) for name in names]
    if [kind and kind[1] for kind in kinds] == [1, 0]:
        notes.warn(
            f"{str(names[0])!r} was taken as the position east and {str(names[1])!r} as the "
            "position north, against their names. Unless those are wrong, the map is mirrored "
            f"and misplaced: exchange {axes_setting()}."
        )
    in_degrees = all(any(map(is_in_degrees, words_of(name))) for name in names)
    return Axes(*names, "degrees" if in_degrees else "plain")


def _coordinates(
    table: pd.DataFrame, name: Hashable, axis: int, notes: Notes
) -> tuple[Floats, bool]:
    """One coordinate for each row, and whether the column was written as angles."""
    column = table[name]
    in_degrees = is_in_degrees(name)
    mark = mark_of_degrees(column.to_numpy()) if in_degrees else table.attrs.get("decimal_mark")
    numbers = read_numbers(column, mark)
    values = numbers.values
    texts = [str(cell) for cell in column.to_numpy()[numbers.unreadable]]
    angles = np.array([read_angle(text, axis) for text in texts], dtype=float)
    values[numbers.unreadable] = angles
    failed = [text for text, angle in zip(texts, angles, strict=True) if np.isnan(angle)]
    if len(failed) > np.isfinite(values).sum():
        raise InputError(
            f"Cannot read the coordinates in column {str(name)!r}, such as {failed[0][:40]!r}. "
            f"Write them as plain numbers, or choose other columns with {axes_setting()}."
        )
    if failed:
        notes.warn(
            f"Could not read the coordinate in column {str(name)!r} in "
            f"{counted(len(failed), 'row')}, such as {failed[0][:40]!r}."
        )
    halves = set(words_of(name)) & _HALVES[axis].keys()
    says_negative = in_degrees and {_HALVES[axis][word] for word in halves} == {-1}
    if says_negative and not (values < 0).any():
        notes.add(f"Made {str(name)!r} negative, as its name says west or south.")
        values = -values
    return values, bool(np.isfinite(angles).any())


def _with_hemispheres(
    table: pd.DataFrame, axes: Axes, xs: Floats, ys: Floats, notes: Notes
) -> tuple[Floats, Floats]:
    """Apply columns of E or W and N or S that follow the coordinates, as GPS loggers write them.

    Both must be there: one alone could be an aspect, or a yes and no in Spanish.
    """
    names, signs = list(table.columns), []
    for name, halves, values in zip((axes.x, axes.y), _HALVES, (xs, ys), strict=True):
        following = names.index(name) + 1
        if following == len(names) or table.iloc[:, following].dtype.kind != "O":
            return xs, ys
        letters = table.iloc[:, following].astype("string").str.strip().str.lower()
        sign = letters.map(halves).to_numpy(dtype=float, na_value=np.nan)
        if np.isfinite(sign).sum() <= np.isfinite(values).sum() / 2:
            return xs, ys
        signs.append(sign)
    notes.add("Took the hemispheres from the columns that follow the coordinates.")
    # A row whose hemisphere is missing has no known place, unless its own sign gives it.
    return np.where(xs < 0, xs, signs[0] * xs), np.where(ys < 0, ys, signs[1] * ys)
