"""Fisher scoring of the covariance parameters, under weak priors and bounds."""

from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Bools, Floats
from geostationarity.engine.covariance import parameters as p
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.likelihood import Likelihood

_MAX_EVALUATIONS = 60
_MIN_CURVATURE = 1e-3
# Stop when a full step promises less log-likelihood than this for each term's weight.
_TOLERANCE = 0.005
# Beyond this many terms the tolerance grows, to about half a standard error at the most terms:
# parameters are by then known far better than any result needs.
_TERMS_AT_TOLERANCE = 1000
# No parameter moves by more than this in one step; they are logarithms.
_MAX_STEP = 1.5

# Priors are normal on the vector of `parameters`. Those of a first fit barely pull: they
# settle what the data cannot tell, such as a range longer than the map.
_WEAK_SPREAD = np.array([3.0, 2.0, 3.0, 0.6, 0.6, 0.6, 3.0, 1.0])
# A region's fit starts from the whole map's, and leaves it as far as its own points insist.
_REGIONAL_SPREAD = np.array([1.5, 1.0, 1.5, 0.3, 0.4, 0.4, 1.0, 0.5])
# How far each parameter may go from the first guess, below and above.
_REACH_BELOW = np.array([16.0, 9.0, 14.0, np.log(0.6 / 0.2), 2.0, 2.0, 12.0, 4.0])
_REACH_ABOVE = np.array([9.0, 4.0, 5.0, np.log(3.0 / 0.6), 2.0, 2.0, 9.0, 3.0])


@dataclass(frozen=True, eq=False)
class Prior:
    centre: Floats
    spread: Floats
    lowest: Floats
    highest: Floats

    @classmethod
    def weak(cls, variance: float, diameter: float) -> "Prior":
        guess = VariogramModel(
            sill=variance,
            range=diameter / 10,
            nugget=variance / 30,
            smoothness=0.6,
            broad_sill=variance / 2,
            broad_range=diameter / 5,
        )
        centre = p.to_vector(guess)
        return cls(centre, _WEAK_SPREAD, centre - _REACH_BELOW, centre + _REACH_ABOVE)

    def around(self, covariance: VariogramModel) -> "Prior":
        centre = p.to_vector(covariance)
        lowest, highest = np.minimum(self.lowest, centre), np.maximum(self.highest, centre)
        return Prior(centre, _REGIONAL_SPREAD, lowest, highest)

    def with_least_nugget(self, nugget: float) -> "Prior":
        lowest = self.lowest.copy()
        lowest[p.NUGGET] = max(lowest[p.NUGGET], np.log(nugget) + 1e-9)
        return replace(self, lowest=lowest, highest=np.maximum(self.highest, lowest))


def maximise(
    likelihood: Likelihood,
    columns: Floats,
    variances: Floats,
    start: VariogramModel,
    names: list[str],
    prior: Prior,
    max_steps: int | None = None,
) -> tuple[VariogramModel, bool]:
    """The covariance of highest posterior density, and whether ``start`` fell short of it.

    Only the ``free`` parameters move. ``columns`` and ``variances`` are those of `regress`.
    """
    free = [p.NAMES.index(name) for name in names]
    centre, precision = prior.centre[free], prior.spread[free] ** -2.0
    lowest, highest = prior.lowest[free], prior.highest[free]
    vector = p.to_vector(start)

    def covariance_at(position: Floats) -> VariogramModel:
        moved = vector.copy()
        moved[free] = position
        return p.from_vector(moved)

    def evaluate(position: Floats) -> tuple[float, Floats, Floats]:
        terms = likelihood.terms(covariance_at(position), names)
        trend = likelihood.regress(terms, columns, variances)
        # What is unknown of the trend is one more part of the residual field.
        parts = columns[:, :-1] @ np.column_stack([-trend.coefficients, trend.root])
        parts[:, 0] += columns[:, -1]
        scores = terms.scores(parts)
        pull = precision * (position - centre)
        height = trend.log_likelihood - float(pull @ (position - centre)) / 2
        information = np.tensordot(likelihood.weights, terms.information, axes=1)
        return height, likelihood.weights @ scores - pull, information + np.diag(precision)

    position = np.clip(vector[free], lowest, highest)
    height, gradient, curvature = evaluate(position)
    slack = max(len(likelihood.rows) / _TERMS_AT_TOLERANCE, 1) ** 2
    tolerance = _TOLERANCE * slack * likelihood.weights.mean()
    reach, steps = _MAX_STEP, 0
    for _ in range(_MAX_EVALUATIONS):
        held = ((position <= lowest) & (gradient < 0)) | ((position >= highest) & (gradient > 0))
        step = _damped_step(gradient, curvature, ~held, reach)
        if gradient @ step / 2 < tolerance or steps == max_steps:
            break
        trial = np.clip(position + step, lowest, highest)
        outcome = evaluate(trial)
        if outcome[0] > height:
            position, (height, gradient, curvature) = trial, outcome
            reach, steps = min(2 * reach, _MAX_STEP), steps + 1
        else:
            reach = np.abs(step).max() / 3
    return covariance_at(position), steps > 0


def _damped_step(gradient: Floats, curvature: Floats, moving: Bools, reach: float) -> Floats:
    """The scoring step, damped as Levenberg's until no parameter moves beyond ``reach``."""
    step = np.zeros_like(gradient)
    strengths, axes = np.linalg.eigh(curvature[np.ix_(moving, moving)])
    strengths = np.maximum(strengths, _MIN_CURVATURE)
    damping = 0.0
    while True:
        step[moving] = axes @ (axes.T @ gradient[moving] / (strengths + damping))
        if not np.abs(step).max() > reach:
            return step
        damping = max(1.5 * damping, strengths[0] / 4)
