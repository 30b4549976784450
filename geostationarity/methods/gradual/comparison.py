"""Regions, a gradual change, or neither: which predicts each point from its neighbours best?

Each is judged by its log Bayes factor over one model for the whole map, on the same errors.
"""

from dataclasses import replace

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.methods.gradual.fractures import evidence_of_fracture
from geostationarity.methods.gradual.scatter import Scatter
from geostationarity.methods.gradual.variance_field import VarianceField

REGIONS, GRADUAL = "regions", "gradual"

# Where no regions were found, a gradual change needs odds of 20 to 1.
_CLEAR = 3.0
# Schwarz's penalty for one more region, in log n: a half each for its variance, and for the place
# and direction of its border.
_PENALTY = 1.5
# A curved border pays this much more for each point that has one of its nearest few across it.
_PENALTY_PER_BORDER_POINT, _NEAREST = 0.1, 3
# In a larger sample the search for regions finds the lines across which the field starts anew.
_MAX_POINTS_FOR_FRACTURES = 5000
# Sparse points say nothing of such a line either way, so it needs odds of about 3 to 1.
_FRACTURED = 1.0


def kind_of_change(
    fit: GaussianProcess, local: VarianceField, labels: Ints, *, curved: bool
) -> str | None:
    """``labels`` are the regions of the fit's points."""
    if np.ptp(labels) == 0:
        return GRADUAL if local.evidence > _CLEAR else None
    # Without evidence of a gradual change, the regions differ in something other than their
    # roughness.
    if local.evidence <= max(evidence_of_regions(fit, local, labels, curved=curved), 0):
        return REGIONS
    if len(labels) < _MAX_POINTS_FOR_FRACTURES and evidence_of_fracture(fit, local) > _FRACTURED:
        return REGIONS
    return GRADUAL


def evidence_of_regions(
    fit: GaussianProcess, local: VarianceField, labels: Ints, *, curved: bool
) -> float:
    """Each has its own variance. The field runs on across the borders, or it starts anew."""
    scatter, neighbours = local.scatter, fit.fitter.neighbours
    labels = np.unique(labels, return_inverse=True)[1]
    own_side = np.where(labels[neighbours.earlier] == labels[:, None], neighbours.earlier, -1)
    apart = Scatter.of(fit, replace(neighbours, earlier=own_side))
    gain = max(_best(scatter, labels), _best(apart, labels)) - _best(scatter, 0 * labels)
    penalty = _PENALTY * labels.max() * np.log(len(labels))
    if curved:
        penalty += _PENALTY_PER_BORDER_POINT * _border_points(neighbours.xy, labels)
    return float(gain / local.dispersion - penalty)


def _best(scatter: Scatter, labels: Ints) -> float:
    totals = np.bincount(labels, scatter.weights * scatter.squares)
    return scatter.log_likelihood((totals / np.bincount(labels, scatter.weights))[labels])


def _border_points(xy: Floats, labels: Ints) -> int:
    nearest = Nearest(xy).query(xy, _NEAREST + 1)[1]
    return int(np.count_nonzero(np.ptp(labels[nearest], axis=1)))
