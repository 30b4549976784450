import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from matplotlib.figure import Figure
from rasterio import Affine

from geostationarity.core.errors import DataWarning, InputError
from geostationarity.tools.changes.break_lines import trend_breaks

find = partial(trend_breaks, simulations=19)

UTM = 32613
WEST, NORTH = 500_000, 4_400_000
NORTH_UP = Affine(30, 0, WEST, 0, -30, NORTH)
NOISE = np.random.default_rng(0).normal(size=(40, 60))
STEPPED = NOISE + 6 * (np.arange(60) >= 20)


def saved(path, values, transform=NORTH_UP, crs=UTM):
    height, width = values.shape
    profile = {"height": height, "width": width, "count": 1, "dtype": "float64"}
    with rasterio.open(path, "w", transform=transform, crs=crs, **profile) as raster:
        raster.write(values, 1)
    return path


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("breaks") / "image.tif", STEPPED)


@pytest.fixture(scope="module")
def result(image):
    return find(image)


@pytest.fixture(scope="module")
def stations():
    generator = np.random.default_rng(1)
    x, y = generator.uniform(0, 10_000, (2, 1200))
    values = generator.normal(size=1200) + 6 * (x > 4000)
    places = gpd.points_from_xy(WEST + x, NORTH + y, crs=UTM)
    return gpd.GeoDataFrame({"depth": values}, geometry=places)


def test_a_rasters_line_is_on_the_step_in_its_crs_with_the_higher_side_on_the_left(result):
    (line,) = result.lines.itertuples()
    assert result.lines.crs.to_epsg() == UTM
    assert line.geometry.centroid.x == pytest.approx(WEST + 20 * 30, abs=8)
    assert line.geometry.coords[0][1] > line.geometry.coords[-1][1]
    assert line.step == pytest.approx(6, rel=0.1)
    assert line.length == pytest.approx(40 * 30, rel=0.1)
    assert "1 break line" in result.verdict


def test_in_an_array_x_is_the_column_and_y_the_row():
    centre = find(STEPPED.T).lines.geometry[0].centroid
    assert (centre.x, centre.y) == pytest.approx((20, 20), abs=1)


def test_length_is_in_metres_for_a_raster_in_degrees(tmp_path):
    path = saved(tmp_path / "degrees.tif", STEPPED, Affine(0.01, 0, 10, 0, -0.01, 50), 4326)
    assert find(path).lines["length"][0] == pytest.approx(0.4 * 111_200, rel=0.1)


@pytest.mark.parametrize("trend", ["smooth", "plane"])
def test_noise_gives_no_evidence_and_an_empty_layer(trend, tmp_path):
    quiet = find(NOISE, trend=trend)
    assert "no evidence against" in quiet.verdict
    quiet.to_file(tmp_path / "none.gpkg")
    assert gpd.read_file(tmp_path / "none.gpkg", layer="breaks").empty


@pytest.mark.parametrize("trend", ["smooth", "plane"])
def test_shifting_and_scaling_change_only_the_step(trend):
    plain, changed = find(STEPPED, trend=trend), find(1e3 * STEPPED + 1e9, trend=trend)
    assert changed.statistic == pytest.approx(plain.statistic, rel=1e-5)
    assert changed.null_distribution == pytest.approx(plain.null_distribution, rel=1e-3)
    assert changed.lines["step"][0] == pytest.approx(1e3 * plain.lines["step"][0])
    assert changed.lines.geometry[0].equals_exact(plain.lines.geometry[0], 1e-3)


def test_a_huge_step_does_not_pass_for_noise_around_a_plane():
    assert len(find(NOISE + 1000 * (np.arange(60) >= 30), trend="plane").lines) == 1


def test_the_step_is_in_the_datas_units_under_a_transform():
    values = np.exp(STEPPED / 10)
    step = find(values, transform="log").lines["step"][0]
    assert step == pytest.approx(np.exp(0.6) - 1, rel=0.15)


def test_nodata_may_be_nan_a_code_or_a_mask():
    gaps = np.random.default_rng(2).random(NOISE.shape) < 0.2
    found = [
        find(np.where(gaps, np.nan, STEPPED)),
        find(np.where(gaps, -9999, STEPPED), nodata=-9999),
        find(np.ma.array(STEPPED, mask=gaps)),
    ]
    assert {each.statistic for each in found} == {found[0].statistic}
    assert found[0].n_points == np.count_nonzero(~gaps)


def test_the_executor_changes_nothing_and_progress_runs_to_the_end(image, result):
    fractions = []
    with ThreadPoolExecutor(3) as executor:
        other = find(image, executor=executor, progress=lambda part, _: fractions.append(part))
    assert np.array_equal(other.null_distribution, result.null_distribution)
    assert fractions == sorted(fractions) and fractions[-1] == 1


def test_cells_outside_a_boundary_in_another_crs_are_left_out(image):
    east = gpd.GeoSeries([shapely.box(WEST + 900, NORTH - 2000, WEST + 2000, NORTH + 99)], crs=UTM)
    bounded = find(image, boundary=east.to_crs(4326))
    assert bounded.n_points == 40 * 30
    assert bounded.lines.empty


def test_stations_give_the_same_line_in_degrees_and_in_any_order(stations):
    metres = find(stations, "depth")
    degrees = find(stations[::-1].to_crs(4326), "depth")
    assert metres.lines.geometry[0].centroid.x == pytest.approx(WEST + 4000, abs=200)
    assert degrees.statistic == pytest.approx(metres.statistic, rel=1e-5)
    assert degrees.lines.crs.to_epsg() == 4326
    assert degrees.lines["length"][0] == pytest.approx(metres.lines["length"][0], rel=1e-4)


def test_outputs_for_stations_are_clipped_to_the_boundary(stations, tmp_path):
    south = shapely.box(WEST, NORTH, WEST + 10_000, NORTH + 5000)
    clipped = find(stations, "depth", boundary=south)
    assert clipped.n_points == 1200
    assert clipped.lines.within(south.buffer(0.01)).all()
    assert clipped.lines["length"].sum() == pytest.approx(5000, rel=0.15)
    clipped.to_file(tmp_path / "south.tif")
    with rasterio.open(tmp_path / "south.tif") as raster:
        peak = np.unravel_index(np.nanargmax(raster.read(1)), raster.shape)
        assert raster.xy(*peak)[0] == pytest.approx(WEST + 4000, abs=500)


def test_files_hold_the_lines_and_the_discrepancy_on_the_rasters_grid(result, tmp_path):
    result.to_file(tmp_path / "out.gpkg")
    result.to_file(tmp_path / "out.tif")
    assert gpd.read_file(tmp_path / "out.gpkg", layer="breaks")["step"].equals(result.lines["step"])
    with rasterio.open(tmp_path / "out.tif") as raster:
        assert raster.transform == NORTH_UP
        assert np.nanmax(raster.read(1)) == pytest.approx(result.statistic)
    with pytest.raises(InputError, match="exists"):
        result.to_file(tmp_path / "out.tif")


@pytest.mark.parametrize(
    ("values", "cause"),
    [(1.0 * (NOISE > 1.6), "are zero"), (np.digitize(NOISE, [-0.5, 0.5]), "only 3 distinct")],
)
def test_a_raster_of_classes_gets_a_warning(values, cause):
    with pytest.warns(DataWarning, match=cause):
        notes = find(values).notes
    assert any(cause in note for note in notes)


def test_the_summary_is_strict_json(result):
    assert json.loads(json.dumps(result.summary(), allow_nan=False))["n_lines"] == 1


def test_the_plot_shows_the_line_where_it_is(result):
    ax = result.plot(Figure().subplots())
    assert ax.get_xlim() == (WEST, WEST + 1800)
    assert ax.lines[0].get_xdata() == pytest.approx(WEST + 600, abs=30)


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (np.ones((30, 30)), {}, "everywhere"),
        (np.full((30, 30), np.nan), {}, "only nodata"),
        (NOISE[:1], {}, "too few"),
        (NOISE[:4, :4], {}, "too few"),
        (NOISE[0], {}, "shape"),
        (np.add.outer(np.arange(30), np.arange(30)), {"trend": "plane"}, "exactly on a plane"),
        (NOISE, {"trend": "wavy"}, "Unknown trend"),
        (NOISE, {"resolution": 10}, "only for points"),
        (NOISE, {"transform": "log"}, "negative"),
    ],
)
def test_unusable_input_is_refused_with_its_cause(source, options, cause):
    with pytest.raises(InputError, match=cause):
        find(source, **options)
