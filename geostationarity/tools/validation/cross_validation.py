"""Hold points out, and sum up how well each way of mapping predicts them."""

from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.errors import InputError, Notes, check_count, counted
from geostationarity.core.limits import MAX_FOLDS
from geostationarity.core.parallel import one_blas_thread
from geostationarity.core.readings import ABOVE, BELOW, EXACT
from geostationarity.io.write.attributes import with_results
from geostationarity.methods.kriging.baselines import BASELINES
from geostationarity.methods.kriging.folds import WAYS, HeldOut, Recipe, hold_out
from geostationarity.methods.kriging.layout import Layout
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
from geostationarity.tools.validation.validation_verdict import compare_baselines, judge_regions

# This many held-out points give the RMSE to within about 1%.
_ENOUGH_POINTS = 20_000
# With an RMSE above this share of the values' spread, a map explains under a tenth of the variance.
_NO_SKILL = 0.95


@one_blas_thread()
def validate(study: Study, regions: Any, folds: int, options: Options) -> Validation:
    sample, seed, runner, notes = study.sample, options.seed, options.runner, Notes()
    if is_none(regions):
        raise InputError("Validation compares regions with one model. Give 'auto' or polygons.")
    check_count("folds", folds, 2, min(len(sample.xy), MAX_FOLDS))
    choice = choose_holdout(sample, options.holdout, int(folds), _ENOUGH_POINTS, seed)
    layout: Layout
    if is_auto(regions):
        layout = options.region_search.layout(study.fits, seed, runner.part(0.0, 0.15))
        numbers = list(range(1, layout.count + 1))
    else:
        layout, numbers = given_layout(regions, sample, notes)
        if is_segmentation_of(regions, sample):
            notes.add("The regions were found with the held-out points, which flatters them.")
    held = score(study, choice, None if is_auto(regions) else layout, options.part(0.15, 1.0))
    return tabulate(study, choice, held, np.array(numbers)[layout.labels(sample.xy)], notes)


def score(study: Study, choice: HoldoutChoice, layout: Layout | None, options: Options) -> HeldOut:
    """Without a ``layout``, each fold finds its own."""
    sample, regions = study.sample, options.region_search if layout is None else layout
    recipe = Recipe(
        study.fits,
        sample.readings,
        sample.limits,
        sample.on_contours,
        options.transform,
        regions,
        options.seed,
    )
    return hold_out(recipe, study.recording, choice.holdout, options.runner)


def tabulate(
    study: Study,
    choice: HoldoutChoice,
    held: HeldOut,
    region: Ints,
    notes: Notes,
    way: str = "regional",
) -> Validation:
    """Sum up the scores, overall and by each site's ``region``. The map is kriged this ``way``."""
    sample, table = study.sample, _mean_scores(held)
    result = Validation(table.loc[list(WAYS)])
    regions_help, verdict = judge_regions(result, held, bool(np.ptp(region)))
    loses, comparison = compare_baselines(table["rmse"], held, way)
    notes = Notes([*choice.notes, *notes, *[comparison] * loses])
    _note_readings(held, notes)
    if lacks_skill(result, sample.values):
        cause = "nearby points say little about each other"
        if choice.name != "random":
            cause = "the points say little about places that far from them"
        notes.add(
            f"Kriging (RMSE {result['rmse'].min():.3g}) hardly beats the plain mean "
            f"({sample.values.std():.3g}): {cause}."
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
        residuals=_residuals(sample, held, way),
        by_region=_by_region(held, region),
        regions_help=regions_help,
        verdict=verdict,
        notes=(*study.notes(study.fits.plain().model), *notes),
    )
    return result


def lacks_skill(result: Validation, values: Floats) -> bool:
    return bool(result["rmse"].min() > _NO_SKILL * values.std())


def _mean_scores(held: HeldOut) -> pd.DataFrame:
    rows = {
        name: {"rmse": held.mean(scores["error"] ** 2) ** 0.5}
        | {each: held.mean(scores[each]) for each in ("crps", "interval_score", "coverage")}
        for name, scores in held.scores.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")


def _by_region(held: HeldOut, region: Ints) -> pd.DataFrame:
    names = [(way, name) for name in ("coverage", "width") for way in WAYS]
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
