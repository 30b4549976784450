"""The variogram model as users give it and get it."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from numbers import Real

from geostationarity.core.arrays import Floats
from geostationarity.core.choices import COVARIANCES
from geostationarity.core.errors import InputError, check_choice
from geostationarity.core.wording import rounded
from geostationarity.engine.covariance.variogram_model import ANISOTROPY, VariogramModel
from geostationarity.engine.model.family import MATERN, Family
from geostationarity.engine.observation.transform import Transform

# Beyond this the field is Gaussian-smooth for any purpose, and the Bessel function overflows.
_MAX_SMOOTHNESS = 10.0


class _Default(float):
    """A value that was not given. In a model that is given only in part, it is fitted."""


_NO_NUGGET, _EXPONENTIAL = _Default(0.0), _Default(0.5)
_FITTABLE = ("sill", "range", "nugget", "smoothness")


@dataclass(frozen=True, kw_only=True)
class Covariance:
    """A variogram model with a nugget and geometric anisotropy.

    What is None is fitted. Without a ``sill`` or a ``range``, so are the nugget and the
    smoothness, unless you give them.

    Parameters
    ----------
    sill
        The partial sill: the variance of the spatially correlated part, without the nugget.
    range
        Scale along the major axis, in metres (map units without a CRS). As in gstat, the
        spherical model reaches its sill there, the exponential is ``exp(-h / range)`` and the
        Gaussian ``exp(-(h / range) ** 2)``. A Matérn has fallen to about 0.05 at three ranges.
    nugget
        Variance of the measurement error and of variation finer than the sampling.
    smoothness
        Matérn smoothness; 0.5 is the exponential model.
    anisotropy, azimuth
        Longest range over shortest, and the direction of the longest in degrees clockwise
        from north.
    broad_sill, broad_range
        An optional second, exponential component for variation on a broader scale.
    model
        "matern", "spherical", "exponential" or "gaussian".

    Attributes
    ----------
    variance : float
        Variance of one measurement: the sills and the nugget.

    Examples
    --------
    >>> round(float(Covariance(sill=2, range=100, nugget=1).variogram(100)), 3)
    2.264
    """

    sill: float | None = None
    range: float | None = None
    nugget: float | None = _NO_NUGGET
    smoothness: float | None = _EXPONENTIAL
    anisotropy: float = 1.0
    azimuth: float = 0.0
    broad_sill: float = 0.0
    broad_range: float = 0.0
    model: str = "matern"

    def __post_init__(self) -> None:
        check_choice("model", self.model, COVARIANCES)
        is_partial = self.sill is None or self.range is None
        for name in ("nugget", "smoothness"):
            if isinstance(value := getattr(self, name), _Default):
                object.__setattr__(self, name, None if is_partial else float(value))
        if self.model != "matern":
            if self.smoothness not in (None, _EXPONENTIAL):
                raise InputError(f"The {self.model} model has no smoothness. Use 'matern'.")
            object.__setattr__(self, "smoothness", float(_EXPONENTIAL))
        for name, value in asdict(self).items():
            if name != "model" and not (value is None and name in _FITTABLE):
                _check_parameter(name, value)
        if is_partial and self.azimuth and self.anisotropy == 1:
            raise InputError("An azimuth alone is not used. Give the anisotropy too, or neither.")
        if self.broad_sill and not (self.broad_range and is_known(self)):
            raise InputError("A broad sill needs a broad range, and all else given. Add them.")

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


def _check_parameter(name: str, value: object) -> None:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"The {name} is {value!r}. Give a finite number.")
    may_be_zero = name in ("nugget", "broad_sill", "broad_range")
    if name != "azimuth" and (value < 0 or (value == 0 and not may_be_zero)):
        least = "0 or more" if may_be_zero else "a number above 0"
        raise InputError(f"A {name} of {value!r} makes no covariance. Give {least}.")
    if name == "smoothness" and float(value) > _MAX_SMOOTHNESS:
        raise InputError(f"The smoothness is {value}. Give 10 or less.")


def is_known(covariance: Covariance) -> bool:
    """Whether nothing is left to fit."""
    return all(getattr(covariance, name) is not None for name in _FITTABLE)


def for_engine(covariance: Covariance) -> VariogramModel:
    if not is_known(covariance):
        raise InputError("This model is given only in part. Use the covariance of a fitted result.")
    return _form(covariance)


def family_of(
    covariance: Covariance | None, transforms: Sequence[Transform], nugget: float | None
) -> Family:
    """The models that agree with what was given."""
    if covariance is None:
        return Family(transforms, nugget)
    if is_known(covariance):
        return Family(transforms)
    given = {name for name in _FITTABLE if getattr(covariance, name) is not None}
    if "range" in given or covariance.anisotropy != 1:
        given |= ANISOTROPY
    nugget = nugget if covariance.nugget is None else float(covariance.nugget)
    return Family(transforms, nugget, _form(covariance), frozenset(given - {"nugget"}))


def in_words(covariance: Covariance, unit: str) -> str:
    """Such as "spherical, partial sill 0.59, range 897 m, nugget 0.05"."""
    model = for_engine(covariance)
    name = {"matern": f"Matérn of smoothness {model.smoothness:.2g}", "gaussian": "Gaussian"}
    parts = [
        name.get(model.model, model.model),
        f"partial sill {rounded(model.sill)}",
        f"range {rounded(model.range)} {unit}",
        f"nugget {rounded(model.nugget)}",
    ]
    if model.anisotropy != 1:
        parts.append(f"anisotropy {model.anisotropy:.2g} along {model.azimuth % 180:.0f}°")
    if model.broad_sill:
        parts.append(
            f"and a second scale (exponential, partial sill {rounded(model.broad_sill)}, range "
            f"{rounded(model.broad_range)} {unit})"
        )
    return ", ".join(parts)


def _form(covariance: Covariance) -> VariogramModel:
    given = {name: value for name, value in asdict(covariance).items() if value is not None}
    return replace(MATERN, **given)


def for_users(model: VariogramModel) -> Covariance:
    return Covariance(**{field.name: getattr(model, field.name) for field in fields(Covariance)})
