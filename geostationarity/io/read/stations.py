"""Read a NetCDF file of stations or points as a table, with a row for each place and time."""

import math
import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS
from pyproj.exceptions import CRSError

from geostationarity.core.arrays import Ints
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.remedies import crs_setting, setting
from geostationarity.io.declared_crs import settle_crs
from geostationarity.io.paths import first_bytes
from geostationarity.io.read.cf_values import decoded
from geostationarity.io.read.netcdf_variables import NETCDF_STARTS, Variable, open_variables
from geostationarity.io.tabular.coordinates import with_geometry
from geostationarity.sample.checks import check_row_count
from geostationarity.sample.columns import listed

Variables = dict[str, Variable]

# What the standard name, the units or the name of each of two coordinates may be.
_DEGREES = (
    r"((station|site|stn)_?)?lon(g|gitude)?|degrees?_?e(ast)?",
    r"((station|site|stn)_?)?lat(itude)?|degrees?_?n(orth)?",
)
_PLANAR = (r"x|easting|projection_x_coordinate", r"y|northing|projection_y_coordinate")
_HEADER_BYTES = 2**16


def holds_stations(path: Path) -> bool:
    """Whether this is NetCDF whose two coordinates run along one dimension, unlike a grid's."""
    if not first_bytes(path).startswith(NETCDF_STARTS):
        return False
    try:
        with open_variables(path) as variables:
            return _axes(variables) is not None
    except (ImportError, InputError):  # the reader says which, and GDAL needs no help with a grid
        return bool(re.search(rb"featureType|cf_role", first_bytes(path, _HEADER_BYTES)))


def read_stations(
    path: Path, x: str | None, y: str | None, crs: CRS | None, notes: Notes
) -> gpd.GeoDataFrame:
    try:
        with open_variables(path) as variables:
            axes = _axes(variables)
            if axes is None:
                raise InputError(f"{path.name!r} has no coordinates of stations. Save it as CSV.")
            table = _table(variables, axes[0], path, notes)
            in_degrees = _is_named(axes[0], variables[axes[0]], _DEGREES[0])
            own = _grid_mapping(variables, path) if x is None and crs is None else None
    except ImportError:
        raise InputError(
            f"{path.name!r} is a station file in NetCDF-4, and reading one needs the package "
            "netCDF4. Run `pip install netCDF4`, or save the file as classic NetCDF or CSV."
        ) from None
    if x is None:
        x, y = axes
        if in_degrees and own is not None and (own.is_projected or own.is_derived):
            own = own.source_crs  # the mapping is that of other coordinates
        crs = settle_crs(own, crs, path, notes)
        if crs is None and in_degrees:
            crs = CRS.from_epsg(4326)
            notes.add(f"Took {x!r} and {y!r} as longitude and latitude in WGS 84 (EPSG:4326).")
    for name, cells in table.items():
        if cells.dtype.kind == "M" and (count := cells.nunique()) > 1:
            notes.add(
                f"{path.name!r} has {count:,} times in the column {name!r}. "
                f"{setting('where')} chooses among them, and a series maps each."
            )
    return with_geometry(table, x, y, crs, notes)


def _is_named(name: str, variable: Variable, pattern: str) -> bool:
    labels = name, variable.text("standard_name"), variable.text("units")
    return any(re.fullmatch(pattern, label, re.IGNORECASE) for label in labels)


def _axes(variables: Variables) -> tuple[str, str] | None:
    pairs: list[tuple[str, str]] = []
    for patterns in (_DEGREES, _PLANAR):
        xs, ys = (
            [name for name, each in variables.items() if _is_named(name, each, pattern)]
            for pattern in patterns
        )
        pairs += [(x, y) for x in xs for y in ys]
    if any(all(list(variables[name].sizes) == [name] for name in pair) for pair in pairs):
        return None
    has_features = any("cf_role" in each.attributes for each in variables.values())
    for x, y in pairs:
        sizes = variables[x].sizes
        if sizes == variables[y].sizes and (len(sizes) == 1 or has_features):
            return x, y
    return None


def _table(variables: Variables, x: str, path: Path, notes: Notes) -> pd.DataFrame:
    links = _ragged_links(variables, path)
    bounds = {each.text(key) for each in variables.values() for key in ("bounds", "climatology")}
    columns = {
        name: each
        for name, each in variables.items()
        if name not in bounds
        and not each.attributes.keys() & {"sample_dimension", "instance_dimension"}
        and (each.sizes or " since " in each.text("units") or not variables[x].sizes)
    }

    def reached(sizes: dict[str, int]) -> set[str]:
        found = set(sizes)
        for _ in links:
            found |= {parent for child, parent in links if child in found}
        return found

    def fitting(sizes: dict[str, int]) -> list[str]:
        return [name for name, each in columns.items() if each.sizes.keys() <= reached(sizes)]

    # The rows are those of the variable that most others can be set beside.
    located = [each.sizes for each in columns.values() if x in fitting(each.sizes)]
    sizes = max(located, key=lambda each: len(fitting(each)))
    count = math.prod(sizes.values())
    check_row_count(count, repr(path.name))
    if count == 0:
        raise InputError(f"{path.name!r} has no readings. Export it again.")
    rows = {name: at.ravel() for name, at in zip(sizes, np.indices([*sizes.values()]), strict=True)}
    for _ in links:
        rows |= {up: at[rows[down]] for (down, up), at in links.items() if down in rows}
    kept = fitting(sizes)
    if others := [name for name in columns if name not in kept]:
        notes.add(f"Left out {listed(others)} of {path.name!r}, whose dimensions fit no row.")
    table = {}
    for name in kept:
        values = decoded(columns[name], name, path).reshape([*columns[name].sizes.values()])
        cells = values[(*(rows[each] for each in columns[name].sizes), ...)]
        table[name] = np.broadcast_to(cells, count).copy()
    return pd.DataFrame(table)


def _ragged_links(variables: Variables, path: Path) -> dict[tuple[str, str], Ints]:
    """By the dimensions of the readings and of their stations, the station of each reading."""
    sizes = {name: size for each in variables.values() for name, size in each.sizes.items()}
    links: dict[tuple[str, str], Ints] = {}
    for name, each in variables.items():
        own = next(iter(each.sizes), "")
        if readings := each.text("sample_dimension"):
            counts = each.stored().astype(np.int64)
            fits = (counts >= 0).all() and counts.sum() == sizes.get(readings)
            if fits:
                links[readings, own] = np.repeat(np.arange(len(counts)), counts)
        elif stations := each.text("instance_dimension"):
            links[own, stations] = at = each.stored().astype(np.int64)
            fits = ((at >= 0) & (at < sizes.get(stations, 0))).all()
        else:
            continue
        if not fits:
            raise InputError(
                f"{name!r} of {path.name!r} does not give every reading a station. "
                "Export the file again, or save it as CSV."
            )
    return links


def _grid_mapping(variables: Variables, path: Path) -> CRS | None:
    names = (each.text("grid_mapping").partition(":")[0] for each in variables.values())
    name = next((name for name in names if name in variables), None)
    try:
        return None if name is None else CRS.from_cf(variables[name].attributes)
    except (CRSError, KeyError):
        raise InputError(
            f"The grid mapping {name!r} of {path.name!r} is no known coordinate system. "
            f"Give one with {crs_setting()}."
        ) from None
