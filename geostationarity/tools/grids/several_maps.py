"""Put the maps of several columns on one grid, and keep a composition whole."""

from collections.abc import Sequence
from dataclasses import replace

import shapely

from geostationarity.core.errors import Notes
from geostationarity.geo.area import StudyArea
from geostationarity.geo.grid import Grid
from geostationarity.sample.composition import find_whole
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.results import workings
from geostationarity.tools.grids.cell_predictor import Composition
from geostationarity.tools.grids.cells import Cells
from geostationarity.tools.grids.kriged_grid import KrigedGrid, with_cells


def together(maps: Sequence[KrigedGrid], resolution: float | None) -> list[KrigedGrid]:
    works = [workings(each) for each in maps]
    samples, grid = [work.sample for work in works], works[0].predictor.grid
    if len({(each.shape, each.transform) for each in maps}) > 1:
        grid = _covering_all(samples, resolution)
    predictors = [replace(work.predictor, grid=grid) for work in works]
    notes, found = Notes(), []
    whole = find_whole(samples, notes)
    for at, (each, work, predictor) in enumerate(zip(maps, works, predictors, strict=True)):
        composition = None
        if whole is not None and at in whole.parts:
            composition = Composition(whole.total, tuple(predictors[part] for part in whole.parts))
        fresh = Cells(work.sample, replace(predictor, composition=composition), work.runner)
        for sentence in notes:
            fresh.notes.add(sentence)
        found.append(with_cells(each, replace(fresh, colours=work.colours)))
    return found


def _covering_all(samples: Sequence[Sample], resolution: float | None) -> Grid:
    """Rows that lack one column's value give it a smaller area."""
    plane = samples[0].plane
    parts = [plane.to_plane(each.plane.from_plane(each.area.polygon))[0] for each in samples]
    polygon = shapely.union_all(parts)
    return Grid.covering(StudyArea(polygon, plane.from_plane(polygon).iloc[0]), plane, resolution)
