"""The values at the ends of a colour ramp, shared by QGIS styles and drawn maps."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

# This share of the values at each end takes the end colour, so a few peaks don't flatten the map.
_SATURATED = 0.005


@dataclass(frozen=True)
class ColourRange:
    """``cut_below`` and ``cut_above`` say that some values lie past that end."""

    low: float
    high: float
    cut_below: bool = False
    cut_above: bool = False

    @classmethod
    def of(cls, values: ArrayLike) -> "ColourRange":
        """Round ends that hold nearly all of ``values``.

        >>> ColourRange.of([*range(113, 1362), 1894]).ends
        ('100', '≥ 1,400')
        """
        known = np.asarray(values, dtype=float)
        known = known[np.isfinite(known)]
        if known.size == 0:
            return cls(0.0, 1.0)
        low, high = np.quantile(known, [_SATURATED, 1 - _SATURATED])
        if low == high:
            low, high = known.min(), known.max()
        if low == high:
            high = low + max(1.0, abs(low))
        digits = 1 - math.floor(math.log10(high - low))
        step = 10.0**-digits
        # A float32 holds 0.3 as 0.30000001, which must not push an end out by a step.
        first, last = math.floor(low / step + 1e-3), math.ceil(high / step - 1e-3)
        return cls(round(first * step, digits), round(last * step, digits)).showing(known)

    def showing(self, values: ArrayLike) -> "ColourRange":
        """The same ends, marked as cut where ``values`` pass them too."""
        known, slack = np.asarray(values, dtype=float), 1e-4 * (self.high - self.low)
        return replace(
            self,
            cut_below=self.cut_below or bool((known < self.low - slack).any()),
            cut_above=self.cut_above or bool((known > self.high + slack).any()),
        )

    @property
    def decimals(self) -> int:
        """Enough to show both ends exactly."""
        most = max(0, 2 - math.floor(math.log10(self.high - self.low)))
        ends = (self.low, self.high)
        return next((n for n in range(most) if all(round(e, n) == e for e in ends)), most)

    @property
    def ends(self) -> tuple[str, str]:
        """The legend's words for the lowest and the highest colour."""
        low, high = (f"{end + 0.0:,.{self.decimals}f}" for end in (self.low, self.high))
        return f"≤ {low}" if self.cut_below else low, f"≥ {high}" if self.cut_above else high
