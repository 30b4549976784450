"""The spherical model, 1 − 1.5 h + 0.5 h³, which reaches 0 at the range."""

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.covariance.correlation import Correlation


class Spherical(Correlation):
    max_dimensions = 3

    def at(self, distance: Floats) -> Floats:
        within = np.minimum(distance, 1)
        return 1 - 1.5 * within + 0.5 * within**3
