"""Files from earlier releases keep opening, serving as inputs, and giving way to new results.

Version 0.1 (commit 923dfed) wrote ``format_1`` from 100 simulated wells, with ``analyze wells.gpkg
-c zinc --simulations 99 --resolution 500 --max-regions 2`` and ``krige --regions none --at
wells.gpkg``. Version 0.2 (66c9f06) wrote ``version_0_2.zip``: the same with ``--threshold 50``, and
saved models of simulated points, each with its predictions. Never write those files again.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio

import geostationarity as gst
from geostationarity.cli import main

HERE = Path(__file__).parent
BANDS = ("prediction", "std", "lower", "upper")
MODELS = ("regions", "covariates", "non_detects", "flexible", "counts", "many_points")


@pytest.fixture(scope="module")
def version_2(tmp_path_factory):
    shutil.unpack_archive(HERE / "version_0_2.zip", folder := tmp_path_factory.mktemp("old"))
    return folder


@pytest.fixture(params=["0.1", "0.2"])
def old(request, version_2):
    return HERE / "format_1" if request.param == "0.1" else version_2 / "results"


@pytest.fixture
def folder(old, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copytree(old, "results", copy_function=shutil.copyfile))


def run(line):
    with pytest.raises(SystemExit) as stop:
        main(line.split())
    assert stop.value.code == 0


def fields(path):
    layers = set(pyogrio.list_layers(path)[:, 0]) - {"layer_styles"}
    return {layer: set(pyogrio.read_info(path, layer=layer)["fields"]) for layer in layers}


def test_they_open_whole(folder):
    path = folder / "analysis.gpkg"
    assert {"regions", "points", "zones", "tests", "scores", "coverage"} <= fields(path).keys()
    with closing(sqlite3.connect(path)) as database:
        for layer in fields(path):
            (rows,) = database.execute(f'SELECT count(*) FROM "{layer}"').fetchone()
            assert len(gpd.read_file(path, layer=layer)) == rows
    for points in (
        gst.read_points(path, layer="points"),
        gst.read_points(folder / "predictions.gpkg"),
    ):
        assert (len(points), points.crs.to_epsg()) in {(100, 32613), (100, 32632)}
        assert points["zinc"].notna().all()
    with rasterio.open(folder / "prediction.tif") as raster:
        cells = raster.read(1)
    found = gst.read_points(folder / "prediction.tif", band="prediction")["value"]
    np.testing.assert_array_equal(np.sort(found), np.sort(cells[np.isfinite(cells)]))


def test_they_serve_as_points_regions_and_a_grid(folder):
    gpd.read_file(folder / "analysis.gpkg", layer="regions").to_file("regions.gpkg")
    run(
        "krige results/predictions.gpkg -c zinc --regions regions.gpkg "
        "--like results/prediction.tif -o new.tif"
    )
    with rasterio.open("new.tif") as new, rasterio.open(folder / "prediction.tif") as old:
        assert (new.shape, new.transform, new.crs) == (old.shape, old.transform, old.crs)
        assert new.descriptions[:4] == old.descriptions[:4] == BANDS
        pairs = np.stack([new.read(1).ravel(), old.read(1).ravel()])
    assert np.corrcoef(pairs[:, np.isfinite(pairs).all(axis=0)])[0, 1] > 0.9


@pytest.mark.slow
def test_new_results_replace_them_with_every_field_and_key_and_spare_the_users_layer(old, folder):
    path = folder / "analysis.gpkg"
    wells = gpd.read_file(path, layer="points")[["zinc", "geometry"]]
    wells.to_file("wells.gpkg")
    wells.to_file(path, layer="mine")
    limit = "--threshold 50" * (old.name == "results")
    run(
        f"analyze wells.gpkg -c zinc {limit} --simulations 19 --resolution 1000 --max-regions 2 "
        "-o results --overwrite"
    )
    assert gpd.read_file(path, layer="mine").equals(wells)
    new = fields(path)
    for layer, names in fields(old / "analysis.gpkg").items():
        assert layer == "zones" or names <= new[layer]  # there may be no zones
    assert len(gpd.read_file(path, layer="points")) == 100
    with (
        rasterio.open(folder / "prediction.tif") as now,
        rasterio.open(old / "prediction.tif") as then,
    ):
        assert (now.res, now.descriptions[: then.count]) == ((1000, 1000), then.descriptions)
    before, after = (json.loads((each / "summary.json").read_bytes()) for each in (old, folder))
    assert before.keys() <= after.keys()


@pytest.mark.parametrize("name", MODELS)
def test_a_saved_model_predicts_what_it_did_to_a_fiftieth_of_its_std(version_2, name):
    then = pd.read_csv(version_2 / f"{name}.csv")
    targets = gpd.GeoSeries.from_xy(then["x"], then["y"], crs=32632)
    model = gst.load_model(version_2 / f"{name}.gpkg")
    now = model.predict(targets, threshold=then["threshold"][0])
    for band in (*BANDS, "expected"):
        assert ((now[band] - then[band]).abs() <= 0.02 * then["std"]).all()
    np.testing.assert_allclose(now["exceedance"], then["exceedance"], atol=0.01)
