"""Set aside lone odd values, which would both pose as a step and hide a real one."""

import numpy as np

from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.engine.space.neighbours import Nearest

# A spike lies outside the span of this many neighbours' values, by this share of that span.
_NEIGHBOURS = 8
_CLEARANCE = 0.5


def fit_without_spikes(fits: ModelSelection) -> GaussianProcess:
    """Like `Fits.clean`, but keeping the points beside a large step.

    Those are badly predicted too, but unlike a spike they have neighbours at their own level.
    """
    clean, data = fits.clean(), fits.data
    suspects = np.flatnonzero(clean.outliers)
    if len(suspects) == 0:
        return clean
    residuals = fits.plain().fields[:, 0]
    around = residuals[Nearest(data.xy).query(data.xy[suspects], _NEIGHBOURS + 1)[1][:, 1:]]
    low, high = around.min(axis=1), around.max(axis=1)
    beyond = np.maximum(residuals[suspects] - high, low - residuals[suspects])
    is_spike = beyond > _CLEARANCE * (high - low)
    if is_spike.all():
        return clean
    if not is_spike.any():
        return fits.plain()
    spikes = np.isin(np.arange(len(data)), suspects[is_spike])
    fitter = fits.plain().fitter.without(spikes)
    return GaussianProcess.of(fitter, fits.family, outliers=spikes)
