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
import shapely

import geostationarity as gst
from geostationarity.engine.model.fitting import Fitter
from geostationarity.tools.common.results import workings

pytestmark = pytest.mark.filterwarnings("ignore::geostationarity.DataWarning")

FIELD = gst.simulate("two-regions", 150, range=1.0, rng=2)
X, Y = FIELD.get_coordinates().to_numpy().T
VALUES = FIELD["value"].to_numpy()
WEST = shapely.box(-1, -1, 0.5, 2)
KEPT = Path(__file__).parents[1] / "release" / "model_1"


def points(values=VALUES, crs=None, x=X, y=Y, **columns):
    return gpd.GeoDataFrame({"v": values, **columns}, geometry=gpd.points_from_xy(x, y), crs=crs)


def write_height(path, factor=1.0):
    cells = factor * np.add.outer(np.arange(12.0), np.sin(np.arange(12.0)))
    frame = {"transform": rasterio.Affine(0.1, 0, -0.1, 0, -0.1, 1.1), "crs": 4326}
    with rasterio.open(path, "w", "GTiff", 12, 12, 1, dtype="float64", **frame) as raster:
        raster.write(cells, 1)
    return path


def with_covariates(folder):
    soils = gpd.GeoDataFrame(
        {"soil": ["clay", "sand"]}, geometry=[WEST, shapely.box(0.5, -1, 2, 2)]
    )
    soils.set_crs(4326).to_file(folder / "soils.gpkg")
    covariates = [write_height(folder / "height.tif"), f"{folder / 'soils.gpkg'}:soil"]
    data = points(VALUES - 5 * Y + 2 * (X > 0.5), 4326)
    return gst.fit_kriging(data, "v", covariates=covariates, regions=[WEST])


def curved(_):
    data = gst.simulate("island", 400, rng=1)
    split = gst.segment(data, "value", n_regions=2, borders="curved")
    return gst.fit_kriging(data, "value", regions=split)


MODELS = {
    "regions in feet": lambda _: gst.fit_kriging(
        points(np.exp(VALUES), 2263, 1e6 + 9000 * X, 2e5 + 9000 * Y), "v"
    ),
    "zeros, repeats and errors across 180°": lambda _: gst.fit_kriging(
        points(np.maximum(VALUES, 0), 4326, (X.round(1) + 359.5) % 360 - 180, Y.round(1), e=X / 9),
        "v",
        error="e",
        regions=None,
    ),
    "0/1 and covering polygons": lambda _: gst.fit_kriging(
        points(1 * (VALUES > 0)), "v", regions=[WEST, shapely.box(0.5, -1, 2, 2)]
    ),
    "a known covariance and tiles": lambda _: gst.fit_kriging(
        gst.simulate(n=700), "value", covariance=gst.Covariance(sill=1, range=1)
    ),
    "covariates": with_covariates,
    "curved regions": curved,
}


@pytest.mark.parametrize("name", MODELS)
def test_a_loaded_model_predicts_the_same_digits_without_fitting(name, tmp_path, monkeypatch):
    model = MODELS[name](tmp_path)
    model.save(tmp_path / "model.gpkg")
    with monkeypatch.context() as patch:
        patch.delattr(Fitter, "__init__")
        loaded = gst.load_model(tmp_path / "model.gpkg")
        targets = workings(model).study.sample.points.geometry.translate(0.003, 0.004)[:60]
        expected = model.predict(targets, threshold=0.5)
        pd.testing.assert_frame_equal(
            loaded.predict(targets, threshold=0.5), expected, check_exact=True
        )
    assert loaded.summary() == model.summary()
    assert loaded.grid().transform == model.grid().transform
    assert {key: each.gain for key, each in loaded.effects.items()} == {
        key: each.gain for key, each in model.effects.items()
    }
    regions = gpd.read_file(tmp_path / "model.gpkg", layer="regions")
    assert regions["region"].tolist() == model.parameters["region"].tolist()
    assert regions.geometry.notna().all()


@pytest.fixture
def saved(tmp_path):
    gst.fit_kriging(points()[:40], "v", regions=None).save(tmp_path / "model.gpkg")
    return tmp_path / "model.gpkg"


def change(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


def test_a_gis_finds_the_points_and_the_area_and_saving_again_changes_nothing(saved):
    assert sorted(gpd.read_file(saved, layer="points")["value"]) == sorted(VALUES[:40])
    styled = set(pyogrio.read_dataframe(saved, layer="layer_styles")["f_table_name"])
    assert styled == {"points", "area", "regions"}
    with pytest.raises(gst.InputError, match="already exists"):
        gst.load_model(saved).save(saved)
    before = pyogrio.read_dataframe(saved, layer="kriging_model")
    gst.load_model(saved).save(saved, overwrite=True)
    pd.testing.assert_frame_equal(pyogrio.read_dataframe(saved, layer="kriging_model"), before)


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("UPDATE kriging_model SET format = 3", "format 3.*Upgrade"),
        ("UPDATE kriging_model SET format = NULL", "damaged"),
        ("UPDATE kriging_model SET description = substr(description, 1, 99)", "damaged"),
        ("UPDATE kriging_model SET description = replace(description, 'sill', 'hill')", "damaged"),
        ("UPDATE sites SET hidden = hidden + 1e-9 WHERE fid = 3", "damaged"),
        ("DELETE FROM sites WHERE fid = 3", "damaged"),
        ("DELETE FROM kriging_model", "damaged"),
        ("DROP TABLE sites", "damaged"),
        ("DROP TABLE kriging_model", "not a saved model"),
    ],
)
def test_a_changed_or_newer_file_is_refused(saved, statement, words):
    change(saved, statement)
    with pytest.raises(gst.InputError, match=words):
        gst.load_model(saved)


def test_a_file_that_is_cut_short_or_of_another_kind_is_refused(saved):
    content = saved.read_bytes()
    for size, words in ((len(content) // 2, "damaged"), (100, "damaged"), (3, "not a saved model")):
        saved.write_bytes(content[:size])
        with pytest.raises(gst.InputError, match=words):
            gst.load_model(saved)


def test_a_raster_moves_with_its_model_and_is_missed_if_it_is_changed_or_gone(tmp_path):
    (first := tmp_path / "first").mkdir()
    data = points(VALUES - 5 * Y, 4326)[:50]
    model = gst.fit_kriging(data, "v", covariates=write_height(first / "height.tif"), regions=None)
    model.save(first / "model.gpkg")
    expected = model.predict(data)["prediction"]
    second = first.rename(tmp_path / "second")
    assert gst.load_model(second / "model.gpkg").predict(data)["prediction"].equals(expected)
    write_height(second / "height.tif", 3.28)
    with pytest.warns(gst.DataWarning, match="other values at the points"):
        gst.load_model(second / "model.gpkg")
    (second / "height.tif").unlink()
    with pytest.raises(gst.InputError, match=r"Put 'height\.tif' in the model's folder"):
        gst.load_model(second / "model.gpkg")


def test_a_model_of_format_1_still_predicts_what_it_did(tmp_path):
    """Never write these files again: they stand for those that users have."""
    folder = Path(shutil.copytree(KEPT, tmp_path / "kept"))
    then = pd.DataFrame(json.loads((folder / "predictions.json").read_text()))
    targets = gpd.GeoSeries.from_xy(then.pop("x"), then.pop("y"), crs=4326)
    now = gst.load_model(folder / "model.gpkg").predict(targets, threshold=1)
    np.testing.assert_allclose(now[then.columns], then, rtol=1e-6, atol=1e-9)
