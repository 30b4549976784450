import itertools

import numpy as np
import pytest

from geostationarity.engine.observation.observations import Observations
from geostationarity.methods.stationarity.fourier import OFFSETS, fourier_test, limiting_pvalue


def test_the_five_percent_point_is_the_published_one():
    assert limiting_pvalue(11.56, degrees=15) == pytest.approx(0.05, abs=5e-4)


def test_the_statistic_is_the_plain_sum_over_frequencies():
    generator = np.random.default_rng(0)
    xy, values = generator.random((40, 2)), generator.normal(size=40)
    unit = (xy - xy.min(axis=0)) / np.ptp(xy, axis=0)
    steps = [step for step in itertools.product(range(-2, 3), repeat=2) if step != (0, 0)]
    lags = np.array(steps) / (2 * 40**0.5)

    def covariance(z, offset):
        total = 0
        for k in map(np.array, itertools.product(range(-3, 4), repeat=2)):
            if np.abs(k + offset).max() <= 3:
                weight = np.exp(-2j * np.pi * lags @ (k + offset / 2)).sum()
                pairs = np.outer(
                    z * np.exp(2j * np.pi * unit @ k), z * np.exp(-2j * np.pi * unit @ (k + offset))
                )
                total += weight * (pairs.sum() - pairs.trace())
        return total

    offsets = np.array([(0, 0), *OFFSETS[:12]])
    a, b = (
        np.array([covariance(z, r) for r in offsets]) for z in (values - values.mean(), np.ones(40))
    )
    power = np.abs(a - a[0] * b / b[0])[1:] ** 2
    test = fourier_test(Observations(xy, values, xy[:, :0]), 20_000, 0).test
    assert test.statistic == pytest.approx(power[:4].max() / (power[4:].sum() / 16))
    assert np.mean(test.null_distribution >= test.statistic) == pytest.approx(
        test.pvalue, abs=0.015
    )
