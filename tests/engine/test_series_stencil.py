"""Slices that share a stencil, against kriging each target from its own neighbours."""

import numpy as np
import pytest

from geostationarity.engine.covariance.space_time import SpaceTimeModel
from geostationarity.engine.model.censoring import Latent
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.prediction import Kriger
from geostationarity.engine.model.series_prediction import predict_on_stencils
from geostationarity.engine.model.trend import Design
from geostationarity.engine.observation.noise import SiteNoise
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.observation.transform import Transform
from geostationarity.engine.space.space_time import SpaceTime
from geostationarity.engine.space.space_time_neighbourhoods import SpaceTimeNeighbourhoods

MONTHS = np.cumsum([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31.0])


@pytest.mark.parametrize("is_noise_even", [True, False])
def test_a_stencil_gives_what_its_members_do(is_noise_even):
    generator = np.random.default_rng(0)
    station, slices = np.divmod(np.arange(60 * 12), 12)
    kept = generator.random(len(station)) < np.where(slices == 5, 0.1, 0.85)
    station, slices = station[kept], slices[kept]
    xy, values = generator.random((60, 2))[station], generator.normal(size=len(station))
    covariates = np.column_stack([generator.normal(size=60)[station], MONTHS[slices]])
    space = SpaceTime.of(xy, covariates, (0,), slices, MONTHS)
    data = Observations(xy, values, covariates).in_space(space)
    sizes = {"passing_range": 0.3, "passing_span": 60, "common_span": 30, "wander_span": 90}
    covariance = SpaceTimeModel(
        sill=1, range=0.2, nugget=0.3, site_size=1e-4, step=space.step, n_steady=1, **sizes
    )
    design, coefficients = Design.of(covariates), np.array([1.0, 2, 3])
    model = Model(Transform(), covariance, design, coefficients, np.eye(3), np.ones(3), 0.0)
    noise = SiteNoise(generator.choice([0.1, 0.2, 5], len(values)), 0.2)
    kriger = Kriger.of(model, data, Latent(values, None if is_noise_even else noise), 1.1)
    tiling = SpaceTimeNeighbourhoods(space, data.places)

    targets, own = np.vstack([generator.random((30, 2)), xy[:1]]), generator.normal(size=31)
    dated = np.column_stack([np.tile(own, 12), MONTHS.repeat(31)])
    places = space.places(np.tile(targets, (12, 1)), dated)
    tiles = list(tiling.groups(places))
    expected = np.empty((2, len(places)))
    expected[:, np.concatenate([rows for rows, _ in tiles])] = kriger.predict(places, dated, tiles)

    stencils = tiling.stencils(targets, space.snapped(MONTHS))
    timeless = places[:31] * [1, 1, 0, 1]
    found = np.array(predict_on_stencils(kriger, stencils, timeless, dated[:31], MONTHS))
    # The month with few readings is left to the search.
    is_served = np.outer(np.arange(12) != 5, np.ones(31, dtype=bool))
    np.testing.assert_array_equal(np.isfinite(found[0]), is_served)
    np.testing.assert_allclose(found[:, is_served], expected[:, is_served.ravel()], atol=1e-7)
