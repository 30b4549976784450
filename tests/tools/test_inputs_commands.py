"""Every command reads its input in the same way, with the same outcome."""

import json
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from rasterio import Affine

import geostationarity as gst
from geostationarity.cli import main

COMMANDS = {
    "test": "--simulations 19",
    "segment": "-o out.gpkg --n-regions 2",
    "krige": "-o out.tif --resolution 20000 --regions none",
    "validate": "--folds 2",
    "zones": "-o out.gpkg --simulations 19 --resolution 20000",
    "breaks": "-o out.gpkg --simulations 19",
    "analyze": "-o out --simulations 19 --max-regions 2 --resolution 20000",
}
STEPS = [name for name in COMMANDS if name != "analyze"]

FIELD = gst.simulate("two-regions", 90, range=1.0)
X, Y = FIELD.get_coordinates().to_numpy().T
LON, LAT, RAIN = 2 * X - 106, 2 * Y + 38, np.exp(FIELD["value"].to_numpy() / 2)
CELLS = np.random.default_rng(0).integers(40, 60, (12, 12)) + 50 * (np.arange(12) > 5)


def points(x=LON, y=LAT, rain=RAIN, crs=4326):
    return gpd.GeoDataFrame({"rain": rain}, geometry=gpd.points_from_xy(x, y), crs=crs)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Give a command's exit status, its JSON or None, and its messages."""
    monkeypatch.chdir(tmp_path)

    def command(name, source, options=""):
        if not isinstance(source, str):
            source.to_file("points.gpkg")
            source = "points.gpkg"
        with pytest.raises(SystemExit) as stop:
            main(f"{name} {source} --json --overwrite {COMMANDS[name]} {options}".split())
        out, err = capsys.readouterr()
        return stop.value.code, json.loads(out or "null", parse_constant=pytest.fail), err

    return command


def figures(summary):
    """The numbers of a summary, without those that say where things are on the map."""
    if isinstance(summary, dict):
        summary = [entry for key, entry in summary.items() if key != "zones"]
    if isinstance(summary, list):
        return [number for entry in summary for number in figures(entry)]
    return [summary] if isinstance(summary, int | float) else []


def save_raster(cells, transform, crs="EPSG:32613", **properties):
    with rasterio.open("in.tif", "w", "GTiff", 12, 12, 1, crs, transform, cells.dtype) as raster:
        raster.write(cells, 1)
        for name, value in properties.items():
            setattr(raster, name, value)
    return "in.tif"


REFUSED = {
    "too few": (points()[:7], "", "are needed"),
    "one location": (points(0 * X + 5, 0 * Y + 5), "", "only 1 location"),
    "one line": (points(y=0 * Y + 38), "", "one line"),
    "constant": (points(rain=0 * RAIN), "", "constant"),
    "a code": (points(rain=[-9999, *RAIN[1:]]), "", "--nodata -9999"),
    "a word": (points(rain=["lost", *map(str, RAIN[1:])]), "", "'lost'"),
    "log of zero": (points(rain=[0, -1, *RAIN[2:]]), "--transform log", "2 such values"),
    "degrees as metres": (points(crs=32613), "", "--crs EPSG:4326"),
    "metres as degrees": (points(5e5 + 1e4 * X, 4e6 + 1e4 * Y), "", "--crs"),
    "swapped": (points(LAT, LON), "", "swapped"),
    "a far boundary": (points(), "--boundary far.geojson", "x 10 to 11"),
    "a wrong column": (points(), "-c rian", "Did you mean 'rain'"),
}


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.parametrize("kind", REFUSED)
def test_unusable_points_are_refused_and_nothing_is_written(run, name, kind):
    gpd.GeoSeries([shapely.box(10, 10, 11, 11)], crs=4326).to_file("far.geojson")
    source, options, cause = REFUSED[kind]
    status, _, messages = run(name, source, options)
    assert status == 2
    assert cause in messages
    assert not list(Path().glob("out*"))


@pytest.mark.parametrize("name", COMMANDS)
def test_a_raster_in_metres_labelled_as_degrees_is_refused(run, name):
    source = save_raster(CELLS, Affine(9000, 0, 5e5, 0, -9000, 4e6), "EPSG:4326")
    status, _, messages = run(name, source)
    assert status == 2
    assert "--crs" in messages


def test_realizations_fill_a_mislabelled_raster_in_the_crs_that_was_given(run):
    source = save_raster(CELLS.astype(float), Affine(9000, 0, 5e5, 0, -9000, 4e6))
    line = f"krige {source} --crs EPSG:32633 --regions none --realizations 2 -o out.tif"
    with pytest.raises(SystemExit, match="0"):
        main(line.split())
    with rasterio.open("out.tif") as maps:
        assert maps.crs.to_epsg() == 32633
        np.testing.assert_array_equal(maps.read(), [CELLS, CELLS])


@pytest.mark.parametrize("name", STEPS)
def test_the_result_is_the_same_in_feet_and_across_180(run, name):
    clean = figures(run(name, points())[1])
    in_feet = points().to_crs(2232).force_3d(5).to_frame("geometry").assign(rain=RAIN)
    for source in (in_feet, points((LON + 465) % 360 - 180)):
        assert figures(run(name, source)[1]) == pytest.approx(clean, rel=1e-3)


@pytest.mark.parametrize("name", STEPS)
def test_the_result_is_the_same_for_a_scaled_south_up_raster(run, name):
    clean = run(name, save_raster(CELLS / 2, Affine(9000, 0, 5e5, 0, -9000, 4_108_000)))[1]
    stored = save_raster(CELLS[::-1].astype("u1"), Affine(9000, 0, 5e5, 0, 9000, 4e6), scales=[0.5])
    assert figures(run(name, stored)[1]) == figures(clean) != []


@pytest.mark.parametrize("name", STEPS)
def test_mostly_zeros_in_an_awkward_boundary_give_a_result(run, name):
    holed = shapely.box(-106, 38, -105, 40) - shapely.box(-105.8, 38.5, -105.4, 39)
    crossed = shapely.Polygon([(-105, 38), (-104, 40), (-104, 38), (-105, 40)])
    gpd.GeoSeries([holed, crossed], crs=4326).to_crs(3857).to_file("area.shp")
    source = points(rain=np.maximum(RAIN - np.quantile(RAIN, 0.6), 0))
    status, summary, _ = run(name, source, "--boundary area.shp")
    assert status == 0
    assert figures(summary)


def test_regions_are_the_same_for_huge_and_shifted_values():
    def labels(rain):
        result = gst.segment(points(rain=rain), "rain", n_regions=2, transform="none")
        return list(result.labels)

    assert labels(RAIN * 1e9) == labels(RAIN + 1e6) == labels(RAIN)
