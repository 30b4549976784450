"""Hold whole stations out of a series."""

from dataclasses import replace
from functools import partial

import numpy as np

from geostationarity.core.arrays import Bools, Ints
from geostationarity.core.errors import InputError, check_count
from geostationarity.core.limits import MAX_FOLDS, MIN_POINTS_TO_TEST
from geostationarity.core.parallel import SERIAL, one_blas_thread
from geostationarity.core.readings import Readings
from geostationarity.core.remedies import setting
from geostationarity.methods.kriging.baselines import BASELINES, interpolate
from geostationarity.methods.kriging.folds import hold_out, plain_values
from geostationarity.methods.kriging.scores import Scores, kriging_scores
from geostationarity.methods.series.joint_model import fit_joint_model
from geostationarity.tools.common.options import Options
from geostationarity.tools.regions.region_choice import is_auto, is_none
from geostationarity.tools.series.series_study import SeriesStudy
from geostationarity.tools.validation.cross_validation import ENOUGH_POINTS, tabulate
from geostationarity.tools.validation.holdout_choice import choose_holdout
from geostationarity.tools.validation.validation import Validation


def check_no_regions(regions: object) -> None:
    if not (is_auto(regions) or is_none(regions)):
        raise InputError(
            f"A series has a local variance in place of {setting('regions')}. Leave it out."
        )


@one_blas_thread()
def validate_series(study: SeriesStudy, folds: int, options: Options) -> Validation:
    sample = study.sample
    if len(sample.xy) >= MIN_POINTS_TO_TEST:
        check_count("folds", folds, 2, min(len(sample.xy), MAX_FOLDS))
    choice = choose_holdout(sample, options.holdout, int(folds), ENOUGH_POINTS, options.seed)
    notes = study.notes(study.fits.chosen().model)
    notes.add("Whole stations were held out. A series has no regions, so 'regional' is 'local'.")
    light = SeriesStudy.of(sample, study.axis, options.transform, options.nugget)
    score = partial(_score_fold, light, options.transform)
    held = hold_out(score, sample.readings, study.recording, choice.holdout, options.runner)
    return tabulate(sample, choice, held, np.ones(len(sample.xy), int), notes, "regional", options)


def _score_fold(
    whole: SeriesStudy, transform: str, truth: Readings, task: tuple[Bools, Ints]
) -> dict[str, Scores]:
    (training, held), sample, axis = task, whole.sample, whole.axis
    study = SeriesStudy.of(sample, axis, transform, whole.fits.family.nugget, training)
    kriger = fit_joint_model(study.fits, axis.times, SERIAL)[0]
    rows, slices = np.flatnonzero(np.isin(truth.site, held)), whole.slice_of_reading
    xy, each = sample.xy[truth.site], replace(truth, site=np.arange(len(truth.site)))
    local, stationary = (
        kriging_scores(way.predict(xy[rows], whole.covariates[rows]), each.at_sites(rows))
        for way in (kriger, replace(kriger, local_variance=None))
    )
    plain, values = {name: np.empty(len(rows)) for name in BASELINES}, plain_values(each)
    for number in np.unique(slices[rows]):
        # The baselines take the nearest slice that has readings.
        apart = np.where(training[truth.site], np.abs(slices - number), len(axis.times))
        known, wanted = apart == apart.min(), slices[rows] == number
        for name, found in interpolate(xy[known], values[known], xy[rows[wanted]]).items():
            plain[name][wanted] = found
    ways = {"stationary": stationary, "regional": local, "local": local}
    return ways | {name: {"expected": found} for name, found in plain.items()}
