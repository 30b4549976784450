"""The Gaussian model, exp(−h²)."""

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.covariance.correlation import Correlation


class Gaussian(Correlation):
    def at(self, distance: Floats) -> Floats:
        return np.exp(-(distance**2))
