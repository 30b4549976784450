"""The contours of a kriged map, which follow its boundary and stop at its faults."""

from dataclasses import replace
from functools import partial

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.remedies import setting
from geostationarity.core.threshold import chance_name, is_lower
from geostationarity.geo.antimeridian import valid
from geostationarity.geo.barriers import step_lines
from geostationarity.geo.crs import full_turn
from geostationarity.tools.contours.contours import Request, Surface, along_lines, likelihood, trace
from geostationarity.tools.grids.cell_predictor import CellPredictor
from geostationarity.tools.grids.cells import Cells


def contours_of(cells: Cells, band: str, request: Request) -> GeoDataFrame:
    surface = _surface(cells, cells.read(band))
    if band not in palette.BAND_RAMPS:
        surface = replace(surface, threshold=cells.limit, floor=cells.detection_limit)
    if request.filled:
        return trace(surface, request, Notes())
    lines = trace(_cut_at_faults(cells, surface), request, Notes())
    lines.insert(1, "std", along_lines(lines, cells.read("std"), surface.grid))
    return lines


def likelihood_of(cells: Cells, min_area: float | None) -> GeoDataFrame:
    surface = _surface(cells, chance_above(cells))
    return likelihood(replace(surface, threshold=cells.predictor.threshold), min_area)


def chance_above(cells: Cells) -> Floats:
    threshold = cells.predictor.threshold
    if threshold is None:
        raise InputError(f"This map has no threshold. Krige it with {setting('threshold')}.")
    chances = cells.read(chance_name(threshold))
    return 1 - chances if is_lower(threshold) else chances


def _surface(cells: Cells, values: Floats) -> Surface:
    predictor = cells.predictor
    plane, area, crs = predictor.plane, predictor.area, predictor.grid.crs
    outline = None if area is None else area.outline
    if area is not None and (crs != plane.crs or (crs is not None and crs.is_geographic)):
        dense = area.polygon.segmentize(plane.span / 200)
        outline = valid(shapely.transform(dense, partial(_on_grid, predictor)))
    return Surface(values, predictor.grid, outline)


def _cut_at_faults(cells: Cells, surface: Surface) -> Surface:
    """Between the cells on a fault's two sides, every level would pass along it."""
    steps = step_lines(cells.predictor.kriger.space, cells.sample.area, cells.sample.plane)
    if not len(steps):
        return surface
    placed = shapely.transform(steps, partial(_on_grid, cells.predictor))
    side = abs(surface.grid.transform.determinant) ** 0.5
    return replace(surface, without=shapely.union_all(shapely.buffer(placed, side)))


def _on_grid(predictor: CellPredictor, xy: Floats) -> Floats:
    """Places of the plane in the grid's CRS, with longitudes that run on as the grid's do."""
    grid = predictor.grid
    placed = predictor.plane.unproject(xy, grid.crs)
    if grid.crs is not None and grid.crs.is_geographic:
        turn, middle = full_turn(grid.crs), sum(grid.extent[:2]) / 2
        placed[:, 0] -= turn * np.round((placed[:, 0] - middle) / turn)
    return placed
