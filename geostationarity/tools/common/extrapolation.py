"""Warn of the places where a model goes beyond what its points have seen."""

import numpy as np

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.errors import Notes, counted
from geostationarity.core.readings import ABOVE, BELOW
from geostationarity.methods.series.sums import Mapped
from geostationarity.sample.classes import UNSEEN, note_unseen
from geostationarity.sample.sample import Sample

# A prediction beyond the measured values by this share of their span is an extrapolation.
_FAR_OUTSIDE = 0.5


def unseen_covariates(kriger: Mapped, covariates: Floats) -> Bools:
    """Whether each covariate of each place is a class that no point has, or a far-out amount."""
    unseen = np.empty(covariates.shape, dtype=bool)
    for at, effect in enumerate(kriger.whole.design.effects[: covariates.shape[1]]):
        values = covariates[:, at]
        unseen[:, at] = values == UNSEEN if effect.classes else effect.is_far_outside(values)
    return unseen


def count_far(predictions: Floats, sample: Sample) -> int:
    if sample.series is not None:  # its values are the means of whole records
        return 0
    low, high = sample.values.min(), sample.values.max()
    margin, sides = _FAR_OUTSIDE * (high - low), sample.readings.side
    # Beyond a detection limit, any value agrees with the data.
    low, high = -np.inf if BELOW in sides else low, np.inf if ABOVE in sides else high
    return int(np.count_nonzero((predictions < low - margin) | (predictions > high + margin)))


def warn_of_extrapolation(
    unseen: Ints, noun: str | None, sample: Sample, notes: Notes, far: int = 0
) -> None:
    """``unseen`` counts, for each covariate, the places that `unseen_covariates` marks.

    ``far`` is from `count_far`. Places with no ``noun`` are nodes that stand for the study area.
    """
    is_explained = False
    each = zip(sample.covariate_names, sample.covariate_levels, unseen.tolist(), strict=True)
    for name, levels, count in each:
        if count and levels:
            note_unseen(_places(count, noun), name, notes)
        elif count:
            is_explained = True
            notes.warn(
                f"For {_places(count, noun)}, {name!r} lies far outside its values at the points, "
                "so its effect was held level and the bounds were widened. Check its units."
            )
    if far and not is_explained:
        remedy = "Check the covariates" if sample.covariate_names else "Keep to the sampled area"
        notes.warn(
            f"For {_places(far, noun)}, the prediction lies far outside the measured values "
            f"({sample.values.min():.4g} to {sample.values.max():.4g}). {remedy}."
        )


def _places(count: int, noun: str | None) -> str:
    return "part of the study area" if noun is None else counted(count, noun)
