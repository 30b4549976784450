"""Run every step of an analysis, in order, on one study."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from geopandas import GeoDataFrame

from geostationarity.analysis.analysis_result import Analysis
from geostationarity.core.choices import (
    DEFAULT_FOLDS,
    LEVEL,
)
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.limits import MIN_POINTS_TO_TEST
from geostationarity.core.notes import Code, having, without
from geostationarity.core.parallel import one_blas_thread
from geostationarity.core.threshold import as_threshold
from geostationarity.methods.kriging.folds import HeldOut
from geostationarity.methods.kriging.layout import ONE_REGION
from geostationarity.report.findings import RunRecord
from geostationarity.report.settings import python_call, recorded
from geostationarity.report.statements import NOT_TESTED
from geostationarity.tools.areas.area_summary import Areas, load_areas, summarize_areas
from geostationarity.tools.areas.suggestions import suggest_places
from geostationarity.tools.changes.change_zones import find_zones, zone_lattice
from geostationarity.tools.common.map_style import MapStyle
from geostationarity.tools.common.options import Options
from geostationarity.tools.common.results import workings
from geostationarity.tools.common.study import Study
from geostationarity.tools.grids.cell_predictor import check_max_distance
from geostationarity.tools.grids.grid_choice import choose_grid
from geostationarity.tools.grids.kriged_grid import coarse
from geostationarity.tools.kriging.fitting import fit_model
from geostationarity.tools.kriging.kriging_model import KrigingModel
from geostationarity.tools.regions.region_choice import is_auto, is_none
from geostationarity.tools.regions.roughness_map import roughness_of
from geostationarity.tools.regions.segmentation import (
    Segmentation,
    split,
)
from geostationarity.tools.stationarity.stationarity import StationarityTest, assess
from geostationarity.tools.validation.cross_validation import (
    best_way,
    fixed_layout,
    score,
    tabulate,
)
from geostationarity.tools.validation.holdout_choice import choose_holdout
from geostationarity.tools.variogram.variogram import Bins, variogram_of

# These arguments of `analyze` are recorded apart, or do not change the results.
_NOT_PARAMETERS = ("points", "column", "rng", "progress", "executor")
# Past this many points the published tests would take most of the time.
_MANY_POINTS = 20_000
# They are a second opinion, and slow to simulate. The Voronoi paper itself takes 99.
_FOR_OTHER_TESTS = 199
# This many held-out points give the RMSE to within about 2%.
_ENOUGH_HELD_OUT = 4000
# So many places are suggested, unless there are too many points for a few more to matter.
_SUGGESTED, _WORTH_MORE_SAMPLES = 10, 1000


@dataclass(frozen=True, eq=False)
class Request:
    """What the user wants mapped and reported, checked before anything is fitted."""

    threshold: float | None
    regions: Any
    areas: Any
    title: str | None
    units: str | None
    resolution: float | None
    max_distance: float | None
    style: MapStyle

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Request":
        """From the arguments of `analyze`."""
        check_max_distance(given["max_distance"])
        return cls(
            as_threshold(given["threshold"], given["below"]),
            given["regions"],
            given["areas"],
            _one_line("title", given["title"]),
            _one_line("units", given["units"]),
            given["resolution"],
            given["max_distance"],
            MapStyle.of(given["style"]),
        )


@one_blas_thread()
def run_analysis(
    own: Study, request: Request, options: Options, arguments: Mapping[str, Any]
) -> Analysis:
    """``arguments`` are those of `analyze`, for the record."""
    sample, notes, usual = own.sample, Notes(), replace(options, covariance=None)
    # The user's covariance is for the map. The tests ask about the data, with a model of their own.
    study = own if options.covariance is None else usual.study_of(sample)
    mapped, can_test = _for_mapping(own, notes), len(sample.xy) >= MIN_POINTS_TO_TEST
    # What cannot be mapped is refused now, not after the fitting.
    choose_grid(mapped.sample, request.resolution, None)
    request.style.check(sample)
    if can_test:
        zone_lattice(sample, None)
    fixed = fixed_layout(mapped, request.regions, options, notes)[0]
    folds = choose_holdout(sample, options.holdout, DEFAULT_FOLDS, _ENOUGH_HELD_OUT, options.seed)
    bounded = options.boundary is not None
    parcels = None if request.areas is None else load_areas(request.areas, mapped.sample, bounded)
    whole = None if request.threshold is None else load_areas(None, mapped.sample, bounded)
    test = assess(study, "score", usual.part(0.0, 0.1)) if can_test else None
    others = _other_tests(study, usual.part(0.1, 0.3), notes) if can_test else ()
    one_model = test is None or test.pvalue > LEVEL
    regions = _split(study, one_model, usual.part(0.3, 0.4))
    # Without a split there are no regions to deliver, so the folds need not look for any.
    is_split = regions.n_regions > 1
    held = score(mapped, folds, fixed or (None if is_split else ONE_REGION), options.part(0.4, 0.7))
    way, kriged = _delivered(held, regions, request.regions, options)
    layout = workings(regions).layout
    region = regions.regions["region"].to_numpy()[layout.labels(sample.xy)]
    validation = tabulate(mapped.sample, folds, held, region, Notes(), way, options)
    model = fit_model(mapped, kriged, options.part(0.7, 0.75), clip=True)
    rough = roughness_of(sample, workings(model).kriger, regions.roughness.covariates)
    regions = replace(regions, roughness=rough)
    shown = model
    if is_split and is_auto(request.regions) and options.covariance is None and way != "regional":
        shown = fit_model(mapped, regions, options.part(0.75, 0.75))
    variogram = variogram_of(
        shown, Bins(), by_region=shown.n_regions > 1, outliers=workings(regions).fit.outliers
    )
    zones = (
        find_zones(study.without_barriers(), "peak", None, usual.part(0.75, 0.9))
        if can_test
        else None
    )
    if zones and one_model:  # their allowance for uneven scatter is a precaution, not a finding
        zones = replace(zones, notes=without(zones.notes, Code.UNEVEN_SCATTER))
    study_area = _summarize(model, whole, request.threshold, options.part(0.9, 0.93))
    areas = _summarize(model, parcels, request.threshold, options.part(0.93, 0.96))
    suggestions = _suggest(model, request.threshold, options.part(0.96, 1.0))
    options.runner.report(1.0, "Done")
    given = {name: recorded(value, name) for name, value in arguments.items()}
    parameters = {name: value for name, value in given.items() if name not in _NOT_PARAMETERS}
    call = python_call(given["points"], sample.column, parameters, options.seed)
    tables = [table for table in (study_area, areas, suggestions) if table is not None]
    steps: list[Iterable[str]] = [test.notes if test else [NOT_TESTED], regions.notes, notes]
    steps += [validation.notes, without(model.notes, Code.NO_SKILL), zones.notes if zones else ()]
    steps += [table.attrs["notes"] for table in tables]
    all_notes = _of_the_map((note for step in steps for note in step), model)
    grid = model.grid(
        request.resolution, threshold=request.threshold, max_distance=request.max_distance
    )
    return Analysis(
        column=sample.column,
        n_points=model.n_points,
        title=request.title or f"Map of {request.style.name or sample.column}",
        units=request.units or sample.units,
        threshold=request.threshold,
        test=test,
        other_tests=others,
        segmentation=regions,
        validation=validation,
        model=model,
        grid=grid,
        study_area=study_area,
        areas=areas,
        suggestions=suggestions,
        zones=zones,
        variogram=variogram,
        published=None,
        _workings=RunRecord(
            all_notes,
            parameters,
            options.seed,
            call,
            date.today(),
            coarse(grid),
            study,
            way,
            request.style,
        ),
    )


def _one_line(name: str, text: object) -> str | None:
    if text is not None and not isinstance(text, str):
        raise InputError(f"Cannot use {text!r} as the {name}. Give text.")
    return " ".join((text or "").split()) or None


def _for_mapping(study: Study, notes: Notes) -> Study:
    """The study with only those covariates that are known in every cell."""
    sample = study.sample
    kept = [at for at, raster in enumerate(sample.covariate_rasters) if raster is not None]
    if len(kept) == len(sample.covariate_names):
        return study
    names = tuple(sample.covariate_names[at] for at in kept)
    left_out = ", ".join(repr(name) for name in sample.covariate_names if name not in names)
    notes.warn(
        f"The tests allow for {left_out}, but the prediction map and its validation do not: "
        "for that, give it as a raster or as polygons."
    )
    return study.with_sample(sample.with_covariates(kept))


def _other_tests(study: Study, options: Options, notes: Notes) -> tuple[StationarityTest, ...]:
    if study.sample.barriers is not None:
        notes.add("The voronoi and fourier tests know no barriers, and were not run.")
        return ()
    if len(study.fits.data) > _MANY_POINTS:
        notes.add(f"With over {_MANY_POINTS:,} points, the voronoi and fourier tests were not run.")
        return ()
    tests, options = [], replace(options, simulations=min(options.simulations, _FOR_OTHER_TESTS))
    for method, part in (("voronoi", options.part(0.0, 0.9)), ("fourier", options.part(0.9, 1.0))):
        try:
            tests.append(assess(study, method, part))
        except InputError as error:
            cause = str(error).partition(". ")[0]
            notes.add(f"The {method} test was not run. {cause}.")
    return tuple(tests)


def _split(study: Study, one_model: bool, options: Options) -> Segmentation:
    """Without the notes on how clear the split is: the statements weigh that with the test."""
    regions = split(study, "likelihood", 1 if one_model else None, options)
    return replace(regions, notes=without(regions.notes, Code.RIVAL_REGIONS))


def _of_the_map(notes: Iterable[str], model: KrigingModel) -> tuple[str, ...]:
    """Each note once. Where the steps chose different transforms, only the map's is noted."""
    return tuple(Notes([*without(notes, Code.TRANSFORM), *having(model.notes, Code.TRANSFORM)]))


def _suggest(model: KrigingModel, threshold: float | None, options: Options) -> GeoDataFrame | None:
    if model.n_points > _WORTH_MORE_SAMPLES:
        return None
    sample, kriger = workings(model).study.sample, workings(model).kriger
    with suppress(InputError):  # covariates may leave no room for them
        return suggest_places(sample, kriger, _SUGGESTED, threshold, options.runner)
    return None


def _delivered(held: HeldOut, found: Segmentation, asked: Any, options: Options) -> tuple[str, Any]:
    """The way to krige the map, and the ``regions`` that give it."""
    if is_none(asked) or options.known:
        return "stationary", None
    if not is_auto(asked):
        return "regional", asked
    way = best_way(held, is_split=found.n_regions > 1)
    return way, {"stationary": None, "local": ONE_REGION, "regional": found}[way]


def _summarize(
    model: KrigingModel, areas: Areas | None, threshold: float | None, options: Options
) -> GeoDataFrame | None:
    if areas is None:
        return None
    sample, kriger = workings(model).study.sample, workings(model).kriger
    return summarize_areas(sample, kriger, areas, threshold, options.seed, options.runner)
