"""Covariance models, and their sums and products, against closed forms."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from geostationarity.engine.covariance.exponential import Exponential
from geostationarity.engine.covariance.gaussian import Gaussian
from geostationarity.engine.covariance.kernel import Kernel
from geostationarity.engine.covariance.spherical import Spherical
from geostationarity.engine.covariance.variogram_model import VariogramModel

CLOSED_FORMS = {
    "spherical": lambda h: np.where(h < 1, 1 - 1.5 * h + 0.5 * h**3, 0),
    "exponential": lambda h: np.exp(-h),
    "gaussian": lambda h: np.exp(-(h**2)),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_each_model_is_its_closed_form(name):
    xy = np.random.default_rng(0).random((200, 2)) * 900
    model = VariogramModel(model=name, sill=2, range=400, nugget=0.5)
    expected = 2 * CLOSED_FORMS[name](cdist(xy, xy) / 400)
    np.testing.assert_allclose(model.among(xy), expected + 0.5 * np.eye(200), atol=1e-7)
    np.testing.assert_allclose(model.variogram(cdist(xy, xy)[0, 1:]), 2.5 - expected[0, 1:])


def test_sums_and_products_hold_in_five_dimensions():
    places, axes = np.random.default_rng(1).random((60, 5)), np.eye(5)
    kernel = Kernel.of(Spherical(), axes[:, :3] / 0.8) * Kernel.of(Gaussian(), axes[:, 3:]) * 2.0
    kernel += Kernel.of(Exponential(), axes * 3) * 0.5
    first, second = cdist(places[:, :3], places[:, :3]), cdist(places[:, 3:], places[:, 3:])
    expected = 2 * CLOSED_FORMS["spherical"](first / 0.8) * np.exp(-(second**2))
    expected += 0.5 * np.exp(-3 * cdist(places, places))
    np.testing.assert_allclose(kernel.between(places, places), expected, atol=1e-7)


def test_the_spherical_model_stays_valid_beyond_three_dimensions():
    places = np.random.default_rng(2).random((400, 8))
    model = VariogramModel(model="spherical", sill=1, range=2, n_extra=6, extra_weight=0.5)
    assert np.linalg.eigvalsh(model.between(places, places)).min() > 0
