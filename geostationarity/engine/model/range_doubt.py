"""Covariances that the data leave open: with a shorter and a longer range than the fitted one."""

from dataclasses import replace

import numpy as np

from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.prediction import Kriger
from geostationarity.engine.observation.observations import diameter
from geostationarity.engine.solvers.vecchia import condition_all
from geostationarity.engine.space.neighbours import coarse_to_fine, find_neighbours
from geostationarity.engine.space.space import FIT_NEIGHBOURS

# The points that come first in the order carry nearly all that is known of the range.
_MOST_POINTS = 1000
_NAMES = ("range", "sill", "nugget")


def shorter_and_longer(kriger: Kriger) -> tuple[VariogramModel, VariogramModel]:
    """The log range moves by its standard error, and the sill moves with it."""
    covariance, noise = kriger.model.covariance, kriger.latent.noise
    rows = coarse_to_fine(kriger.xy)[:_MOST_POINTS]
    neighbours = find_neighbours(kriger.xy[rows], FIT_NEIGHBOURS).at(kriger.places[rows])
    neighbours = replace(neighbours, noise=None if noise is None else noise.subset(rows))
    priors = covariance.priors(covariance.variance, diameter(kriger.xy))
    information = condition_all(neighbours, covariance, _NAMES).information.sum(axis=0)
    moves = np.linalg.inv(information + np.diag([priors[name].spread ** -2 for name in _NAMES]))[0]
    # The nugget is drawn apart from the field, so it stays as it is.
    moved = dict(zip(_NAMES[:2], moves / np.sqrt(moves[0]), strict=False))
    now = covariance.parameters
    shorter, longer = (
        covariance.with_parameters({name: now[name] + way * moved[name] for name in moved})
        for way in (-1, 1)
    )
    return shorter, longer
