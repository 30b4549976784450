"""Draws in space and time, against the covariances that they should have."""

import numpy as np

from geostationarity.core.parallel import SERIAL
from geostationarity.engine.covariance.space_time import SpaceTimeModel
from geostationarity.engine.solvers.separable import SeparableSimulator


def test_draws_have_the_covariances_of_the_model():
    generator = np.random.default_rng(0)
    sites = generator.random((9, 4))
    observed, targets = np.tile(sites[:5], (6, 1)), np.tile(sites[4:], (2, 1))
    observed[:, 2], targets[:, 2] = np.arange(6).repeat(5), np.repeat([2, 3], 5)
    sizes = {"passing_range": 0.5, "passing_span": 2, "common_span": 3, "wander_span": 1.5}
    model = SpaceTimeModel(sill=1, range=0.3, site_size=1e-4, step=1, n_steady=1, **sizes)
    simulator = SeparableSimulator.without_nugget(observed, targets, model, SERIAL)
    places, fields = np.vstack([observed, targets]), simulator.draw(generator, 100_000)
    np.testing.assert_allclose(np.cov(fields), model.between(places, places), atol=0.09)
