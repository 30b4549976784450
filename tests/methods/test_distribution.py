import numpy as np
import pytest
from scipy import stats

from geostationarity.core.readings import Readings
from geostationarity.gaussian.support import Support
from geostationarity.gaussian.transform import Transform
from geostationarity.methods.kriging.distribution import Distribution
from geostationarity.methods.kriging.scores import kriging_scores


def test_scores_of_a_normal_are_the_closed_forms():
    z = np.array([0.0, 1.0, -3.0])
    scores = kriging_scores(
        Distribution(np.ones(3), np.full(3, 4.0), Transform()), Readings.exact(1 + 2 * z)
    )
    crps = 2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    np.testing.assert_allclose(scores["crps"], crps, rtol=2e-3)
    np.testing.assert_allclose(scores["interval_score"], [7.84, 7.84, 7.84 + 40 * 2.08], rtol=1e-3)
    assert list(scores["coverage"]) == [1, 1, 0]


def test_the_columns_under_log_are_those_of_a_lognormal():
    columns = Distribution(
        np.ones(1), np.full(1, 0.25), Transform("log", Support(floor=0))
    ).columns(5.0)
    law = stats.lognorm(0.5, scale=np.e)
    expected = [law.median(), law.std(), *law.interval(0.95), law.sf(5), law.mean()]
    assert np.concatenate(list(columns.values())) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["none", "log", "sqrt"])
def test_positive_data_surely_exceed_a_negative_threshold(name):
    columns = Distribution(np.ones(1), np.ones(1), Transform(name, Support(floor=0))).columns(-1.0)
    assert columns["exceedance"] == 1
    assert columns["lower"] >= 0
