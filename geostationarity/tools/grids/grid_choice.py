"""Turn the user's ``resolution`` or ``like`` into the grid of a map."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from geostationarity.core.errors import InputError
from geostationarity.core.limits import MAX_OUTPUT_CELLS
from geostationarity.core.remedies import crs_setting
from geostationarity.geo.grid import Grid
from geostationarity.io.paths import PathLike
from geostationarity.io.read.rasters import read_grid
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.places import check_surfaces
from geostationarity.tools.common.results import workings
from geostationarity.tools.grids.kriged_grid import KrigedGrid
from geostationarity.tools.series.series_grid import SeriesGrid

Like: TypeAlias = PathLike | Grid | KrigedGrid | SeriesGrid


def choose_grid(sample: Sample, resolution: float | None, like: Like | None) -> Grid:
    """The grid of a map, or the refusal that there can be none. It needs no fitted model."""
    check_surfaces(sample, "A map")
    if like is None:
        return Grid.covering(sample.area, sample.plane, resolution)
    if resolution is not None:
        raise InputError("Both a resolution and a raster to copy were given. Give one of them.")
    grid = grid_of(like)
    if grid.crs is None:
        grid = replace(grid, crs=sample.plane.crs)
    _check_copied(grid, sample)
    return grid


def grid_of(like: Like) -> Grid:
    if isinstance(like, KrigedGrid | SeriesGrid):
        return workings(like).predictor.grid
    return like if isinstance(like, Grid) else read_grid(like)


def _check_copied(grid: Grid, sample: Sample) -> None:
    """Refuse another raster's grid if it is too large or cannot be laid over the points."""
    if grid.width * grid.height > MAX_OUTPUT_CELLS:
        raise InputError(
            f"The raster to copy has {grid.width:,} × {grid.height:,} cells, and the limit is "
            f"{MAX_OUTPUT_CELLS:,}. Clip it, or give a resolution instead."
        )
    if sample.plane.crs is None and grid.crs is not None:
        raise InputError(
            f"The raster to copy has a CRS, but the points have none. Set it with {crs_setting()}."
        )
    size = 32
    xy = grid.resampled(size, size).in_plane(sample.plane)
    xy = xy[np.isfinite(xy[:, 0])]
    reach = sample.plane.span + (np.ptp(xy, axis=0).max() / size if len(xy) else 0)
    if not (np.hypot(*(xy - sample.xy.mean(axis=0)).T) <= 2 * reach).any():
        raise InputError("The raster to copy lies far from every point. Check the CRS of both.")
