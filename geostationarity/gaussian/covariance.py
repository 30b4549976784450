"""The covariance model. It knows nothing of solvers."""

import math
from dataclasses import dataclass, fields
from numbers import Real

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError
from geostationarity.gaussian.matern import matern

# A floor on the nugget, as a share of the sill, keeps every matrix positive definite.
_JITTER = 1e-8
# Beyond this the field is Gaussian-smooth for any purpose, and the Bessel function overflows.
_MAX_SMOOTHNESS = 10.0


@dataclass(frozen=True, kw_only=True)
class Covariance:
    """A Matérn covariance with a nugget and geometric anisotropy.

    Parameters
    ----------
    sill
        Variance of the spatially correlated part, without the nugget.
    range
        Scale along the major axis, in metres (map units without a CRS). With the default
        smoothness the correlation is ``exp(-distance / range)``; with any, it has fallen to
        about 0.05 at three times the range.
    nugget
        Variance of the measurement error and of variation finer than the sampling.
    smoothness
        Matérn smoothness; 0.5 is the exponential model.
    anisotropy, azimuth
        Longest range over shortest, and the direction of the longest in degrees clockwise
        from north.
    broad_sill, broad_range
        An optional second, exponential component for variation on a broader scale.

    Examples
    --------
    >>> round(float(Covariance(sill=2, range=100, nugget=1).variogram(100)), 3)
    2.264
    """

    sill: float
    range: float
    nugget: float = 0.0
    smoothness: float = 0.5
    anisotropy: float = 1.0
    azimuth: float = 0.0
    broad_sill: float = 0.0
    broad_range: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"The {field.name} is {value!r}. Give a finite number.")
        positive = (self.sill, self.range, self.smoothness, self.anisotropy)
        negative = min(self.nugget, self.broad_sill, self.broad_range) < 0
        if min(positive) <= 0 or negative or (self.broad_sill and not self.broad_range):
            raise InputError(f"{self} is no covariance. Give positive sills, ranges and ratios.")
        if self.smoothness > _MAX_SMOOTHNESS:
            raise InputError(f"The smoothness is {self.smoothness}. Give 10 or less.")

    @property
    def variance(self) -> float:
        """Variance of one measurement: the sills and the nugget."""
        return self.sill + self.broad_sill + noise(self)

    def variogram(self, distance: Floats | float) -> Floats:
        """Semivariance at a distance above zero, along a direction of average range."""
        stretched = np.asarray(distance, dtype=float) * math.sqrt(self.anisotropy)
        return self.variance - _at_distance(self, stretched)


def noise(covariance: Covariance) -> float:
    """The nugget as it is applied. No conditional variance can be smaller."""
    return max(covariance.nugget, _JITTER * (covariance.sill + covariance.broad_sill))


def stretch(covariance: Covariance, xy: Floats) -> Floats:
    """Coordinates or lags in which the model is isotropic, with its major range."""
    angle = math.radians(covariance.azimuth)
    sine, cosine = math.sin(angle), math.cos(angle)
    ratio = covariance.anisotropy
    return xy @ np.array([[sine, ratio * cosine], [cosine, -ratio * sine]])


def stretched_length(covariance: Covariance, lags: Floats) -> Floats:
    squares = stretch(covariance, lags) ** 2
    return np.sqrt(squares[..., 0] + squares[..., 1])


def at_lags(covariance: Covariance, lags: Floats) -> Floats:
    """Covariance of two distinct measurements that lie ``lags`` (..., 2) apart."""
    return _at_distance(covariance, stretched_length(covariance, lags))


def between(covariance: Covariance, first: Floats, second: Floats) -> Floats:
    """Covariances of two sets of distinct measurements, so without the nugget."""
    return _at_distance(covariance, cdist(stretch(covariance, first), stretch(covariance, second)))


def among(covariance: Covariance, xy: Floats) -> Floats:
    """The covariance matrix of the measurements at ``xy``, with the nugget."""
    matrix = squareform(_at_distance(covariance, pdist(stretch(covariance, xy))), checks=False)
    np.fill_diagonal(matrix, covariance.variance)
    return matrix


def _at_distance(covariance: Covariance, distance: Floats) -> Floats:
    ranges = np.atleast_1d(distance / covariance.range)
    total = covariance.sill * matern(ranges, covariance.smoothness).reshape(np.shape(distance))
    if covariance.broad_sill > 0:
        total += covariance.broad_sill * np.exp(-distance / covariance.broad_range)
    return total
