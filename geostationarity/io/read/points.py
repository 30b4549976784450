"""Read points or polygons from a file of any kind."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from geostationarity.core.errors import InputError, Notes
from geostationarity.core.remedies import axes_setting, setting
from geostationarity.geo.closed_lines import enclosed, is_only_lines
from geostationarity.io.declared_crs import parse_crs, settle_crs, sidecar_crs
from geostationarity.io.paths import PathLike, Source, locate
from geostationarity.io.read.blanking import read_blanking
from geostationarity.io.read.formats import Format, format_of
from geostationarity.io.read.parquet import read_parquet
from geostationarity.io.read.raster_polygons import raster_polygons
from geostationarity.io.read.rasters import read_raster
from geostationarity.io.read.stations import read_stations
from geostationarity.io.read.vectors import read_layer
from geostationarity.io.tabular.coordinates import with_geometry
from geostationarity.io.tabular.delimited import read_delimited
from geostationarity.io.tabular.selection import Where, select_rows
from geostationarity.io.tabular.workbooks import read_workbook
from geostationarity.sample.shapes import with_z_and_m
from geostationarity.sample.values import NoData, nodata_list


def read_points(
    path: PathLike,
    *,
    layer: str | None = None,
    x: str | None = None,
    y: str | None = None,
    crs: Any = None,
    band: int | str | None = None,
    nodata: NoData = None,
    where: Where = None,
) -> gpd.GeoDataFrame:
    """Read points from a vector file, a text table, a workbook, NetCDF stations or a raster.

    Every row is kept: one whose coordinates cannot be read has no geometry. What was assumed
    on the way is listed in ``attrs["notes"]``, and reaches the notes of any result.

    Parameters
    ----------
    path
        A local file. The valid cells of a raster become points with the column ``value``.
    layer
        The layer or sheet, if several could hold the points.
    x, y
        The coordinate columns, if their names are not the usual ones.
    crs
        The system that the coordinates are in. It replaces the file's own; nothing is reprojected.
    band
        The number (from 1) or the name of a raster's band.
    nodata
        A value, or a list of values and texts, that means "no value", such as -9999 or "<0.5".
        It applies to whichever columns are analysed; the table itself is left as it is.
    where
        Keep only some rows: ``{"month": 7}``, ``{"species": ["cod", "hake"]}``, or a list of texts
        such as ``"month=7"``. A row must match in every column named, by any of its values.
        ``"2021-07"`` is every date in that month, and ``"0..5"`` a range with both its ends.

    Returns
    -------
    GeoDataFrame
        The file's rows and fields.

    Examples
    --------
    >>> import geostationarity as gst
    >>> gst.read_points(gst.datasets.colorado_elevation()).columns.tolist()
    ['value', 'geometry']
    """
    found = locate(path)
    source = found.file
    if (x is None) != (y is None):
        raise InputError(f"Only one coordinate column is named, {x or y!r}. Give {axes_setting()}.")
    codes = tuple(nodata_list(nodata))
    kind = format_of(source)
    if kind is Format.RASTER:
        _refuse_options(source, "a raster", layer=layer, x=x)
        frame = _cells_as_points(source, found.named(band, "band"), crs, nodata)
    else:
        _refuse_options(source, "not a raster", band=band)
        layer = found.named(layer, "layer")
        frame = _read_features(source, kind, "points", layer, x, y, parse_crs(crs))
    notes = Notes(frame.attrs["notes"])
    frame = select_rows(with_z_and_m(frame), where, notes)
    frame.attrs["notes"] = tuple(notes)
    if codes:
        frame.attrs["nodata"] = codes
    return frame


def read_polygons(
    path: PathLike, *, layer: str | None = None, role: str = "polygons"
) -> gpd.GeoDataFrame:
    """Read the file's only polygon layer, the one named, or the one that is called as its role.

    A raster gives a polygon for each class, or as a boundary the outline of its data. A boundary
    may also be closed lines, or a Surfer BLN file.

    Parameters
    ----------
    path
        A local file, or ``FILE:LAYER``.
    layer
        The layer, if several hold polygons.
    role
        What the polygons are for: a word such as "boundary", "regions" or "areas".

    Returns
    -------
    GeoDataFrame
        The file's rows and fields, with what was assumed in ``attrs["notes"]``.

    Examples
    --------
    >>> import geostationarity as gst
    >>> len(gst.read_polygons(gst.datasets.colorado_elevation(), role="boundary"))
    1
    """
    found = locate(path)
    return polygons_of(replace(found, part=found.named(layer, "layer")), role)


def read_shapes(path: PathLike, role: str) -> gpd.GeoDataFrame:
    """A layer of any geometry, such as the "barriers" or the "overlays"."""
    found = locate(path)
    kind = format_of(found.file)
    if kind is Format.RASTER:
        raise InputError(f"{found.file.name!r} is a raster. Give the {role} as lines or polygons.")
    return _read_features(found.file, kind, role, found.part, None, None, None)


def read_if_path(polygons: Any, role: str) -> Any:
    """The polygons of a file, or those that were given in memory as they are."""
    is_path = isinstance(polygons, str | os.PathLike)
    return read_polygons(polygons, role=role) if is_path else polygons


def features_of(located: Source) -> gpd.GeoDataFrame:
    """The polygons, or else the points, of a covariate's file."""
    kind = format_of(located.file)
    frame = _read_features(located.file, kind, "polygons", located.part, None, None, None)
    if frame.geom_type.isin(["Point", "MultiPoint"]).any():
        return frame
    return _with_polygons(frame, located.file)


def polygons_of(located: Source, role: str = "polygons") -> gpd.GeoDataFrame:
    source, layer = located.file, located.part
    kind = format_of(source)
    if kind is Format.RASTER:
        return raster_polygons(source, layer, as_area=role == "boundary")
    frame = _read_features(source, kind, role, layer, None, None, None)
    if role == "boundary" and is_only_lines(frame.geometry):
        notes = Notes(frame.attrs["notes"])
        frame = gpd.GeoDataFrame(geometry=enclosed(frame.geometry, notes))
        frame.attrs["notes"] = tuple(notes)
    return _with_polygons(frame, source)


def _with_polygons(frame: gpd.GeoDataFrame, source: Path) -> gpd.GeoDataFrame:
    found = set(frame.geom_type.dropna())
    if not found & {"Polygon", "MultiPolygon", "GeometryCollection"}:
        held = ", ".join(sorted(found)) or "no geometry"
        raise InputError(f"{source.name!r} has no polygons ({held}). Give a polygon layer.")
    return frame


def _refuse_options(source: Path, reason: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(
                f"{source.name!r} is {reason}, so {setting(name, value)} does not apply. "
                "Leave it out."
            )


def _read_features(
    source: Path,
    kind: Format,
    role: str,
    layer: str | None,
    x: str | None,
    y: str | None,
    crs: CRS | None,
) -> gpd.GeoDataFrame:
    notes = Notes()
    if kind is Format.STATIONS:
        _refuse_options(source, "a single table", layer=layer)
        frame = read_stations(source, x, y, crs, notes)
        frame.attrs["notes"] = tuple(notes)
        return frame
    if kind is Format.BLANKING:
        _refuse_options(source, "a list of shapes", layer=layer, x=x)
        table = read_blanking(source, role, notes)
        crs = crs or settle_crs(sidecar_crs(source), None, source, notes)
    elif kind is Format.TEXT:
        _refuse_options(source, "a single table", layer=layer)
        table = read_delimited(source, x, y, notes)
        crs = crs or settle_crs(sidecar_crs(source), None, source, notes)
    elif kind is Format.PARQUET:
        _refuse_options(source, "a single table", layer=layer)
        table = read_parquet(source)
    elif kind is Format.WORKBOOK:
        table = read_workbook(source, layer, x, y, notes)
    else:
        table = read_layer(source, layer, role, notes)

    if isinstance(table, gpd.GeoDataFrame) and x is None:
        frame = table.set_crs(settle_crs(table.crs, crs, source, notes), allow_override=True)
    else:
        if isinstance(table, gpd.GeoDataFrame):
            table = pd.DataFrame(table.drop(columns=table.geometry.name))
        frame = with_geometry(table, x, y, crs, notes)
    frame.attrs["notes"] = tuple(notes)
    return frame


def _cells_as_points(
    source: Path, band: int | str | None, crs: Any, nodata: NoData
) -> gpd.GeoDataFrame:
    raster = read_raster(source, band=band, crs=crs, nodata=nodata, as_points=True)
    valid = np.isfinite(raster.values)
    rows, columns = np.nonzero(valid)
    a, b, c, d, e, f = raster.grid.transform[:6]
    across, down = columns + 0.5, rows + 0.5
    geometry = gpd.points_from_xy(a * across + b * down + c, d * across + e * down + f)
    frame = gpd.GeoDataFrame(
        {"value": raster.values[valid]}, geometry=geometry, crs=raster.grid.crs
    )
    frame.attrs.update(notes=raster.notes, doubts={"value": raster.doubts})
    return frame
