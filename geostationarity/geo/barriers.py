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
from geostationarity.engine.space.neighbours import typical_spacing
from geostationarity.engine.space.space import Space
from geostationarity.geo.antimeridian import valid
from geostationarity.geo.area import StudyArea, as_series, crs_of, polygon_features
from geostationarity.geo.fault_pieces import joined
from geostationarity.geo.faults import ON_LINE, Fault, FaultMap
from geostationarity.geo.plane import Geometries, Plane
from geostationarity.geo.waters import Water

# These are shares of the map's size. Water may find its way round land this far beyond the map.
_SURROUNDINGS = 0.25
# A gap in the linework is taken for a slip if the points are too sparse to show it, within these.
_GAPS = (0.002, 0.02)
# A fault that passes the last point runs off the map if it ends this near the edge.
_RIM = 0.04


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
        if len(self.lines):
            gap, hull = _widest_gap(xy, plane, self.tolerance), _hull(xy)
            outline = area.polygon.simplify(gap / 20)
            inner = outline.buffer(-_RIM * plane.span) | (outline & hull).buffer(-gap / 2)
            faults = FaultMap(self.lines, outline, inner, plane.span, gap).faults
            each += faults(self.tolerance, each[0].columns.stop if each else 0)
        return Space(barriers=Barriers(tuple(each), np.ones(len(each)), self.tolerance > 0))


def step_lines(space: Space, area: StudyArea, plane: Plane) -> Geometries:
    """Where the fitted map may jump: along faults as they run on, or in their bands if rough."""
    if (barriers := space.barriers) is None:
        return np.empty(0, dtype=object)
    used = [barriers.each[number] for number in np.flatnonzero(barriers.strengths)]
    faults = [each for each in used if isinstance(each, Fault)]
    paths = np.array([shapely.LineString(fault.path) for fault in faults], dtype=object)
    paths = shapely.intersection(paths, area.polygon.envelope.buffer(_RIM * plane.span))
    if barriers.rough:
        paths = shapely.buffer(paths, [fault.tolerance for fault in faults])
    return shapely.segmentize(paths, plane.span / 100)


def read_barriers(
    source: Any, tolerance: Any, area: StudyArea, plane: Plane, xy: Floats, notes: Notes
) -> tuple[BarrierShapes | None, StudyArea]:
    """The barriers, if any reach the map, and the study area without its land."""
    _check_tolerance(tolerance, source, plane)
    if source is None:
        return None, area
    lines, water = np.empty(0, dtype=object), None
    if isinstance(source, str):
        _check_size([area.polygon])
        water = area.polygon
    else:
        lines, polygons = _lines_and_polygons(source, plane, notes)
        if not len(lines) and polygons.empty:
            notes.warn("The barriers have no line or polygon, so none was used.")
            return None, area
        mapped = area.polygon | _hull(xy)
        frame = mapped.envelope.buffer(_SURROUNDINGS * plane.span, join_style="mitre")
        lines = _faults(lines, frame, mapped, _widest_gap(xy, plane, tolerance), notes)
        land = valid(shapely.union_all(shapely.intersection(plane.to_plane(polygons), frame)))
        if land.intersects(mapped):
            water = valid(_surroundings(polygons, land, frame, area, plane, xy).difference(land))
            if (wet := valid(area.polygon.difference(land))).is_empty:
                raise _as_land(len(xy), len(xy))
            area = StudyArea(wet, plane.from_plane(wet).iloc[0])
    if water is None and not len(lines):
        notes.warn("No barrier reaches the map, so none was used. Check their CRS.")
        return None, area
    if tolerance and not len(lines):
        notes.warn(f"A shore is taken as it is drawn: {setting('barrier_tolerance')} is for lines.")
    shapes = BarrierShapes(lines, water, float(tolerance) if len(lines) else 0.0)
    _note_points(shapes, xy, plane, notes)
    return shapes, area


def _check_tolerance(tolerance: Any, source: Any, plane: Plane) -> None:
    if not (isinstance(tolerance, Real) and 0 <= float(tolerance) < math.inf):
        raise InputError(
            f"Cannot use {tolerance!r} as the barrier tolerance. Give 0 or more metres."
        )
    if tolerance and source is None:
        raise InputError(f"There is nothing to misplace. Give {setting('barriers')} too.")
    if float(tolerance) > _SURROUNDINGS * plane.span:
        raise InputError(
            f"A barrier tolerance of {float(tolerance):g} is too wide for a map that is "
            f"{plane.span:.6g} across. Give less than a quarter of that."
        )


def _hull(xy: Floats) -> BaseGeometry:
    return shapely.LineString(xy).convex_hull.buffer(ON_LINE * np.ptp(xy, axis=0).max(), 1)


def _widest_gap(xy: Floats, plane: Plane, tolerance: float) -> float:
    return float(np.clip(max(typical_spacing(xy), tolerance) / plane.span, *_GAPS)) * plane.span


def _lines_and_polygons(source: Any, plane: Plane, notes: Notes) -> tuple[Geometries, GeoSeries]:
    """Lines in the plane, and valid polygons in their own CRS."""
    features = as_series(list(source) if isinstance(source, np.ndarray) else source, "barriers")
    parts, feature = shapely.force_2d(features.to_numpy()), np.arange(len(features))
    _check_size(parts)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, whole = shapely.get_parts(parts, return_index=True)
        feature = feature[whole]
    xy, part = shapely.get_coordinates(parts, return_index=True)
    dimensions = np.where(shapely.is_empty(parts), -1, shapely.get_dimensions(parts))
    for faulty, fault in (
        (np.flatnonzero(dimensions == 0), "is a point"),
        (part[~np.isfinite(xy).all(axis=1)], "has a vertex that is no number"),
    ):
        if len(faulty):
            raise InputError(
                f"Feature {feature[faulty[0]] + 1:,} of the barriers {fault}. Give lines for "
                "faults, and polygons for land."
            )
    dimensions[~(shapely.length(parts) > 0)] = -1
    dimensions[(dimensions == 2) & ~(shapely.area(shapely.convex_hull(parts)) > 0)] = -1
    if skipped := len(features) - len(np.unique(feature[dimensions > 0])):
        notes.warn(f"Skipped {counted(skipped, 'feature')} of the barriers with no size.")
    crs = crs_of(features, source, "barriers", plane, notes)
    lines, polygons = (GeoSeries(parts[dimensions == each], crs=crs) for each in (1, 2))
    if not polygons.empty:
        polygons = polygon_features(polygons, "barriers", plane, notes)
    return plane.to_plane(lines), polygons


def _faults(
    lines: Geometries, frame: BaseGeometry, mapped: BaseGeometry, gap: float, notes: Notes
) -> Geometries:
    shapely.prepare([frame, mapped])
    cut = ~shapely.contains(frame, lines)
    lines[cut] = shapely.clip_by_rect(lines[cut], *frame.bounds)
    pieces = shapely.get_parts(lines)
    whole = joined(pieces[shapely.length(pieces) > 0], gap)
    whole = whole[shapely.intersects(mapped, whole)]
    if len(whole) > MAX_FAULTS:
        raise InputError(
            f"There are {len(whole):,} separate faults, and the limit is {MAX_FAULTS:,}. Keep the "
            "longest."
        )
    if 0 < len(whole) != len(lines):
        notes.add(
            f"The barriers' {counted(len(lines), 'line')} made {counted(len(whole), 'fault')} on "
            "the map: pieces that meet, or run on after a small gap, count as one."
        )
    return whole


def _surroundings(
    polygons: GeoSeries,
    land: BaseGeometry,
    frame: BaseGeometry,
    area: StudyArea,
    plane: Plane,
    xy: Floats,
) -> BaseGeometry:
    """Where there may be water. Land that was clipped, to the area or to a box, runs on."""
    slack, hull = ON_LINE * plane.span, _hull(xy)
    within = area.polygon.buffer(-slack, join_style="mitre")
    if not within.covers(land) and area.polygon.buffer(slack).covers(land):
        return within
    box = shapely.box(*polygons.total_bounds)
    corners = shapely.get_coordinates(box)
    centre = shapely.get_coordinates(plane.to_plane(GeoSeries([box], crs=polygons.crs))[0].centroid)
    for side in shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)):
        if not shapely.length(shapely.intersection(polygons.to_numpy(), side)).any():
            continue
        edge = shapely.get_coordinates(plane.to_plane(GeoSeries([side], crs=polygons.crs)))
        outwards = (edge[-1] - edge[0])[::-1] * [1, -1]
        outwards *= np.sign(outwards @ (edge[0] - centre[0])) * frame.length / np.hypot(*outwards)
        beyond = valid(shapely.Polygon(np.vstack([edge, edge[::-1] + outwards])))
        if not beyond.intersects(hull):
            frame = frame - beyond.buffer(slack, join_style="mitre")
    return frame


def _check_size(shapes: Any) -> None:
    if (count := int(shapely.get_num_coordinates(shapes).sum())) > MAX_BARRIER_VERTICES:
        raise InputError(
            f"The barriers have {count:,} vertices, and the limit is {MAX_BARRIER_VERTICES:,}. "
            "Clip or simplify them."
        )


def _note_points(shapes: BarrierShapes, xy: Floats, plane: Plane, notes: Notes) -> None:
    water = shapes.water
    if water is not None and (dry := int((~StudyArea(water, water).contains(xy)).sum())):
        if dry > len(xy) / 2:
            raise _as_land(dry, len(xy))
        notes.warn(f"Moved {counted(dry, 'point')} on land to the nearest water, for the barriers.")
    if not len(shapes.lines):
        return
    tree = shapely.STRtree(shapely.points(xy))
    near = tree.query(shapes.lines, "dwithin", max(shapes.tolerance, ON_LINE * plane.span))[1]
    if count := len(np.unique(near)):
        points = counted(count, "point")
        if shapes.tolerance:
            notes.add(f"For {points} within the tolerance of a barrier, the values tell the side.")
        else:
            notes.warn(f"Moved {points} on a barrier to the side that fits the value best.")


def _as_land(count: int, total: int) -> InputError:
    return InputError(
        f"{count:,} of the {total:,} points lie on land: polygons as barriers are land. If yours "
        f"are the water, give them as {setting('boundary')}, with "
        f"{setting('barriers', 'boundary')}."
    )
