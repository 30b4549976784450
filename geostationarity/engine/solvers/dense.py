"""The Cholesky factor of a dense covariance matrix."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from geostationarity.core.arrays import Floats

# What is added to the diagonal, as shares of it, if rounding defeats the factorisation.
RESCUES = (0.0, 1e-7, 1e-5, 1e-3)


@dataclass(frozen=True, eq=False)
class Cholesky:
    """L, with L L′ the matrix. ``columns`` are (n,) or (n, k)."""

    lower: Floats

    @classmethod
    def of(cls, matrix: Floats) -> "Cholesky":
        """LAPACK is called directly: on small matrices, SciPy's checks take as long."""
        for rescue in RESCUES:
            raised = matrix + np.diag(rescue * matrix.diagonal()) if rescue else matrix
            lower, failed = lapack.dpotrf(raised.T, lower=True, clean=True)
            if not failed:
                return cls(lower)
        raise np.linalg.LinAlgError("The covariance matrix is not positive definite.")

    def inverse(self) -> Floats:
        """L⁻¹. Unlike LAPACK's solves, a product with it lets other threads run."""
        return lapack.dtrtri(self.lower, lower=True)[0]

    def whiten(self, columns: Floats) -> Floats:
        """L⁻¹ columns."""
        return lapack.dtrtrs(self.lower, columns, lower=True)[0]

    def solve(self, columns: Floats) -> Floats:
        """(L L′)⁻¹ columns."""
        return lapack.dpotrs(self.lower, columns, lower=True)[0]

    def unwhiten(self, columns: Floats) -> Floats:
        """L′⁻¹ columns, which after `whiten` gives `solve`."""
        return lapack.dtrtrs(self.lower, columns, lower=True, trans=1)[0]

    def colour(self, white: Floats) -> Floats:
        """L white: fields from white noise."""
        return self.lower @ white
