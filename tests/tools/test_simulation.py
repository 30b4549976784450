import numpy as np
import pytest
from scipy.spatial.distance import cdist

import geostationarity as gst
from geostationarity.methods.designs import smooth_covariance, two_region_covariance

UNIT = np.random.default_rng(0).random((12, 2))


def test_the_smooth_design_is_equation_15():
    def kernel(place):
        diagonal, off = np.log(place[0] / 20 + 0.75), place @ place / 400
        turn = np.array([[diagonal, -off], [off, diagonal]])
        return turn @ np.diag([1, 0.5]) @ turn.T

    def covariance(first, second):
        a, b, lag = kernel(first), kernel(second), first - second
        factor = (np.linalg.det(a) * np.linalg.det(b)) ** 0.25 / np.linalg.det((a + b) / 2) ** 0.5
        return factor * np.exp(-np.sqrt(2 * lag @ np.linalg.solve(a + b, lag)))

    unit = UNIT / 10 - 0.4
    expected = cdist(20 * unit, 20 * unit, covariance)
    np.testing.assert_allclose(smooth_covariance(unit, 20), expected, atol=1e-12)


def test_two_regions_with_one_range_are_stationary():
    np.testing.assert_allclose(
        two_region_covariance(UNIT, 0.1)[0], np.exp(-cdist(UNIT, UNIT) / 0.1)
    )


@pytest.mark.parametrize(("region", "scale"), [(1, 1), (2, 1 / 3), (3, 1 / 2), (4, 2 / 3)])
def test_each_block_has_its_range(region, scale):
    block = gst.simulate("blocks", 2000).query(f"region == {region}")
    xy, values = block.get_coordinates().to_numpy(), block["value"].to_numpy()
    assert list(xy.mean(axis=0) > 0) == [region in (2, 4), region > 2]
    white = np.linalg.solve(np.linalg.cholesky(np.exp(-cdist(xy, xy) / scale)), values)
    assert white.var() == pytest.approx(1, abs=0.2)


def test_the_l_shape_lacks_its_north_east():
    assert gst.simulate(sites="l-shaped").cx[0:, 0:].empty


@pytest.mark.parametrize(
    "options", [{"design": "smooth-20", "n": 10**5}, {"design": "blocks", "range": 2}, {"range": 0}]
)
def test_an_impossible_design_is_refused(options):
    with pytest.raises(gst.InputError):
        gst.simulate(**options)
