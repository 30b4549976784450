"""What a geometry holds besides one location: Z and M values, and the points along a line."""

import numpy as np
import shapely
from geopandas import GeoDataFrame
from geopandas.array import from_shapely

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.errors import Notes, counted
from geostationarity.geo.crs import full_turn
from geostationarity.geo.plane import Geometries, Plane
from geostationarity.sample.columns import keep_row_numbers, matching_names

LINE_TYPES = (
    shapely.GeometryType.LINESTRING,
    shapely.GeometryType.LINEARRING,
    shapely.GeometryType.MULTILINESTRING,
)

# Points lie this many times closer along the lines than the lines lie to each other. Denser
# ones would only repeat the line's value, and teach the model that nothing varies.
_POINTS_PER_GAP = 2
# Lines that nearly coincide must not ask for endless points.
_MOST_POINTS = 200_000
# A shapefile's measure below this means that there is none.
_NO_MEASURE = -1e38


def with_z_and_m(frame: GeoDataFrame) -> GeoDataFrame:
    """The frame with Z and M, where they vary, as the columns ``z`` and ``m`` unless those exist.

    A shape of many vertices gets their mean. ``attrs["from_geometry"]`` lists the new columns.
    """
    shapes = frame.geometry.to_numpy()
    for name in "zm":
        if matching_names(frame.columns, name) or not _has(shapes, name):
            continue
        vertices, rows = _vertices(shapes, name)
        known = np.isfinite(vertices[:, 2])
        if not known.any() or np.ptp(vertices[known, 2]) == 0:
            continue
        rows, values = rows[known], vertices[known, 2]
        # The mean of the excess over one vertex leaves a contour's height exactly as it is.
        base = np.full(len(frame), np.nan)
        base[rows] = values
        counts = np.maximum(np.bincount(rows, minlength=len(frame)), 1)
        frame = frame.copy(deep=False)
        frame[name] = base + np.bincount(rows, values - base[rows], len(frame)) / counts
        frame.attrs["from_geometry"] = (*frame.attrs.get("from_geometry", ()), name)
    return frame


def _has(shapes: Geometries, name: str) -> bool:
    if name == "z":
        return bool(shapely.has_z(shapes).any())
    return shapely.geos_version >= (3, 12) and bool(shapely.has_m(shapes).any())


def _vertices(shapes: Geometries, names: str) -> tuple[Floats, Ints]:
    """x, y and any of z and m, and the shape that each vertex belongs to."""
    vertices, rows = shapely.get_coordinates(
        shapes, include_z="z" in names, include_m="m" in names, return_index=True
    )
    vertices[:, 2:][vertices[:, 2:] < _NO_MEASURE] = np.nan
    return vertices, rows


def as_points(frame: GeoDataFrame, column: object, notes: Notes) -> GeoDataFrame:
    """The frame with a row for each point along its lines, under the line's index.

    If ``column`` is Z or M, each part of a multipoint is a measurement too.
    """
    shapes = frame.geometry.to_numpy()
    kinds = shapely.get_type_id(shapes)
    carried = "".join(n for n in "zm" if n in frame.attrs.get("from_geometry", ()) and n in frame)
    lines = np.flatnonzero(np.isin(kinds, LINE_TYPES))
    lines = lines[np.isfinite(shapely.length(shapes[lines])) & (shapely.length(shapes[lines]) > 0)]
    groups = np.flatnonzero((kinds == shapely.GeometryType.MULTIPOINT) & (column in list(carried)))
    if len(lines) == 0 and len(groups) == 0:
        return frame
    vertices, owner = _vertices(shapes[groups], carried)
    owner = groups[owner]
    if len(lines):
        along, line = _along(frame.iloc[lines], carried, notes)
        vertices, owner = np.vstack([vertices, along]), np.concatenate([owner, lines[line]])
    whole = np.setdiff1d(np.arange(len(frame)), owner)
    rows = np.concatenate([owner, whole])
    order = np.argsort(rows, kind="stable")
    points = keep_row_numbers(frame.iloc[rows[order]].copy(), frame)
    points[frame.geometry.name] = from_shapely(
        np.concatenate([shapely.points(vertices[:, :2]), shapes[whole]])[order], frame.crs
    )
    for at, name in enumerate(carried):
        points[name] = np.concatenate([vertices[:, 2 + at], frame[name].to_numpy()[whole]])[order]
    points.attrs["along_lines"] = len(lines) > len(frame) / 2
    return points


def are_contours(points: GeoDataFrame, values: Floats) -> bool:
    """Whether the values came from lines on which they hold exactly, however often they tie.

    Presences, counts and zeros on transects are not such values.
    """
    if not points.attrs.get("along_lines") or len(levels := np.unique(values)) <= 2:
        return False
    steps = np.diff(levels)
    return bool(levels[0] != 0 or (steps[0] != 1 and np.allclose(steps, steps[0])))


def _along(lines: GeoDataFrame, carried: str, notes: Notes) -> tuple[Floats, Ints]:
    """Evenly spaced points on each line, at least one, and the line that each lies on."""
    parts, line_of_part = shapely.get_parts(lines.geometry.to_numpy(), return_index=True)
    vertices, part = _vertices(parts, carried)
    plane = Plane.around(lines.geometry, Notes())
    xy = plane.project(vertices[:, :2])
    steps = np.nan_to_num(np.hypot(*np.diff(xy, axis=0).T)) * (part[1:] == part[:-1])
    travelled = np.concatenate([[0], np.cumsum(steps)])
    lengths = np.bincount(line_of_part[part[:-1]], steps, len(lines))
    spacing = _spacing(xy, travelled[-1], plane)
    counts = np.where(lengths > 0, np.maximum(np.rint(lengths / spacing), 1), 0).astype(int)

    line = np.repeat(np.arange(len(lines)), counts)
    rank = np.arange(len(line)) - np.repeat(np.cumsum(counts) - counts, counts)
    distance = (np.cumsum(lengths) - lengths)[line] + (rank + 0.5) / counts[line] * lengths[line]
    start = np.searchsorted(travelled, distance, side="right") - 1
    change = vertices[start + 1] - vertices[start]
    if lines.crs is not None and lines.crs.is_geographic:
        turn = full_turn(lines.crs)
        change[:, 0] -= turn * np.round(change[:, 0] / turn)  # the short way across 180°
    notes.warn(
        f"Took {counted(len(line), 'point')} along {counted(len(lines), 'line')}, about "
        f"{spacing:,g} {plane.unit} apart and at least one on each. "
        "For another spacing, give points."
    )
    share = (distance - travelled[start]) / steps[start]
    return vertices[start] + share[:, None] * change, line


def _spacing(xy: Floats, length: float, plane: Plane) -> float:
    if length == 0:
        return plane.span
    area = shapely.LineString(xy[np.isfinite(xy[:, 0])]).convex_hull.area
    return float(f"{max(area / length / _POINTS_PER_GAP, length / _MOST_POINTS):.2g}")
