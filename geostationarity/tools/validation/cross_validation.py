"""Hold points out, and sum up how well each way of mapping predicts them."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geostationarity.core.arrays import Ints
from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.choices import NO_SKILL
from geostationarity.core.errors import DataWarning, InputError, Notes, check_count, counted
from geostationarity.core.limits import MAX_FOLDS, MIN_POINTS, MIN_POINTS_TO_TEST
from geostationarity.core.notes import Code
from geostationarity.core.parallel import one_blas_thread
from geostationarity.core.readings import ABOVE, BELOW, EXACT
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.io.write.attributes import with_results
from geostationarity.methods.kriging.baselines import BASELINES
from geostationarity.methods.kriging.folds import WAYS, HeldOut, Recipe, hold_out, score_fold
from geostationarity.methods.kriging.layout import ONE_REGION, Layout
from geostationarity.methods.kriging.scores import rmse_of_mean
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.options import Options
from geostationarity.tools.common.study import Study
from geostationarity.tools.regions.region_choice import (
    given_layout,
    is_auto,
    is_none,
    is_segmentation_of,
)
from geostationarity.tools.validation.holdout_choice import HoldoutChoice, choose_holdout
from geostationarity.tools.validation.validation import Validation
from geostationarity.tools.validation.validation_verdict import (
    compare_baselines,
    judge_own_model,
    judge_regions,
)

# This many held-out points give the RMSE to within about 1%.
ENOUGH_POINTS = 20_000
# A model is delivered in place of a simpler one only if its error bars score this much better.
_TIE = 0.02


@one_blas_thread()
def validate(study: Study, regions: Any, folds: int, options: Options) -> Validation:
    sample, notes = study.sample, study.notes(_fitted(study, options))
    if len(sample.xy) >= MIN_POINTS_TO_TEST:
        check_count("folds", folds, 2, min(len(sample.xy), MAX_FOLDS))
    choice = choose_holdout(sample, options.holdout, int(folds), ENOUGH_POINTS, options.seed)
    fixed, numbers = fixed_layout(study, regions, options, notes)
    layout = fixed
    if layout is None:
        layout = options.region_search.layout(study.fits, options.seed, options.runner.part(0, 0.1))
        numbers = list(range(1, layout.count + 1))
    held = score(study, choice, fixed, options.part(0.1, 1.0))
    region, way = np.array(numbers)[layout.labels(sample.xy)], "regional"
    return tabulate(
        sample, choice, held, region, notes, "stationary" if is_none(regions) else way, options
    )


def fixed_layout(
    study: Study, regions: Any, options: Options, notes: Notes
) -> tuple[Layout | None, list[int]]:
    """The user's regions and their numbers, or None if each fold is to find its own."""
    if is_none(regions) or (is_auto(regions) and options.known):
        return ONE_REGION, [1]
    if is_auto(regions):
        return None, []
    if options.known:
        raise InputError("A given covariance is for the whole map. Leave out the regions.")
    if is_segmentation_of(regions, study.sample):
        notes.add("The regions were found with the held-out points, which flatters them.")
    return given_layout(regions, study.sample, notes)


def score(study: Study, choice: HoldoutChoice, layout: Layout | None, options: Options) -> HeldOut:
    """Without a ``layout``, each fold finds its own. The user's covariance is set beside ours."""
    sample, regions = study.sample, options.region_search if layout is None else layout
    has_rival = options.covariance is not None and len(sample.xy) >= MIN_POINTS
    reading = sample.readings, sample.limits, sample.on_contours, options.scale
    # The fits that were already made hold the held-out values, and are heavy to send.
    recipe = Recipe(
        ModelSelection(study.fits.data, study.fits.family),
        *reading,
        regions,
        options.seed,
        options.known,
    )
    held = hold_out(
        partial(score_fold, recipe),
        sample.readings,
        study.recording,
        choice.holdout,
        options.part(0, 1 - has_rival / 2).runner,
    )
    if has_rival:
        usual = replace(options, covariance=None, transform="auto", nugget=None).part(0.5, 1.0)
        with captured_warnings(DataWarning):  # they were given for the user's own model
            default = usual.study_of(sample)
        held.scores["default"] = score(default, choice, None, usual).scores["regional"]
    return held


def best_way(held: HeldOut, *, is_split: bool) -> str:
    """The simplest way of kriging whose error bars score about as well as the best."""
    ways = ("stationary", "local", "regional")[: 2 + is_split]
    scores = {way: held.mean(held.scores[way]["interval_score"]) for way in ways}
    return next(way for way in ways if scores[way] <= (1 + _TIE) * min(scores.values()))


def tabulate(
    sample: Sample,
    choice: HoldoutChoice,
    held: HeldOut,
    region: Ints,
    notes: Notes,
    way: str,
    options: Options,
) -> Validation:
    """Sum up the scores, overall and by each site's ``region``. The map is kriged this ``way``."""
    table = _mean_scores(held)
    result = Validation(table.drop(index=list(BASELINES)))
    regions_help, verdict = judge_regions(result, held, bool(np.ptp(region)))
    if len(sample.xy) < MIN_POINTS_TO_TEST:
        verdict = (
            f"With under {MIN_POINTS_TO_TEST} locations, no regions were tried. The error bars "
            f"hold {table.loc[way, 'coverage']:.0%} of the held-out values."
        )
    if "default" in table.index:
        verdict = " ".join([judge_own_model(table, way), verdict * (options.known is None)]).strip()
    loses, comparison = compare_baselines(table["rmse"], held, way)
    notes = Notes([*notes, *choice.notes, *[comparison] * loses])
    _note_readings(held, notes)
    ours, plain = table.loc[way, "rmse"], rmse_of_mean(held.readings, held.weights, sample.values)
    if ours > NO_SKILL * plain:
        cause = "nearby points say little about each other"
        if choice.name != "random":
            cause = "the points say little about places that far from them"
        outcome = "is worse than" if ours > plain else "hardly beats"
        notes.add(
            f"Kriging (RMSE {ours:.3g}) {outcome} the plain mean ({plain:.3g}): {cause}.",
            Code.NO_SKILL,
        )
    result.__dict__.update(
        column=sample.column,
        n_points=len(sample.xy),
        folds=choice.holdout.folds,
        holdout=choice.name,
        method=choice.words,
        distance=choice.holdout.mean_distance,
        map_distance=choice.map_distance,
        baselines=table.loc[list(BASELINES)],
        comparison=comparison,
        mean_rmse=plain,
        residuals=_residuals(sample, held, way),
        by_region=_by_region(held, region),
        regions_help=regions_help,
        verdict=verdict,
        notes=tuple(notes),
    )
    return result


def _fitted(study: Study, options: Options) -> Model:
    fits = study.fits
    return (fits.plain() if options.known is None else fits.with_known(options.known)).model


def _mean_scores(held: HeldOut) -> pd.DataFrame:
    rows = {
        name: {"rmse": held.mean(scores["error"] ** 2) ** 0.5}
        | {each: held.mean(scores[each]) for each in ("crps", "interval_score", "coverage")}
        for name, scores in held.scores.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")


def _by_region(held: HeldOut, region: Ints) -> pd.DataFrame:
    names = [(way, name) for name in ("coverage", "width") for way in WAYS[:2]]
    table = pd.DataFrame({f"{way}_{name}": held.scores[way][name] for way, name in names})
    sums = (
        table.mul(held.weights, axis=0)
        .assign(weight=held.weights)
        .groupby(region[held.sites])
        .sum()
    )
    means = sums.div(sums.pop("weight"), axis=0)
    means.insert(0, "n_points", pd.Series(region).value_counts())
    return means.rename_axis("region")


def _residuals(sample: Sample, held: HeldOut, way: str) -> GeoDataFrame:
    scores, readings, holdout = held.scores[way], held.readings, held.holdout
    table = pd.DataFrame(
        {
            "measured": readings.value,
            "bound": pd.Series(readings.side).map({BELOW: "<", EXACT: "", ABOVE: ">"}),
            **{
                name: scores[name] for name in ("prediction", "expected", "lower", "upper", "error")
            },
            "inside": pd.array(scores["coverage"] > 0, "boolean"),
            "fold": pd.array(holdout.fold[held.sites] + 1, "Int64"),
            "distance": holdout.distances[readings.site],
            "weight": held.weights,
        }
    )
    table = table.set_axis(sample.row_of_reading[held.rows]).reindex(range(len(sample.points)))
    return with_results(sample.points, dict(table))


def _note_readings(held: HeldOut, notes: Notes) -> None:
    readings = held.readings
    if limits := int(np.count_nonzero(readings.side)):
        notes.add(
            f"Only a limit is known for {counted(limits, 'held-out value')}. A prediction beyond "
            "that limit counts as right."
        )
    if len(readings.site) > len(held.holdout.scored):
        notes.add("Repeats were held out together, and each was scored as one new measurement.")
    if readings.error.any():
        notes.add(
            "Each held-out value's error bar was widened by its known error. The scores include "
            f"those errors, whose root mean square is {held.mean(readings.error**2) ** 0.5:.3g}."
        )
