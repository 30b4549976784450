"""Take the area that closed lines enclose, as drawings and GPS tracks give a boundary."""

import numpy as np
import shapely
from geopandas import GeoSeries

from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.geo.antimeridian import valid
from geostationarity.geo.plane import Geometries

# Ends that are nearer than this share of their line's length differ only by rounding.
_ROUNDING = 1e-6


def is_only_lines(features: GeoSeries) -> bool:
    """Points may be there too, such as the labels of a drawing."""
    shapes = features.to_numpy()
    return bool(shapely.get_dimensions(shapes[~shapely.is_empty(shapes)]).max(initial=0) == 1)


def enclosed(features: GeoSeries, notes: Notes) -> GeoSeries:
    """Lines that meet end to end are joined, and a ring inside another is a hole."""
    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(features.to_numpy())))
    lines = parts[(shapely.get_dimensions(parts) == 1) & ~shapely.is_empty(parts)]
    if not np.isfinite(shapely.get_coordinates(lines)).all():
        raise InputError("A vertex of the boundary is not a finite number. Repair the lines.")
    closed = _is_ring(lines)
    joined = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines[~closed])))
    rings, loose = [*lines[closed], *joined[_is_ring(joined)]], joined[~_is_ring(joined)]
    if not rings:
        gap = f": the ends of one are {_gaps(loose).min():.6g} apart" if len(loose) else ""
        raise InputError(
            f"The boundary must be polygons or closed lines, but its lines are open{gap}. "
            "Close the line, or give a polygon layer."
        )
    notes.add(f"The boundary is the area inside {counted(len(rings), 'closed line')}.")
    if len(loose):
        notes.warn(
            f"Left out {counted(len(loose), 'open line')} of the boundary. Close any that count."
        )
    distinct = {shapely.Polygon(ring.coords).normalize() for ring in rings}
    ordered = sorted(distinct, key=lambda each: (-each.area, each.wkb))
    return GeoSeries(_nested(np.array(ordered, dtype=object)), crs=features.crs)


def _gaps(lines: Geometries) -> np.ndarray:
    return np.array([np.hypot(*np.subtract(line.coords[0], line.coords[-1])) for line in lines])


def _is_ring(lines: Geometries) -> np.ndarray:
    has_corners = shapely.get_num_coordinates(lines) > 3
    return has_corners & (_gaps(lines) <= _ROUNDING * shapely.length(lines))


def _nested(polygons: Geometries) -> list[shapely.Polygon]:
    """``polygons`` come largest first."""
    areas = [valid(each) for each in polygons]
    tree = shapely.STRtree(areas)
    holes: dict[int, list[shapely.LinearRing]] = {}
    for at, area in enumerate(areas):
        around = [each for each in tree.query(area, predicate="within") if each < at]
        if around and max(around) in holes:
            holes[max(around)].append(polygons[at].exterior)
        else:
            holes[at] = []
    return [shapely.Polygon(polygons[at].exterior, inner) for at, inner in holes.items()]
