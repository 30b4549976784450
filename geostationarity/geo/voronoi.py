"""Regions of Voronoi cells that cover the study area exactly, in the input's CRS."""

from fractions import Fraction

import numpy as np
import shapely
from geopandas import GeoSeries
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from geostationarity.core.arrays import Floats
from geostationarity.geo.area import StudyArea
from geostationarity.geo.plane import Geometries, Plane
from geostationarity.methods.kriging.layout import CellUnionLayout, SeedLayout, VoronoiLayout

Vertex = tuple[Fraction, Fraction]

# Borders run this share of the area's size past its hull, so that they cross its outline.
_OVERSHOOT = 1e-3
# A border cut at the edge of a projected map is lengthened by this share of its last segment.
_NUDGE = 1e-3
# A corner within this share of the area's size of a straight line is dropped.
_STRAIGHT = 1e-9


def region_shapes(layout: SeedLayout, area: StudyArea, plane: Plane) -> GeoSeries:
    """The part of the area in each region: one MultiPolygon a region, maybe empty.

    The outline is cut along the borders after they are reprojected. Neighbours therefore share
    their vertices, and the outer edge is the outline itself.
    """
    hull = area.polygon.convex_hull
    margin = _OVERSHOOT * hull.length
    frame = shapely.get_coordinates(hull.buffer(2 * margin).envelope)[:-1]
    if isinstance(layout, VoronoiLayout):
        borders = _cell_borders(layout.seeds, frame)
    else:
        borders = _union_borders(layout, frame, _STRAIGHT * hull.length)
    borders = shapely.intersection(borders, hull.buffer(margin))
    faces = _faces(area.outline, _on_map(borders[shapely.length(borders) > 0], plane))
    inner = shapely.get_coordinates(shapely.point_on_surface(faces))
    inside = shapely.intersects_xy(shapely.from_wkb(area.outline.wkb), inner)
    faces, owners = faces[inside], layout.labels(plane.project(inner[inside]))
    regions = [_merged(faces[owners == index]) for index in range(layout.count)]
    return GeoSeries(regions, crs=plane.crs)


def _union_borders(layout: CellUnionLayout, frame: Floats, tolerance: float) -> Geometries:
    """Each stretch of border from one junction to the next."""
    merged = shapely.line_merge(shapely.multilinestrings(layout.borders(frame)[0]))
    return shapely.simplify(shapely.get_parts(merged), tolerance)


def _cell_borders(seeds: Floats, frame: Floats) -> Geometries:
    """Each border between two cells, once, and the frame."""
    sites = _exact(seeds)
    edges = set()
    for site in sites:
        cell = _exact(frame)
        for rival in sites:
            cell = _nearer_part(cell, site, rival)
        corners = [(float(x), float(y)) for x, y in cell]
        sides = zip(corners, corners[1:] + corners[:1], strict=True)
        edges |= {(min(side), max(side)) for side in sides if side[0] != side[1]}
    return shapely.linestrings(sorted(edges))


def _exact(xy: Floats) -> list[Vertex]:
    # Rational arithmetic gives neighbouring cells the very same corners, however many meet.
    return [(Fraction(x), Fraction(y)) for x, y in xy.tolist()]


def _nearer_part(cell: list[Vertex], site: Vertex, rival: Vertex) -> list[Vertex]:
    """Clip a convex polygon to the half-plane that is no nearer to ``rival`` than to ``site``."""
    dx, dy = rival[0] - site[0], rival[1] - site[1]
    middle = (dx * (rival[0] + site[0]) + dy * (rival[1] + site[1])) / 2
    excess = [dx * x + dy * y - middle for x, y in cell]
    kept = []
    for index, (x, y) in enumerate(cell):
        before, now = excess[index - 1], excess[index]
        if before < 0 < now or now < 0 < before:
            last_x, last_y = cell[index - 1]
            share = before / (before - now)
            kept.append((last_x + share * (x - last_x), last_y + share * (y - last_y)))
        if now <= 0:
            kept.append((x, y))
    return kept


def _on_map(borders: Geometries, plane: Plane) -> list[BaseGeometry]:
    lines = list(shapely.get_parts(plane.from_plane(borders).to_numpy()))
    if plane.antimeridian is None or plane.crs is None:
        return lines
    if plane.crs.is_geographic:  # the outline may count longitudes otherwise than the points
        shifts = (-plane.antimeridian.turn, 0, plane.antimeridian.turn)
        return [translate(line, shift) for shift in shifts for line in lines]
    return lines + _nudges(lines)


def _nudges(lines: list[BaseGeometry]) -> list[BaseGeometry]:
    """Stubs on the loose ends, which rounding may have left just short of the outline."""
    paths = [shapely.get_coordinates(line) for line in lines]
    tips = np.array([tip for path in paths for tip in (path[:2], path[:-3:-1])]).reshape(-1, 2, 2)
    _, first, counts = np.unique(tips[:, 0], axis=0, return_index=True, return_counts=True)
    loose = tips[first[counts == 1]]
    return [shapely.LineString([end, end + _NUDGE * (end - before)]) for end, before in loose]


def _faces(outline: BaseGeometry, borders: list[BaseGeometry]) -> Geometries:
    noded = shapely.union_all([outline.boundary, shapely.MultiLineString(borders)])
    if not noded.is_simple:  # rounding a crossing can make another, where lines all but coincide
        noded = shapely.union_all(shapely.get_parts(noded))
    return shapely.get_parts(shapely.polygonize([noded]))


def _merged(faces: Geometries) -> shapely.MultiPolygon:
    return shapely.MultiPolygon(list(shapely.get_parts(shapely.union_all(faces)))).normalize()
