"""Predictive distributions in the data's units."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from geostationarity.core.arrays import Floats
from geostationarity.engine.observation.transform import Transform

# Intervals leave this much probability outside.
MISS = 0.05


@dataclass(frozen=True, eq=False)
class Distribution:
    """Normal on the transformed scale."""

    mean: Floats
    variance: Floats
    transform: Transform

    def quantile(self, level: float) -> Floats:
        return self.transform.inverse(self.mean + ndtri(level) * np.sqrt(self.variance))

    def columns(self, threshold: float | None = None) -> dict[str, Floats]:
        """What the user is given. The prediction is the median."""
        expected, std = self.transform.moments(self.mean, self.variance)
        lower, upper = self.quantile(MISS / 2), self.quantile(1 - MISS / 2)
        # Unrounded, so that a map of counts or of coarsely rounded values has no terraces.
        median = self.transform.domain.unrounded(self.transform.backward(self.mean))
        columns = {
            "prediction": np.clip(median, lower, upper),
            "std": std,
            "lower": lower,
            "upper": upper,
        }
        if threshold is not None:
            excess = self.mean - self.transform.threshold(threshold)
            columns["exceedance"] = ndtr(excess / np.sqrt(self.variance))
        return columns | {"expected": expected}
