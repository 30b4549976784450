"""The values that can be recorded: limits, rounding, and values that stand for a whole stretch."""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.threshold import is_lower

# A logarithm would turn a wide normal into any number at all. It and the flexible transform leave
# the data's span by at most this many times its width.
_MARGIN = 10.0


@dataclass(frozen=True)
class ValueDomain:
    """How a value on a continuous scale comes to be written down.

    Nothing lies outside ``floor`` and ``ceiling``. Each of the sorted ``cells`` is (low, level,
    high): whatever lies between low and high is written as the level, and an end may be infinite.
    With a ``step``, the rest is rounded to ``origin`` plus a multiple of it. ``span`` holds the
    lowest and highest finite value or bound in the data.
    """

    floor: float = -np.inf
    ceiling: float = np.inf
    cells: tuple[tuple[float, float, float], ...] = ()
    step: float = 0.0
    origin: float = 0.0
    span: tuple[float, float] = (-np.inf, np.inf)

    @property
    def trusted(self) -> tuple[float, float]:
        """How far a transform is trusted beyond the data."""
        low, high = self.span
        margin = _MARGIN * ((high - low) or abs(high))
        return low - margin, high + margin

    @property
    def low_mass(self) -> float | None:
        """The value that stands for anything below some cut, as a zero does."""
        return self.cells[0][1] if self.cells and self.cells[0][0] == -np.inf else None

    @property
    def high_mass(self) -> float | None:
        return self.cells[-1][1] if self.cells and self.cells[-1][2] == np.inf else None

    @property
    def has_point_mass(self) -> bool:
        return self.low_mass is not None or self.high_mass is not None

    @property
    def is_binary(self) -> bool:
        return self.high_mass is not None and self.cells[0][::2] == (-np.inf, self.cells[-1][0])

    @property
    def is_zero_or_one(self) -> bool:
        return self.is_binary and (self.low_mass, self.high_mass) == (0, 1)

    def unrounded(self, values: Floats) -> Floats:
        """Within the limits, and on a point mass at either end, but otherwise as they are."""
        if self.low_mass is not None:
            values = np.where(values <= self.cells[0][2], self.low_mass, values)
        if self.high_mass is not None:
            values = np.where(values > self.cells[-1][0], self.high_mass, values)
        return np.clip(values, self.floor, self.ceiling)

    def recorded(self, values: Floats) -> Floats:
        """The values as they would be written down."""
        rounded = values
        if self.step:
            rounded = self.origin + np.round((values - self.origin) / self.step) * self.step
        return np.clip(self.on_levels(values, rounded), self.floor, self.ceiling)

    def on_levels(self, values: Floats, otherwise: Floats) -> Floats:
        """The level of the cell that holds each value."""
        if not self.cells:
            return otherwise
        low, level, high = np.transpose(self.cells)
        cell: Ints = np.searchsorted(high[:-1], values)
        return np.where((low[cell] <= values) & (values <= high[cell]), level[cell], otherwise)

    def cut(self, threshold: float) -> float:
        """The value on the continuous scale at which the record passes the threshold."""
        if not is_lower(threshold):
            return self.cut_above(threshold)
        cells = tuple((-high, -level, -low) for low, level, high in reversed(self.cells))
        mirrored = ValueDomain(-self.ceiling, -self.floor, cells, self.step, -self.origin)
        return -mirrored.cut_above(-threshold)

    def cut_above(self, threshold: float) -> float:
        """The value on the continuous scale above which the record exceeds ``threshold``."""
        if not self.floor <= threshold < self.ceiling:
            return -np.inf if threshold < self.floor else np.inf
        for low, level, high in self.cells:
            if low <= threshold <= high:
                # A threshold of 0.3 means the level that a float32 holds as 0.30000001.
                return high if threshold >= level or np.isclose(threshold, level, 1e-6, 0) else low
        if self.step:
            below = np.floor((threshold - self.origin) / self.step + 1e-4)
            return float(self.origin + (below + 0.5) * self.step)
        return threshold
