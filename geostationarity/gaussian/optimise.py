"""Fisher scoring of the covariance parameters, under weak priors and bounds."""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.gaussian import parameters as p
from geostationarity.gaussian.covariance import Covariance
from geostationarity.gaussian.likelihood import Likelihood

_MAX_ITERATIONS = 40
_MAX_HALVINGS = 5
# Stop when a full step promises less log-likelihood than this for each term's weight.
_TOLERANCE = 0.005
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
        guess = Covariance(
            sill=variance,
            range=diameter / 10,
            nugget=variance / 30,
            smoothness=0.6,
            broad_sill=variance / 2,
            broad_range=diameter / 5,
        )
        centre = p.to_vector(guess)
        return cls(centre, _WEAK_SPREAD, centre - _REACH_BELOW, centre + _REACH_ABOVE)

    def around(self, covariance: Covariance) -> "Prior":
        centre = p.to_vector(covariance)
        lowest, highest = np.minimum(self.lowest, centre), np.maximum(self.highest, centre)
        return Prior(centre, _REGIONAL_SPREAD, lowest, highest)


def maximise(
    likelihood: Likelihood,
    values: Floats,
    design: Floats,
    *,
    start: Covariance,
    free: list[int],
    prior: Prior,
) -> Covariance:
    """The covariance of highest posterior density, moving only the ``free`` parameters."""
    centre, precision = prior.centre[free], prior.spread[free] ** -2.0
    lowest, highest = prior.lowest[free], prior.highest[free]
    vector = p.to_vector(start)

    def covariance_at(position: Floats) -> Covariance:
        moved = vector.copy()
        moved[free] = position
        return p.from_vector(moved)

    def evaluate(position: Floats) -> tuple[float, Floats, Floats]:
        terms = likelihood.terms(covariance_at(position), free)
        regression = likelihood.regress(terms, values, design)
        scores = terms.scores(values - design @ regression.coefficients)
        pull = precision * (position - centre)
        height = regression.log_likelihood - float(pull @ (position - centre)) / 2
        information = np.tensordot(likelihood.weights, terms.information, axes=1)
        return height, likelihood.weights @ scores - pull, information + np.diag(precision)

    position = np.clip(vector[free], lowest, highest)
    height, gradient, information = evaluate(position)
    for _ in range(_MAX_ITERATIONS):
        step = _bounded_step(gradient, information, position <= lowest, position >= highest)
        if gradient @ step / 2 < _TOLERANCE * likelihood.weights.mean():
            break
        step *= min(1.0, _MAX_STEP / np.abs(step).max())
        for halving in range(_MAX_HALVINGS):
            trial = np.clip(position + step / 2**halving, lowest, highest)
            outcome = evaluate(trial)
            if outcome[0] > height:
                position, (height, gradient, information) = trial, outcome
                break
        else:
            break
    return covariance_at(position)


def _bounded_step(
    gradient: Floats, information: Floats, at_lowest: np.ndarray, at_highest: np.ndarray
) -> Floats:
    """The scoring step of those parameters that do not press against a bound."""
    moving = np.ones(len(gradient), dtype=bool)
    while True:
        step = np.zeros_like(gradient)
        step[moving] = np.linalg.solve(information[np.ix_(moving, moving)], gradient[moving])
        pressing = (at_lowest & (step < 0)) | (at_highest & (step > 0))
        if not pressing.any():
            return step
        moving &= ~pressing
