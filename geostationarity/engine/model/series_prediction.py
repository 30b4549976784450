"""Universal kriging of the same places in many slices, on the transformed scale."""

from collections.abc import Iterable

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.model.prediction import Kriger
from geostationarity.engine.solvers.series_stencil import krige_stencil
from geostationarity.engine.space.space_time_neighbourhoods import Stencil


def predict_on_stencils(
    kriger: Kriger, stencils: Iterable[Stencil], places: Floats, covariates: Floats, times: Floats
) -> tuple[Floats, Floats]:
    """(times, places) means and variances as from `Kriger.predict`; NaN where no stencil serves.

    ``places`` are at the time 0, and the time is the last of the ``covariates``.
    """
    model, covariance = kriger.model, kriger.model.covariance
    mean, variance = np.full((2, len(times), len(places)), np.nan)
    # The trend is a sum of effects, so its columns are one part by place and one by time.
    by_place, dated = model.design.matrix(covariates), covariates[:1].repeat(len(times), axis=0)
    dated[:, -1] = times
    by_time = model.design.matrix(dated) - by_place[0]
    kernel, least = covariance.kernel, kriger.excess.min()
    noises = kriger.excess - least
    for rows, slices, around, members in stencils:
        matrix = kernel.between(around, around)
        np.fill_diagonal(matrix, covariance.variance + least)
        cross = kernel.between(around, places[rows])
        kriged, explained, failed = krige_stencil(matrix, cross, members, noises, kriger.columns)
        design = by_time[slices, :, None] + by_place[rows].T
        unmet, cells = design - kriged[:, 1:], np.ix_(slices, rows)
        explained -= np.einsum("tpn,tpn->tn", model.coefficient_covariance @ unmet, unmet)
        mean[cells], variance[cells] = model.coefficients @ design + kriged[:, 0], explained
        mean[np.ix_(slices[failed], rows)] = np.nan
    return mean, kriger.variance_left(variance)
