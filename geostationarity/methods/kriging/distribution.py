"""Predictive distributions in the data's units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from geostationarity.core.arrays import Floats
from geostationarity.core.threshold import chance_name, is_lower
from geostationarity.engine.observation.tails import TailDoubt
from geostationarity.engine.observation.transform import Transform

# Intervals leave this much probability outside.
MISS = 0.05
_BISECTIONS = 20


@dataclass(frozen=True, eq=False)
class Distribution:
    """Normal on the transformed scale. Wide ``tails`` make it a mixture of their variants."""

    mean: Floats
    variance: Floats
    transform: Transform
    tails: TailDoubt | None = None

    def quantile(self, level: float) -> Floats:
        return self.transform.inverse(self._level(level))

    def columns(self, threshold: float | None = None) -> dict[str, Floats]:
        """What the user is given. The prediction is the median."""
        moments = np.array([each.moments(self.mean, self.variance) for each in self.variants])
        means, stds = moments[:, 0], moments[:, 1]
        lower, upper = self.quantile(MISS / 2), self.quantile(1 - MISS / 2)
        # Unrounded, so that a map of counts or of coarsely rounded values has no terraces.
        median = self.transform.domain.unrounded(self.transform.backward(self._level(0.5)))
        columns = {
            "prediction": np.clip(median, lower, upper),
            "std": stds[0] if len(stds) == 1 else np.sqrt((stds**2).mean(0) + means.var(0)),
            "lower": lower,
            "upper": upper,
        }
        if threshold is not None:
            cuts = np.array([each.threshold(threshold) for each in self.variants])
            excess = (self.mean - cuts[:, None]) / np.sqrt(self.variance)
            columns[chance_name(threshold)] = ndtr(-excess if is_lower(threshold) else excess).mean(
                0
            )
        return columns | {"expected": means.mean(axis=0)}

    @property
    def variants(self) -> Sequence[Transform]:
        if self.tails is None or not self.tails.is_wide:
            return (self.transform,)
        return self.tails.variants(self.transform)

    def _level(self, chance: float) -> Floats:
        """The quantile on the transformed scale. The variants differ only in the tails."""
        levels = self.mean + ndtri(chance) * np.sqrt(self.variance)
        if self.tails is None or not self.tails.is_wide:
            return levels
        rows = np.flatnonzero((levels < self.tails.low) | (levels > self.tails.high))
        variants, mean = self.tails.variants(self.transform), self.mean[rows]
        each = np.array([variant.to_base(levels[rows]) for variant in variants])
        low, high, std = each.min(axis=0), each.max(axis=0), np.sqrt(self.variance[rows])
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            below = ndtr([(variant.from_base(middle) - mean) / std for variant in variants])
            is_low = below.mean(axis=0) < chance
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        levels[rows] = (low + high) / 2
        return levels
