"""Series against simulated truth, sums against their parts, and files against other readers."""

from concurrent.futures import ThreadPoolExecutor

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray
from click.testing import CliRunner
from scipy.spatial.distance import cdist

import geostationarity as gst
from geostationarity.cli import program

CORNER, STATIONS = np.array([500_000, 5_400_000]), 30
SITE = shapely.box(*CORNER, *CORNER + 1000)
DAYS = pd.date_range("2021-03-01", periods=6)
RISE = 0.5  # a day


def network(seed=0, places=230, dates=6):
    """A lasting pattern, passing ones, each place's own offset, and a steady rise."""
    generator = np.random.default_rng(seed)
    xy = CORNER + 1000 * generator.random((places, 2))
    root = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 400))
    lasting = root @ generator.normal(size=places) + 0.5 * generator.normal(size=places)
    passing = 0.3 * root @ generator.normal(size=(places, dates))
    noise = 0.1 * generator.normal(size=passing.shape)
    return xy, 20 + lasting[:, None] + passing + noise + RISE * np.arange(dates)


def long_table(xy, values):
    count = values.shape[1]
    columns = {
        "v": values.ravel(),
        "date": np.tile(pd.date_range(DAYS[0], periods=count), len(xy)),
    }
    return gpd.GeoDataFrame(columns, geometry=shapely.points(xy.repeat(count, axis=0)), crs=32632)


XY, VALUES = network()
ROWS = long_table(XY[:STATIONS], VALUES[:STATIONS])
GAPS = ROWS.index[::7]
OPTIONS = {"boundary": SITE, "transform": "none"}


@pytest.fixture(scope="module")
def series():
    return gst.fit_series(ROWS.drop(GAPS), "v", time="date", **OPTIONS)


def test_gaps_are_filled_from_the_stations_own_record(series):
    filled = series.filled()
    assert len(filled) == len(ROWS) and filled["measured"].isna().sum() == len(GAPS)
    found, true = series.predict(ROWS.loc[GAPS]), ROWS["v"][GAPS]
    # The lasting pattern and the offsets, which a single map must guess, have a deviation of 1.1.
    assert np.sqrt(np.mean((found["expected"] - true) ** 2)) < 0.3
    assert true.between(found["lower"], found["upper"]).mean() > 0.8
    gaps = filled["expected"][filled["measured"].isna()]
    np.testing.assert_allclose(np.sort(gaps), np.sort(found["expected"]), atol=0.02)


def test_sums_are_those_of_their_slices_and_hold_the_truth(series):
    places, true = XY[STATIONS:], VALUES[STATIONS:]
    each = np.column_stack([series.at(day).predict(places)["expected"] for day in DAYS])
    slope = np.polyfit(range(6), np.eye(6), 1)[0] * 365.25
    views = series.mean(), series.change(DAYS[0], "2021-03-06"), series.trend()
    for view, weights in zip(views, (np.full(6, 1 / 6), [-1, 0, 0, 0, 0, 1], slope), strict=True):
        found = view.predict(places)
        scale = np.abs(weights).sum()
        np.testing.assert_allclose(found["expected"], each @ weights, atol=0.03 * scale)
        assert pd.Series(true @ weights).between(found["lower"], found["upper"]).mean() > 0.85
    change = views[1].predict(places)
    assert change["exceedance"].min() > 0.99
    # What lasts cancels in a change.
    assert change["std"].mean() < 0.7 * series.at(DAYS[0]).predict(places)["std"].mean()


def test_the_maps_are_written_with_their_dates(series, tmp_path):
    maps = series.grid(100)
    maps.to_file(tmp_path / "v.tif")
    maps.to_file(tmp_path / "v.nc")
    with rasterio.open(tmp_path / "v.tif") as file:
        assert file.descriptions == tuple(DAYS.strftime("%Y-%m-%d"))
        np.testing.assert_allclose(file.read(), maps.read(), rtol=1e-6)
    with xarray.open_dataset(tmp_path / "v.nc") as file:
        assert list(file["time"].to_numpy()) == list(DAYS.to_numpy())
        cell = file["prediction"].sel(x=CORNER[0] + 250, y=CORNER[1] + 850, time=DAYS[2])
        found = series.at(DAYS[2]).predict(np.add(CORNER, [[250, 850]]))["prediction"]
        assert float(cell) == pytest.approx(found[0], abs=0.03)


def test_a_saved_series_gives_the_same_answers(series, tmp_path):
    series.save(tmp_path / "s.gpkg")
    loaded = gst.load_model(tmp_path / "s.gpkg")
    assert loaded.summary() == series.summary()
    pd.testing.assert_frame_equal(loaded.trend().predict(XY), series.trend().predict(XY))


@pytest.mark.slow
def test_polygon_means_follow_the_slices(series):
    table = series.summarize(threshold=21.5)
    assert list(table["slice"]) == list(DAYS.strftime("%Y-%m-%d"))
    np.testing.assert_allclose(
        table["expected"], series.grid(100).read().mean(axis=(1, 2)), atol=0.1
    )
    assert table["area_above"].iloc[0] < table["area_above"].iloc[-1]


def test_a_wide_table_is_the_long_one(series):
    rows = ROWS.drop(GAPS).assign(x=ROWS.geometry.x, y=ROWS.geometry.y)
    wide = rows.pivot_table(values="v", index=["x", "y"], columns="date").reset_index()
    wide.columns = ["x", "y", *DAYS.strftime("%d %b %Y")]
    wide = gpd.GeoDataFrame(wide, geometry=shapely.points(wide[["x", "y"]]), crs=32632)
    found = gst.fit_series(wide, "v", time="date", **OPTIONS)
    assert found.n_readings == series.n_readings and found.slices.equals(series.slices)
    np.testing.assert_allclose(
        found.mean().predict(XY)["expected"], series.mean().predict(XY)["expected"], atol=0.05
    )


def test_days_and_months_that_could_be_swapped_are_refused():
    with pytest.raises(gst.InputError, match="could be swapped"):
        gst.fit_series(ROWS.assign(date=ROWS["date"].dt.strftime("%d/%m/%Y")), "v", time="date")


@pytest.mark.slow
def test_a_volume_is_the_area_times_the_thickness():
    edges = np.array([0, 10, 30, 60])
    cores = long_table(XY[:STATIONS], VALUES[:STATIONS, :3]).drop(columns="date")
    cores["top"], cores["bottom"] = np.tile(edges[:-1], STATIONS), np.tile(edges[1:], STATIONS)
    found = gst.fit_series(cores, "v", depth=("top", "bottom"), **OPTIONS)
    assert list(found.slices.length) == [10, 20, 30]
    assert found.volume(threshold=0)["volume_above"][0] == pytest.approx(60e6, rel=1e-3)
    limit = np.median(VALUES[:, :3])
    volume, true = found.volume(threshold=limit).iloc[0], (VALUES[:, :3] > limit).mean(axis=0)
    assert volume["volume_above_lower"] < 1e6 * true @ [10, 20, 30] < volume["volume_above_upper"]


@pytest.mark.slow
def test_the_pooled_test_and_the_regions_find_a_rougher_half():
    generator = np.random.default_rng(1)
    xy = CORNER + 1000 * generator.random((60, 2))
    root, east = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 200)), xy[:, 0] > CORNER[0] + 500
    even = root @ generator.normal(size=(60, 20))
    options = {"time": "date", "transform": "none"}
    rows = long_table(xy, even * np.where(east, 3, 1)[:, None])
    assert gst.stationarity_test(rows, "v", simulations=99, **options).pvalue <= 0.02
    assert gst.stationarity_test(long_table(xy, even), "v", simulations=99, **options).pvalue > 0.02
    assert gst.segment(rows, "v", **options).n_regions >= 2


@pytest.mark.slow
def test_validation_holds_out_whole_stations():
    table = gst.cross_validate(ROWS, "v", time="date", transform="none")
    # With a station's other dates in view the error would be about 0.2.
    assert table["rmse"].between(0.5, 1.3).all()


@pytest.mark.slow
def test_the_command_writes_maps_and_a_report(series, tmp_path):
    series.save(tmp_path / "s.gpkg")
    words = ["series", str(tmp_path / "s.gpkg"), "-o", str(tmp_path / "out"), "--resolution", "100"]
    done = CliRunner().invoke(program, [*words, "--simulations", "99"])
    assert done.exit_code == 0, done.output
    assert "2021-03-06" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert {path.suffix for path in (tmp_path / "out").iterdir()} >= {".tif", ".nc", ".gpkg"}


def test_a_month_stands_for_all_its_slices():
    rows = ROWS.assign(date=ROWS["date"] - pd.Timedelta(days=3)).iloc[:72]
    found = gst.fit_series(rows, "v", time="date", **OPTIONS)
    assert found.mean(stop="2021-02").column == "mean of v from 2021-02-26 to 2021-02-28"
    halves = found.mean("2021-02", "2021-02"), found.at("2021-03")
    february, march = (each.predict(XY)["expected"] for each in halves)
    change = found.change("2021-02", "2021-03").predict(XY)["expected"]
    np.testing.assert_allclose(change, march - february, atol=1e-6)
    assert change.mean() == pytest.approx(3 * RISE, abs=0.3)
    with pytest.raises(gst.InputError, match="comes after"):
        found.mean("2021-03-02", "2021-02-27")
    with pytest.warns(gst.DataWarning, match="outside the slices"):
        found.predict(rows.assign(date="2031-01-01"))


def test_readings_fall_in_slices_by_the_edges_of_depth():
    cores = ROWS.iloc[:72].assign(depth=np.tile([2, 8, 11, 31, 59, 90], 12))
    cores["core"] = np.repeat(list("abcdefghijkl"), 6)
    found = gst.fit_series(cores, "v", depth="depth", intervals=[0, 10, 30, 60], **OPTIONS)
    first = found.filled().query("core == 'a'")
    means = VALUES[0, :2].mean(), VALUES[0, 2], VALUES[0, 3:5].mean()
    np.testing.assert_allclose(first["measured"], means)
    top, below = (found.at(depth).predict(XY)["expected"] for depth in (5, 12.5))
    np.testing.assert_allclose(found.mean(0, 15).predict(XY)["expected"], (2 * top + below) / 3)


def test_a_rough_region_gets_wider_bounds_in_every_slice(tmp_path):
    east = XY[:40, 0] > CORNER[0] + 500
    noise = np.random.default_rng(0).normal(size=(40, 6)) * np.where(east, 3, 1)[:, None]
    rows, places = long_table(XY[:40], noise), CORNER + np.array([[150, 500], [850, 500]])
    halves = [
        shapely.box(*at, *np.add(at, [500, 1000])) for at in (CORNER, np.add(CORNER, [500, 0]))
    ]
    options = {"time": "date", **OPTIONS}
    found = gst.fit_series(rows, "v", regions=gpd.GeoSeries(halves, crs=32632), **options)
    found.save(tmp_path / "s.gpkg")
    for day in DAYS[[0, -1]]:
        west_std, east_std = gst.load_model(tmp_path / "s.gpkg").at(day).predict(places)["std"]
        assert 2 < east_std / west_std < 4
    even = gst.fit_series(rows, "v", regions=None, **options).at(DAYS[0]).predict(places)["std"]
    assert even[1] / even[0] == pytest.approx(1, abs=0.15)


@pytest.mark.slow
def test_all_the_maps_together_are_those_of_each_slice_on_any_executor():
    xy, values = network(places=50)
    rows = long_table(xy, np.exp(values - 21)).sample(frac=0.9, random_state=0)
    rows["text"] = np.where(rows["v"] < 0.3, "<0.3", rows["v"].astype(str))
    found = gst.fit_series(rows, "text", time="date", covariates=["x"], transform="log")
    done = []
    with ThreadPoolExecutor(2) as pool:
        maps = found.grid(100, threshold=2, executor=pool, progress=lambda at, _: done.append(at))
        maps.read()
    assert done == sorted(done) and done[-1] == 1
    one = found.at(DAYS[3]).grid(like=maps, threshold=2)
    cells = np.isfinite(maps.read()[3])
    for band in maps.bands:
        np.testing.assert_allclose(maps.read(band)[3][cells], one.read(band)[cells], rtol=1e-4)
