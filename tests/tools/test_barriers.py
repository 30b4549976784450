"""Faults and shores, against surfaces whose steps are known."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from click.testing import CliRunner
from shapely import LineString

import geostationarity as gst
from geostationarity.cli import program

SQUARE = shapely.box(0, 0, 1, 1)
WALL, CROSS = LineString([(0.5, -0.2), (0.5, 1.2)]), LineString([(-0.2, 0.5), (1.2, 0.5)])
BRANCH, RING = LineString([(0.5, 0.5), (1.2, 0.5)]), shapely.Point(0.5, 0.5).buffer(0.3).exterior
XY = np.random.default_rng(0).random((150, 2))
PAIR = np.array([[0.495, 0.3], [0.505, 0.3]])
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
def test_real_linework_more_than_halves_the_error(lines, step):
    places = np.random.default_rng(2).random((400, 2))
    plain, cut = (gst.fit_kriging(points(step), "v", barriers=b, **OPTIONS) for b in (None, lines))
    assert error(cut, step, places) < 0.5 * error(plain, step, places)


def test_pieces_in_any_order_are_one_fault(model):
    ends = np.linspace(-0.2, 1.2, 15)
    pieces = [LineString([(0.5, b), (0.5, a)][:: 1 if a < 0.5 else -1]) for a, b in pairwise(ends)]
    found = gst.fit_kriging(points(east), "v", barriers=pieces[::2] + pieces[1::2], **OPTIONS)
    assert len(found.barriers) == 1
    np.testing.assert_allclose(
        found.predict(PAIR)["expected"], model.predict(PAIR)["expected"], atol=0.02
    )


def test_a_line_with_no_step_does_no_harm():
    flat, places = (lambda xy: 0), np.random.default_rng(2).random((400, 2))
    plain, cut = (gst.fit_kriging(points(flat), "v", barriers=b, **OPTIONS) for b in (None, [WALL]))
    assert not cut.barriers["mattered"].any()
    assert error(cut, flat, places) < 1.05 * error(plain, flat, places)


def test_a_tolerance_finds_the_step_at_a_misplaced_line_and_widens_the_bounds(model):
    misplaced = [LineString([(0.53, -0.2), (0.53, 1.2)])]
    rough = gst.fit_kriging(
        points(east), "v", barriers=misplaced, barrier_tolerance=0.05, **OPTIONS
    )
    assert rough.barriers["step"][0] == pytest.approx(3, abs=0.4)
    assert (rough.predict(PAIR)["std"] > 2 * model.predict(PAIR)["std"]).all()


def test_land_keeps_two_lakes_apart_and_a_point_on_it_is_moved():
    land = shapely.box(0.48, -1, 0.52, 2)
    xy = np.vstack([XY[np.abs(XY[:, 0] - 0.5) > 0.02], [0.485, 0.9]])
    with pytest.warns(gst.DataWarning, match="Moved 1 point on land"):
        found = gst.fit_kriging(points(east, xy), "v", barriers=land, **OPTIONS)
    shores = np.column_stack([np.tile([0.475, 0.525], 5), np.linspace(0.1, 0.9, 10)])
    assert error(found, east, shores) < 0.3
    assert np.isnan(found.grid(0.02).read()[:, 24:26]).all()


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
    assert gst.cross_validate(rows, "v", barriers=[WALL], **OPTIONS)["rmse"]["stationary"] < 0.15
    with pytest.raises(gst.InputError, match="barrier"):
        gst.stationarity_test(rows, "v", method="voronoi", barriers=[WALL])


def test_a_series_keeps_the_step(tmp_path):
    rows = points(east, XY[:50])
    noise = 0.1 * np.random.default_rng(3).normal(size=(3, 50))
    rows = pd.concat([rows.assign(v=rows["v"] + noise[at], year=2020 + at) for at in range(3)])
    gst.fit_series(rows, "v", time="year", barriers=[WALL], **OPTIONS).save(tmp_path / "s.gpkg")
    found = gst.load_model(tmp_path / "s.gpkg").mean().predict(PAIR)
    assert np.diff(found["expected"])[0] == pytest.approx(3, abs=0.6)


def test_points_are_refused_by_feature():
    with pytest.raises(gst.InputError, match="Feature 2 of the barriers"):
        gst.fit_kriging(points(east), "v", barriers=[WALL, shapely.Point(0.2, 0.2)])


def test_the_command_says_what_mattered(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, layer in ("p", points(east).assign()), ("f", gpd.GeoDataFrame(geometry=[WALL])):
        placed = layer.affine_transform([1000, 0, 0, 1000, 500_000, 5_400_000])
        layer.set_geometry(placed, crs=32632).to_file(f"{name}.gpkg")
    words = "krige p.gpkg -c v --barriers f.gpkg --resolution 50 -o v.tif"
    done = CliRunner().invoke(program, words.split())
    assert done.exit_code == 0 and "1 of 1 barrier to matter" in " ".join(done.output.split())
