import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist
from scipy.special import gamma

import geostationarity as gst
from geostationarity.methods.stationarity.voronoi import Roughness

COLORADO = gst.datasets.colorado()[0]
PAPER = {"transform": "log", "nugget": 0}


@pytest.mark.parametrize(
    ("method", "average"),
    [
        ("voronoi", lambda roots, distances: roots.mean() / distances.mean()),
        ("voronoi-eq7", lambda roots, distances: (roots / distances).mean()),
    ],
)
def test_the_local_statistic_is_its_formula(method, average):
    generator = np.random.default_rng(0)
    xy, values = generator.random((150, 2)), generator.normal(size=150)
    distances = cdist(xy, xy)
    near = (distances > 0) & (distances <= np.sqrt(5 * ConvexHull(xy).volume / (150 * np.pi)))
    roots = np.abs(values - values[:, None]) ** 0.5 - (2 / np.pi) ** 0.5 * gamma(0.75) * 0.04**0.25
    defined = np.flatnonzero(near.any(axis=1))
    expected = [average(roots[row, near[row]], distances[row, near[row]]) for row in defined]
    roughness = Roughness.at(xy, method)
    assert list(np.flatnonzero(roughness.defined)) == list(defined)
    np.testing.assert_allclose(roughness.of(values[:, None], 0.04)[:, 0], expected)


def test_most_subsets_of_254_stations_give_the_papers_three_regions():
    subsets = [COLORADO.sample(254, random_state=seed) for seed in range(5)]
    counts = [gst.segment(each, "precip", method="voronoi", **PAPER).n_regions for each in subsets]
    assert counts.count(3) >= 3


def test_the_printed_form_gives_what_release_0_2_gave():
    criteria = gst.segment(COLORADO, "precip", method="voronoi-eq7", **PAPER).criteria
    assert list(criteria[:4]) == pytest.approx([386.9, 328.4, 291.7, 266.7], abs=0.06)


def test_the_stored_roughness_does_not_depend_on_the_form():
    ratio, printed = (
        gst.stationarity_test(COLORADO, "precip", method=method, simulations=19, **PAPER)
        for method in ("voronoi", "voronoi-eq7")
    )
    assert ratio.statistic != printed.statistic
    assert ratio.points["local_roughness"].equals(printed.points["local_roughness"])
