"""One location a row, whatever the row's geometry."""

import geopandas as gpd
import numpy as np
import shapely

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.errors import Notes, counted
from geostationarity.geo.plane import Plane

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
    """Each row's location in the plane: the point itself, or else the shape's centroid."""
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
        xy[extended] = shapely.bounds(shapely.centroid(flat))[:, :2]
        kinds = ", ".join(sorted(set(geometry[extended].geom_type)))
        notes.warn(
            f"Used the centroid of {counted(int(extended.sum()), 'shape')} ({kinds}) "
            "in place of a point."
        )
    xy[~np.isfinite(xy).all(axis=1)] = np.nan
    return xy
