"""The local statistic and the seed search against their definitions."""

import numpy as np
import pytest
from scipy import special, stats
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from geostationarity.core.parallel import SERIAL
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.fitting import Fitter
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.space.neighbours import find_neighbours
from geostationarity.methods.regions.consensus import central_seeds
from geostationarity.methods.regions.objectives import (
    likelihood_objective,
    noise_free_points,
    region_penalty,
)
from geostationarity.methods.regions.pooling import Sites, kmeans_seeds
from geostationarity.methods.regions.search import Search, site_distances
from geostationarity.methods.stationarity.voronoi import (
    gaussian_cost,
    local_roughness,
    moment_table,
)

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


def test_the_table_averaged_over_orders_sums_to_the_dense_likelihood():
    xy, values = XY[:16], NOISE[:16]  # so few that every predecessor is a neighbour
    fit = GaussianProcess.of(
        Fitter(Observations(xy, values, np.empty((16, 0)))), Family(nugget=0.1)
    )
    squares, logs = np.split(likelihood_objective(fit, SERIAL).table.sum(axis=0)[1:], 2)
    matrix, residuals = fit.model.covariance.among(xy), fit.model.residuals(fit.fitter.data)
    assert squares[2] == pytest.approx(residuals @ np.linalg.solve(matrix, residuals))
    assert logs[2] == pytest.approx(np.linalg.slogdet(matrix / fit.model.covariance.sill)[1])


@pytest.mark.parametrize("nugget", [0, 0.3, 2])
def test_noise_free_points_are_twice_the_dense_information_on_the_log_sill(nugget):
    covariance = VariogramModel(sill=2, range=0.4, nugget=nugget)
    matrix = covariance.among(XY[:16])
    signal = np.linalg.solve(matrix, matrix - nugget * np.eye(16))
    found = noise_free_points(find_neighbours(XY[:16], 15), covariance)
    assert found == pytest.approx(np.trace(signal @ signal), rel=1e-4)


def test_in_a_dense_survey_a_region_is_penaltyd_least_under_light_noise():
    neighbours = find_neighbours(np.random.default_rng(3).random((40_000, 2)), 10)
    exact, light, heavy = (
        region_penalty(neighbours, VariogramModel(sill=1, range=0.2, nugget=nugget))
        for nugget in (0, 0.1, 1)
    )
    assert exact == pytest.approx(80, rel=1e-3)
    assert light == pytest.approx(1.5 * np.log(40_000) + 1)
    assert heavy == pytest.approx(40)


def line_search(evidence):
    """Sites on a line. A region costs minus the size of its summed evidence."""
    xy = np.column_stack([np.arange(len(evidence)) ** 1.01, np.zeros(len(evidence))])
    table = np.column_stack([np.ones(len(xy)), evidence])
    return Search(xy, table, lambda sums: -np.abs(sums[..., 1]) / 2, 1)


def test_splits_are_drawn_with_the_odds_of_their_likelihood():
    search = line_search([-1, -1, 0.5, 1, 1, 1])
    start, distances = search.xy[[0, 5]], site_distances(search.xy)
    costs = [search.split(np.array([site, start[1]])).cost for site in search.xy[:3]]
    generator = np.random.default_rng(0)
    sizes = [np.sum(next(search.draws(start, distances, generator, 1)) == 0) for _ in range(4000)]
    grown = [np.sum(distances[site] < distances[5]) == 4 for site in range(3)]
    odds = special.softmax(np.negative(costs))
    assert np.mean(np.equal(sizes, 4)) == pytest.approx(odds[grown].sum(), abs=0.025)


def test_the_border_goes_to_the_middle_of_a_stretch_without_evidence():
    search = line_search([-9] * 10 + [0.02] * 20 + [9] * 10)
    distances = site_distances(search.xy)
    likeliest = search.descend(search.xy[[5, 35]], distances).seeds
    central = central_seeds(search, likeliest, distances, np.random.default_rng(0))
    assert search.sums(likeliest)[0, 0] == 10
    assert 16 <= search.sums(central)[0, 0] <= 24


def test_cells_hold_every_point_once_in_equal_shares():
    sites = Sites.of(np.random.default_rng(2).normal(size=(1000, 2)) ** 3, 60)
    assert set(sites.pooling.sum(axis=0)) == {1}
    assert set(sites.pooling.sum(axis=1)) <= {16, 17, 18}
