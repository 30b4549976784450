"""Any finite point set gives a valid result or an InputError, whatever its order and units."""

import json

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import HealthCheck, given, reject, settings
from hypothesis import strategies as st

import geostationarity as gst

pytestmark = pytest.mark.filterwarnings("ignore::geostationarity.DataWarning")

LAYOUTS = {
    "uniform": lambda draw, n: draw.random((n, 2)),
    "lattice": lambda draw, n: np.column_stack(np.divmod(np.arange(n), 7)) / 7,
    "repeats": lambda draw, n: draw.integers(0, 7, (n, 2)) / 7,
    "tight clusters": lambda draw, n: draw.integers(0, 2, (n, 2)) + draw.normal(0, 1e-4, (n, 2)),
    "thin strip": lambda draw, n: draw.random((n, 2)) * [1, 3e-3],
    "two transects": lambda draw, n: np.column_stack([draw.random(n), np.arange(n) % 2]),
    "ring": lambda draw, n: np.exp(2j * np.pi * np.arange(n) / n).view(float).reshape(n, 2),
    "far strays": lambda draw, n: draw.standard_cauchy((n, 2)) ** 3,
}
VALUES = {
    "noise": lambda draw, xy: draw.normal(size=len(xy)),
    "plane": lambda draw, xy: xy @ [1.0, 2.0],
    "smooth": lambda draw, xy: np.sin(3 * xy).sum(axis=1),
    "step": lambda draw, xy: 1.0 * (xy[:, 0] > np.median(xy[:, 0])),
    "half flat": lambda draw, xy: draw.random(len(xy)) * (xy[:, 0] > np.median(xy[:, 0])),
    "one spike": lambda draw, xy: 1.0 + (np.arange(len(xy)) == 0),
    "counts": lambda draw, xy: draw.poisson(0.7, len(xy)),
    "wild": lambda draw, xy: np.exp(8 * draw.normal(size=len(xy))),
    "heavy tails": lambda draw, xy: draw.standard_cauchy(len(xy)),
}


@st.composite
def cases(choose):
    draw = np.random.default_rng(choose(st.integers(0, 2**16)))
    n = choose(st.sampled_from([50, 20, 23, 90, 5]))
    xy = LAYOUTS[choose(st.sampled_from(list(LAYOUTS)))](draw, n)
    values = VALUES[choose(st.sampled_from(list(VALUES)))](draw, xy)
    scale = choose(st.sampled_from([1.0, 1e-9, 1e9]))
    size = choose(st.sampled_from([1.0, 1e-4, 1e6]))
    points = gpd.GeoDataFrame({"z": values * scale}, geometry=gpd.points_from_xy(*(xy * size).T))
    corners = choose(st.integers(2, 7))
    options = {
        "boundary": shapely.Polygon(draw.random((corners, 2)) * size) if corners > 2 else None,
        "nugget": choose(st.sampled_from([None, None, 0, 0.5])),
        "transform": choose(st.sampled_from(["auto", "auto", "none", "sqrt"])),
    }
    return points, options


def attempt(function, case, **more):
    points, options = case
    try:
        result = function(points, "z", **options, **more)
    except gst.InputError:
        reject()  # only accepted cases count, so refusing them all would fail
    json.dumps(result.summary(), allow_nan=False)
    return result


def quickly(test):
    seeded = {"deadline": None, "derandomize": True, "database": None}
    return settings(max_examples=20, suppress_health_check=list(HealthCheck), **seeded)(test)


@pytest.mark.slow
@quickly
@given(cases(), st.sampled_from(["score", "voronoi", "fourier", "fourier-variance"]))
def test_a_test_does_not_depend_on_the_order_of_the_rows(case, method):
    test = attempt(gst.stationarity_test, case, method=method, simulations=19)
    assert np.isfinite(test.null_distribution).all()
    if method != "fourier":  # its p-value comes from the limiting distribution
        reaching = np.append(test.null_distribution >= test.statistic, True)
        assert test.pvalue == pytest.approx(reaching.mean())
    points, options = case
    shuffled = points.sample(frac=1, random_state=0)
    again = gst.stationarity_test(shuffled, "z", method=method, simulations=19, **options)
    assert (again.statistic, again.pvalue) == (test.statistic, test.pvalue)
    assert again.outliers.sort_index().equals(test.outliers)


@pytest.mark.slow
@quickly
@given(cases(), st.sampled_from(["likelihood", "voronoi"]), st.sampled_from([None, 2, 3]))
def test_a_segmentation_labels_every_point(case, method, n_regions):
    split = attempt(gst.segment, case, method=method, n_regions=n_regions, max_regions=3)
    assert set(split.labels.dropna()) == set(range(1, split.n_regions + 1))
    assert split.firmness.dropna().between(0, 1).all()
    assert split.regions.is_valid.all()


@pytest.mark.slow
@quickly
@given(cases(), st.sampled_from(["auto", None]))
def test_kriging_gives_ordered_finite_bounds(case, regions):
    model = attempt(gst.fit_kriging, case, regions=regions)
    points = case[0].geometry
    found = model.predict(points.scale(1.5, 1.5, origin=(0, 0)), threshold=0.5)
    assert np.isfinite(found.drop(columns="geometry")).all(axis=None)
    assert found.eval("lower <= prediction <= upper and std >= 0").all()


@pytest.mark.slow
@quickly
@given(cases(), st.sampled_from([gst.abrupt_change_zones, gst.trend_breaks]))
def test_a_search_for_steps_finds_some_only_with_evidence(case, search):
    if search is gst.trend_breaks:
        case = (case[0], {name: case[1][name] for name in ("boundary", "transform")})
    result = attempt(search, case, simulations=19)
    assert 1 / 20 <= result.pvalue <= 1
    found = result.lines if search is gst.trend_breaks else result.zones
    assert found.is_valid.all()
    assert found.empty or result.pvalue <= 0.05


CHANGES = {
    "other units of the values": lambda points: points.assign(value=32 + 1.8 * points["value"]),
    "the opposite sign": lambda points: points.assign(value=-points["value"]),
    "another origin": lambda points: points.set_geometry(points.translate(4e5, -7e6)),
    "other units of length": lambda points: points.set_geometry(
        points.scale(1000, 1000, origin=(0, 0))
    ),
}


def findings(points):
    """The test, the regions, and each target's value and bounds in its own error bars."""
    known, targets = points[5:], points[:5]
    test = gst.stationarity_test(known, "value", transform="none", simulations=99)
    split = gst.segment(known, "value", transform="none", n_regions=2)
    found = gst.fit_kriging(known, "value", transform="none", regions=split).predict(targets)
    misses = found.eval("abs(value - prediction) / std")
    return test, split.labels, misses, found["std"] / known["value"].std()


@pytest.fixture(scope="module")
def uneven():
    points = gst.simulate(n=85, range=0.5, nugget=0.1, rng=3)
    points["value"] *= np.where(points.geometry.x > 0, 4, 1)
    return points, findings(points)


@pytest.mark.parametrize("change", CHANGES)
def test_the_findings_do_not_depend_on_units_or_origins(uneven, change):
    points, (test, labels, misses, widths) = uneven
    new_test, new_labels, new_misses, new_widths = findings(CHANGES[change](points))
    assert new_test.statistic == pytest.approx(test.statistic, rel=0.01)
    assert new_test.pvalue == test.pvalue
    assert new_labels.equals(labels)
    np.testing.assert_allclose(new_misses, misses, atol=0.01)
    np.testing.assert_allclose(new_widths, widths, rtol=0.01)
