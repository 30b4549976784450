"""A covariance function with named parameters: all that the solvers and the optimiser know."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.covariance.kernel import Derivatives, Kernel

Same = TypeVar("Same", bound="CovarianceFunction")

# A floor on the nugget, as a share of the sill, keeps every matrix positive definite.
JITTER = 1e-8
_STEP = 1e-6


class Prior(NamedTuple):
    """Normal, within bounds. A region's fit may leave the whole map's by ``regional_spread``."""

    centre: float
    spread: float
    lowest: float
    highest: float
    regional_spread: float

    @classmethod
    def of_log(
        cls, typical: float, spread: float, below: float, above: float, regional_spread: float = 1.0
    ) -> "Prior":
        """For the logarithm of a size. The bounds lie ``below`` and ``above`` the centre."""
        centre = math.log(typical)
        return cls(centre, spread, centre - below, centre + above, regional_spread)

    def around(self, value: float) -> "Prior":
        """For a region, where the whole map has this value."""
        bounds = min(self.lowest, value), max(self.highest, value)
        return Prior(value, self.regional_spread, *bounds, self.regional_spread)

    def at_least(self, value: float) -> "Prior":
        return self._replace(lowest=max(self.lowest, value), highest=max(self.highest, value))


@dataclass(frozen=True, kw_only=True)
class CovarianceFunction(ABC):
    """A kernel and a nugget. Derivatives follow from `kernel` and `with_parameters` alone."""

    nugget: float = 0.0

    @property
    @abstractmethod
    def kernel(self) -> Kernel: ...

    @property
    @abstractmethod
    def total_sill(self) -> float:
        """The kernel at a lag of 0."""

    @property
    @abstractmethod
    def parameters(self) -> dict[str, float]:
        """Those that can be fitted, each on a scale without bounds. One is called "nugget"."""

    @abstractmethod
    def with_parameters(self: Same, values: Mapping[str, float]) -> Same:
        """With new values for some of the `parameters`."""

    @abstractmethod
    def priors(self, variance: float, diameter: float) -> dict[str, Prior]:
        """For values of this variance, on a map of this size. The centres are the first guess."""

    @abstractmethod
    def scaled(self: Same, factor: float) -> Same:
        """For values that are ``factor`` times as large."""

    @property
    def noise(self) -> float:
        """The nugget as it is applied."""
        return max(self.nugget, JITTER * self.total_sill)

    @property
    def variance(self) -> float:
        """Of one measurement."""
        return self.total_sill + self.noise

    def between(self, first: Floats, second: Floats) -> Floats:
        """Covariances of two sets of distinct measurements, so without the nugget."""
        return self.kernel.between(first, second)

    def among(self, places: Floats) -> Floats:
        """The covariance matrix of the measurements at (n, d) ``places``, with the nugget."""
        matrix = self.between(places, places)
        np.fill_diagonal(matrix, self.variance)
        return matrix

    def derivatives(self, names: Sequence[str]) -> Derivatives:
        """Of the kernel, by these parameters."""
        values = self.parameters
        moved = [self.with_parameters({name: values[name] + _STEP}).kernel for name in names]
        return self.kernel.derivatives(moved, _STEP)


def logarithm(size: float) -> float:
    return math.log(size) if size > 0 else -math.inf
