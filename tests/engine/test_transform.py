"""Transforms, and the way back to values as they are recorded."""

import numpy as np
import pytest
from scipy import optimize, stats

from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.fitting import Fitter
from geostationarity.engine.observation.curves import best_weights
from geostationarity.engine.observation.domain import ValueDomain
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.observation.transform import (
    Flexible,
    Logarithm,
    SquareRoot,
    Transform,
    candidate_transforms,
)

ZEROS = ValueDomain(0, cells=((-np.inf, 0, 0.5), (0.5, 1, 1.5), (1.5, 2, 2.5)), span=(0.5, 30))
TRANSFORMS = [
    Logarithm(ValueDomain(0)),
    Logarithm(ValueDomain(0, span=(0.1, 0.4))),
    SquareRoot(ValueDomain(0)),
    Logarithm(ValueDomain(0, 4, span=(0.1, 3.9))),
    SquareRoot(ZEROS),
    Transform(ValueDomain(0, 1, ((-np.inf, 0, 0.5), (0.5, 1, np.inf)), 1, span=(0.5, 0.5))),
    Flexible(ZEROS, np.array([0, 0.5, 4, 30.0]), np.array([-1, 0, 1, 3.0])),
]


@pytest.mark.parametrize("transform", TRANSFORMS)
def test_the_mean_the_std_and_the_chance_above_are_those_of_the_recorded_values(transform):
    values = transform.inverse(stats.norm.ppf((np.arange(400_000) + 0.5) / 400_000, 0.7, 0.6))
    expected, std = transform.moments(np.array([0.7]), np.array([0.36]))
    assert [*expected, *std] == pytest.approx([values.mean(), values.std()], rel=2e-3)
    for threshold in (-1, 0, 0.7, 1, 2.2, 3):
        chance = stats.norm.sf(transform.threshold(threshold), 0.7, 0.6)
        assert chance == pytest.approx(np.mean(values > threshold), abs=1e-4)


def test_the_weights_of_the_curves_are_the_constrained_optimum():
    generator = np.random.default_rng(0)
    columns, slopes = generator.normal(size=(50, 6)) + 1, generator.random((50, 5))
    squares, counts = columns.T @ columns, generator.random(50)

    def cost(weights):
        both = np.append(weights, 1)
        return both @ squares @ both / 2 - counts @ np.log(slopes @ weights)

    best = optimize.minimize(cost, np.ones(5), bounds=[(1e-9, None)] * 5)
    weights, height = best_weights(squares, slopes, counts, np.ones(5))
    assert height == pytest.approx(-best.fun, abs=0.01)
    assert height == pytest.approx(-cost(weights))


@pytest.mark.parametrize(
    "bend",
    [
        lambda z: 100 - np.exp(-0.8 * z),
        lambda z: 100 / (1 + np.exp(-1.8 * z - 1)),
        lambda z: np.sinh(1.5 * z),
        lambda z: np.exp(z) - 40,
    ],
)
def test_the_flexible_transform_undoes_the_bend_that_made_the_values(bend):
    generator = np.random.default_rng(1)
    xy = generator.random((400, 2))
    latent = np.linalg.cholesky(VariogramModel(sill=1, range=0.1).among(xy)) @ generator.normal(
        size=400
    )
    data = Observations(xy, bend(latent), xy[:, :0])
    transform = Fitter(data).fit(Family(candidate_transforms(data.values, "auto"))).transform
    assert transform.name == "flexible"
    before, after = 1 - np.corrcoef([latent, data.values, transform.forward(data.values)])[0, 1:]
    assert after < before / 5
    np.testing.assert_allclose(transform.backward(transform.forward(data.values)), data.values)
