"""One covariance for many independent maps at the same places, each with a level of its own."""

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.observation.observations import diameter
from geostationarity.engine.solvers import newton
from geostationarity.engine.solvers.vecchia import Conditionals, condition_all
from geostationarity.engine.space.neighbours import Neighbours

FREE = ["sill", "range", "nugget", "smoothness"]


def fit_replicates(neighbours: Neighbours, fields: Floats) -> VariogramModel:
    """By restricted likelihood, for (n, k) ``fields``."""
    form, count = (
        VariogramModel(sill=1, range=1, n_extra=neighbours.places.shape[1] - 2),
        fields.shape[1],
    )
    priors = form.priors(float(fields.var(axis=0).mean()) or 1.0, diameter(neighbours.xy))
    centre, spread, lowest, highest, _ = np.array([priors[name] for name in FREE]).T

    def at(position: Floats) -> VariogramModel:
        return form.with_parameters(dict(zip(FREE, position.tolist(), strict=True)))

    def evaluate(position: Floats) -> tuple[float, Floats, Floats]:
        terms = condition_all(neighbours, at(position), FREE)
        residuals, ones = centred(terms, fields), np.ones((len(fields), 1))
        precision = float((terms.whiten(ones) ** 2).sum())
        misfit = (terms.whiten(residuals) ** 2).sum() / count + np.log(terms.variance).sum()
        pull = (position - centre) / spread**2
        scores = terms.scores(np.hstack([residuals / count**0.5, ones / precision**0.5]))
        value = -count * (misfit + np.log(precision)) / 2 - pull @ (position - centre) / 2
        information = count * terms.information.sum(axis=0) + np.diag(spread**-2)
        return float(value), count * scores.sum(axis=0) - pull, information

    return at(newton.maximise(evaluate, centre, 0.01, lowest, highest).position)


def centred(terms: Conditionals, fields: Floats) -> Floats:
    """Each column less its generalised least-squares mean."""
    ones = terms.whiten(np.ones((len(fields), 1)))[:, 0]
    return fields - ones @ terms.whiten(fields) / (ones @ ones)
