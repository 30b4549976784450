"""Lines at levels of a raster, and the polygons between them."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import contourpy
import numpy as np
import shapely
from pyproj import CRS
from rasterio import Affine, features
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.geo.antimeridian import valid
from geostationarity.geo.crs import convert, globe_of, is_on_globe
from geostationarity.geo.grid import Grid
from geostationarity.geo.plane import Geometries


def contour_lines(
    values: Floats,
    grid: Grid,
    levels: Sequence[float],
    area: BaseGeometry | None,
    without: BaseGeometry | None = None,
) -> tuple[Geometries, Floats]:
    """Single lines in the grid's CRS, within the ``area`` and the cells that have values."""
    tracer, outline, lines, found = _tracer(values), _footprint(values, grid, area), [], []
    outline = outline if without is None else outline.difference(without)
    for level in levels:
        (points,), (offsets,) = tracer.lines(level)
        if points is not None:
            rings = (offsets.astype(np.int64),)
            paths = shapely.from_ragged_array(
                shapely.GeometryType.LINESTRING, _placed(points, grid), rings
            )
            parts = _clipped(paths[shapely.length(paths) > 0], outline, 1)
            lines.append(parts)
            found.append(np.full(len(parts), level))
    return np.concatenate([np.empty(0, object), *lines]), np.concatenate([np.empty(0), *found])


def contour_polygons(
    values: Floats, grid: Grid, levels: Sequence[float], area: BaseGeometry | None
) -> tuple[Geometries, Ints]:
    """Single polygons that tile the map, and how many of the levels lie below each."""
    tracer, outline, polygons, classes = _tracer(values), _footprint(values, grid, area), [], []
    for number, (low, high) in enumerate(pairwise([-np.inf, *levels, np.inf])):
        (points,), (rings,), (outers,) = tracer.filled(low, high)
        if points is not None:
            offsets = rings.astype(np.int64), outers.astype(np.int64)
            shapes = shapely.from_ragged_array(
                shapely.GeometryType.POLYGON, _placed(points, grid), offsets
            )
            # A value that equals a level pinches its ring.
            for at in np.flatnonzero(~shapely.is_valid(shapes)):
                shapes[at] = valid(shapes[at])
            polygons.append(_clipped(shapes, outline, 2))
            classes.append(np.full(len(polygons[-1]), number))
    return np.concatenate(polygons), np.concatenate(classes)


def without_slivers(
    polygons: Geometries, classes: Ints, areas: Floats, smallest: float
) -> tuple[Geometries, Ints]:
    """Each polygon under this area joins the neighbour with which it shares the longest border."""
    borders, sizes, owner = _borders(polygons), areas.copy(), np.arange(len(polygons))
    queue = [(size, at) for at, size in enumerate(areas.tolist()) if size < smallest]
    heapq.heapify(queue)
    while queue:
        size, at = heapq.heappop(queue)
        if size != sizes[at] or not borders[at]:
            continue
        own = borders.pop(at)
        owner[at] = into = max(own, key=own.__getitem__)
        for other, length in own.items():
            del borders[other][at]
            if other != into:
                borders[other][into] = borders[into][other] = borders[into].get(other, 0) + length
        sizes[into] += size
        if sizes[into] < smallest:
            heapq.heappush(queue, (sizes[into], into))
    while (owner != owner[owner]).any():
        owner = owner[owner]
    numbers = np.unique(classes[owner])
    merged = [shapely.union_all(polygons[classes[owner] == number]) for number in numbers]
    parts, index = shapely.get_parts(merged, return_index=True)
    return np.array([_without_cracks(part) for part in parts], dtype=object), numbers[index]


def _without_cracks(polygon: shapely.Polygon) -> shapely.Polygon:
    """Borders that differ in their last digit leave holes of no area, which are drawn as specks."""
    least = 1e-12 * polygon.area
    holes = [ring for ring in polygon.interiors if shapely.Polygon(ring).area > least]
    return shapely.Polygon(polygon.exterior, holes)


def true_areas(polygons: Geometries, grid: Grid) -> Floats:
    """In m², whatever the projection; in square map units without a CRS."""
    if grid.crs is None or not is_on_globe(grid.crs):
        return shapely.area(polygons)
    crs, globe = grid.crs, globe_of(grid.crs)
    longitude, latitude = convert(grid.resampled(1, 1).centres(), crs, globe)[0]
    kind = {"proj": "cea"} if crs.is_geographic else {"proj": "laea", "lat_0": latitude}
    shape = globe.get_geod()
    assert shape is not None
    equal_area = CRS(**kind, lon_0=longitude, a=shape.a, b=shape.b)
    dense = shapely.segmentize(polygons, 20 * abs(grid.transform.determinant) ** 0.5)
    return shapely.area(shapely.transform(dense, lambda xy: convert(xy, crs, equal_area)))


def _tracer(values: Floats) -> Any:
    """Empty cells, and a rim, take the nearest value, so that the lines reach every edge."""
    empty = np.isnan(values)
    if empty.any():
        nearest = ndimage.distance_transform_edt(empty, return_distances=False, return_indices=True)
        values = values[tuple(nearest)]
    return contourpy.contour_generator(
        z=np.pad(values, 1, mode="edge"),
        line_type="ChunkCombinedOffset",
        fill_type="ChunkCombinedOffsetOffset",
    )


def _placed(points: Floats, grid: Grid) -> Floats:
    a, b, c, d, e, f = grid.transform[:6]
    return (points - 0.5) @ [[a, d], [b, e]] + [c, f]


def _footprint(values: Floats, grid: Grid, area: BaseGeometry | None) -> BaseGeometry:
    """The grid within the area, less the cells in it that have no value."""
    holes = np.isnan(values)
    if area is None:
        return _cells(~holes, grid.transform)
    holes &= features.geometry_mask([area], values.shape, grid.transform, invert=True)
    if holes.any():
        # The cells along the outline whose centres lie outside it go with their nearest neighbour.
        beside = ndimage.binary_dilation(holes, iterations=2)
        holes = np.isnan(values) & beside
    return valid(area.intersection(_cells(~holes, grid.transform)))


def _cells(chosen: Bools, transform: Affine) -> BaseGeometry:
    traced = features.shapes(chosen.view(np.uint8), chosen, transform=transform)
    return valid(shapely.MultiPolygon([shapely.geometry.shape(each) for each, _ in traced]))


def _clipped(shapes: Geometries, outline: BaseGeometry, dimension: int) -> Geometries:
    shapely.prepare(outline)
    shapes = shapes[shapely.intersects(outline, shapes)]
    crossing = ~shapely.contains(outline, shapes)
    shapes[crossing] = shapely.intersection(shapes[crossing], outline)
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[(shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)]


def _borders(polygons: Geometries) -> defaultdict[int, dict[int, float]]:
    """The length that each polygon shares with each neighbour. They share whole edges."""
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    edges = np.flatnonzero(ring[1:] == ring[:-1])
    middles = xy[edges] + xy[edges + 1] - 2 * xy.min(axis=0)
    keys = np.round(middles / middles.max() * 2**30).astype(np.int64) @ [2**31, 1]
    order = np.argsort(keys, kind="stable")
    twice = np.flatnonzero(np.diff(keys[order]) == 0)
    first, second = edges[order[twice]], edges[order[twice + 1]]
    pairs, pair = np.unique(
        polygon[ring[first]] * len(polygons) + polygon[ring[second]], return_inverse=True
    )
    lengths = np.bincount(pair, np.hypot(*(xy[first + 1] - xy[first]).T))
    borders: defaultdict[int, dict[int, float]] = defaultdict(dict)
    for key, length in zip(pairs.tolist(), lengths.tolist(), strict=True):
        one, other = divmod(key, len(polygons))
        if one != other:
            borders[one][other] = borders[other][one] = length
    return borders
