from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from geostationarity.core.readings import ABOVE, BELOW, Readings
from geostationarity.engine.observation.domain import ValueDomain
from geostationarity.engine.observation.transform import Logarithm, Transform
from geostationarity.methods.kriging.distribution import Distribution
from geostationarity.methods.kriging.scores import baseline_scores, kriging_scores

STANDARD = Distribution(np.zeros(3), np.ones(3), Transform())


def exact(values):
    count = len(values)
    return Readings(np.arange(count), values, np.zeros(count, dtype=np.int8), np.zeros(count))


def test_scores_of_a_normal_are_the_closed_forms():
    z = np.array([0.0, 1.0, -3.0])
    scores = kriging_scores(
        Distribution(np.ones(3), np.full(3, 4.0), Transform()), exact(1 + 2 * z)
    )
    crps = 2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    np.testing.assert_allclose(scores["crps"], crps, rtol=2e-3)
    np.testing.assert_allclose(scores["interval_score"], [7.84, 7.84, 7.84 + 40 * 2.08], rtol=1e-3)
    assert list(scores["coverage"]) == [1, 1, 0]


def test_skewed_values_are_compared_with_their_mean():
    lognormal = replace(STANDARD, transform=Logarithm(ValueDomain(floor=0)))
    assert kriging_scores(lognormal, exact(np.ones(3)))["error"] == pytest.approx(np.e**0.5 - 1)


def test_a_prediction_beyond_a_limit_is_right():
    limits = replace(exact(np.array([6.0, -6.0, -3.0])), side=np.array([BELOW, ABOVE, BELOW]))
    scores = kriging_scores(STANDARD, limits)
    assert scores["error"] == pytest.approx([0, 0, 3])
    assert list(scores["coverage"]) == [1, 1, 0]
    assert list(scores["crps"][:2]) == list(scores["interval_score"][:2]) == [0, 0]


def test_a_known_error_widens_that_readings_bounds():
    readings = replace(exact(np.full(3, 3.0)), error=np.array([0, 0.75, 2.4]))
    scores = kriging_scores(STANDARD, readings)
    assert scores["upper"] == pytest.approx(1.96 * np.array([1, 1.25, 2.6]), 1e-3)
    assert list(scores["coverage"]) == [0, 0, 1]


def test_a_baseline_borrows_its_bounds_from_the_other_folds_alone():
    fold = np.arange(8000) % 2
    errors = np.random.default_rng(0).normal(size=8000) * (1 + fold)
    scores = baseline_scores(0 * errors, exact(errors), fold, np.ones(8000), (-np.inf, np.inf))
    assert scores["width"][:2] == pytest.approx([7.84, 3.92], 0.05)
