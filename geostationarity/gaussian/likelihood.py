"""The Vecchia log-likelihood with the mean profiled out, on all points or a weighted sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.gaussian.conditionals import Conditionals, condition_all
from geostationarity.gaussian.covariance import Covariance
from geostationarity.gaussian.neighbours import Neighbours

# Past this many points, parameters are known well enough from a sample of the conditionals.
MAX_TERMS = 6000
# Directions of the trend with less than this share of the information are left at zero.
_RANK_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Regression:
    """Generalised least squares under one covariance."""

    coefficients: Floats
    coefficient_covariance: Floats
    squared_error: float
    log_determinant: float
    n_points: float

    @property
    def log_likelihood(self) -> float:
        constant = self.n_points * np.log(2 * np.pi)
        return float(-(self.squared_error + self.log_determinant + constant) / 2)

    @property
    def scale(self) -> float:
        """The factor on the whole covariance that the data favour."""
        return max(self.squared_error / self.n_points, np.finfo(float).tiny)

    @property
    def scale_free_log_likelihood(self) -> float:
        rescaled = self.n_points * (1 + np.log(2 * np.pi * self.scale))
        return float(-(rescaled + self.log_determinant) / 2)


class Likelihood:
    """Holds the geometry, so that each evaluation is only the small solves."""

    def __init__(self, neighbours: Neighbours, max_terms: int = MAX_TERMS) -> None:
        self.rows, self.weights = _sample_terms(neighbours.order, max_terms)
        self._neighbours = neighbours

    def terms(self, covariance: Covariance, parameters: Sequence[int] = ()) -> Conditionals:
        return condition_all(self._neighbours, covariance, parameters, self.rows)

    def regress(self, terms: Conditionals, values: Floats, design: Floats) -> Regression:
        root_weights = np.sqrt(self.weights)[:, None]
        white_design = terms.whiten(design) * root_weights
        white_values = (terms.whiten(values[:, None]) * root_weights)[:, 0]
        uncertainty = np.linalg.pinv(white_design.T @ white_design, _RANK_TOLERANCE, hermitian=True)
        coefficients = uncertainty @ (white_design.T @ white_values)
        errors = white_values - white_design @ coefficients
        return Regression(
            coefficients,
            uncertainty,
            squared_error=float(errors @ errors),
            log_determinant=float(self.weights @ np.log(terms.variance)),
            n_points=float(self.weights.sum()),
        )


def _sample_terms(order: Ints, max_terms: int) -> tuple[Ints, Floats]:
    """Points whose terms are summed, and how many points each stands for.

    The few coarse points carry what is known of the long distances, so all of them are kept,
    and later ones ever more thinly.
    """
    n_points = len(order)
    if n_points <= max_terms:
        return np.arange(n_points), np.ones(n_points)
    edges = np.round(n_points * np.linspace(0, 1, max_terms + 1) ** 2).astype(int)
    edges = np.unique(edges)
    rows = order[edges[:-1]]
    by_row = np.argsort(rows)
    return rows[by_row], np.diff(edges)[by_row].astype(float)
