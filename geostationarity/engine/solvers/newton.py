"""Newton's method within bounds, with Levenberg's damping."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geostationarity.core.arrays import Bools, Floats

# Gives the objective at a position, its gradient, and minus its Hessian or the information.
Objective = Callable[[Floats], tuple[float, Floats, Floats]]

_MAX_EVALUATIONS = 60
_MIN_CURVATURE = 1e-3
# No parameter moves by more than this in one step; they are logarithms.
_MAX_STEP = 1.5


class Maximum(NamedTuple):
    position: Floats
    curvature: Floats
    steps: int


def maximise(
    evaluate: Objective,
    start: Floats,
    tolerance: float,
    lowest: Floats | float = -np.inf,
    highest: Floats | float = np.inf,
    max_steps: int | None = None,
) -> Maximum:
    """Stops when a step promises to gain less than ``tolerance``."""
    position = np.clip(start, lowest, highest)
    value, gradient, curvature = evaluate(position)
    limit, steps = _MAX_STEP, 0
    for _ in range(_MAX_EVALUATIONS):
        held = ((position <= lowest) & (gradient < 0)) | ((position >= highest) & (gradient > 0))
        step = _damped_step(gradient, curvature, ~held, limit)
        if gradient @ step / 2 < tolerance or steps == max_steps:
            break
        trial = np.clip(position + step, lowest, highest)
        outcome = evaluate(trial)
        if outcome[0] > value:
            position, (value, gradient, curvature) = trial, outcome
            limit = min(2 * limit, _MAX_STEP)
            steps += 1
        else:
            limit = np.abs(step).max() / 3
    return Maximum(position, curvature, steps)


def _damped_step(gradient: Floats, curvature: Floats, moving: Bools, limit: float) -> Floats:
    """Newton's step, damped until no parameter moves beyond ``limit``."""
    step = np.zeros_like(gradient)
    eigenvalues, axes = np.linalg.eigh(curvature[np.ix_(moving, moving)])
    eigenvalues = np.maximum(eigenvalues, _MIN_CURVATURE)
    damping = 0.0
    while True:
        step[moving] = axes @ (axes.T @ gradient[moving] / (eigenvalues + damping))
        if not np.abs(step).max() > limit:
            return step
        damping = max(1.5 * damping, eigenvalues[0] / 4)
