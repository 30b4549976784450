"""The local statistic and the seed search against their definitions."""

import numpy as np
import pytest
from scipy import special, stats
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from geostationarity.methods.regions.roughness import gaussian_cost, local_roughness, moment_table
from geostationarity.methods.regions.search import Search, site_distances
from geostationarity.methods.regions.sites import Sites, kmeans_seeds

XY = np.random.default_rng(0).random((120, 2))
NOISE = np.random.default_rng(1).normal(size=120)


def test_local_roughness_is_equation_7():
    radius = np.sqrt(5 * ConvexHull(XY).volume / (120 * np.pi))
    constant = 2**0.5 * np.pi**-0.5 * special.gamma(0.75) * 0.04**0.25
    expected = []
    for value, distances in zip(NOISE, cdist(XY, XY), strict=True):
        near = (distances > 0) & (distances <= radius)
        terms = (np.abs(NOISE[near] - value) ** 0.5 - constant) / distances[near]
        expected.append(terms.mean() if near.any() else np.nan)
    assert np.isnan(expected).any()
    np.testing.assert_allclose(local_roughness(XY, NOISE, 0.04), expected)


def equation_8(seeds, values):
    labels = cdist(XY, seeds).argmin(axis=1)
    parts = [values[labels == label] for label in range(len(seeds))]
    if min(map(len, parts)) < 8:
        return np.inf
    return -sum(stats.norm(part.mean(), part.std()).logpdf(part).sum() for part in parts)


@pytest.mark.parametrize("count", [2, 3])
def test_the_search_ends_where_no_move_of_algorithm_1_helps(count):
    table = moment_table(NOISE * (1 + 2 * (XY[:, 0] > 0.7)))
    start = kmeans_seeds(XY, count)
    split = Search(XY, table, gaussian_cost, 8).descend(start, site_distances(XY))
    assert split.cost == pytest.approx(equation_8(split.seeds, table[:, 1]))
    assert split.cost < equation_8(start, table[:, 1])
    for place, own in zip(XY, cdist(XY, split.seeds).argmin(axis=1), strict=True):
        moved = split.seeds.copy()
        moved[own] = place
        assert equation_8(moved, table[:, 1]) >= split.cost - 1e-6


def test_cells_hold_every_point_once_in_equal_shares():
    sites = Sites.of(np.random.default_rng(2).normal(size=(1000, 2)) ** 3, 60)
    assert set(sites.pooling.sum(axis=0)) == {1}
    assert set(sites.pooling.sum(axis=1)) <= {16, 17, 18}
