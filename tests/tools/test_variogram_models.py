"""Seeing and setting the variogram, and kriging from few points."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from matplotlib.image import imread
from pykrige import OrdinaryKriging
from scipy.spatial.distance import pdist
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import geostationarity as gst
from geostationarity.cli import program
from geostationarity.tools.common.results import workings
from geostationarity.tools.grids import cells
from geostationarity.tools.grids.cell_predictor import CellPredictor

TRUE = gst.Covariance(model="spherical", sill=2, range=1.5, nugget=0.1)
POINTS = gst.simulate(n=200, covariance=TRUE)[["value", "geometry"]]
XY = POINTS.get_coordinates().to_numpy()
FEW = pytest.mark.filterwarnings("ignore:With only")


def test_the_bins_are_the_textbooks_on_the_scale_that_is_named():
    points = POINTS.assign(value=np.exp(POINTS["value"]))
    found = gst.variogram(points, "value", transform="log", lag_width=0.25, cutoff=2)
    at, halves = np.ceil(pdist(XY) / 0.25), pdist(POINTS[["value"]], "sqeuclidean") / 2
    assert found.table["pairs"].tolist() == [(at == each).sum() for each in range(1, 9)]
    expected = [halves[at == each].mean() for each in range(1, 9)]
    np.testing.assert_allclose(found.table["semivariance"], expected)
    assert "the logarithm of 'value'" in found.verdict


def test_directions_show_anisotropy_and_a_trend_is_taken_out():
    long = gst.Covariance(sill=1, range=3, anisotropy=6, azimuth=90)
    points = gst.simulate(n=250, covariance=long)
    points["value"] += 40 * points.geometry.x
    found = gst.variogram(points, "value", directions=2, covariates="x", cutoff=1)
    north, east = found.table.groupby("direction")["semivariance"].mean()
    assert east < north / 1.3 < 2
    assert "residuals" in found.verdict
    assert len(found.plot(Figure().subplots()).collections) == 2


@pytest.mark.parametrize(
    ("name", "in_pykrige"), [("spherical", 1), ("exponential", 3), ("gaussian", 7 / 4)]
)
def test_a_given_model_is_ordinary_kriging(name, in_pykrige):
    own = gst.Covariance(model=name, sill=2, range=0.6, nugget=0.3)
    found = gst.fit_kriging(POINTS[:150], "value", covariance=own).predict(XY[150:])
    parameters = {"psill": 2, "range": 0.6 * in_pykrige, "nugget": 0.3}
    peer = OrdinaryKriging(*XY[:150].T, POINTS["value"][:150], name, parameters)
    mean, variance = peer.execute("points", *XY[150:].T)
    np.testing.assert_allclose(found["prediction"], mean, atol=1e-5)
    np.testing.assert_allclose(found["std"] ** 2, variance, rtol=1e-5)


def test_a_model_is_fitted_by_name_or_in_part_and_saved(tmp_path):
    model = gst.fit_kriging(POINTS, "value", covariance="spherical", transform="none")
    profile = [gst.Covariance(model="spherical", range=r) for r in (1, 1.5, 2, 2.5)]
    others = [gst.fit_kriging(POINTS, "value", covariance=c, transform="none") for c in profile]
    best, *rest = (workings(each).kriger.whole.log_likelihood for each in (model, *others))
    assert best > max(rest) - 0.05
    model.save(tmp_path / "model.gpkg")
    assert (
        gst.load_model(tmp_path / "model.gpkg")
        .predict(XY[:5] + 0.1)
        .equals(model.predict(XY[:5] + 0.1))
    )
    part = gst.fit_kriging(POINTS, "value", covariance=gst.Covariance(model="spherical", range=1.5))
    assert (part.covariance.range, part.covariance.anisotropy) == (1.5, 1)
    assert part.covariance.sill == pytest.approx(2, rel=0.4)
    assert 0.01 < part.covariance.nugget < 0.3
    assert gst.fit_kriging(POINTS, "value", covariance=gst.Covariance(sill=2)).covariance.sill == 2


def test_a_senseless_model_is_refused_and_a_poor_one_warned_of():
    with pytest.raises(gst.InputError, match="no smoothness"):
        gst.Covariance(model="gaussian", smoothness=2)
    with pytest.raises(gst.InputError, match="range of -1"):
        gst.Covariance(range=-1)
    with pytest.warns(gst.DataWarning, match="far worse"):
        gst.fit_kriging(POINTS, "value", covariance=gst.Covariance(range=0.001), regions=None)


def test_the_quick_error_is_that_of_leaving_each_point_out():
    points = POINTS[:21]
    errors = [
        gst.fit_kriging(points.drop(row), "value", covariance=TRUE)
        .predict(points[row : row + 1])
        .eval("prediction - value")
        .item()
        for row in range(21)
    ]
    model = gst.fit_kriging(points, "value", covariance=TRUE)
    assert model.leave_one_out_rmse == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=1e-4)
    assert "spherical, partial sill 2.00, range 1.50" in model.verdict


def test_your_model_is_scored_beside_the_default():
    white = gst.Covariance(sill=0.01, range=0.01, nugget=2)
    scores = gst.cross_validate(POINTS[:120], "value", covariance=white, regions=None, folds=3)
    assert scores.loc["default", "rmse"] < 0.85 * scores.loc["stationary", "rmse"]
    assert "Your model" in scores.verdict


def test_a_trend_in_the_coordinates_makes_a_map():
    points = POINTS[:60].assign(value=0.01 * POINTS["value"] + XY @ [3, -2])
    grid = gst.krige(points, "value", covariates=["x", "y"], resolution=1)
    columns, rows = np.meshgrid(np.arange(grid.shape[1]) + 0.5, np.arange(grid.shape[0]) + 0.5)
    x, y = grid.transform.c + columns, grid.transform.f - rows
    assert np.nanmax(np.abs(grid.read() - 3 * x + 2 * y)) < 0.1


def test_without_a_nugget_the_map_passes_through_the_samples():
    found = gst.fit_kriging(POINTS[:50], "value", nugget=0).predict(POINTS[:50])
    np.testing.assert_allclose(found["prediction"], found["value"], atol=1e-4)


def test_eight_points_make_a_map_with_a_caution_and_no_test():
    with pytest.warns(gst.DataWarning, match="With only 8 locations"):
        found = gst.analyze(POINTS[:8], "value", threshold=0, resolution=0.5)
    assert (found.test, found.zones, found.validation.folds) == (None, None, 8)
    assert "were left out" in found.verdict
    assert json.loads(json.dumps(found.summary(), allow_nan=False))["pvalue"] is None
    with pytest.raises(gst.InputError, match="at least 20"):
        gst.stationarity_test(POINTS[:8], "value")
    with pytest.raises(gst.InputError, match=r"at least 8.*3 with"):
        gst.fit_kriging(POINTS[:7], "value")


@FEW
def test_three_points_will_do_with_a_whole_covariance(tmp_path):
    gst.analyze(POINTS[:3], "value", covariance=TRUE, resolution=0.2).save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for_the_client, detail = page.split("Technical detail")
    assert all(words in for_the_client for words in ("were left out", "With only 3 locations"))
    assert "spherical covariance that was given (partial sill 2, range 1.5, nugget 0.1)" in detail
    assert "leave-one-out" in detail


def test_the_regressor_works_in_a_pipeline():
    pipeline = make_pipeline(gst.KrigingRegressor(covariance=TRUE))
    assert cross_val_score(pipeline, XY, POINTS["value"], cv=3).mean() > 0.4


def test_the_command_takes_a_model_in_part_and_draws_it(tmp_path):
    POINTS.set_crs(4326).to_file(tmp_path / "p.gpkg")
    line = ["variogram", str(tmp_path / "p.gpkg"), "-c", "value", "--covariance", "spherical"]
    run = CliRunner().invoke(program, [*line, "--sill", "2", "--json", "-o", f"{tmp_path}/v.png"])
    found = json.loads(run.stdout)["covariance"]
    assert (found["model"], found["sill"], found["nugget"] > 0) == ("spherical", 2, True)
    assert imread(tmp_path / "v.png").shape[1] > 600


@FEW
def test_the_default_bins_of_few_points_hold_every_pair():
    table = gst.variogram(POINTS[:9], "value", covariance=TRUE).table
    assert table["pairs"].sum() == 36
    assert len(table) <= 4


def test_the_curve_averages_the_directions_that_the_pairs_have():
    along = POINTS[:60].set_geometry(POINTS[:60].scale(1, 0.01, origin=(0, 0)))
    long = gst.Covariance(sill=2, range=3, nugget=1, anisotropy=5, azimuth=90)
    lags, curve = (
        gst.variogram(along, "value", covariance=long).plot(Figure().subplots()).lines[0].get_data()
    )
    np.testing.assert_allclose(curve, 3 - 2 * np.exp(-lags / 3), rtol=0.06)


def test_an_azimuth_that_would_be_ignored_is_refused():
    with pytest.raises(gst.InputError, match="azimuth alone"):
        gst.Covariance(azimuth=30)


@FEW
def test_the_plain_mean_is_held_out_as_kriging_is():
    scores = gst.cross_validate(POINTS[:8], "value", covariance=TRUE)
    values, weights = POINTS["value"][:8], scores.residuals["weight"]
    errors = [values.drop(row).mean() - values[row] for row in values.index]
    assert scores.mean_rmse == pytest.approx(np.average(np.square(errors), weights=weights) ** 0.5)
    assert "Regions" not in scores.verdict


def test_a_map_is_called_flat_only_if_it_is():
    noise = POINTS[:80].assign(value=np.random.default_rng(0).normal(size=80))
    assert any("nearly flat" in note for note in gst.fit_kriging(noise, "value").notes)
    slipped = POINTS[:80].assign(value=(10 + POINTS["value"][:80]) * [1000, *[1] * 79])
    with pytest.warns(gst.DataWarning, match="gross outlier"):
        notes = gst.fit_kriging(slipped, "value", regions=None).notes
    assert not any("nearly flat" in note for note in notes)


def test_the_regressor_refuses_what_it_cannot_use():
    table, regressor = POINTS.get_coordinates(), gst.KrigingRegressor(covariance=TRUE)
    with pytest.raises(NotFittedError):
        regressor.predict(table)
    with pytest.raises(gst.InputError, match="get_coordinates"):
        regressor.fit(POINTS, POINTS["value"])
    with pytest.raises(gst.InputError, match="columns"):
        regressor.fit(table, POINTS["value"]).predict(table[["y", "x"]])


def test_the_bands_are_kriged_once(monkeypatch):
    monkeypatch.setattr(cells, "_MAX_KEPT_CELLS", 10)
    grid = gst.krige(POINTS[:30], "value", covariance=TRUE, resolution=0.5)
    first = grid.read()
    monkeypatch.delattr(CellPredictor, "select")
    assert np.array_equal(grid.read(), first, equal_nan=True)
    assert np.nanmin(grid.read("upper") - first) > 0
