import numpy as np
import pytest
from scipy import signal

from geostationarity.core.montecarlo import pvalue
from geostationarity.core.parallel import SERIAL
from geostationarity.methods.breaks import noise_model, planar_trend
from geostationarity.methods.breaks.correlations import families


def autoregressive(seed, side):
    field = np.random.default_rng(seed).normal(size=(side + 40, side + 40))
    for row in range(1, len(field)):
        drive = field[row] + signal.lfilter([0.3, 0.3], [1], field[row - 1])
        field[row] = signal.lfilter([1], [1, -0.2], drive)
    return field[40:, 40:]


def best_fit(semivariances, pairs):
    fits = [noise_model.fit(family, semivariances, pairs) for family in families(12)]
    return min(fits, key=lambda fit: fit.criterion[0])


def exponential_fit():
    down, right = noise_model.LAGS.T
    truth = 0.5 + 2 * (1 - np.exp(-np.hypot(down + 0.3 * right, right / 2) / 4))
    return best_fit(truth[None], np.full((1, len(truth)), 1e4))


def test_an_exact_variogram_is_recovered_beyond_the_fitted_lags():
    fitted = exponential_fit()
    assert fitted.family.name == "exponential"
    far = fitted.variogram(np.array([[12, 0]]))[0, 0]
    assert far == pytest.approx(0.5 + 2 * (1 - np.exp(-3)), rel=0.01)


@pytest.mark.parametrize("mirror", [1, -1])
def test_the_papers_noise_is_recognised_and_so_is_its_mirror_image(mirror):
    field = autoregressive(0, 300)[None, ::mirror]
    fitted = best_fit(*noise_model.variogram(field, np.isfinite(field), noise_model.LAGS))
    assert fitted.family.name == "autoregressive"
    assert fitted.parameters[0, 2] == pytest.approx(0.3, abs=0.03)


def test_simulated_fields_have_the_shape_of_the_fitted_variogram():
    fitted = exponential_fit()
    amplitude = noise_model.amplitudes(fitted, (50, 70), 10)
    fields = noise_model.simulate(amplitude, (50, 70), np.random.default_rng(0), 61)
    found = noise_model.variogram(fields, np.isfinite(fields), noise_model.LAGS)[0].mean(axis=0)
    ratio = found / fitted.variogram(noise_model.LAGS)[0]
    assert ratio == pytest.approx(ratio.mean(), rel=0.02)


def test_white_noise_is_at_its_expected_discrepancy_with_gaps():
    generator = np.random.default_rng(0)
    values = np.where(generator.random((80, 80)) > 0.3, generator.normal(size=(80, 80)), np.nan)
    test = planar_trend.plane_test(values, 59, 0, SERIAL)
    assert np.median(test.null_distribution) == pytest.approx(1, abs=0.08)


def test_a_raised_square_is_found_in_the_papers_noise_and_a_tilt_is_not():
    values = autoregressive(1, 100) + np.arange(100)
    tilted = planar_trend.plane_test(values, 39, 0, SERIAL)
    values[33:67, 33:67] += 2
    raised = planar_trend.plane_test(values, 39, 0, SERIAL)
    assert pvalue(tilted.statistic, tilted.null_distribution) > 0.05
    assert raised.statistic > raised.null_distribution.max()


def test_a_large_grid_gets_fewer_simulations_and_as_many_null_values(monkeypatch):
    monkeypatch.setattr(planar_trend, "_FULLY_SIMULATED_CELLS", 900)
    test = planar_trend.plane_test(np.random.default_rng(0).normal(size=(60, 60)), 199, 0, SERIAL)
    assert (test.n_fields, len(test.null_distribution)) == (49, 199)


def test_null_values_drawn_from_few_simulations_keep_the_level():
    generator = np.random.default_rng(0)
    rejected = [
        pvalue(values[0], planar_trend._more_like(values[1:], 99, generator)) <= 0.05
        for values in generator.lognormal(0, 0.2, (4000, 20))
    ]
    assert np.mean(rejected) == pytest.approx(0.05, abs=0.01)
