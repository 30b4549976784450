import numpy as np
import pytest
from scipy import ndimage

from geostationarity.core.parallel import SERIAL
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.observation.noise import SiteNoise
from geostationarity.methods.zones.gradient import GradientFilter, make_patches
from geostationarity.methods.zones.lattice import lay_lattice
from geostationarity.methods.zones.rules import ClusterRule, PeakRule, find_clusters

SQUARE = np.array([[0.0, 0.0], [1.0, 1.0]])
MODEL = VariogramModel(sill=2, range=0.3, nugget=0.2, smoothness=1.2, anisotropy=2, azimuth=30)


def everywhere(xy):
    return np.ones(len(xy), dtype=bool)


def gradient_filter(xy, nodes, covariance, *, with_curvature=False):
    patches = make_patches(nodes, xy, np.ones((len(xy), 1)))
    spacing = len(xy) ** -0.5
    return GradientFilter.of(
        patches, covariance, spacing, with_curvature=with_curvature, runner=SERIAL
    )


def gradient_weights(xy, nodes, covariance):
    """∂c′K⁻¹ as the paper writes it, (nodes, 2, points)."""
    inverse = np.linalg.inv(covariance.among(xy))
    sums = inverse.sum(axis=1)
    slopes = [
        (covariance.between(nodes + move, xy) - covariance.between(nodes - move, xy)) / 2e-5
        for move in 1e-5 * np.eye(2)
    ]
    return np.stack(slopes, axis=1) @ (inverse - np.outer(sums, sums) / sums.sum())


def test_gradient_and_statistic_are_those_of_ordinary_kriging():
    generator = np.random.default_rng(0)
    xy, nodes = generator.random((60, 2)), generator.random((40, 2))
    values = generator.normal(5, size=60)
    weights = gradient_weights(xy, nodes, MODEL)
    gradient = weights @ values
    spread = weights @ MODEL.among(xy) @ weights.transpose(0, 2, 1)
    expected = np.einsum("ni,nij,nj->n", gradient, np.linalg.inv(spread), gradient)

    found = gradient_filter(xy, nodes, MODEL)
    assert found.gradient(values) == pytest.approx(gradient, abs=1e-3)
    heights = (found.standardised(values[:, None]) ** 2).sum(axis=0)[:, 0]
    assert heights == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("covariance", [MODEL, VariogramModel(sill=1, range=1e-4)])
def test_local_neighbourhoods_give_independent_standard_normals(covariance):
    generator = np.random.default_rng(1)
    xy, nodes = generator.random((400, 2)), generator.random((300, 2))
    found = gradient_filter(xy, nodes, covariance)
    assert len(found.parts) > 4
    weights = found.standardised(np.eye(400)).transpose(1, 0, 2)
    spread = weights @ covariance.among(xy) @ weights.transpose(0, 2, 1)
    assert np.abs(spread - np.eye(2)).max() < 1e-8
    assert np.abs(weights.sum(axis=2)).max() < 1e-8


def test_noisy_sites_still_give_standard_normals_and_the_peak_needs_no_whole_field():
    generator = np.random.default_rng(5)
    xy, nodes, own = generator.random((250, 2)), generator.random((80, 2)), generator.random(250)
    patches = make_patches(nodes, xy, np.ones((250, 1)), SiteNoise(own))
    found = GradientFilter.of(patches, MODEL, 0.06, with_curvature=False, runner=SERIAL)
    weights = found.standardised(np.eye(250)).transpose(1, 0, 2)
    spread = weights @ (MODEL.among(xy) + np.diag(own)) @ weights.transpose(0, 2, 1)
    assert np.abs(spread - np.eye(2)).max() < 1e-8
    fields, factors = generator.normal(size=(250, 3)), 1 + generator.random(80)
    heights = (found.standardised(fields) ** 2).sum(axis=0) / factors[:, None]
    assert found.highest(fields, factors) == pytest.approx(heights.max(axis=0), rel=1e-5)


def test_curvature_is_the_variance_of_the_slope_of_u():
    generator = np.random.default_rng(2)
    xy, node = generator.random((50, 2)), np.array([[0.4, 0.6]])
    beside = gradient_weights(xy, node + 1e-3 * np.vstack([np.eye(2), -np.eye(2)]), MODEL)[:, 0]
    matrix = MODEL.among(xy)
    beside /= np.sqrt((beside @ matrix * beside).sum(axis=1))[:, None]
    slopes = (beside[:2] - beside[2:]) / 2e-3
    found = gradient_filter(xy, node, MODEL, with_curvature=True).curvature()
    assert found[0, 0] == pytest.approx(slopes @ matrix @ slopes.T, rel=0.02)


@pytest.fixture(scope="module")
def lattice():
    return lay_lattice(np.random.default_rng(3).random((100, 2)), SQUARE, everywhere, 0.05)


def test_clusters_are_the_connected_parts_of_each_field(lattice):
    heights = np.random.default_rng(4).random((len(lattice), 3))
    clusters = find_clusters(lattice, heights, 0.7)
    for field in range(3):
        image = np.where(lattice.node_of_cell >= 0, heights[lattice.node_of_cell, field], 0)
        labels, count = ndimage.label(image > 0.7, np.ones((3, 3)))
        tops = ndimage.maximum(image, labels, np.arange(1, count + 1))
        assert sorted(heights[clusters.peak[clusters.field == field], field]) == sorted(tops)


def test_cluster_score_is_equation_ten(lattice):
    squares = np.zeros((2, len(lattice), 1))
    nodes = lattice.node_of_cell[10, 9:12]
    squares[:, nodes, 0] = [[14, 15, 14], [0, 5, 0]]
    curvature = np.broadcast_to([100 * np.eye(2), 500 * np.eye(2)], (len(lattice), 2, 2, 2))
    score = ClusterRule(lattice, curvature).statistic(squares, 12)
    assert score == pytest.approx(12 * 3 * 0.05**2 * (0.75 * 100 + 0.25 * 500) / np.pi)


def test_peak_threshold_is_passed_by_exactly_the_significant_peaks():
    threshold, _ = PeakRule().calibrate(np.arange(1.0, 100)[:, None])
    assert threshold == 95  # anything higher has at most four replicates above it: p = 5 / 100


def test_no_node_lies_on_a_point_in_a_gap_or_beyond_the_points():
    ticks = (np.arange(20) + 0.5) / 20
    xy = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    xy = xy[(np.abs(xy[:, 0] - 0.5) > 0.2) & (xy.sum(axis=1) < 1.5)]
    nodes = lay_lattice(xy, SQUARE, everywhere, 0.05).xy
    assert np.linalg.norm(nodes[:, None] - xy, axis=2).min() > 1e-3
    assert np.abs(nodes[:, 0] - 0.5).min() > 0.05
    assert nodes.sum(axis=1).max() < 1.51
