"""The user's faults and shores in the plane."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import shapely
from geopandas import GeoSeries
from shapely.geometry.base import BaseGeometry

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.limits import MAX_BARRIER_VERTICES, MAX_FAULTS
from geostationarity.core.remedies import setting
from geostationarity.engine.space.barriers import Barrier, Barriers
from geostationarity.engine.space.space import Space
from geostationarity.geo.antimeridian import valid
from geostationarity.geo.area import StudyArea, as_series, crs_of, polygon_features
from geostationarity.geo.faults import faults, joined
from geostationarity.geo.plane import Geometries, Plane
from geostationarity.geo.waters import Water

# Water may find its way round land this far beyond the map, as a share of its size.
_SURROUNDINGS = 0.25


@dataclass(frozen=True, eq=False)
class BarrierShapes:
    """Whole faults, and the water that a shore encloses."""

    lines: Geometries
    water: BaseGeometry | None
    tolerance: float

    @property
    def shapes(self) -> list[BaseGeometry]:
        """Each barrier as lines, in the order of their strengths."""
        return [*([] if self.water is None else [self.water.boundary]), *self.lines]

    def space(self, xy: Floats, area: StudyArea, plane: Plane) -> Space:
        each: list[Barrier] = [] if self.water is None else [Water.of(self.water, xy)]
        first = each[0].columns.stop if each else 0
        if len(self.lines):
            each += faults(self.lines, area.polygon, plane.span, self.tolerance, first)
        return Space(barriers=Barriers(tuple(each), np.ones(len(each))))


def read_barriers(
    source: Any, tolerance: Any, area: StudyArea, plane: Plane, xy: Floats, notes: Notes
) -> tuple[BarrierShapes | None, StudyArea]:
    """The barriers, if any reach the map, and the study area without its land."""
    if not (isinstance(tolerance, Real) and 0 <= float(tolerance) < math.inf):
        raise InputError(
            f"Cannot use {tolerance!r} as the barrier tolerance. Give 0 or more metres."
        )
    if source is None:
        if tolerance:
            raise InputError(f"There is nothing to misplace. Give {setting('barriers')} too.")
        return None, area
    lines, water = np.empty(0, dtype=object), None
    if isinstance(source, str):
        _check_size([area.polygon])
        water = area.polygon
    else:
        everything = shapely.union(
            area.polygon.envelope, shapely.box(*xy.min(axis=0), *xy.max(axis=0))
        )
        frame = everything.envelope.buffer(_SURROUNDINGS * plane.span, join_style="mitre")
        lines, land = _lines_and_land(source, plane, frame, notes)
        if land is not None:
            water, wet = valid(frame.difference(land)), valid(area.polygon.difference(land))
            if wet.is_empty:
                raise _as_land(len(xy), len(xy))
            area = StudyArea(wet, plane.from_plane(wet).iloc[0])
    if water is None and not len(lines):
        notes.warn("No barrier comes near the points, so none was used. Check their CRS.")
        return None, area
    _note_points(lines, water, xy, plane, notes)
    return BarrierShapes(lines, water, float(tolerance)), area


def _lines_and_land(
    source: Any, plane: Plane, frame: BaseGeometry, notes: Notes
) -> tuple[Geometries, BaseGeometry | None]:
    features = as_series(source, "barriers")
    parts, feature = shapely.get_parts(shapely.force_2d(features.to_numpy()), return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    dimensions = shapely.get_dimensions(parts)
    unusable = [*np.flatnonzero(dimensions == 0), *part[~np.isfinite(xy).all(axis=1)]]
    if unusable:
        raise InputError(
            f"Feature {feature[min(unusable)] + 1:,} of the barriers is a point, or has a vertex "
            "that is no number. Give lines for faults, and polygons for land."
        )
    _check_size(parts)
    crs, land = crs_of(features, source, "barriers", plane, notes), None
    if (dimensions == 2).any():
        polygons = polygon_features(
            GeoSeries(parts[dimensions == 2], crs=crs), "barriers", plane, notes
        )
        land = valid(shapely.union_all(shapely.intersection(plane.to_plane(polygons), frame)))
    is_line = (dimensions == 1) & (shapely.length(parts) > 0)
    if skipped := len(features) - len(np.unique(feature[is_line | (dimensions == 2)])):
        notes.warn(f"Skipped {counted(skipped, 'feature')} of the barriers with no length.")
    lines = parts[is_line]
    if len(lines):
        lines = joined(plane.to_plane(GeoSeries(lines, crs=crs)), plane.span)
        lines = lines[shapely.intersects(lines, frame)]
    if len(lines) > MAX_FAULTS:
        raise InputError(
            f"There are {len(lines):,} separate faults, and the limit is {MAX_FAULTS:,}. Keep the "
            "longest."
        )
    return lines, None if land is None or land.is_empty else land


def _check_size(shapes: Any) -> None:
    if (count := int(shapely.get_num_coordinates(shapes).sum())) > MAX_BARRIER_VERTICES:
        raise InputError(
            f"The barriers have {count:,} vertices, and the limit is {MAX_BARRIER_VERTICES:,}. "
            "Clip or simplify them."
        )


def _note_points(
    lines: Geometries, water: BaseGeometry | None, xy: Floats, plane: Plane, notes: Notes
) -> None:
    if water is not None and (dry := int((~StudyArea(water, water).contains(xy)).sum())):
        if dry > len(xy) / 2:
            raise _as_land(dry, len(xy))
        notes.warn(f"Moved {counted(dry, 'point')} on land to the nearest water, for the barriers.")
    on_line = (
        shapely.STRtree(shapely.points(xy)).query(lines, "dwithin", 1e-7 * plane.span)[1]
        if len(lines)
        else []
    )
    if count := len(np.unique(on_line)):
        notes.warn(
            f"Found {counted(count, 'point')} on a barrier, moved to between its two sides. If "
            "you know the side, shift the point a little."
        )


def _as_land(count: int, total: int) -> InputError:
    return InputError(
        f"{count:,} of the {total:,} points lie on land: polygons as barriers are land. If yours "
        f"are the water, give them as {setting('boundary')}, with "
        f"{setting('barriers', 'boundary')}."
    )
