"""Values in rows and columns, from a raster or from binned points, and the way back to the map."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from geopandas import GeoSeries
from rasterio import Affine
from rasterio.features import geometry_mask
from rasterio.windows import Window

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.limits import MAX_INPUT_CELLS
from geostationarity.core.notes import Code, without
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.geo.area import StudyArea
from geostationarity.geo.crs import is_on_globe
from geostationarity.geo.grid import Grid
from geostationarity.geo.plane import Plane
from geostationarity.sample.sample import Sample
from geostationarity.sample.values import NoData, is_nodata, refuse_codes

# Points in a default cell, for these numbers of points. Smaller cells leave the windows too
# empty, but few points need them, or the windows around one step would cover half the map.
_POINT_COUNTS = (400, 800)
_POINTS_PER_CELL = (0.65, 0.8)
# The density of points is the median of what the distance to this neighbour implies.
_DENSITY_NEIGHBOUR = 8
# A few distant points must not blow the default grid up past this many cells a point.
_MAX_CELLS_PER_POINT = 100

# The plane's cells are turned against the map's, so few of them are written on a finer grid.
_COARSE_GRID = 200

# A boundary is compared with this many cells along each side of a raster.
_PROBES = 300


@dataclass(frozen=True, eq=False)
class Gridded:
    """``values`` on ``cells``, which for binned points lie in ``plane`` and have no CRS.

    ``grid`` is where rasters are written, and ``outline`` what outputs are clipped to.
    """

    values: Floats
    cells: Grid
    grid: Grid
    plane: Plane | None = None
    outline: shapely.Geometry | None = None
    area: StudyArea | None = None

    def lines(self, paths: Sequence[Floats]) -> GeoSeries:
        """Paths of (row, column), clipped and in the input's CRS, indexed by path."""
        a, b, c, d, e, f = self.cells.transform[:6]
        shapes = [shapely.LineString((path + 0.5) @ [[b, e], [a, d]] + [c, f]) for path in paths]
        lines = GeoSeries(shapes, crs=self.cells.crs)
        if self.plane is not None:
            lines = self.plane.from_plane(lines)
        if self.outline is not None:
            crossing = ~lines.within(self.outline)
            lines[crossing] = lines[crossing].intersection(self.outline)
        parts = lines.explode(index_parts=False)
        return parts[(parts.geom_type == "LineString") & ~parts.is_empty]

    def on_grid(self, field: Floats, window: Window) -> Floats:
        """The part of ``field``, one value a cell, that falls in a window of `grid`."""
        if self.plane is None or self.area is None:
            return field[window.toslices()]
        xy = self.grid.in_plane(self.plane, window)
        rows, columns = _cell_of(np.nan_to_num(xy), self.cells.transform)
        inside = self.area.contains(xy) & (rows >= 0) & (columns >= 0)
        inside &= (rows < self.cells.height) & (columns < self.cells.width)
        found = np.full(len(xy), np.nan)
        found[inside] = field[rows[inside], columns[inside]]
        return found.reshape(window.height, window.width)


def from_array(array: np.ndarray, nodata: NoData) -> Gridded:
    """An array on a map whose x is the column and y the row, so that its last row is on top."""
    if array.ndim != 2 or array.dtype.kind not in "biuf" or not 0 < array.size <= MAX_INPUT_CELLS:
        raise InputError(
            f"Cannot use an array of {array.dtype} with shape {array.shape}. Give rows and "
            f"columns of numbers, {MAX_INPUT_CELLS:,} at most."
        )
    values = np.array(np.ma.filled(array[::-1].astype(float), np.nan), order="C")
    values[~np.isfinite(values) | is_nodata(values, nodata)] = np.nan
    refuse_codes("The array", values, nodata)
    height, width = values.shape
    grid = Grid(Affine(1, 0, 0, 0, -1, height), width, height, None)
    return Gridded(values, grid, grid)


def within_boundary(gridded: Gridded, boundary: Any, notes: Notes) -> Gridded:
    """A raster's values with the cells outside ``boundary`` as nodata."""
    grid = gridded.grid
    columns, rows = np.meshgrid(*(np.linspace(0, n, _PROBES) for n in (grid.width, grid.height)))
    a, b, c, d, e, f = grid.transform[:6]
    probes = np.column_stack([columns.ravel(), rows.ravel()]) @ [[a, d], [b, e]] + [c, f]
    plane = Plane.around(GeoSeries.from_xy(*probes.T, crs=grid.crs), notes)
    area_notes = Notes()
    outline = StudyArea.of(boundary, plane, plane.project(probes), area_notes).outline
    for sentence in without(area_notes, Code.OUTSIDE_BOUNDARY):  # that counts probes, not cells
        notes.add(sentence)
    outside = geometry_mask([outline], gridded.values.shape, grid.transform)
    valid = np.isfinite(gridded.values)
    if not (valid & ~outside).any():
        raise InputError("No cell with data lies inside the boundary. Check the CRS of both.")
    if left_out := int(np.count_nonzero(valid & outside)):
        notes.add(f"{left_out:,} of {valid.sum():,} cells lie outside the boundary: left out.")
    return replace(gridded, values=np.where(outside, np.nan, gridded.values), outline=outline)


def binned(sample: Sample, resolution: float | None, notes: Notes) -> Gridded:
    """The mean of the points in each square cell of the plane; empty cells are nodata."""
    size = _default_cell(sample.xy) if resolution is None else resolution
    grid = Grid.covering(sample.area, sample.plane, size)
    low, high = sample.xy.min(axis=0), sample.xy.max(axis=0)
    width, height = (int(count) + 1 for count in np.rint((high - low) / size))
    if width * height > MAX_INPUT_CELLS:
        raise InputError(
            f"A resolution of {size:g} {sample.plane.unit} bins the points into {width:,} × "
            f"{height:,} cells, over the limit of {MAX_INPUT_CELLS:,}. Give a larger one."
        )
    transform = Affine(size, 0, low[0] - size / 2, 0, -size, high[1] + size / 2)
    cells = Grid(transform, width, height, None)
    if max(grid.width, grid.height) < _COARSE_GRID:
        grid = Grid.covering(sample.area, sample.plane)
    values = cell_means(cells, sample.xy, sample.values)
    notes.add(
        f"The {len(sample.xy):,} points were averaged in {width:,} × {height:,} cells of "
        f"{size:,g} {sample.plane.unit}, of which {np.isfinite(values).sum():,} hold data. "
        "A line can be a cell or two off, and a change over a few cells counts as a step."
    )
    return Gridded(values, cells, grid, sample.plane, sample.area.outline, sample.area)


def cell_means(cells: Grid, xy: Floats, values: Floats) -> Floats:
    """Means by cell, each point first moved to its cell's centre along the overall slope."""
    shape = (cells.height, cells.width)
    rows, columns = _cell_of(xy, cells.transform)
    index = np.ravel_multi_index((rows, columns), shape, mode="clip")
    slope = np.linalg.lstsq(xy - xy.mean(axis=0), values - values.mean(), rcond=None)[0]
    size, _, left, _, _, top = cells.transform[:6]
    centres = np.column_stack([left + (columns + 0.5) * size, top - (rows + 0.5) * size])
    sums = np.bincount(index, values + (centres - xy) @ slope, cells.height * cells.width)
    counts = np.bincount(index, minlength=len(sums))
    return (sums / np.where(counts, counts, np.nan)).reshape(shape)


def lengths(lines: GeoSeries) -> Floats:
    """In metres on the ground, or in map units without a CRS."""
    if not is_on_globe(lines.crs):
        return np.asarray(lines.length, dtype=float)
    geod = lines.crs.get_geod()
    degrees = lines.to_crs(f"+proj=longlat +a={geod.a} +b={geod.b}")
    return np.array([geod.geometry_length(line) for line in degrees], dtype=float)


def _cell_of(xy: Floats, transform: Affine) -> tuple[np.ndarray, np.ndarray]:
    columns = np.floor((xy[:, 0] - transform.c) / transform.a).astype(int)
    return np.floor((xy[:, 1] - transform.f) / transform.e).astype(int), columns


def _default_cell(xy: Floats) -> float:
    probes = xy[:: max(1, len(xy) // 5000)]
    distances, _ = Nearest(xy).query(probes, [_DENSITY_NEIGHBOUR + 1])
    area_per_point = np.pi * np.median(distances) ** 2 / _DENSITY_NEIGHBOUR
    smallest = np.ptp(xy, axis=0).prod() / min(_MAX_CELLS_PER_POINT * len(xy), MAX_INPUT_CELLS / 4)
    area = np.interp(len(xy), _POINT_COUNTS, _POINTS_PER_CELL) * area_per_point
    return float(f"{np.sqrt(max(area, smallest)):.2g}")
