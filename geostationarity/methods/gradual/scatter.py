"""How badly each point is predicted from its neighbours: the raw material of local roughness."""

from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.random_field import RandomField
from geostationarity.engine.space.neighbours import Neighbours

# A drawn value counts for at least this much of a measured one.
_LEAST_WEIGHT = 0.1
# No error is quite zero, or a patch of equal values would be infinitely calm.
_LEAST_SQUARE = 1e-4
_SCORING_STEPS = 8


@dataclass(frozen=True, eq=False)
class Scatter:
    """Squared standardised errors, which under one model are independent and average 1.

    ``weights`` are below 1 where a value was drawn. ``log_variances`` are those of the predictions.
    """

    squares: Floats
    weights: Floats
    log_variances: Floats

    @classmethod
    def of(cls, fit: GaussianProcess, neighbours: Neighbours | None = None) -> "Scatter":
        """Each point is predicted from its ``neighbours``, by default those of the fit."""
        neighbours, fields = neighbours or fit.fitter.neighbours, fit.fields
        errors, variances = np.empty(fields.shape), np.empty(len(fields))
        for rows in fit.field.batches():
            terms = RandomField(neighbours, fit.model.covariance).conditionals(rows=rows)
            errors[rows], variances[rows] = terms.whiten(fields), terms.variance
        scatter = cls.from_errors(errors, variances)
        if not fit.model.transform.domain.has_point_mass:
            return scatter
        levels = fit.model.trend(fit.fitter.data.covariates) + fields.mean(axis=1)
        return _apart_from(scatter, levels - errors.mean(axis=1) * np.sqrt(variances))

    @classmethod
    def from_errors(cls, errors: Floats, variances: Floats) -> "Scatter":
        """``errors`` has a column for each completed field."""
        # The spread of the draws comes from the model, and says nothing of the place.
        weights = np.clip(1 - errors.var(axis=1), _LEAST_WEIGHT, 1)
        squares = np.maximum(1 + ((errors**2).mean(axis=1) - 1) / weights, _LEAST_SQUARE)
        return cls(squares, weights, np.log(variances))

    def log_likelihood(self, factors: Floats) -> float:
        """With each prediction's variance multiplied by its factor."""
        misfit = self.weights @ (self.squares / factors + np.log(factors) - 1)
        return float(-(misfit + self.log_variances.sum()) / 2)


def _apart_from(scatter: Scatter, levels: Floats) -> Scatter:
    """Counts are noisier where they are low. As in the score test, that is no change."""
    columns = np.column_stack([np.ones(len(levels)), levels - levels.mean()])
    weighted = columns.T * scatter.weights
    solver, logs = np.linalg.pinv(weighted @ columns) @ weighted, np.zeros(len(levels))
    for _ in range(_SCORING_STEPS):
        logs += np.clip(columns @ (solver @ (scatter.squares * np.exp(-logs) - 1)), -1, 1)
    factors = np.exp(logs)
    added = scatter.weights * logs
    return replace(
        scatter, squares=scatter.squares / factors, log_variances=scatter.log_variances + added
    )
