"""Put the maps of several columns on one grid, and keep a composition whole."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from geostationarity.geo.area import StudyArea
from geostationarity.geo.grid import Grid
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.results import workings
from geostationarity.tools.grids.cell_predictor import Composition
from geostationarity.tools.grids.cells import Cells
from geostationarity.tools.grids.kriged_grid import KrigedGrid, with_cells

# Rounded percentages add to 99 or 101.
_ROUNDING = 0.015


def together(maps: Sequence[KrigedGrid], resolution: float | None) -> list[KrigedGrid]:
    works = [workings(each) for each in maps]
    samples, grid = [work.sample for work in works], works[0].predictor.grid
    if len({(each.shape, each.transform) for each in maps}) > 1:
        grid = _covering_all(samples, resolution)
    predictors = [replace(work.predictor, grid=grid) for work in works]
    total, found = _constant_total(samples), []
    for each, work, predictor in zip(maps, works, predictors, strict=True):
        whole = None if total is None else Composition(total, tuple(predictors))
        fresh = Cells(work.sample, replace(predictor, composition=whole), work.runner)
        if total is not None:
            fresh.notes.add(
                f"The columns add to {total:g} in every row, so their 'expected' maps were scaled "
                "to do the same. The other bands are each column's own."
            )
        found.append(with_cells(each, replace(fresh, colours=work.colours)))
    return found


def _covering_all(samples: Sequence[Sample], resolution: float | None) -> Grid:
    """Rows that lack one column's value give it a smaller area."""
    plane = samples[0].plane
    parts = [plane.to_plane(each.plane.from_plane(each.area.polygon))[0] for each in samples]
    polygon = shapely.union_all(parts)
    return Grid.covering(StudyArea(polygon, plane.from_plane(polygon).iloc[0]), plane, resolution)


def _constant_total(samples: Sequence[Sample]) -> float | None:
    if len(samples) < 2 or len({len(each.points) for each in samples}) > 1:
        return None
    rows = np.column_stack([each.per_row(each.values) for each in samples])
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows) or rows.min() < 0:
        return None
    sums = rows.sum(axis=1)
    total = float(np.median(sums))
    # Columns that hardly vary, such as two water levels, have a steady sum without being parts.
    slack = min(_ROUNDING * total, rows.std(axis=0).max() / 2)
    return total if np.abs(sums - total).max() <= slack else None
