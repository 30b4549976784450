"""Fisher scoring of the covariance parameters, under their priors."""

from collections.abc import Mapping

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.covariance.function import Prior
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.likelihood import Likelihood
from geostationarity.engine.solvers import newton

# Stop when a full step promises less log-likelihood than this for each term's weight.
_TOLERANCE = 0.005
# Beyond this many terms the tolerance grows, to about half a standard error at the most terms:
# parameters are by then known far better than any result needs.
_TERMS_AT_TOLERANCE = 1000


def maximise(
    likelihood: Likelihood,
    columns: Floats,
    variances: Floats,
    start: VariogramModel,
    priors: Mapping[str, Prior],
    max_steps: int | None = None,
) -> tuple[VariogramModel, bool]:
    """The covariance of highest posterior density, and whether ``start`` fell short of it.

    The parameters that have ``priors`` move. ``columns`` and ``variances`` are those of `regress`.
    """
    names = list(priors)
    if not names:
        return start, False
    centre, spread, lowest, highest, _ = np.array(list(priors.values())).T

    def covariance_at(position: Floats) -> VariogramModel:
        return start.with_parameters(dict(zip(names, position.tolist(), strict=True)))

    def evaluate(position: Floats) -> tuple[float, Floats, Floats]:
        terms = likelihood.terms(covariance_at(position), names)
        trend = likelihood.regress(terms, columns, variances)
        # What is unknown of the trend is one more part of the residual field.
        parts = columns[:, :-1] @ np.column_stack([-trend.coefficients, trend.root])
        parts[:, 0] += columns[:, -1]
        pull = (position - centre) / spread**2
        log_posterior = trend.log_likelihood - float(pull @ (position - centre)) / 2
        information = np.tensordot(likelihood.weights, terms.information, axes=1)
        gradient = likelihood.weights @ terms.scores(parts) - pull
        return log_posterior, gradient, information + np.diag(spread**-2)

    slack = max(len(likelihood.rows) / _TERMS_AT_TOLERANCE, 1) ** 2
    tolerance = _TOLERANCE * slack * likelihood.weights.mean()
    first = np.array([start.parameters[name] for name in names])
    best = newton.maximise(evaluate, first, tolerance, lowest, highest, max_steps)
    return covariance_at(best.position), best.steps > 0
