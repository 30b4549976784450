"""Hold whole stations out of a series."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from geostationarity.core.arrays import Bools, Ints
from geostationarity.core.errors import check_count
from geostationarity.core.limits import MAX_FOLDS, MIN_POINTS_TO_TEST
from geostationarity.core.parallel import SERIAL, one_blas_thread
from geostationarity.core.readings import Readings
from geostationarity.methods.kriging.baselines import BASELINES, interpolate
from geostationarity.methods.kriging.folds import hold_out, plain_values
from geostationarity.methods.kriging.layout import ONE_REGION, Layout
from geostationarity.methods.kriging.scores import Scores, kriging_scores
from geostationarity.methods.series.joint_model import JointModel
from geostationarity.methods.series.variance import nearest_slice
from geostationarity.tools.common.options import Options
from geostationarity.tools.regions.region_choice import is_segmentation_of
from geostationarity.tools.series.series_fitting import series_layout
from geostationarity.tools.series.series_study import SeriesStudy
from geostationarity.tools.validation.cross_validation import ENOUGH_POINTS, tabulate
from geostationarity.tools.validation.holdout_choice import choose_holdout
from geostationarity.tools.validation.validation import Validation


@one_blas_thread()
def validate_series(study: SeriesStudy, regions: Any, folds: int, options: Options) -> Validation:
    sample = study.sample
    if len(sample.xy) >= MIN_POINTS_TO_TEST:
        check_count("folds", folds, 2, min(len(sample.xy), MAX_FOLDS))
    choice = choose_holdout(sample, options.holdout, int(folds), ENOUGH_POINTS, options.seed)
    notes = study.notes()
    notes.add("Whole stations were held out.")
    layout, numbers = series_layout(regions, sample, notes)
    layout, way = layout or ONE_REGION, "stationary" if layout is None else "regional"
    if layout.count > 1 and is_segmentation_of(regions, sample):
        notes.add("The regions were found with the held-out stations, which flatters them.")
    light = SeriesStudy.of(sample, study.axis, options.transform, options.nugget)
    score = partial(_score_fold, light, options.transform, layout)
    held = hold_out(score, sample.readings, study.recording, choice.holdout, options.runner)
    region = np.array(numbers)[layout.labels(sample.xy)]
    return tabulate(sample, choice, held, region, notes, way, options)


def _score_fold(
    whole: SeriesStudy, transform: str, layout: Layout, truth: Readings, task: tuple[Bools, Ints]
) -> dict[str, Scores]:
    (training, held), sample, axis = task, whole.sample, whole.axis
    study = SeriesStudy.of(sample, axis, transform, whole.fits.family.nugget, training)
    model = JointModel.of(study.fits, axis.times, SERIAL)
    rows = np.flatnonzero(np.isin(truth.site, held))
    slices = nearest_slice(axis.times, whole.covariates[:, -1])
    xy, each = sample.xy[truth.site], replace(truth, site=np.arange(len(truth.site)))
    covariates, readings, space = whole.covariates[rows], each.at_sites(rows), model.fit.data.space
    if space.second is not None:  # a map would not know it where it came only with the first
        hidden = space.second.without(sample.xy[held])
        covariates, space = hidden.filled(xy[rows], covariates), replace(space, second=hidden)
    layouts = {"stationary": None, "regional": layout, "local": ONE_REGION}
    scored = {
        own: kriging_scores(
            replace(model.kriger(own), space=space).predict(xy[rows], covariates), readings
        )
        for own in set(layouts.values())
    }
    plain, values = {name: np.empty(len(rows)) for name in BASELINES}, plain_values(each)
    for number in np.unique(slices[rows]):
        # The baselines take the nearest slice that has readings.
        apart = np.where(training[truth.site], np.abs(slices - number), len(axis.times))
        known, wanted = apart == apart.min(), slices[rows] == number
        for name, found in interpolate(xy[known], values[known], xy[rows[wanted]]).items():
            plain[name][wanted] = found
    ways = {way: scored[own] for way, own in layouts.items()}
    return ways | {name: {"expected": found} for name, found in plain.items()}
