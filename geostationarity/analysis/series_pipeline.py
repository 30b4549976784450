"""Run every step on a series."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geostationarity.analysis.pipeline import Request
from geostationarity.analysis.series_analysis import SeriesAnalysis
from geostationarity.core.choices import DEFAULT_FOLDS, LEVEL
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.parallel import Runner
from geostationarity.geo.grid import Grid
from geostationarity.tools.areas.area_summary import load_areas
from geostationarity.tools.common.options import Options
from geostationarity.tools.common.results import workings
from geostationarity.tools.grids.grid_choice import choose_grid
from geostationarity.tools.regions.region_choice import is_auto
from geostationarity.tools.series.kriging_series import KrigingSeries
from geostationarity.tools.series.pooled_test import Pooled
from geostationarity.tools.series.series_fitting import fit_series_model
from geostationarity.tools.series.series_study import SeriesStudy
from geostationarity.tools.series.series_validation import validate_series
from geostationarity.tools.stationarity.stationarity import StationarityTest

# By default all the maps together have about this many cells, within these limits on a side.
_CELLS, _CELLS_ALONG = 400_000, (60, 200)


def analyse_series(study: SeriesStudy, request: Request, options: Options) -> SeriesAnalysis:
    """Regions that are found serve every slice."""
    _check(study, request)
    regions, segmentation, notes = request.regions, None, Notes()
    series = fit_series_model(study, regions, options.part(0.0, 0.1))
    pooled, test = _tested(study, options.part(0.1, 0.15), notes)
    if pooled is not None and test is not None and is_auto(regions):
        kriger, has_change = workings(series).kriger, test.pvalue <= LEVEL
        segmentation = pooled.regions(kriger, None, has_change, options.part(0.15, 0.18))
        if segmentation.n_regions > 1:
            regions = segmentation
            series = fit_series_model(study, regions, options.part(0.18, 0.2))
    validation = validate_series(study, regions, DEFAULT_FOLDS, options.part(0.2, 0.6))
    notes = Notes([*notes, *validation.notes])
    found = _mapped(series, request, None, test, notes, options.part(0.6, 1.0))
    return replace(found, segmentation=segmentation, validation=validation)


def describe_series(
    series: KrigingSeries, request: Request, change: Any, options: Options
) -> SeriesAnalysis:
    study, notes = workings(series).study, Notes()
    _check(study, request)
    if change is not None:
        if not isinstance(change, list | tuple | pd.Index) or len(change) != 2:
            raise InputError(f"Cannot use {change!r} as the change. Give two slices.")
        series.change(*change)
    test = _tested(study, options.part(0.0, 0.2), notes)[1]
    return _mapped(series, request, change, test, notes, options.part(0.2, 1.0))


def _check(study: SeriesStudy, request: Request) -> None:
    """Refuse what cannot be mapped before the long work begins."""
    choose_grid(study.sample, request.resolution, None)
    request.style.check(study.sample)
    if request.areas is not None:
        load_areas(request.areas, study.sample, True)


def _tested(
    study: SeriesStudy, options: Options, notes: Notes
) -> tuple[Pooled | None, StationarityTest | None]:
    try:
        pooled = Pooled.of(study, options.part(0.0, 0.3))
    except InputError as error:
        notes.add(str(error))
        return None, None
    test = pooled.test(options.part(0.3, 1.0))
    for note in test.notes:
        notes.add(note)
    return pooled, test


def _mapped(
    series: KrigingSeries,
    request: Request,
    change: Any,
    test: StationarityTest | None,
    notes: Notes,
    options: Options,
) -> SeriesAnalysis:
    study, limit, runner = workings(series).study, request.threshold, options.runner
    along = int(np.clip((_CELLS / len(series.slices)) ** 0.5, *_CELLS_ALONG))
    cells = Grid.covering(
        study.sample.area, study.sample.plane, request.resolution, cells_along=along
    )
    # Otherwise a grid to copy is cut to the study area only if that was given.
    cut = replace(series, _workings=replace(workings(series), clip=True))
    laid: dict[str, Any] = {"like": cells, "max_distance": request.max_distance}
    grid = cut.grid(threshold=limit, **laid, **_running(runner, 0.0, 0.25))
    mean = cut.mean().grid(threshold=limit, **laid, **_running(runner, 0.25, 0.5))
    trend = cut.trend().grid(**laid, **_running(runner, 0.5, 0.75))
    ends = series.slices[[0, -1]] if change is None else change
    changed = cut.change(*ends).grid(**laid, **_running(runner, 0.75, 0.8))
    for each in (grid, mean, trend, changed):
        each.read()
    areas = volume = None
    asked: dict[str, Any] = {"threshold": limit, "rng": options.seed}
    if request.areas is not None:
        areas = series.summarize(request.areas, **asked, **_running(runner, 0.8, 0.95))
    if limit is not None and study.axis.columns.kind == "depth":
        volume = series.volume(request.areas, **asked, **_running(runner, 0.95, 1.0))
    tables = [note for each in (areas, volume) if each is not None for note in each.attrs["notes"]]
    filled = series.filled(threshold=limit)
    runner.report(1.0, "Filling the gaps")
    return SeriesAnalysis(
        title=request.title or f"Maps of {request.style.name or series.column}",
        units=request.units or study.sample.units,
        threshold=limit,
        series=series,
        grid=replace(grid, _style=request.style),
        mean=mean,
        change=changed,
        trend=trend,
        filled=filled,
        areas=areas,
        volume=volume,
        test=test,
        segmentation=None,
        validation=None,
        notes=tuple(Notes([*series.notes, *notes, *grid.notes, *tables])),
        _style=request.style,
    )


def _running(runner: Runner, start: float, stop: float) -> dict[str, Any]:
    return {"progress": runner.part(start, stop).report, "executor": runner.executor}
