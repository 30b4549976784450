"""The Cholesky factor of a dense covariance matrix."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from geostationarity.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Factor:
    """L, with L L′ the matrix. ``columns`` are (n,) or (n, k)."""

    lower: Floats

    @classmethod
    def of(cls, matrix: Floats) -> "Factor":
        return cls(np.asfortranarray(np.linalg.cholesky(matrix)))

    @property
    def log_determinant(self) -> float:
        """Of the matrix."""
        return float(2 * np.log(self.lower.diagonal()).sum())

    def whiten(self, columns: Floats) -> Floats:
        """L⁻¹ columns."""
        return lapack.dtrtrs(self.lower, columns, lower=True)[0]

    def solve(self, columns: Floats) -> Floats:
        """(L L′)⁻¹ columns."""
        return lapack.dpotrs(self.lower, columns, lower=True)[0]

    def colour(self, white: Floats) -> Floats:
        """L white: fields from white noise."""
        return self.lower @ white
