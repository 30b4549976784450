from itertools import combinations

import numpy as np
import pytest
from scipy.spatial import KDTree

from geostationarity.methods import variogram
from geostationarity.methods.variogram import MIN_PAIRS, empirical_variogram


def test_it_equals_a_sum_over_every_pair_and_leaves_out_thin_bins():
    x, y, values = np.random.default_rng(0).random((3, 60))
    bins = [[] for _ in range(10)]
    for i, j in combinations(range(60), 2):
        distance = np.hypot(x[i] - x[j], y[i] - y[j])
        if distance < 0.3:
            bins[int(distance / 0.03)].append((distance, (values[i] - values[j]) ** 2 / 2))
    expected = np.array([np.mean(pairs, axis=0) for pairs in bins if len(pairs) >= MIN_PAIRS])

    found = empirical_variogram(np.column_stack([x, y]), values, 0.3, 10)

    assert 5 < len(expected) < 10
    np.testing.assert_allclose(np.column_stack(found), expected)


@pytest.mark.parametrize("reach", [0.004, 0.1])
def test_many_points_give_the_true_variogram_from_a_bounded_number_of_pairs(reach, monkeypatch):
    sizes = []

    class Watched(KDTree):
        def sparse_distance_matrix(self, *arguments, **keywords):
            pairs = super().sparse_distance_matrix(*arguments, **keywords)
            sizes.append(len(pairs))
            return pairs

    monkeypatch.setattr(variogram, "KDTree", Watched)
    xy = np.random.default_rng(1).random((200_000, 2))

    distances, semivariances = empirical_variogram(xy, xy[:, 0], reach, 8)

    # A unit slope gives h² cos² / 2, which is h² / 4 over all directions.
    np.testing.assert_allclose(semivariances[2:], distances[2:] ** 2 / 4, rtol=0.06)
    assert sum(sizes) < 2_000_000


@pytest.mark.parametrize("count", [0, 1, 3])
def test_too_few_points_give_no_bins(count):
    xy = np.random.default_rng(2).random((count, 2))
    assert empirical_variogram(xy, xy[:, 0], 1.0, 5)[0].size == 0
