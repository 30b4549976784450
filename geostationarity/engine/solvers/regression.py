"""Generalised least squares in which some coefficients are drawn towards 0.

Each coefficient has a prior variance: infinite for a free one, and 0 for one that is left out.
"""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Bools, Floats

# Directions of the trend with less than this share of the information are left at zero.
_RANK_TOLERANCE = 1e-10
# The prior variances tried for a group of columns, over the variance of a measurement.
_VARIANCE_RATIOS = np.geomspace(1e-4, 1e4, 49)
_PASSES = 2


@dataclass(frozen=True, eq=False)
class Regression:
    """``root @ root.T`` is the covariance of the coefficients.

    ``log_volume`` is what integrating them out adds to the log determinant of the covariance.
    """

    root: Floats
    log_volume: float

    @classmethod
    def of(cls, squares: Floats, variances: Floats) -> "Regression":
        """``squares`` holds the sums of products of the whitened columns."""
        used = variances > 0
        information = squares[np.ix_(used, used)] + np.diag(1 / variances[used])
        units = np.sqrt(np.maximum(np.diag(information), np.finfo(float).tiny))
        eigenvalues, axes = np.linalg.eigh(information / units / units[:, None])
        known = eigenvalues > _RANK_TOLERANCE
        root = np.zeros((len(variances), known.sum()))
        root[used] = axes[:, known] / np.sqrt(eigenvalues[known]) / units[:, None]
        volume = (
            np.log(eigenvalues[known]).sum() + 2 * np.log(units[np.diag(information) > 0]).sum()
        )
        return cls(root, float(volume + np.log(variances[used & np.isfinite(variances)]).sum()))

    @property
    def covariance(self) -> Floats:
        return self.root @ self.root.T

    def coefficients(self, products: Floats) -> Floats:
        """From the products of the whitened columns with the whitened values."""
        return self.root @ (self.root.T @ products)

    def unexplained(self, squares: Floats) -> Floats:
        """The sums of products of further columns, after those of the trend, less the trend."""
        size = len(self.root)
        explained = self.root.T @ squares[:size, size:]
        return squares[size:, size:] - explained.T @ explained


def best_variances(
    squares: Floats, variances: Floats, groups: list[tuple[Bools, float]], unit: float
) -> Floats:
    """The likeliest prior variance for each group of columns, with the values as the last column.

    A group is left out unless it gains more log-likelihood than the number that comes with it.
    """
    variances = variances.copy()
    for _ in range(_PASSES if len(groups) > 1 else 1):
        for columns, least_gain in groups:
            variances[columns] = 0.0
            rest = Regression.of(squares[:-1, :-1], variances)
            order = [*range(len(variances)), *np.flatnonzero(columns), len(variances)]
            left = rest.unexplained(squares[np.ix_(order, order)])
            eigenvalues, axes = np.linalg.eigh(left[:-1, :-1])
            tried = unit * _VARIANCE_RATIOS[:, None]
            growth = 1 + tried * np.maximum(eigenvalues, 0)
            gains = (tried * (left[-1, :-1] @ axes) ** 2 / growth - np.log(growth)).sum(axis=1) / 2
            variances[columns] = tried[gains.argmax(), 0] * (gains.max() > least_gain)
    return variances
