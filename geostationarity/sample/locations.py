"""One location a row, whatever the row's geometry."""

import geopandas as gpd
import numpy as np
import shapely

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.errors import Notes, counted
from geostationarity.geo.plane import Geometries, Plane
from geostationarity.sample.shapes import LINE_TYPES

_COORDINATE_CODES = (-999, -9999, -99999, -999.9, -9999.9)
# A placeholder is told from a real coordinate by lying this many extents from the other points.
_EXTENTS_AWAY = 2


def rough_locations(geometry: gpd.GeoSeries) -> Floats:
    """The middle of each row's bounds in its own CRS; NaN where the row has no geometry."""
    bounds = shapely.bounds(geometry.to_numpy())
    bounds[~np.isfinite(bounds).all(axis=1)] = np.nan
    return bounds[:, :2] / 2 + bounds[:, 2:] / 2


def without_placeholders(xy: Floats, notes: Notes) -> Floats:
    """Blank the coordinates that were typed for "unknown"."""
    placeholders = _placeholders(xy)
    if placeholders.any():
        x, y = xy[placeholders][0]
        notes.warn(
            f"Took coordinates such as ({x:g}, {y:g}), far from all the others, to mean "
            f"'no location' in {counted(int(placeholders.sum()), 'row')}."
        )
    return np.where(placeholders[:, None], np.nan, xy)


def _placeholders(xy: Floats) -> Bools:
    """Rows at (0, 0) or with a coordinate like -9999, when the real points are elsewhere."""
    suspect = (xy == 0).all(axis=1) | np.isin(xy, _COORDINATE_CODES).any(axis=1)
    others = xy[~suspect & np.isfinite(xy[:, 0])]
    if not suspect.any() or len(others) <= suspect.sum():
        return np.zeros(len(xy), dtype=bool)
    low, high = others.min(axis=0), others.max(axis=0)
    with np.errstate(over="ignore"):  # absurd coordinates are refused later
        margin = _EXTENTS_AWAY * (high - low).max()
        return suspect & ((xy < low - margin) | (xy > high + margin)).any(axis=1)


def plane_locations(geometry: gpd.GeoSeries, rough: Floats, plane: Plane, notes: Notes) -> Floats:
    """Each row's location in the plane: the point itself, or else a point on the shape."""
    located = np.isfinite(rough[:, 0])
    shapes = geometry.to_numpy()
    extended = located & (shapely.get_num_coordinates(shapes) > 1)
    single = located & ~extended
    xy = np.full(rough.shape, np.nan)
    if single.any():
        xy[single] = plane.project(rough[single], geometry.crs)
    if extended.any():
        # A centroid taken in the plane is the same in every CRS, and right across 180°.
        flat = shapely.transform(shapes[extended], lambda part: plane.project(part, geometry.crs))
        xy[extended] = _points_on(flat)
        kinds = ", ".join(sorted(set(geometry[extended].geom_type)))
        notes.warn(
            f"Used a point in the middle of {counted(int(extended.sum()), 'shape')} ({kinds}) "
            "in place of the whole."
        )
    xy[~np.isfinite(xy).all(axis=1)] = np.nan
    return xy


def _points_on(shapes: Geometries) -> Floats:
    """The centroid, unless that lies outside its polygon; halfway along a line."""
    with np.errstate(invalid="ignore"):  # a vertex that could not be projected leaves NaN
        points = shapely.centroid(shapes)
        polygons = np.flatnonzero(
            (shapely.get_dimensions(shapes) == 2) & (shapely.area(shapes) > 0)
        )
        hollow = polygons[
            ~shapely.contains_xy(shapes[polygons], shapely.bounds(points[polygons])[:, :2])
        ]
        points[hollow] = shapely.point_on_surface(shapes[hollow])
        lines = np.isin(shapely.get_type_id(shapes), LINE_TYPES) & (shapely.length(shapes) > 0)
        points[lines] = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    return shapely.bounds(points)[:, :2]
