"""Inputs that once got a wrong answer with narrow bounds."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

import geostationarity as gst
from geostationarity.methods.kriging.scores import left_out_errors
from geostationarity.tools.common.results import workings


def survey(n, seed=0):
    generator = np.random.default_rng(seed)
    xy = 5000 * generator.random((n, 2))
    matrix = np.exp(-cdist(xy, xy) / 900) + 0.04 * np.eye(n)
    field = np.linalg.cholesky(matrix) @ generator.normal(size=n)
    return gpd.GeoDataFrame({"z": field}, geometry=shapely.points(xy + 5e5), crs=32632)


def covered(found, truth):
    return np.mean((found["lower"] <= truth) & (truth <= found["upper"]))


@pytest.mark.parametrize("seed", range(4))
def test_with_four_detects_the_bounds_reach_far_below_the_limit(seed):
    places = survey(500, seed)
    true = np.exp(places["z"])
    limit = np.sort(true[:200])[-5:-3].mean()
    marked = [f"<{limit:.4g}" if each < limit else f"{each:.4g}" for each in true[:200]]
    with pytest.warns(gst.DataWarning, match="Only 4 of the 200 values were detected"):
        model = gst.fit_kriging(places[:200].assign(v=marked), "v")
    assert covered(model.predict(places[200:]), true[200:]) > 0.85


@pytest.mark.parametrize("goes_on", [True, False])
def test_beyond_a_covariates_range_the_bounds_hold_a_trend_that_goes_on_or_stops(goes_on):
    places = survey(260).assign(
        height=np.r_[np.linspace(0, 1000, 200), np.linspace(1000, 2500, 60)]
    )
    true = 25 - 0.0065 * places["height"].clip(upper=None if goes_on else 1000) + 0.3 * places["z"]
    model = gst.fit_kriging(places.assign(v=true)[:200], "v", covariates="height")
    with pytest.warns(gst.DataWarning, match="bounds were widened"):
        assert covered(model.predict(places[200:]), true[200:]) > 0.95


def test_a_highest_value_near_100_is_no_ceiling_and_units_change_nothing():
    points = survey(150).eval("v = 95 * exp(1.2 * (z - z.max()))", engine="python")
    one, other = (
        gst.fit_kriging(points.assign(v=factor * points["v"]), "v").predict(
            points.translate(50), threshold=100 * factor
        )
        for factor in (1, 7)
    )
    assert one["exceedance"].max() > 0.01
    np.testing.assert_allclose(one["exceedance"], other["exceedance"], atol=1e-4)


def test_true_shares_keep_their_ceiling_with_a_warning():
    points = survey(200).eval("v = 100 / (1 + exp(-1.8 * z - 1))")
    with pytest.warns(gst.DataWarning, match="taken as shares"):
        assert gst.fit_kriging(points, "v").predict(points.translate(200))["upper"].max() <= 100


@pytest.mark.parametrize("code", [99.99, 77.7, -55.0])
def test_a_pile_far_from_the_rest_is_a_code_whatever_its_number(code):
    points = survey(100)
    points["v"] = np.where(np.arange(100) < 6, code, (0.3 * points["z"].clip(0) ** 1.5).round(2))
    with pytest.raises(gst.InputError, match=f"nodata={code:g}"):
        gst.fit_kriging(points, "v")


def test_gross_outliers_are_named_by_row_and_can_be_dropped():
    points = survey(150).eval("v = 11 + z")
    points.loc[[5, 40, 90], "v"] = 10_500, 0, 95
    with pytest.warns(gst.DataWarning, match="10500 in data row 6, 0 in data row 41, 95 in"):
        gst.fit_kriging(points, "v", regions=None)
    with pytest.warns(gst.DataWarning, match="Left out 3 gross"):
        dropped = gst.fit_kriging(points, "v", outliers="drop")
    clean, targets = gst.fit_kriging(points.drop([5, 40, 90]), "v"), points.translate(100)
    np.testing.assert_allclose(dropped.predict(targets)["std"], clean.predict(targets)["std"], 1e-3)


def test_two_sites_far_apart_are_two_areas_with_cells_that_show_them():
    points = survey(80)
    points.geometry = gpd.points_from_xy(
        points.geometry.x, points.geometry.y + 4e5 * (points.index % 2), crs=32632
    )
    with pytest.warns(gst.DataWarning, match="2 groups far apart"):
        model = gst.fit_kriging(points, "z", regions=None)
    assert model.summarize()["area_covered"].item() < 60e6
    assert model.grid().transform.a <= 100


def test_a_covariate_that_differs_within_a_place_is_refused():
    rows = survey(40).loc[np.repeat(range(40), 3)].assign(deep=np.tile([10.3, 40.1, 70.2], 40))
    with (
        pytest.raises(gst.InputError, match="differs among the rows"),
        pytest.warns(gst.DataWarning),
    ):
        gst.fit_kriging(rows.eval("v = z + deep / 50"), "v", covariates="deep")


def test_an_area_from_repeated_readings_is_said_to_be_of_single_ones():
    rows = survey(30).loc[np.repeat(range(30), 8)]
    rows["z"] += np.random.default_rng(1).normal(size=len(rows))
    with pytest.warns(gst.DataWarning, match="Merged"):
        model = gst.fit_kriging(rows, "z")
    assert "a single reading" in model.summarize(threshold=1).attrs["verdict"]


def test_a_flat_map_says_why_and_that_more_samples_will_not_help():
    points = survey(100).assign(v=np.random.default_rng(2).normal(17, 4, 100))
    model = gst.fit_kriging(points, "v")
    assert any("nearly flat" in note for note in model.notes)
    assert "will not help" in model.suggest_samples(5).attrs["verdict"]


def test_a_plane_is_one_region_from_every_function():
    points = survey(300)
    points["v"] = points.get_coordinates() @ [0.002, -0.001]
    assert gst.fit_kriging(points, "v").n_regions == gst.segment(points, "v").n_regions == 1


def test_the_test_and_the_map_share_a_model_and_say_when_the_transform_explains():
    points = survey(200).eval("v = exp(1.5 * z) - 0.01")
    test, model = gst.stationarity_test(points, "v"), gst.fit_kriging(points, "v")
    assert (test.transform, test.covariance) == (model.transform, model.covariance)
    assert "The scatter grows with the level" in test.verdict


def test_regions_are_those_of_segment_and_regain_no_rejected_anisotropy():
    points = gst.simulate("two-regions", 300, rng=3)
    model, split = gst.fit_kriging(points, "value"), gst.segment(points, "value")
    assert model.parameters["n_points"].tolist() == split.regions["n_points"].tolist()
    assert model.n_regions > 1
    assert (model.parameters["anisotropy"] == 1).all() == (model.covariance.anisotropy == 1)


def test_many_non_detects_do_not_make_a_good_map_look_far_worse_than_the_mean():
    places = survey(300)
    true = np.exp(places["z"])
    limits = np.resize(np.quantile(true, [0.85, 0.9, 0.95]), 300)
    marked = np.where(true < limits, np.char.mod("<%.4g", limits), np.char.mod("%.4g", true))
    work = workings(gst.fit_kriging(places.assign(v=marked), "v"))
    ours, plain = left_out_errors(work.kriger, work.study.sample.readings)
    assert ours < 1.2 * plain
