import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import geostationarity as gst

POINTS, STATE = gst.datasets.colorado()
METHODS = ["score", "voronoi", "fourier", "fourier-variance"]


def run(points, column="value", **options):
    return gst.stationarity_test(points, column, **{"simulations": 99, **options})


@pytest.mark.slow
def test_colorado_gives_the_papers_result():
    test = run(POINTS, "precip", method="voronoi", transform="log", nugget=0, simulations=999)
    assert test.pvalue < 0.01
    assert len(test.null_distribution) == 999


@pytest.mark.parametrize("method", METHODS)
def test_the_result_is_the_same_in_any_crs_and_row_order(method):
    expected = run(POINTS, "precip", method=method)
    for crs in (32613, 2232, 3857):
        test = run(POINTS.to_crs(crs).sample(frac=1, random_state=crs), "precip", method=method)
        assert test.statistic == pytest.approx(expected.statistic, rel=1e-4)
        np.testing.assert_allclose(test.null_distribution, expected.null_distribution, rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_the_result_is_the_same_for_huge_values_and_coordinates(method):
    points = gst.simulate(n=150, nugget=0.1)
    expected = run(points, method=method, transform="none")
    far = points.set_geometry(points.translate(4e6, 6e6))
    for values in (points["value"] * 1e9, points["value"] + 1e6):
        test = run(far.assign(value=values), method=method, transform="none")
        assert test.pvalue == pytest.approx(expected.pvalue, abs=1e-4)


@pytest.mark.parametrize("factors", [(-1, 1), (1, -1), (1000, 1000), (3, 0.5)])
def test_the_fourier_result_is_the_same_mirrored_or_rescaled(factors):
    points = gst.simulate("smooth-20", 200)
    moved = points.set_geometry(points.scale(*factors, origin=(0, 0)))
    expected = run(points, method="fourier").pvalue
    assert run(moved, method="fourier").pvalue == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
def test_pvalues_of_stationary_fields_are_uniform():
    pvalues = [run(gst.simulate(n=120, rng=seed), rng=seed).pvalue for seed in range(120)]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_the_score_test_says_what_varies():
    noise = gst.simulate(n=600, range=0.05)
    noise["value"] *= np.where(noise.geometry.x > 0, 2, 1)
    assert run(noise).varies == "variance"
    assert run(gst.simulate("smooth-20", 900)).varies == "range"


@pytest.mark.filterwarnings("ignore:Found . gross outlier")
def test_outliers_are_flagged_on_the_users_index_and_do_not_pass_for_a_change():
    points = gst.simulate(n=400).rename(index=lambda row: f"site {row}")
    planted = points.cx[1:, 1:].index[:6]
    without = run(points.drop(planted), transform="none")
    points.loc[planted, "value"] += 7
    test = run(points)
    assert set(planted) <= set(points.index[test.outliers])
    assert test.outliers.sum() <= 7
    assert test.pvalue > 0.05
    # The default transform is the map's, which the outliers bend.
    assert run(points, transform="none").statistic == pytest.approx(without.statistic, rel=0.1)
    assert any("isolated outliers" in note for note in test.notes)


@pytest.mark.parametrize("method", ["score", "voronoi", "fourier-variance"])
def test_a_trend_on_rugged_terrain_is_no_change_once_it_is_a_covariate(method):
    points = gst.simulate(n=300, range=0.5)
    points["height"] = np.random.default_rng(0).normal(size=300) * (points.geometry.x < 0)
    expected = run(points, method=method, covariates="height")
    points["value"] += 4 * points["height"]
    if method != "fourier-variance":
        assert run(points, method=method).pvalue <= 0.05
    test = run(points, method=method, covariates="height")
    assert test.statistic == pytest.approx(expected.statistic, rel=0.15)


@pytest.mark.parametrize("method", METHODS)
def test_skewed_values_are_tested_as_their_logarithms(method):
    points = gst.simulate(n=200)
    skewed = run(points.assign(value=np.exp(points["value"])), method=method)
    assert skewed.transform == "log"
    assert skewed.statistic == pytest.approx(run(points, method=method).statistic, rel=0.1)


def test_no_evidence_is_never_worded_as_proof():
    test = run(gst.simulate(n=60))
    assert "no evidence against" in test.verdict
    assert test.varies is None
    assert any("only 60 points" in note for note in test.notes)
    assert json.loads(json.dumps(test.summary(), allow_nan=False))["pvalue"] == test.pvalue


def test_the_seed_decides_the_replicates():
    points = gst.simulate(n=60)
    first, again, other = (run(points, rng=np.random.default_rng(seed)) for seed in (1, 1, 2))
    assert list(first.null_distribution) == list(again.null_distribution)
    assert list(first.null_distribution) != list(other.null_distribution)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"method": "scor"}, "'score'"),
        ({"simulations": 10**9}, "100,000"),
        ({"transform": "log"}, "zero or negative"),
        ({"nugget": -1}, "not a variance"),
        ({"executor": 4}, "executor"),
        ({"progress": True}, "function"),
    ],
)
def test_a_bad_option_is_refused(option, message):
    with pytest.raises(gst.InputError, match=message):
        run(gst.simulate(n=30), **option)


def test_many_columns_are_adjusted_and_a_bad_one_does_not_stop_the_rest():
    points = gst.simulate("two-regions", 200, range=0.8)
    points[["a", "b"]] = np.random.default_rng(0).normal(size=(200, 2))
    points["flat"] = 1.0
    with pytest.warns(gst.DataWarning, match="'flat' was not tested"):
        table = gst.stationarity_table(points, ["value", "flat", "a", "b"], simulations=99)
    assert list(table.index) == ["value", "flat", "a", "b"]
    assert list(table["error"].notna()) == [False, True, False, False]
    assert table.loc["a", "pvalue"] == run(points, "a").pvalue
    ranked = table.dropna(subset="pvalue").sort_values("pvalue")
    by_hand = pd.Series(ranked["pvalue"] * 3 / [1, 2, 3])[::-1].cummin()[::-1]
    np.testing.assert_allclose(ranked["adjusted_pvalue"], by_hand)
    with pytest.raises(gst.InputError, match="No column could be tested"):
        gst.stationarity_table(points, ["flat", "absent"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Found .* gross outlier")
def test_a_transform_that_outliers_have_bent_is_no_evidence():
    """Without them the extreme values look calm, wherever they lie."""
    pvalues = []
    for seed in range(12):
        points = gst.simulate(n=500, rng=seed)
        points.loc[::50, "value"] += np.resize([-4.0, 4.0], 10)
        pvalues.append(gst.stationarity_test(points, "value", simulations=199).pvalue)
    assert np.mean(pvalues) > 0.45
