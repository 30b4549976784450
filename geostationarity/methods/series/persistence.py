"""How the errors of kriging at one new place are correlated from slice to slice."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.covariance.space_time import SpaceTimeModel

# The model's own view of how errors persist counts as this many pairs at each lag.
_PRIOR_PAIRS = 5
_SPANS = np.geomspace(0.3, 100, 12)


@dataclass(frozen=True, eq=False)
class Persistence:
    """Errors a lag u apart have the correlation lasting + fading e^(−u/span)."""

    lasting: float
    fading: float
    span: float

    @classmethod
    def of(
        cls, errors: Floats, station: Ints, at: Floats, covariance: SpaceTimeModel, spacing: float
    ) -> "Persistence":
        """By least squares on the products of a station's errors. Rows go by station, then time."""
        errors = errors / (np.sqrt(np.mean(errors**2)) or 1.0)
        lags, products, counts = [], [], []
        for apart in np.unique(np.geomspace(1, np.bincount(station).max(), 16).astype(int)):
            if (same := station[apart:] == station[:-apart]).any():
                lags.append(np.median((at[apart:] - at[:-apart])[same]))
                products.append((errors[apart:] * errors[:-apart])[same].mean())
                counts.append(same.sum())
        # Of each part of the model, about its semivariance at one spacing is left in the errors.
        sills, ranges, spans = np.transpose(covariance.parts)
        left = sills * (1 - covariance.correlation.at(np.minimum(spacing / ranges, 50)))
        for lag in covariance.step * np.array([1, 3, 10, 30]):
            lags.append(lag)
            products.append(left @ np.exp(-lag / spans) / (left.sum() + covariance.noise))
            counts.append(_PRIOR_PAIRS)
        roots, fits = np.sqrt(counts), []
        for span in covariance.step * _SPANS:
            design = np.column_stack([roots, roots * np.exp(-np.array(lags) / span)])
            shares, misfit = nnls(design, roots * products)
            fits.append((misfit, *(shares / max(shares.sum() / 0.999, 1)).tolist(), float(span)))
        return cls(*min(fits)[1:])

    def among(self, times: Floats) -> Floats:
        matrix = self.lasting + self.fading * np.exp(-np.abs(times[:, None] - times) / self.span)
        np.fill_diagonal(matrix, 1)
        return matrix
