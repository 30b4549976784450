"""Covariates that were measured at other places, and so are known only with an error."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from geostationarity.core.arrays import Floats


class Estimated(Protocol):
    def moments(self, xy: Floats) -> tuple[Floats, Floats]:
        """The estimate and its variance."""

    def without(self, xy: Floats) -> "Estimated":
        """As if nothing had been measured at these places."""


@dataclass(frozen=True, eq=False)
class SecondVariables:
    """``each`` is keyed by its place among the covariates.

    The variances that they have at the points, ``usual``, are already in the residuals. ``root`` is
    a square root of their correlation matrix, which their errors are taken to share.
    """

    each: dict[int, Estimated]
    usual: Floats
    root: Floats

    @classmethod
    def of(cls, each: dict[int, Estimated], xy: Floats) -> "SecondVariables":
        means, variances = np.swapaxes([one.moments(xy) for one in each.values()], 0, 1)
        scatter = np.atleast_2d(np.cov(means)) + 1e-300 * np.eye(len(each))
        deviations = np.sqrt(np.diag(scatter))
        sizes, axes = np.linalg.eigh(scatter / deviations / deviations[:, None])
        return cls(each, variances.mean(axis=1), axes * np.sqrt(np.maximum(sizes, 0)))

    def doubts(
        self, trend: Callable[[Floats], Floats], residual: float, xy: Floats, covariates: Floats
    ) -> Floats:
        """(n, k): standard normals times these are the errors that the trend inherits.

        No more of them can be in the residuals than their whole variance, ``residual``.
        """
        slopes, variances = np.empty((2, len(xy), len(self.each)))
        for at, (column, one) in enumerate(self.each.items()):
            variances[:, at] = one.moments(xy)[1]
            step = np.zeros(covariates.shape)
            step[:, column] = size = np.sqrt(np.maximum(variances[:, at], 1e-300))
            slopes[:, at] = (trend(covariates + step) - trend(covariates - step)) / (2 * size)
        at_points = (((slopes * np.sqrt(self.usual)) @ self.root) ** 2).sum(axis=1, keepdims=True)
        counted = self.usual * residual / np.maximum(at_points, residual)
        return (slopes * np.sqrt(np.maximum(variances - counted, 0))) @ self.root

    def without(self, xy: Floats) -> "SecondVariables":
        return replace(self, each={column: one.without(xy) for column, one in self.each.items()})

    def filled(self, xy: Floats, covariates: Floats) -> Floats:
        """The covariates with these variables' estimates."""
        covariates = covariates.copy()
        for column, one in self.each.items():
            covariates[:, column] = one.moments(xy)[0]
        return covariates
