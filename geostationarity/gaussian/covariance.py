"""The covariance model. It knows nothing of solvers."""

import math
from dataclasses import dataclass, fields
from numbers import Real
from typing import NamedTuple

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.core.compiled import compiled
from geostationarity.core.errors import InputError
from geostationarity.gaussian.matern import matern, matern_table, read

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

    Attributes
    ----------
    variance : float
        Variance of one measurement: the sills and the nugget.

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
        """Give the semivariance along a direction of average range.

        Parameters
        ----------
        distance : float or ndarray
            Above zero, in the units of ``range``.

        Returns
        -------
        ndarray
            Half the expected squared difference of two measurements that far apart.
        """
        stretched = np.asarray(distance, dtype=float) * math.sqrt(self.anisotropy)
        return self.variance - _at_distance(self, stretched)


def noise(covariance: Covariance) -> float:
    """The nugget as it is applied."""
    return max(covariance.nugget, _JITTER * (covariance.sill + covariance.broad_sill))


def stretch(covariance: Covariance, xy: Floats) -> Floats:
    """Coordinates or lags in which the model is isotropic, with its major range."""
    angle = math.radians(covariance.azimuth)
    sine, cosine = math.sin(angle), math.cos(angle)
    ratio = covariance.anisotropy
    return xy @ np.array([[sine, ratio * cosine], [cosine, -ratio * sine]])


class Kernel(NamedTuple):
    """A covariance as compiled code takes it. ``lag @ axes`` has the length x of `matern_table`."""

    axes: Floats
    fine: Floats
    sill: float
    broad: Floats
    broad_sill: float
    broad_factor: float  # from the fine component's x² to the broad one's
    least_pivot: float

    @classmethod
    def of(cls, covariance: Covariance) -> "Kernel":
        unit = covariance.range / math.sqrt(2 * covariance.smoothness)
        return cls(
            stretch(covariance, np.eye(2)) / unit,
            matern_table(covariance.smoothness),
            float(covariance.sill),
            matern_table(0.5),
            float(covariance.broad_sill),
            (unit / (covariance.broad_range or unit)) ** 2,
            _JITTER * (covariance.sill + covariance.broad_sill),
        )


def between(covariance: Covariance, first: Floats, second: Floats) -> Floats:
    """Covariances of two sets of distinct measurements, so without the nugget."""
    kernel, origin = Kernel.of(covariance), np.sum(first[:1], axis=0)
    places = (np.ascontiguousarray(((xy - origin) @ kernel.axes).T) for xy in (first, second))
    return _fill(kernel, *places)


def among(covariance: Covariance, xy: Floats) -> Floats:
    """The covariance matrix of the measurements at ``xy``, with the nugget."""
    matrix = between(covariance, xy, xy)
    np.fill_diagonal(matrix, covariance.variance)
    return matrix


@compiled
def fill_row(
    kernel: Kernel, along: float, across: float, places: Floats, start: int, row: Floats
) -> None:
    """The covariances of a place with (2, n) others from ``start`` on, on the kernel's axes."""
    fine, broad, first, second = kernel.fine, kernel.broad, places[0, start:], places[1, start:]
    row, broad_sill = row[start:], kernel.broad_sill
    for j in range(len(first)):
        row[j] = (first[j] - along) ** 2 + (second[j] - across) ** 2
    if broad_sill > 0:
        for j in range(len(first)):
            wide = broad_sill * read(broad, row[j] * kernel.broad_factor)
            row[j] = kernel.sill * read(fine, row[j]) + wide
    else:
        for j in range(len(first)):
            row[j] = kernel.sill * read(fine, row[j])


@compiled
def _fill(kernel: Kernel, first: Floats, second: Floats) -> Floats:
    matrix = np.empty((first.shape[1], second.shape[1]))
    for i in range(len(matrix)):
        fill_row(kernel, first[0, i], first[1, i], second, 0, matrix[i])
    return matrix


def _at_distance(covariance: Covariance, distance: Floats) -> Floats:
    ranges = np.atleast_1d(distance / covariance.range)
    total = covariance.sill * matern(ranges, covariance.smoothness).reshape(np.shape(distance))
    if covariance.broad_sill > 0:
        total += covariance.broad_sill * np.exp(-distance / covariance.broad_range)
    return total
