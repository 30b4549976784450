"""The covariance model. It knows nothing of solvers."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.core.compiled import compiled
from geostationarity.engine.covariance.matern import matern, matern_table, read

# A floor on the nugget, as a share of the sill, keeps every matrix positive definite.
_JITTER = 1e-8
# Beyond this the field is Gaussian-smooth for any purpose, and the Bessel function overflows.
_MAX_SMOOTHNESS = 10.0


@dataclass(frozen=True, kw_only=True)
class VariogramModel:
    sill: float
    range: float
    nugget: float = 0.0
    smoothness: float = 0.5
    anisotropy: float = 1.0
    azimuth: float = 0.0
    broad_sill: float = 0.0
    broad_range: float = 0.0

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


def noise(covariance: VariogramModel) -> float:
    """The nugget as it is applied."""
    return max(covariance.nugget, _JITTER * (covariance.sill + covariance.broad_sill))


def stretch(covariance: VariogramModel, xy: Floats) -> Floats:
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
    def of(cls, covariance: VariogramModel) -> "Kernel":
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


def between(covariance: VariogramModel, first: Floats, second: Floats) -> Floats:
    """Covariances of two sets of distinct measurements, so without the nugget."""
    kernel, origin = Kernel.of(covariance), np.sum(first[:1], axis=0)
    places = (np.ascontiguousarray(((xy - origin) @ kernel.axes).T) for xy in (first, second))
    return _fill(kernel, *places)


def among(covariance: VariogramModel, xy: Floats) -> Floats:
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


def _at_distance(covariance: VariogramModel, distance: Floats) -> Floats:
    ranges = np.atleast_1d(distance / covariance.range)
    total = covariance.sill * matern(ranges, covariance.smoothness).reshape(np.shape(distance))
    if covariance.broad_sill > 0:
        total += covariance.broad_sill * np.exp(-distance / covariance.broad_range)
    return total
