"""The arrays that every method starts from."""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Observations:
    """Finite values at distinct places on a plane, with (n, p) covariates; p may be 0."""

    xy: Floats
    values: Floats
    covariates: Floats

    def __len__(self) -> int:
        return len(self.xy)

    def subset(self, rows: Bools | Ints) -> "Observations":
        return Observations(self.xy[rows], self.values[rows], self.covariates[rows])


def diameter(xy: Floats) -> float:
    """The size of a point set whatever its orientation: for a filled square, the diagonal."""
    return float(np.sqrt(12 * xy.var(axis=0).sum()))
