"""Statistics of a raster band, gathered from its blocks in constant memory."""

import math

import numpy as np

from geostationarity.core.arrays import Floats

# Enough cells to place the ends of a colour ramp.
_SAMPLE_SIZE = 200_000


class BandSummary:
    """The count, range, mean and spread of the values added, and a thinned sample of them."""

    def __init__(self, n_cells: int, sampled: bool = True) -> None:
        self.count = 0
        self._n_cells, self._sampled = n_cells, sampled
        self._stride = (n_cells // _SAMPLE_SIZE) | 1  # odd, so as not to follow a tile's columns
        self._minimum, self._maximum = math.inf, -math.inf
        self._mean = self._squared_deviations = 0.0
        self._samples = [np.empty(0)]

    def add(self, cells: np.ndarray) -> None:
        if cells.size == 0:
            return
        values = cells.astype(float)
        if self._sampled:
            self._samples.append(values[-self.count % self._stride :: self._stride].copy())
        self._minimum = min(self._minimum, float(values.min()))
        self._maximum = max(self._maximum, float(values.max()))
        # Pooling deviations, not squares, keeps the digits of values far from zero.
        share = values.size / (self.count + values.size)
        shift = float(values.mean()) - self._mean
        self._squared_deviations += values.size * float(values.var())
        self._squared_deviations += shift**2 * self.count * share
        self._mean += shift * share
        self.count += values.size

    def sample(self) -> Floats:
        """Evenly thinned values, with the two extremes."""
        extremes = [self._minimum, self._maximum] if self.count else []
        return np.concatenate([*self._samples, extremes])

    def tags(self) -> dict[str, float]:
        """The statistics under GDAL's names, which spare a GIS from scanning the file."""
        tags = {"STATISTICS_VALID_PERCENT": 100 * self.count / self._n_cells}
        if self.count:
            tags["STATISTICS_MINIMUM"] = self._minimum
            tags["STATISTICS_MAXIMUM"] = self._maximum
            tags["STATISTICS_MEAN"] = self._mean
            tags["STATISTICS_STDDEV"] = math.sqrt(self._squared_deviations / self.count)
        return tags
