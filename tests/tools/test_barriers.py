"""Faults and shores, against surfaces whose steps are known."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from click.testing import CliRunner
from shapely import LineString

import geostationarity as gst
from geostationarity.cli import program
from geostationarity.tools.kriging.barrier_table import on_barriers

SQUARE = shapely.box(0, 0, 1, 1)
WALL, CROSS = LineString([(0.5, -0.2), (0.5, 1.2)]), LineString([(-0.2, 0.5), (1.2, 0.5)])
BRANCH, RING = (
    LineString([(0.5, 0.5), (1.2, 0.5)]),
    shapely.Point(0.5, 0.5).buffer(0.3, 200).exterior,
)
XY = np.random.default_rng(0).random((150, 2))
PAIR = np.array([[0.495, 0.3], [0.505, 0.3]])
BANKS = np.column_stack([np.tile([0.475, 0.525], 6), np.linspace(0.03, 0.97, 12)])
OPTIONS = {"transform": "none", "boundary": SQUARE}


def smooth(xy):
    return np.sin(3 * xy[:, 0]) + np.cos(4 * xy[:, 1])


def east(xy):
    return 3.0 * (xy[:, 0] > 0.5)


def points(step, xy=XY):
    values = smooth(xy) + step(xy) + 0.05 * np.random.default_rng(1).normal(size=len(xy))
    return gpd.GeoDataFrame({"v": values}, geometry=shapely.points(xy))


def error(model, step, places):
    found = model.predict(places)["expected"]
    return np.sqrt(np.mean((found - smooth(places) - step(places)) ** 2))


@pytest.fixture(scope="module")
def model():
    return gst.fit_kriging(points(east), "v", barriers=[WALL], **OPTIONS)


def test_the_step_is_found_and_kept_sharp(model):
    assert model.barriers["mattered"].all()
    assert model.barriers["step"][0] == pytest.approx(3, abs=0.4)
    assert np.diff(model.predict(PAIR)["prediction"])[0] == pytest.approx(3, abs=0.3)


@pytest.mark.parametrize(
    ("lines", "step"),
    [
        ([WALL, CROSS], lambda xy: east(xy) - 2 * (xy[:, 1] > 0.5)),
        ([WALL, BRANCH], lambda xy: east(xy) * (1 + (xy[:, 1] > 0.5))),
        ([RING], lambda xy: 3.0 * (np.hypot(*(xy - 0.5).T) < 0.3)),
    ],
    ids=["crossing", "branching", "closed"],
)
def test_real_linework_leaves_a_thirtieth_of_the_step(lines, step):
    places = np.random.default_rng(2).random((400, 2))
    assert error(gst.fit_kriging(points(step), "v", barriers=lines, **OPTIONS), step, places) < 0.1


def test_a_line_with_no_step_does_no_harm():
    flat, places = (lambda xy: 0), np.random.default_rng(2).random((400, 2))
    plain, cut = (gst.fit_kriging(points(flat), "v", barriers=b, **OPTIONS) for b in (None, [WALL]))
    assert not cut.barriers["mattered"].any()
    assert error(cut, flat, places) < 1.05 * error(plain, flat, places)


def test_a_tolerance_finds_where_a_misplaced_line_runs(tmp_path):
    misplaced = [LineString([(0.54, -0.2), (0.54, 1.2)])]
    rough = gst.fit_kriging(
        points(east), "v", barriers=misplaced, barrier_tolerance=0.06, **OPTIONS
    )
    assert rough.barriers["step"][0] == pytest.approx(3, abs=0.5)
    places = np.random.default_rng(2).uniform([0.45, 0], [0.6, 1], (300, 2))
    found, truth = rough.predict(places), smooth(places) + east(places)
    assert ((found["lower"] < truth) & (truth < found["upper"])).mean() > 0.93
    # These lie on the wrong side of the line as drawn.
    is_between = (places[:, 0] > 0.52) & (places[:, 0] < 0.54)
    assert np.abs(found["expected"] - truth)[is_between].mean() < 1
    rough.save(tmp_path / "m.gpkg")
    pd.testing.assert_frame_equal(gst.load_model(tmp_path / "m.gpkg").predict(places), found)


def test_points_on_the_line_go_to_the_side_of_their_values():
    on_line = np.abs(XY[:, 0] - 0.5) < 0.02
    moved = np.column_stack([np.where(on_line, 0.5, XY[:, 0]), XY[:, 1]])
    rows = points(east).set_geometry(shapely.points(moved))
    with pytest.warns(gst.DataWarning, match=f"Moved {on_line.sum()} points on a barrier"):
        found = gst.fit_kriging(rows, "v", barriers=[WALL], **OPTIONS)
    assert error(found, east, BANKS) < 0.15


@pytest.mark.parametrize(
    "covariance", ["gaussian", gst.Covariance(model="spherical", sill=1, range=1, nugget=0.003)]
)
def test_other_covariances_keep_the_step(covariance):
    found = gst.fit_kriging(points(east), "v", barriers=[WALL], covariance=covariance, **OPTIONS)
    assert error(found, east, BANKS) < 0.15


def test_the_variogram_does_not_take_the_step_for_roughness(model):
    table = model.variogram().table
    # Pairs across the fault would add about 4.5 times their share, which is 2 / π of the lag.
    assert (table["semivariance"] < 2 * table["distance"]).iloc[:5].all()


def test_realizations_in_narrow_creeks_spread_as_the_map_says():
    creeks = [shapely.box(x, 0, x + 0.06, 1) for x in np.arange(10) / 10]
    water = shapely.union_all([shapely.box(0, 0, 1, 0.1), *creeks])
    levels = np.random.default_rng(4).normal(size=11)
    rows = points(lambda xy: 3 * xy[:, 1] * levels[(10 * xy[:, 0]).astype(int)])
    found = gst.fit_kriging(
        rows[rows.within(water)], "v", boundary=water, barriers="boundary", transform="none"
    )
    std = found.grid(0.02).read("std")
    spread = found.realizations(100, 0.02).read()[:, np.isfinite(std)].std(axis=0)
    assert found.barriers["mattered"].all()
    assert np.quantile(spread / std[np.isfinite(std)], 0.98) < 1.35


@pytest.mark.parametrize("boundary", [SQUARE, None])
def test_clipped_land_keeps_two_waters_apart_and_a_point_on_it_is_moved(boundary):
    land = shapely.box(0.48, 0, 0.52, 1)
    rows = points(east, np.vstack([XY[np.abs(XY[:, 0] - 0.5) > 0.02], [0.485, 0.9]]))
    with pytest.warns(gst.DataWarning, match="Moved 1 point on land"):
        found = gst.fit_kriging(rows, "v", barriers=land, transform="none", boundary=boundary)
    assert error(found, east, BANKS) < 0.08
    assert np.isnan(found.grid(0.02).read()[5:-5]).all(axis=0).any()


def test_a_saved_model_keeps_its_barriers(model, tmp_path):
    model.save(tmp_path / "m.gpkg")
    loaded = gst.load_model(tmp_path / "m.gpkg")
    pd.testing.assert_frame_equal(loaded.predict(PAIR), model.predict(PAIR))
    assert loaded.barriers["step"][0] == pytest.approx(model.barriers["step"][0])


def test_means_and_contours_respect_the_fault(model):
    strips = gpd.GeoSeries([shapely.box(x, 0.2, x + 0.04, 0.4) for x in (0.46, 0.5)])
    assert np.diff(model.summarize(strips)["expected"])[0] == pytest.approx(3, abs=0.25)
    lines = model.grid(0.02).contours(interval=0.25)
    assert len(lines) > 10 and not lines.intersects(WALL).any()


def test_the_test_and_the_validation_allow_for_the_fault():
    rows, options = points(east), {"simulations": 99, **OPTIONS}
    assert gst.stationarity_test(rows, "v", **options).pvalue <= 0.05
    assert gst.stationarity_test(rows, "v", barriers=[WALL], **options).pvalue > 0.05
    assert gst.segment(rows, "v", barriers=[WALL], **OPTIONS).n_regions == 1
    scores = gst.cross_validate(rows, "v", barriers=[WALL], folds=3, regions=None, **OPTIONS)
    assert scores["rmse"]["stationary"] < 0.15
    with pytest.raises(gst.InputError, match="barrier"):
        gst.stationarity_test(rows, "v", method="voronoi", barriers=[WALL])


def test_a_series_keeps_the_step_and_an_unsure_side_does_not_average_out(tmp_path):
    rows = points(east, XY[:50])
    noise = 0.1 * np.random.default_rng(3).normal(size=(3, 50))
    rows = pd.concat([rows.assign(v=rows["v"] + noise[at], year=2020 + at) for at in range(3)])
    options = {"barriers": [WALL], "barrier_tolerance": 0.002, **OPTIONS}
    gst.fit_series(rows, "v", time="year", **options).save(tmp_path / "s.gpkg")
    series, places = gst.load_model(tmp_path / "s.gpkg"), np.vstack([PAIR, [0.5, 0.3]])
    mean = series.mean().predict(places)
    assert mean["expected"][1] - mean["expected"][0] == pytest.approx(3, abs=0.6)
    assert mean["std"][2] == pytest.approx(1.5, abs=0.3)
    assert series.change(2020, 2022).predict(places)["std"][2] < 0.5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"barriers": [WALL, shapely.Point(0.2, 0.2)]}, "Feature 2 of the barriers is a point"),
        ({"barriers": [WALL, LineString([(0, 0), (1, np.inf)])]}, "Feature 2 .* no number"),
        ({"barriers": SQUARE}, "150 of the 150 points lie on land"),
        ({"barriers": "boundary"}, "no shore"),
        ({"barriers": WALL, "barrier_tolerance": -1}, "0 or more"),
        ({"barriers": WALL, "barrier_tolerance": 5}, "too wide"),
        ({"barrier_tolerance": 0.1}, "nothing to misplace"),
        ({"barriers": LineString(np.zeros((200_001, 2)))}, "limit is 200,000"),
    ],
)
def test_what_cannot_be_used_is_refused(options, words):
    with pytest.raises(gst.InputError, match=words):
        gst.fit_kriging(points(east), "v", **options)


def test_a_line_beside_the_map_is_no_barrier():
    with pytest.warns(gst.DataWarning, match="No barrier reaches the map"):
        found = gst.fit_kriging(points(east), "v", barriers=LineString([(1.1, 0.5), (1.2, 0.5)]))
    assert found.barriers is None


def test_only_a_zone_off_the_fault_is_news(model):
    zones = gpd.GeoSeries([shapely.box(x, 0.2, x + 0.1, 0.4) for x in (0.45, 0.7)])
    assert on_barriers(zones, model.barriers).tolist() == [True, False]
    assert not on_barriers(zones, None).any()


def test_the_command_says_what_mattered(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, layer in ("p", points(east).assign()), ("f", gpd.GeoDataFrame(geometry=[WALL])):
        placed = layer.affine_transform([1000, 0, 0, 1000, 500_000, 5_400_000])
        layer.set_geometry(placed, crs=32632).to_file(f"{name}.gpkg")
    words = "krige p.gpkg -c v --barriers f.gpkg --resolution 50 -o v.tif"
    done = CliRunner().invoke(program, words.split())
    assert done.exit_code == 0 and "1 of 1 barrier to matter" in " ".join(done.output.split())
