"""The one way in: whatever the user gives becomes a checked sample, or targets."""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, GeoSeries
from shapely.geometry.base import BaseGeometry

from geostationarity.core.errors import InputError, Notes, shown
from geostationarity.core.limits import MIN_POINTS_TO_TEST
from geostationarity.core.remedies import setting
from geostationarity.geo.barriers import read_barriers
from geostationarity.io.paths import PathLike
from geostationarity.io.read.coordinate_covariate import Coordinate
from geostationarity.io.read.covariate_sources import find_covariates
from geostationarity.io.read.points import read_points, read_polygons, read_shapes
from geostationarity.io.tabular.coordinates import with_geometry
from geostationarity.sample.axis import AxisColumns
from geostationarity.sample.censoring import NEGATIVE
from geostationarity.sample.checks import check_row_count
from geostationarity.sample.columns import (
    find_column,
    folded,
    matching_names,
)
from geostationarity.sample.companions import NONE, describing_columns, with_companions
from geostationarity.sample.covariates import Covariate
from geostationarity.sample.measurement import Measurement, parse_limits
from geostationarity.sample.sample import Sample, build_sample
from geostationarity.sample.second_variable import SecondVariable
from geostationarity.sample.shapes import as_points, with_z_and_m
from geostationarity.sample.targets import Targets, build_targets
from geostationarity.sample.value_column import default_column, doubt_column
from geostationarity.sample.values import NoData, nodata_list
from geostationarity.sample.wide_tables import as_long
from geostationarity.tools.common.results import Result

Points: TypeAlias = GeoDataFrame | pd.DataFrame | PathLike
_Source: TypeAlias = PathLike | pd.DataFrame | pd.Series
CovariateSource: TypeAlias = _Source | Mapping[str, _Source]
Covariates: TypeAlias = CovariateSource | Sequence[CovariateSource] | None
Places: TypeAlias = Points | GeoSeries | BaseGeometry | Sequence[BaseGeometry] | np.ndarray
Classes = str | Sequence[str] | None
Limits = Sequence[float | None] | None


def load_sample(
    points: Points,
    column: str | None,
    *,
    boundary: Any = None,
    covariates: Covariates = None,
    nodata: NoData = None,
    censored: str | None = None,
    limits: Limits = None,
    error: str | None = None,
    detection_limit: str | None = None,
    unit_column: str | None = None,
    classes: Classes = None,
    outliers: str = "keep",
    barriers: Any = None,
    barrier_tolerance: float = 0,
    time: Any = None,
    depth: Any = None,
    fewest: int = MIN_POINTS_TO_TEST,
) -> Sample:
    """Read, check and project the points. ``column`` may be None if only one makes sense."""
    notes = Notes()
    frame = with_z_and_m(_as_frame(points, "points", nodata, notes))
    frame, column = as_long(frame, column, time, depth, notes)
    axis = None if time is None and depth is None else AxisColumns.of(frame, time, depth)
    codes = _all_nodata(frame, nodata)
    if isinstance(boundary, str | os.PathLike):
        boundary = read_polygons(boundary, role="boundary")
        _carry_notes(boundary, notes)
    trend = find_covariates(
        frame, covariates, classes, codes, notes, drops_outliers=outliers == "drop"
    )
    named = {
        "censored": censored,
        "error": error,
        "detection_limit": detection_limit,
        "unit_column": unit_column,
    }
    declined = [keyword for keyword, name in named.items() if _is_word(frame, name, NONE)]
    measurement = _measurement(frame, column, named | dict.fromkeys(declined), limits, trend, axis)
    measurement = replace(measurement, has_no_flags="censored" in declined)
    measurement = with_companions(frame, measurement, declined, notes)
    measurement = replace(measurement, drops_outliers=outliers == "drop", fewest=fewest)
    label = measurement.column
    if axis is not None and any(str(each.column) in axis.names for each in trend):
        notes.add(
            f"A series follows {axis.names[0]!r} by itself, so it is not needed as a covariate."
        )
        trend = [each for each in trend if str(each.column) not in axis.names]
    if any(covariate.column == label for covariate in trend):
        raise InputError(
            f"{str(label)!r} is both the column to analyse and a covariate. Leave the covariate "
            "out, or rename its raster."
        )
    doubt_column(frame, label, notes)
    shapes = _barrier_layer(barriers, boundary, notes)
    sample = build_sample(
        as_points(frame, label, notes), measurement, trend, boundary, codes, notes
    )
    found, area = read_barriers(
        shapes, barrier_tolerance, sample.area, sample.plane, sample.xy, notes
    )
    return replace(sample, barriers=found, area=area, notes=tuple(notes))


def _barrier_layer(barriers: Any, boundary: Any, notes: Notes) -> Any:
    """Shapes, or the word for the boundary."""
    if isinstance(barriers, str) and barriers.casefold() == "boundary":
        if boundary is None:
            raise InputError(f"There is no shore to be a barrier. Give {setting('boundary')} too.")
        return barriers
    if isinstance(barriers, str | os.PathLike):
        barriers = read_shapes(barriers, "barriers")
        _carry_notes(barriers, notes)
    return (
        barriers.lines if isinstance(barriers, Result) and hasattr(barriers, "lines") else barriers
    )


def load_targets(targets: Places, sample: Sample, notes: Notes, nodata: NoData = None) -> Targets:
    """Project the places to predict at, and find each covariate in a column or else its map."""
    if isinstance(targets, np.ndarray) and targets.dtype.kind in "iuf":
        if targets.ndim != 2 or targets.shape[1] != 2:
            raise InputError(
                f"An array of targets has the shape {targets.shape}. Give (n, 2), with x and y in "
                "the CRS of the points."
            )
        targets = GeoSeries.from_xy(*targets.T, crs=sample.plane.crs)
    shapes = targets if isinstance(targets, list | tuple) else [targets]
    if all(isinstance(shape, BaseGeometry) for shape in shapes):
        targets = GeoSeries(shapes)
    if isinstance(targets, GeoSeries):
        targets = GeoDataFrame(geometry=targets.array, index=targets.index)
    frame = _as_frame(targets, "targets", nodata, notes)
    trend = []
    for name, raster in zip(sample.covariate_names, sample.covariate_rasters, strict=True):
        if raster is None and name in ("z", "m"):
            frame = with_z_and_m(frame)
        is_derived = raster is not None and name in frame.attrs.get("from_geometry", ())
        is_derived |= isinstance(raster, Coordinate | SecondVariable)
        has_column = bool(matching_names(frame.columns, name)) and not is_derived
        if not has_column and raster is None:
            raise InputError(
                f"The targets have no column {name!r}, which the trend needs. Add it, or give "
                "that covariate as a raster or polygons."
            )
        trend.append(Covariate(name, find_column(frame, name) if has_column else None, raster))
    return build_targets(
        frame, sample.plane, trend, sample.covariate_levels, _all_nodata(frame, nodata), notes
    )


def _measurement(
    frame: GeoDataFrame,
    column: str | None,
    named: Mapping[str, str | None],
    limits: Limits,
    trend: Sequence[Covariate],
    axis: AxisColumns | None,
) -> Measurement:
    """``named`` has the keywords that name a column about the values."""
    found = {keyword: _named_column(frame, keyword, name) for keyword, name in named.items()}
    taken = [
        *found.values(),
        *(covariate.column for covariate in trend),
        *(axis.names if axis else ()),
    ]
    if column is None:
        label = default_column(frame, taken, describing_columns(frame))
    else:
        label = find_column(frame, column)
    for keyword, other in found.items():
        if other == label:
            raise InputError(
                f"{str(label)!r} is the column to analyse, so it cannot also be given as "
                f"{setting(keyword)}. Name another column, or leave that out."
            )
    return Measurement(
        label,
        found["censored"],
        found["error"],
        parse_limits(limits),
        axis=axis,
        detection_limit=found["detection_limit"],
        unit=found["unit_column"],
    )


def _named_column(frame: GeoDataFrame, keyword: str, name: str | None) -> Hashable | None:
    if name is None:
        return None
    if keyword == "censored" and _is_word(frame, name, NEGATIVE):
        return NEGATIVE
    return find_column(frame, name, numeric=keyword in ("error", "detection_limit"))


def _is_word(frame: GeoDataFrame, name: str | None, word: str) -> bool:
    return name is not None and folded(name) == word and not matching_names(frame, name)


def _as_frame(source: Any, role: str, nodata: NoData, notes: Notes) -> GeoDataFrame:
    if isinstance(source, str | os.PathLike):
        source = read_points(source, nodata=nodata)
    if not isinstance(source, pd.DataFrame):
        raise InputError(
            f"Cannot use {shown(source)} as the {role}. Give a GeoDataFrame, a DataFrame "
            "with coordinate columns, or the path of a file."
        )
    check_row_count(len(source), "The input")
    _carry_notes(source, notes)
    if isinstance(source, GeoDataFrame) and source.active_geometry_name in source.columns:
        return source.copy(deep=False)  # results keep it, and the user may sort or drop in place
    return with_geometry(pd.DataFrame(source), None, None, None, notes)


def _carry_notes(frame: pd.DataFrame, notes: Notes) -> None:
    """Take over the reader's notes. It has already warned of those that could surprise."""
    sentences = frame.attrs.get("notes")
    if isinstance(sentences, tuple | list):
        for sentence in sentences:
            notes.add(str(sentence))


def _all_nodata(frame: GeoDataFrame, nodata: NoData) -> list[float | str]:
    return nodata_list(nodata) + nodata_list(frame.attrs.get("nodata"))
