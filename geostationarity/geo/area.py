"""The study area that outputs are clipped to, and the user's own regions."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from scipy.cluster.hierarchy import fcluster, linkage
from shapely.geometry.base import BaseGeometry

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.errors import InputError, Notes, counted, shown
from geostationarity.core.notes import Code
from geostationarity.core.remedies import crs_setting, setting
from geostationarity.geo.antimeridian import Antimeridian, rebuilt, valid
from geostationarity.geo.closed_lines import enclosed, is_only_lines
from geostationarity.geo.crs import describe, describe_extent, is_on_globe, is_possible
from geostationarity.geo.plane import Geometries, Plane

# The default area reaches this share of the extent past the outermost points.
_MARGIN = 0.02
# Groups of points are separate sites if the gaps are this many times the widest group. More groups
# than these are a clustered survey of one area.
_FAR_APART, _MOST_SITES, _FEWEST_AT_A_SITE = 3.0, 4, 4
_LINKAGE_CELLS = 40
# Polygons with no point inside are used only if one lies within this share of the extent.
_NEAR = 0.25
# Overlaps below this share of a polygon come from rounding, and are not worth a note.
_SLIVER = 1e-5
# A box from -100° to 100° may be meant as written. One wider than this share of a turn is not.
_WIDEST_LITERAL = 0.75


@dataclass(frozen=True, eq=False)
class StudyArea:
    """One area, drawn twice: ``polygon`` in the plane and ``outline`` in the input's CRS."""

    polygon: BaseGeometry
    outline: BaseGeometry

    @classmethod
    def of(cls, boundary: Any, plane: Plane, xy: Floats, notes: Notes) -> "StudyArea":
        """The user's boundary, or else the buffered hull of ``xy``, the points in the plane."""
        if boundary is None:
            groups = _groups_far_apart(xy)
            if len(groups) == 1:
                hull = _buffered_hull(xy, plane, plane.span)
            else:
                parts = [_buffered_hull(at, plane, np.ptp(at, axis=0).max()) for at in groups]
                hull = shapely.union_all(parts)
                notes.warn(
                    f"The points lie in {len(groups)} groups far apart, so the study area has "
                    f"{len(groups)} parts. To map the land between, give {setting('boundary')}."
                )
            return cls(hull, plane.from_plane(hull).iloc[0])
        features = polygon_features(boundary, "boundary", plane, notes)
        whole = GeoSeries([_dissolved(features)], crs=features.crs)
        try:
            polygon = plane.to_plane(whole)[0]
        except InputError as error:
            raise InputError(f"{error} The points span {_points_extent(xy, plane)}.") from error
        in_place = plane.projection is None or whole.crs.equals(plane.crs, ignore_axis_order=True)
        inside = _covered(polygon, xy)
        if not inside.any():
            _check_near(polygon, whole, plane, xy)
        _note_outside(inside, notes)
        return cls(polygon, (whole if in_place else plane.from_plane(polygon)).iloc[0])

    def contains(self, xy: Floats) -> Bools:
        """Which points of the plane lie in the area or on its edge."""
        return _covered(self.polygon, xy)


def polygons_in_plane(polygons: Any, plane: Plane, notes: Notes) -> Geometries:
    """One valid polygon for each feature, maybe empty. An overlap goes to the first feature."""
    whole = plane.to_plane(polygon_features(polygons, "regions", plane, notes))
    later, earlier = shapely.STRtree(whole).query(whole, predicate="intersects")
    shapes = whole.copy()
    for index in np.unique(later[earlier < later]):
        taken = whole[earlier[(later == index) & (earlier < index)]]
        shapes[index] = valid(shapely.difference(whole[index], shapely.union_all(taken)))
    trimmed = int(np.count_nonzero(shapely.area(shapes) < (1 - _SLIVER) * shapely.area(whole)))
    if trimmed:
        notes.warn(
            f"{counted(trimmed, 'region')} overlapped an earlier one. "
            "Each overlap was given to the region that comes first."
        )
    return shapes


def _covered(polygon: BaseGeometry, xy: Floats) -> Bools:
    # GEOS builds the index of a prepared polygon lazily, so threads must not share one.
    own = shapely.from_wkb(shapely.to_wkb(polygon))
    shapely.prepare(own)
    inside = np.isfinite(xy[:, 0]) & np.isfinite(xy[:, 1])
    inside[inside] = shapely.intersects_xy(own, xy[inside])
    return inside


def _groups_far_apart(xy: Floats) -> list[Floats]:
    """The points of separate sites, by single linkage; most maps have one."""
    spread = np.ptp(xy, axis=0).max() or 1.0
    _, first, cell = np.unique(
        np.floor(xy / spread * _LINKAGE_CELLS) @ [1, 1j], return_index=True, return_inverse=True
    )
    if not 1 < len(first) <= _MOST_SITES * (_LINKAGE_CELLS / _FAR_APART + 2) ** 2:
        return [xy]
    tree = linkage(xy[first], "single")
    for count in range(min(_MOST_SITES, len(first)), 1, -1):
        labels = fcluster(tree, count, "maxclust")[cell]
        groups = [xy[labels == label] for label in np.unique(labels)]
        widest = max(np.ptp(group, axis=0).max() for group in groups)
        if tree[1 - count, 2] > _FAR_APART * widest and min(map(len, groups)) >= _FEWEST_AT_A_SITE:
            return groups
    return [xy]


def _buffered_hull(xy: Floats, plane: Plane, span: float) -> BaseGeometry:
    # One line through the points costs far less than a geometry for each.
    hull = shapely.LineString(np.concatenate([xy, xy[:1]])).convex_hull.normalize()
    hull = hull.buffer(_MARGIN * span, quad_segs=4)
    if plane.projection is None:
        return hull
    world = shapely.Point(0, 0).buffer(plane.projection.reach, quad_segs=90)
    return hull if world.covers(hull) else hull.intersection(world)


def polygon_features(source: Any, role: str, plane: Plane, notes: Notes) -> GeoSeries:
    """The features as valid polygons, with a CRS if the plane needs one."""
    features = as_series(source, role)
    if role == "boundary" and is_only_lines(features):
        features = enclosed(features, notes)
    shapes = shapely.force_2d(features.to_numpy())
    xy = shapely.get_coordinates(shapes)
    if not np.isfinite(xy).all():
        raise InputError(f"A vertex of the {role} is not a finite number. Repair the polygons.")
    if not (shapely.get_dimensions(shapes[~shapely.is_empty(shapes)]) == 2).any():
        found = ", ".join(sorted(set(features[~features.is_empty].geom_type.dropna()))) or "nothing"
        raise InputError(f"The {role} must be polygons, but found {found}. Give a polygon layer.")
    crs = crs_of(features, source, role, plane, notes)
    if plane.projection is not None and crs.is_geographic and is_possible(xy, crs):
        antimeridian = Antimeridian.of(crs, xy)
        centre = shapely.Point(plane.unproject([0, 0], crs)[0])
        shapes = np.array(
            [_unwrapped(shape, antimeridian, centre) for shape in shapes], dtype=object
        )
    repaired = GeoSeries([valid(shape) for shape in shapes], crs=crs)
    if repaired.is_empty.all():
        raise InputError(f"The polygons of the {role} enclose no area. Give a polygon layer.")
    _note_repairs(shapes, repaired, role, notes)
    return repaired


def as_series(source: Any, role: str) -> GeoSeries:
    if isinstance(source, GeoSeries):
        return source
    if isinstance(source, GeoDataFrame) and source.active_geometry_name in source.columns:
        return source.geometry
    if isinstance(source, BaseGeometry):
        return GeoSeries([source])
    if isinstance(source, list | tuple) and all(isinstance(s, BaseGeometry) for s in source):
        return GeoSeries(list(source))
    raise InputError(
        f"Cannot use {shown(source)} as the {role}, since it has no geometry. "
        "Give a GeoDataFrame, a GeoSeries or a shapely polygon."
    )


def crs_of(features: GeoSeries, source: Any, role: str, plane: Plane, notes: Notes) -> Any:
    if plane.projection is None:
        if is_on_globe(features.crs):
            notes.warn(
                f"The points have no CRS on the globe, so they and the {role}, in "
                f"{describe(features.crs)}, were taken to share coordinates. "
                f"Set it with {crs_setting()}."
            )
        return features.crs
    if is_on_globe(features.crs):
        return features.crs
    if isinstance(source, GeoSeries | GeoDataFrame):  # a shapely polygon never has a CRS
        notes.add(f"No CRS came with the {role}, so that of the points was assumed.")
    return plane.crs


def _unwrapped(
    shape: BaseGeometry | None, antimeridian: Any, centre: BaseGeometry
) -> BaseGeometry | None:
    """Read an edge from 179° to -179° as two degrees long, not as 358."""
    if not isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        return shape
    width = (shape.bounds[2] - shape.bounds[0]) / antimeridian.turn
    if not width > 0.5:
        return shape
    rings = shapely.get_rings(shapely.get_parts(shape))
    if not any(_jumps(shapely.get_coordinates(ring), antimeridian) for ring in rings):
        return shape
    if width < _WIDEST_LITERAL and shape.is_valid and shape.contains(centre):
        return shape
    return rebuilt(shape, partial(_fill, antimeridian))


def _jumps(ring: Floats, antimeridian: Antimeridian) -> bool:
    steps = np.abs(np.diff(ring[:, 0]))
    whole_turns = np.isclose(steps, antimeridian.turn)
    if (steps[~whole_turns] > antimeridian.turn / 2).any():
        return True
    # An edge from -180° to 180° is how a band or a cap is drawn, unless it spoils the ring.
    return whole_turns.sum() == 1 and not shapely.Polygon(ring).is_valid


def _fill(antimeridian: Antimeridian, ring: Floats) -> BaseGeometry:
    return (
        antimeridian.ring(ring, (False, False))
        if _jumps(ring, antimeridian)
        else valid(shapely.Polygon(ring))
    )


def _note_repairs(shapes: Geometries, repaired: GeoSeries, role: str, notes: Notes) -> None:
    empty = repaired.is_empty.to_numpy()
    if broken := int(np.count_nonzero(~shapely.is_valid(shapes) & ~empty)):
        notes.add(f"Repaired {counted(broken, 'invalid polygon')} of the {role}.")
    if skipped := int(np.count_nonzero(empty)):
        notes.add(f"Skipped {counted(skipped, 'feature')} of the {role} with no area.")


def _dissolved(features: GeoSeries) -> BaseGeometry:
    shapes = features[~features.is_empty].to_numpy()
    return shapes[0] if len(shapes) == 1 else valid(shapely.union_all(shapes))


def _check_near(polygon: BaseGeometry, boundary: GeoSeries, plane: Plane, xy: Floats) -> None:
    near = _NEAR * plane.span
    if not polygon.is_empty and _covered(polygon.envelope.buffer(near), xy).any():
        return
    fault = "is too small to map" if polygon.is_empty else "is far from every point"
    corners = boundary.total_bounds.reshape(2, 2)
    raise InputError(
        f"The boundary {fault}: it spans {describe_extent(corners)} in {describe(boundary.crs)}, "
        f"and the points span {_points_extent(xy, plane)}. "
        "Check the CRS of both, and that x and y are not swapped."
    )


def _points_extent(xy: Floats, plane: Plane) -> str:
    return f"{describe_extent(plane.unproject(xy))} in {describe(plane.crs)}"


def _note_outside(inside: Bools, notes: Notes) -> None:
    outside = int(np.count_nonzero(~inside))
    if outside == len(inside):
        notes.warn(
            f"All {outside:,} points lie outside the boundary. Check that it is right.",
            Code.OUTSIDE_BOUNDARY,
        )
    elif outside:
        verb = "lies" if outside == 1 else "lie"
        notes.add(
            f"{outside:,} of the {len(inside):,} points {verb} outside the boundary. "
            "All inform the analysis; only the outputs are clipped.",
            Code.OUTSIDE_BOUNDARY,
        )
