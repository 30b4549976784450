"""The covariance of a series of maps, over the distance h and the lag u in time or depth.

    C = lasting ρ(h / r₁) + common e^(−u/τ₁) + passing ρ(h / r₂) e^(−u/τ₂)
        + [same place] (site + wander e^(−u/τ₃))

The lasting pattern has the `sill` and `range` of the base class. For the passing ones, places that
differ in a covariate are farther apart: a day of fog is another day on the hills.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.covariance.exponential import Exponential
from geostationarity.engine.covariance.function import Prior
from geostationarity.engine.covariance.kernel import Kernel
from geostationarity.engine.covariance.variogram_model import VariogramModel

SILLS = ("common_sill", "passing_sill", "site_sill", "wander_sill")
SCALES = ("passing_range", "common_span", "passing_span", "wander_span")


class Part(NamedTuple):
    """One term. It is the same everywhere, or at all times, if its range or span is infinite."""

    sill: float
    range: float
    span: float


@dataclass(frozen=True, kw_only=True)
class SpaceTimeModel(VariogramModel):
    """Places much nearer than ``site_size`` are the same. ``step`` is the usual lag.

    After the time come ``n_steady`` coordinates, in which 1 counts as ``steady_weight`` ranges.
    """

    site_size: float
    step: float
    n_steady: int = 0
    steady_weight: float = 1.0
    common_sill: float = 1.0
    passing_sill: float = 1.0
    site_sill: float = 1.0
    wander_sill: float = 1.0
    passing_range: float = 1.0
    common_span: float = 1.0
    passing_span: float = 1.0
    wander_span: float = 1.0

    @property
    def parts(self) -> list[Part]:
        return [
            Part(self.sill, self.range, math.inf),
            Part(self.common_sill, math.inf, self.common_span),
            Part(self.passing_sill, self.passing_range, self.passing_span),
            Part(self.site_sill, self.site_size, math.inf),
            Part(self.wander_sill, self.site_size, self.wander_span),
        ]

    @property
    def total_sill(self) -> float:
        return sum(part.sill for part in self.parts)

    def beyond_the_plane(self, part: Part) -> Floats:
        """The (d, k) axes, in ranges, that a pattern has in the covariates and the barriers."""
        axes, first_extra = np.eye(3 + self.n_steady + self.n_extra), 3 + self.n_steady
        steady = axes[:, 3 : first_extra if part.span < math.inf else 3] * self.steady_weight
        return np.hstack([steady, axes[:, first_extra:] * self.extra_weight])

    @property
    def kernel(self) -> Kernel:
        axes, terms = np.eye(3 + self.n_steady + self.n_extra), []
        for part in self.parts:
            (sill, length, span), factors = part, []
            if length == self.site_size:
                factors.append(Kernel.of(Exponential(), axes[:, :2] / length))
            elif length < math.inf:
                across = np.hstack([axes[:, :2] / length, self.beyond_the_plane(part)])
                factors.append(Kernel.of(self.correlation, across))
            factors += [Kernel.of(Exponential(), axes[:, 2:3] / span)] if span < math.inf else []
            terms.append(math.prod(factors[1:], start=factors[0]) * sill)
        return sum(terms[1:], start=terms[0])

    @property
    def parameters(self) -> dict[str, float]:
        names = (*SILLS, *SCALES, *(["steady_weight"] if self.n_steady else []))
        return super().parameters | {name: math.log(getattr(self, name)) for name in names}

    def priors(self, variance: float, diameter: float) -> dict[str, Prior]:
        length = Prior.of_log(diameter / 6, 1.5, 6.0, 4.0)
        return super().priors(variance, diameter) | {
            **dict.fromkeys(("sill", *SILLS), Prior.of_log(variance / 8, 2.5, 12.0, 7.0)),
            **dict.fromkeys(SCALES[1:], Prior.of_log(2 * self.step, 2.0, 5.0, 7.0)),
            **dict.fromkeys(("range", "passing_range"), length),
            "steady_weight": Prior.of_log(0.1, 1.5, 5.0, 3.0),
        }

    def scaled(self, factor: float) -> "SpaceTimeModel":
        names = ("sill", "nugget", *SILLS)
        return replace(self, **{name: getattr(self, name) * float(factor) ** 2 for name in names})
