"""The covariance of a series of maps, over the distance h and the lag u in time or depth.

    C = lasting ρ(h / r₁) + common e^(−u/τ₁) + passing ρ(h / r₂) e^(−u/τ₂)
        + [same place] (site + wander e^(−u/τ₃))

The lasting pattern has the `sill` and `range` of the base class.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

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
    """Places much nearer than ``site_size`` are the same. ``step`` is the usual lag."""

    site_size: float
    step: float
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

    @property
    def kernel(self) -> Kernel:
        axes, terms = np.eye(3 + self.n_extra), []
        for sill, length, span in self.parts:
            factors = []
            if length == self.site_size:
                factors.append(Kernel.of(Exponential(), axes[:, :2] / length))
            elif length < math.inf:
                across = np.hstack([axes[:, :2] / length, axes[:, 3:] * self.extra_weight])
                factors.append(Kernel.of(self.correlation, across))
            factors += [Kernel.of(Exponential(), axes[:, 2:3] / span)] if span < math.inf else []
            terms.append(math.prod(factors[1:], start=factors[0]) * sill)
        return sum(terms[1:], start=terms[0])

    @property
    def parameters(self) -> dict[str, float]:
        own = {name: math.log(getattr(self, name)) for name in (*SILLS, *SCALES)}
        return super().parameters | own

    def priors(self, variance: float, diameter: float) -> dict[str, Prior]:
        length = Prior.of_log(diameter / 6, 1.5, 6.0, 4.0)
        return super().priors(variance, diameter) | {
            **dict.fromkeys(("sill", *SILLS), Prior.of_log(variance / 8, 2.5, 12.0, 7.0)),
            **dict.fromkeys(SCALES[1:], Prior.of_log(2 * self.step, 2.0, 5.0, 7.0)),
            **dict.fromkeys(("range", "passing_range"), length),
        }

    def scaled(self, factor: float) -> "SpaceTimeModel":
        names = ("sill", "nugget", *SILLS)
        return replace(self, **{name: getattr(self, name) * float(factor) ** 2 for name in names})
