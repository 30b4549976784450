"""A covariance as an unconstrained vector, which is what fitting and scores work with."""

import math
from collections.abc import Sequence

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.gaussian.covariance import Covariance, stretched_length
from geostationarity.gaussian.matern import matern

# Positions in the vector. All are logarithms. RANGE is the geometric mean over directions, and
# the two STRETCH entries are log(anisotropy) times the cosine and sine of twice the azimuth,
# which unlike ratio and angle stay well defined at isotropy.
SILL, RANGE, NUGGET, SMOOTHNESS, STRETCH_COS, STRETCH_SIN, BROAD_SILL, BROAD_RANGE = range(8)

# Derivatives without a simple closed form are forward differences with this step.
_STEP = 1e-5


def to_vector(covariance: Covariance) -> Floats:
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


def from_vector(vector: Floats) -> Covariance:
    log_ratio = math.hypot(vector[STRETCH_COS], vector[STRETCH_SIN])
    angle = math.atan2(vector[STRETCH_SIN], vector[STRETCH_COS])
    return Covariance(
        sill=math.exp(vector[SILL]),
        range=math.exp(vector[RANGE] + log_ratio / 2),
        nugget=math.exp(vector[NUGGET]),
        smoothness=math.exp(vector[SMOOTHNESS]),
        anisotropy=math.exp(log_ratio),
        azimuth=math.degrees(angle / 2) % 180,
        broad_sill=math.exp(vector[BROAD_SILL]),
        broad_range=math.exp(vector[BROAD_RANGE] + log_ratio / 2),
    )


def slopes(covariance: Covariance, lags: Floats, parameters: Sequence[int]) -> Floats:
    """Derivatives for each parameter, in columns: of the variance, then at each of ``lags``."""
    distance = stretched_length(covariance, lags)
    ranges = distance / covariance.range
    sill, smoothness = covariance.sill, covariance.smoothness
    fine = sill * matern(ranges, smoothness)
    broad_ranges = distance / (covariance.broad_range or 1.0)
    broad = covariance.broad_sill * np.exp(-broad_ranges)
    at_lags: dict[int, Floats | float] = {SILL: fine, NUGGET: 0.0, BROAD_SILL: broad}
    at_lags[RANGE] = (sill * matern(ranges * math.exp(-_STEP), smoothness) - fine) / _STEP
    at_lags[BROAD_RANGE] = broad * broad_ranges
    if SMOOTHNESS in parameters:
        at_lags[SMOOTHNESS] = (sill * matern(ranges, smoothness * math.exp(_STEP)) - fine) / _STEP
    for parameter in {STRETCH_COS, STRETCH_SIN}.intersection(parameters):
        # Stretching changes every distance by some share, as shrinking both ranges would.
        moved = nudged(covariance, parameter, _STEP)
        share = (stretched_length(moved, lags) / moved.range / ranges - 1) / _STEP
        at_lags[parameter] = -share * (at_lags[RANGE] + at_lags[BROAD_RANGE])
    at_zero = {SILL: sill, NUGGET: covariance.nugget, BROAD_SILL: covariance.broad_sill}
    table = np.empty((len(lags) + 1, len(parameters)))
    for column, parameter in enumerate(parameters):
        table[0, column], table[1:, column] = at_zero.get(parameter, 0.0), at_lags[parameter]
    return table


def nudged(covariance: Covariance, parameter: int, step: float) -> Covariance:
    """The covariance with one entry of its vector moved by ``step``."""
    vector = to_vector(covariance)
    vector[parameter] += step
    return from_vector(vector)


def _log(size: float) -> float:
    return math.log(size) if size > 0 else -math.inf
