"""Evenly spread places that stand for the area of polygons, however small or thin."""

from dataclasses import dataclass

import numpy as np
import shapely

from geostationarity.core.arrays import Floats, Ints
from geostationarity.geo.plane import Geometries, Plane

# A golden lattice is even in a rectangle of any shape, and falls in step with no raster.
_GOLDEN = (np.sqrt(5) - 1) / 2
# A thin, winding polygon is tried at no more than this many places for each node that it wants.
_MOST_TRIES = 200
_MOST_TRIED = 2_000_000


@dataclass(frozen=True, eq=False)
class Nodes:
    """Each has the number of its polygon, and the true area that it stands for."""

    xy: Floats
    polygon: Ints
    area: Floats


def spread_nodes(polygons: Geometries, counts: Ints, plane: Plane) -> Nodes:
    """About ``counts`` nodes in each polygon of the plane, and at least one in each part."""
    parts, owners = shapely.get_parts(polygons, return_index=True)
    owners, parts = owners[shapely.area(parts) > 0], parts[shapely.area(parts) > 0]
    areas = shapely.area(parts)
    wanted = counts[owners] * areas / shapely.area(polygons)[owners]
    boxes = shapely.oriented_envelope(parts)
    tried = wanted * np.clip(shapely.area(boxes) / areas, 1, _MOST_TRIES)
    tried = np.clip(np.round(tried), 1, _MOST_TRIED).astype(int)
    found = [_inside(*each) for each in zip(parts, boxes, tried, strict=True)]
    sizes = np.array([len(each) for each in found], dtype=int)
    xy = np.vstack([np.empty((0, 2)), *found])
    area = np.repeat(areas / sizes, sizes)
    if plane.projection is not None:  # the plane is stretched around its centre
        area *= np.sinc(np.hypot(*xy.T) / (np.pi * plane.projection.geod.a))
    return Nodes(xy, np.repeat(owners, sizes), area)


def _inside(part: shapely.Polygon, box: shapely.Polygon, count: int) -> Floats:
    corners = shapely.get_coordinates(box)
    if len(corners) >= 4:
        steps = np.arange(count) - (count - 1) / 2
        square = np.column_stack([steps / count + 0.5, (steps * _GOLDEN + 0.5) % 1])
        xy = corners[0] + square @ (corners[[1, 3]] - corners[0])
        shapely.prepare(part)
        inside = shapely.contains_xy(part, xy)
        shapely.destroy_prepared(part)
        if inside.any():
            return xy[inside]
    return shapely.get_coordinates(shapely.point_on_surface(part))
