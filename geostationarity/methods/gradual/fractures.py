"""Does the field start anew across some straight line? No gradual change does that.

Beside such a line a point is predicted better without the neighbours beyond it. What it gains is
tabulated for every subset of its nearest few, and then summed for thousands of lines.
"""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.random_field import RandomField
from geostationarity.methods.gradual.variance_field import VarianceField

_NEIGHBOURS = 6
# Directions and offsets of the lines, for each spacing across the map.
_DIRECTIONS, _OFFSETS = 4, 8
# No direction is along the rows of gridded sites.
_TURN = 0.0113


def evidence_of_fracture(fit: GaussianProcess, local: VarianceField) -> float:
    """The log Bayes factor of such a line, anywhere, over the variance field alone."""
    xy, earlier = fit.fitter.data.xy, fit.fitter.neighbours.earlier[:, :_NEIGHBOURS]
    table, own = _gains(fit, local, earlier), np.arange(len(xy))[:, None]
    members = np.hstack([np.where(earlier < 0, own, earlier), own])
    itself, across, totals = 2 ** earlier.shape[1], np.sqrt(len(xy)), []
    for angle in _TURN + np.linspace(0, np.pi, int(_DIRECTIONS * across), endpoint=False):
        along = xy @ [np.cos(angle), np.sin(angle)]
        places = ((along - along.min()) * (_OFFSETS * across / np.ptp(along)))[members]
        order = np.argsort(places, axis=1)
        behind = (2**order).cumsum(axis=1)[:, :-1]
        beyond = np.where(behind < itself, behind, 2 * itself - 1 - behind)
        totals.append(_sums_between(np.take_along_axis(places, order, 1), table[own, beyond]))
    lines = np.concatenate(totals) / local.dispersion
    return float(logsumexp(lines) - np.log(len(lines)))


def _gains(fit: GaussianProcess, local: VarianceField, earlier: Ints) -> Floats:
    """Column c is each point's gain in log-likelihood without the neighbours in the bits of c."""
    factors, count = local.cells.pooling.T @ np.exp(local.expected), earlier.shape[1]
    log_likelihoods = np.empty((len(earlier), 2**count))
    for subset in range(2**count):
        kept = np.where(subset >> np.arange(count) & 1, -1, earlier).astype(earlier.dtype)
        terms = RandomField(
            replace(fit.fitter.neighbours, earlier=kept), fit.model.covariance
        ).conditionals()
        squares = (terms.whiten(fit.fields) ** 2).mean(axis=1)
        log_likelihoods[:, subset] = -(squares / factors + np.log(terms.variance)) / 2
    return log_likelihoods - log_likelihoods[:, :1]


def _sums_between(places: Floats, gains: Floats) -> Floats:
    """For each whole number, the sum of the gains whose two ``places`` lie either side of it."""
    changes = np.diff(gains, axis=1, prepend=0, append=0)
    return np.bincount(places.astype(int).ravel(), changes.ravel()).cumsum()[:-1]
