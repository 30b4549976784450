"""The variogram model as users give it and get it."""

import math
from dataclasses import asdict, dataclass, fields
from numbers import Real

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError
from geostationarity.engine.covariance.variogram_model import VariogramModel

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
        return for_engine(self).variance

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
        return for_engine(self).variogram(distance)


def for_engine(covariance: Covariance) -> VariogramModel:
    return VariogramModel(**asdict(covariance))


def for_users(model: VariogramModel) -> Covariance:
    return Covariance(**{field.name: getattr(model, field.name) for field in fields(Covariance)})
