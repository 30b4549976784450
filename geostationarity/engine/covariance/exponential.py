"""The exponential model, exp(−h)."""

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.covariance.correlation import Correlation


class Exponential(Correlation):
    def at(self, distance: Floats) -> Floats:
        return np.exp(-distance)
