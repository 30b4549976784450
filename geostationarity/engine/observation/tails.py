"""Doubt about a transform beyond the values that were measured.

Below a detection limit, and above the highest value, the curve is a guess. So the Gaussian scale
out there is stretched by a factor that is itself lognormal, and a few factors stand for all.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from geostationarity.core.arrays import Floats
from geostationarity.engine.observation.observations import Intervals
from geostationarity.engine.observation.transform import Transform

_DEVIATES = ndtri((np.arange(8) + 0.5) / 8)
_DEVIATES /= _DEVIATES.std()
# The order in which the upper tail takes them, which is uncorrelated with the lower tail's.
_SHUFFLED = [2, 4, 7, 1, 6, 0, 3, 5]
# The variance of the log of the factor is the first over the number of measured values, for the
# scale that they leave open, plus the square of the second, for the shape that no number settles.
_SCALE_DOUBT, _SHAPE_DOUBT = 4.0, 0.35


@dataclass(frozen=True, eq=False)
class Stretched(Transform):
    """``base``, with the scale beyond the two ``ends`` stretched by the two ``factors``."""

    name = "stretched"
    base: Transform = field(default_factory=Transform)
    ends: tuple[float, float] = (0.0, 0.0)
    factors: tuple[float, float] = (1.0, 1.0)

    def to_base(self, levels: Floats) -> Floats:
        return _stretch(levels, self.ends, *self.factors)

    def from_base(self, levels: Floats) -> Floats:
        return _stretch(levels, self.ends, 1 / self.factors[0], 1 / self.factors[1])

    def forward(self, values: Floats) -> Floats:
        return self.from_base(self.base.forward(values))

    def backward(self, transformed: Floats) -> Floats:
        return self.base.backward(self.to_base(transformed))

    def threshold(self, value: float) -> float:
        return float(self.from_base(np.array(self.base.threshold(value))))

    def knots(self) -> Floats:
        return np.union1d(self.from_base(self.base.knots()), self.ends)


class TailDoubt(NamedTuple):
    """The levels where the measured values end, and the spread of the log factor beyond each.

    If rows lie beyond a limit, much of the map is out there, and it ``is_wide``.
    """

    low: float
    high: float
    low_spread: float
    high_spread: float
    is_wide: bool

    @classmethod
    def of(cls, transform: Transform, rows: Intervals) -> "TailDoubt":
        domain, (low, high) = transform.domain, rows.ends
        measured = float(np.isfinite(rows.high - rows.low).sum())
        spread = float(np.sqrt(_SCALE_DOUBT / max(measured, _SCALE_DOUBT) + _SHAPE_DOUBT**2))
        # All that lies beyond a point mass is recorded as it, so there is nothing to doubt.
        is_open = domain.low_mass is None, domain.high_mass is None
        is_wide = (is_open[0] and np.isinf(rows.low).any()) or (
            is_open[1] and np.isinf(rows.high).any()
        )
        ends = transform.forward(np.array([low.min(), high.max()])).tolist()
        return cls(ends[0], ends[1], spread * is_open[0], spread * is_open[1], bool(is_wide))

    def variants(self, transform: Transform) -> tuple[Stretched, ...]:
        """Equally likely transforms."""
        low = np.exp(self.low_spread * _DEVIATES).tolist()
        high = np.exp(self.high_spread * _DEVIATES[_SHUFFLED]).tolist()
        return tuple(
            Stretched(transform.domain, transform, (self.low, self.high), factors)
            for factors in zip(low, high, strict=True)
        )


def _stretch(levels: Floats, ends: tuple[float, float], below: float, above: float) -> Floats:
    inside = np.clip(levels, *ends)
    return inside + (levels - inside) * np.where(levels < inside, below, above)
