"""Files from the first release keep opening, serving as inputs, and giving way to new results.

Commit 923dfed wrote ``format_1`` from 100 simulated wells, with ``analyze wells.gpkg -c zinc
--simulations 99 --resolution 500 --max-regions 2`` and ``krige --regions none --at wells.gpkg``.
Never write those files again.
"""

import json
import shutil
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import rasterio

import geostationarity as gst
from geostationarity.cli import main

OLD = Path(__file__).with_name("format_1")
ROWS = {"regions": 2, "points": 100, "zones": 3, "tests": 3, "scores": 2, "coverage": 2}
BANDS = ("prediction", "std", "lower", "upper")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copytree(OLD, "results", copy_function=shutil.copyfile))


def run(line):
    with pytest.raises(SystemExit) as stop:
        main(line.split())
    assert stop.value.code == 0


def fields(path, layer):
    return set(pyogrio.read_info(path, layer=layer)["fields"])


def test_they_open_whole(folder):
    path = folder / "analysis.gpkg"
    assert {name: len(gpd.read_file(path, layer=name)) for name in ROWS} == ROWS
    for points in (
        gst.read_points(path, layer="points"),
        gst.read_points(folder / "predictions.gpkg"),
    ):
        assert (len(points), points.crs.to_epsg()) == (100, 32613)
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
        assert new.descriptions[:4] == old.descriptions == BANDS
        pairs = np.stack([new.read(1).ravel(), old.read(1).ravel()])
    assert np.corrcoef(pairs[:, np.isfinite(pairs).all(axis=0)])[0, 1] > 0.9


def test_new_results_replace_them_with_every_field_and_key_and_spare_the_users_layer(folder):
    path = folder / "analysis.gpkg"
    wells = gpd.read_file(path, layer="points")[["zinc", "geometry"]]
    wells.to_file("wells.gpkg")
    wells.to_file(path, layer="mine")
    run(
        "analyze wells.gpkg -c zinc --simulations 99 --resolution 1000 --max-regions 2 "
        "-o results --overwrite"
    )
    assert gpd.read_file(path, layer="mine").equals(wells)
    for name in ROWS.keys() - {"zones"}:  # there may be no zones
        assert fields(OLD / "analysis.gpkg", name) <= fields(path, name)
    assert len(gpd.read_file(path, layer="points")) == 100
    with rasterio.open(folder / "prediction.tif") as raster:
        assert (raster.res, raster.descriptions[:4]) == ((1000, 1000), BANDS)
    old, new = (json.loads((each / "summary.json").read_bytes()) for each in (OLD, folder))
    assert old.keys() <= new.keys()
