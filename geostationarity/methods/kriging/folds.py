"""Cross-validation in which every fold chooses its own transform, regions and parameters."""

from functools import partial

import numpy as np

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.montecarlo import Stream, stream
from geostationarity.core.parallel import SERIAL, Runner
from geostationarity.gaussian.fitting import Family
from geostationarity.gaussian.observations import Observations
from geostationarity.methods.fits import Fits
from geostationarity.methods.kriging.layout import Layout
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.methods.regions.finding import RegionSearch

# For "stationary" and for "regional": each score's value at each observation.
PointScores = dict[str, dict[str, Floats]]


def held_out_scores(
    fits: Fits, layout: Layout | RegionSearch, folds: int, seed: int, runner: Runner
) -> PointScores:
    """Score both ways of kriging. Given a search, each fold finds its own regions."""
    fold_of = stream(seed, Stream.FOLDS).permutation(len(fits.data)) % folds
    run = partial(_score_fold, fits.data, fits.family, layout, seed)
    held = [fold_of == fold for fold in range(folds)]
    outcomes = list(runner.map("Cross-validating", run, held))
    in_order = np.argsort(np.argsort(fold_of, kind="stable"))
    return {
        way: {
            name: np.concatenate([outcome[way][name] for outcome in outcomes])[in_order]
            for name in scores
        }
        for way, scores in outcomes[0].items()
    }


def _score_fold(
    data: Observations, family: Family, layout: Layout | RegionSearch, seed: int, held: Bools
) -> PointScores:
    fits, test = Fits(data.subset(~held), family), data.subset(held)
    if isinstance(layout, RegionSearch):
        layout = layout.layout(fits, seed, SERIAL)
    krigers = {
        "stationary": RegionalKriger.stationary(fits),
        "regional": RegionalKriger.regional(fits, layout, SERIAL),
    }
    return {
        way: kriger.predict(test.xy, test.covariates).scores(test.values)
        for way, kriger in krigers.items()
    }
