import numpy as np

from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.engine.observation.observations import Observations
from geostationarity.methods.kriging.regional import RegionalKriger

MODEL = VariogramModel(sill=1, range=0.2, nugget=0.05, smoothness=0.8, anisotropy=2, azimuth=70)


def ours_and_dense(xy, targets):
    generator = np.random.default_rng(0)
    matrix = MODEL.among(xy)
    height, target_height = generator.normal(size=(len(xy), 1)), targets[:, :1]
    values = np.linalg.cholesky(matrix) @ generator.standard_normal(len(xy)) + 2 * height[:, 0]
    data = Observations(xy, values, height)
    ours = RegionalKriger.single(ModelSelection(data, Family()).with_known(MODEL)).predict(
        targets, target_height
    )

    design = np.column_stack([np.ones(len(xy)), height])
    system = np.block([[matrix, design], [design.T, np.zeros((2, 2))]])
    sides = np.vstack([MODEL.between(xy, targets), np.ones(len(targets)), target_height.T])
    weights = np.linalg.solve(system, sides)
    return ours, values @ weights[:-2], MODEL.variance - (weights * sides).sum(axis=0)


def test_few_points_give_the_universal_kriging_equations_exactly():
    xy, targets = np.random.default_rng(1).random((2, 200, 2))
    ours, mean, variance = ours_and_dense(xy, targets)
    np.testing.assert_allclose(ours.mean, mean, atol=1e-9)
    np.testing.assert_allclose(ours.variance, variance, atol=1e-9)


def test_tiles_are_close_to_dense_kriging_even_in_a_wide_gap():
    xy, targets = np.random.default_rng(2).random((2, 2000, 2))
    xy, targets = xy[np.hypot(*(xy - 0.5).T) > 0.25], targets[:400]
    ours, mean, variance = ours_and_dense(xy, targets)
    gaps = np.abs(ours.mean - mean) / np.sqrt(variance)
    assert gaps.mean() < 0.03
    assert gaps.max() < 0.4
    np.testing.assert_allclose(ours.variance, variance, rtol=0.04)
