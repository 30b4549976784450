"""Whether a model describes the values badly, in a way that uneven variance does not explain."""

import numpy as np
from scipy.special import ndtr

from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.random_field import RandomField
from geostationarity.engine.space.neighbours import Nearest

_MAX_JUDGED = 3000
# Each error is measured against those of this many points around it.
_SURROUNDINGS = 20
# The errors' distribution must leave the normal by this much of its probability, and by more than
# Kolmogorov's 0.1% point over the root of their number. Student's t(3) leaves it by 0.08.
_LEAST_DISTANCE, _CHANCE_DISTANCE = 0.1, 1.95


def fits_badly(fit: GaussianProcess) -> bool:
    neighbours = fit.fitter.neighbours
    rows = np.arange(0, len(neighbours.xy), len(neighbours.xy) // _MAX_JUDGED + 1)
    terms = RandomField(neighbours, fit.model.covariance).conditionals(rows=rows)
    errors, xy = terms.whiten(fit.fields[:, :1])[:, 0], neighbours.xy[rows]
    around = Nearest(xy).query(xy, min(_SURROUNDINGS, len(rows)))[1]
    spread = np.sqrt(np.mean(errors[around] ** 2, axis=1))
    levels = np.sort(ndtr(errors / np.maximum(spread, np.finfo(float).tiny)))
    distance = np.abs(levels - (np.arange(len(rows)) + 0.5) / len(rows)).max()
    return bool(distance > max(_LEAST_DISTANCE, _CHANCE_DISTANCE / np.sqrt(len(rows))))
