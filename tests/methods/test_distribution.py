import numpy as np
import pytest
from scipy import stats

from geostationarity.engine.observation.domain import ValueDomain
from geostationarity.engine.observation.transform import BY_NAME, Logarithm
from geostationarity.methods.kriging.distribution import Distribution


def test_the_columns_under_log_are_those_of_a_lognormal():
    columns = Distribution(np.ones(1), np.full(1, 0.25), Logarithm(ValueDomain(floor=0))).columns(
        5.0
    )
    law = stats.lognorm(0.5, scale=np.e)
    expected = [law.median(), law.std(), *law.interval(0.95), law.sf(5), law.mean()]
    assert np.concatenate(list(columns.values())) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["none", "log", "sqrt"])
def test_positive_data_surely_exceed_a_negative_threshold(name):
    columns = Distribution(np.ones(1), np.ones(1), BY_NAME[name](ValueDomain(floor=0))).columns(
        -1.0
    )
    assert columns["exceedance"] == 1
    assert columns["lower"] >= 0
