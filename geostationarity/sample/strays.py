"""Find the few rows that a mistyped coordinate has put far from all the others."""

from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.errors import Notes, counted
from geostationarity.core.limits import MIN_POINTS_TO_TEST
from geostationarity.core.remedies import setting
from geostationarity.geo.crs import convert, full_turn, globe_of, is_on_globe, is_possible
from geostationarity.sample.columns import row_name, spread_out

# A stray lies this many times further from the middle than any point that is not one.
_FARTHER = 5
# Typing errors are few: this many places, or this share of the rows. More are a second survey.
_MOST_PLACES = 3
_MOST_SHARE = 0.002
# In a long table, one mistyped station may have this share of the rows.
_MOST_ROWS = 0.1
_ROWS_NAMED = 5


def stray_rows(points: GeoDataFrame, xy: Floats, rows: Bools, boundary: Any, notes: Notes) -> Bools:
    """Which of ``rows`` are to be left out. ``xy`` is in the points' own CRS."""
    strays = np.zeros(len(xy), dtype=bool)
    if rows.sum() <= MIN_POINTS_TO_TEST:
        return strays
    strays[rows] = _far(xy[rows], points.crs)
    if strays.any() and boundary is not None:
        strays[strays] = ~_within(xy[strays], points.crs, boundary)
    if strays.any():
        found = np.flatnonzero(strays)
        named = ", ".join(
            f"{row_name(points, at)} at ({xy[at, 0]:.9g}, {xy[at, 1]:.9g})"
            for at in found[:_ROWS_NAMED]
        )
        notes.warn(
            f"Left out {counted(len(found), 'row')} very far from all the others: {named}"
            f"{' and more' if len(found) > _ROWS_NAMED else ''}. Check the coordinates for typing "
            f"errors; if they are right, give a boundary that holds them ({setting('boundary')})."
        )
    return strays


def _far(xy: Floats, crs: CRS | None) -> Bools:
    middle = np.median(xy[spread_out(len(xy))], axis=0)
    with np.errstate(over="ignore", invalid="ignore"):  # absurd coordinates are simply far
        distances = np.hypot(*(xy - middle).T)
        most = int(_MOST_ROWS * len(xy))
        outer = np.sort(np.partition(distances, len(xy) - most - 1)[-most - 1 :])
        gaps = np.flatnonzero((outer[1:] > _FARTHER * outer[:-1]) & (outer[:-1] > 0))
    for gap in gaps:
        far = distances > outer[gap]
        if len(np.unique(xy[far], axis=0)) <= max(_MOST_PLACES, _MOST_SHARE * len(xy)):
            if crs is not None and is_on_globe(crs):
                farthest = xy[np.argmax(distances == outer[gap])]
                far[far] = _far_on_globe(xy[far], middle, farthest, crs)
            return far
    return np.zeros(len(xy), dtype=bool)


def _far_on_globe(xy: Floats, middle: Floats, farthest: Floats, crs: CRS) -> Bools:
    """Points just across 180°, or written from 0° to 360°, are far only by their numbers."""
    if not is_possible(np.array([middle, farthest]), crs):
        return np.zeros(len(xy), dtype=bool)  # the CRS is wrong, which is the thing to say
    globe = globe_of(crs)
    longitude, latitude = np.radians(convert(np.vstack([middle, farthest, xy]), crs, globe)).T
    across = np.cos(latitude)
    places = np.c_[across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    chords = np.linalg.norm(places - places[0], axis=1)
    # A map stretches distances unevenly, so half the factor confirms them.
    near = chords[2:] <= _FARTHER / 2 * chords[1]
    if crs.is_geographic:
        near &= (np.abs(xy) <= np.array([1, 1 / 4]) * full_turn(crs)).all(axis=1)
    return ~near


def _within(xy: Floats, crs: CRS | None, boundary: Any) -> Bools:
    shapes = boundary.geometry if isinstance(boundary, GeoDataFrame) else boundary
    own = getattr(boundary, "crs", None)
    if not isinstance(shapes, GeoSeries | list | tuple):
        shapes = [shapes]
    if crs is not None and is_on_globe(crs) and own is not None and is_on_globe(own):
        xy = convert(xy, crs, own)
    inside = np.zeros(len(xy), dtype=bool)
    for shape in filter(shapely.is_geometry, shapes):  # anything else is refused later
        inside |= shapely.intersects(shape, shapely.points(np.nan_to_num(xy, nan=np.inf)))
    return inside
