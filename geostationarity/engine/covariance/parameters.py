"""A covariance as an unconstrained vector, which is what fitting and scores work with."""

import math

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.covariance.variogram_model import VariogramModel, stretch

# Positions in the vector. All are logarithms. RANGE is the geometric mean over directions, and
# the two STRETCH entries are log(anisotropy) times the cosine and sine of twice the azimuth,
# which unlike ratio and angle stay well defined at isotropy.
COUNT = 8
SILL, RANGE, NUGGET, SMOOTHNESS, STRETCH_COS, STRETCH_SIN, BROAD_SILL, BROAD_RANGE = range(COUNT)

# Derivatives without a simple closed form are forward differences with this step.
_STEP = 1e-6


NAMES = (
    *("sill", "range", "nugget", "smoothness"),
    *("anisotropy_cos", "anisotropy_sin", "broad_sill", "broad_range"),
)


def to_vector(covariance: VariogramModel) -> Floats:
    log_ratio = math.log(covariance.anisotropy)
    angle = 2 * math.radians(covariance.azimuth)
    return np.array(
        [
            math.log(covariance.sill),
            math.log(covariance.range) - log_ratio / 2,
            _log(covariance.nugget),
            math.log(covariance.smoothness),
            log_ratio * math.cos(angle),
            log_ratio * math.sin(angle),
            _log(covariance.broad_sill),
            _log(covariance.broad_range) - log_ratio / 2,
        ]
    )


def from_vector(vector: Floats) -> VariogramModel:
    log_ratio = math.hypot(vector[STRETCH_COS], vector[STRETCH_SIN])
    angle = math.atan2(vector[STRETCH_SIN], vector[STRETCH_COS])
    return VariogramModel(
        sill=math.exp(vector[SILL]),
        range=math.exp(vector[RANGE] + log_ratio / 2),
        nugget=math.exp(vector[NUGGET]),
        smoothness=math.exp(vector[SMOOTHNESS]),
        anisotropy=math.exp(log_ratio),
        azimuth=math.degrees(angle / 2) % 180,
        broad_sill=math.exp(vector[BROAD_SILL]),
        broad_range=math.exp(vector[BROAD_RANGE] + log_ratio / 2),
    )


def stretch_slopes(covariance: VariogramModel) -> Floats:
    """How the two STRETCH entries change u² + v², a lag's square on the model's own axes.

    Each has a row with its factors on u², uv and v².
    """
    back = np.linalg.inv(stretch(covariance, np.eye(2)) / covariance.range)
    rows = []
    for parameter in (STRETCH_COS, STRETCH_SIN):
        moved = nudged(covariance, parameter, _STEP)
        axes = stretch(moved, back) / moved.range
        change = (axes @ axes.T - np.eye(2)) / _STEP
        rows.append([change[0, 0], 2 * change[0, 1], change[1, 1]])
    return np.array(rows)


def nudged(covariance: VariogramModel, parameter: int, step: float) -> VariogramModel:
    """The covariance with one entry of its vector moved by ``step``."""
    vector = to_vector(covariance)
    vector[parameter] += step
    return from_vector(vector)


def _log(size: float) -> float:
    return math.log(size) if size > 0 else -math.inf
