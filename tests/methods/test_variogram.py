"""The empirical variogram against a sum over every pair."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial import KDTree

from geostationarity.methods import variogram
from geostationarity.methods.variogram import empirical_variogram


def test_it_equals_a_sum_over_every_pair_in_each_direction():
    x, y, values = np.random.default_rng(0).random((3, 150))
    bins = [[[] for _ in range(3)] for _ in range(2)]
    for i, j in combinations(range(150), 2):
        east, north = x[i] - x[j], y[i] - y[j]
        if (distance := np.hypot(east, north)) <= 0.3:
            pair = distance, (values[i] - values[j]) ** 2 / 2
            bins[int(abs(east) > abs(north))][int(distance / 0.1)].append(pair)
    found = empirical_variogram(np.column_stack([x, y]), values[:, None], 0.1, 0.3, 2)
    expected = np.array([[np.mean(pairs, axis=0) for pairs in sector] for sector in bins])
    np.testing.assert_allclose(np.dstack([found.distance, found.semivariance]), expected)
    assert found.pairs.tolist() == [[len(pairs) for pairs in sector] for sector in bins]


def test_a_distance_on_an_edge_belongs_to_the_lower_bin():
    xy = np.column_stack([np.arange(10) * 0.1, np.zeros(10)])
    assert empirical_variogram(xy, xy[:, :1], 0.1, 0.3).pairs.tolist() == [[9, 8, 7]]


def test_a_sample_of_the_pairs_gives_the_same_variogram(monkeypatch):
    xy = np.random.default_rng(1).random((3000, 2))
    values = np.sin(9 * xy[:, :1]) + xy[:, 1:]
    whole = empirical_variogram(xy, values, 0.1, 0.4)
    monkeypatch.setattr(variogram, "_MAX_PAIRS", 200_000)
    sampled = empirical_variogram(xy, values, 0.1, 0.4)
    assert sampled.pairs.sum() < 200_000 < whole.pairs.sum()
    assert sampled.semivariance == pytest.approx(whole.semivariance, rel=0.04)


def test_a_short_cutoff_counts_every_pair_of_many_points(monkeypatch):
    xy = np.random.default_rng(2).random((20_000, 2))
    monkeypatch.setattr(variogram, "_MAX_PAIRS", 200_000)
    found = empirical_variogram(xy, xy[:, :1], 0.005, 0.01)
    assert found.pairs.sum() == len(KDTree(xy).query_pairs(0.01))
