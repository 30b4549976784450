"""A second variable at other places, against a simulated truth."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial.distance import cdist

import geostationarity as gst

GENERATOR = np.random.default_rng(0)
XY = 500_000 + 1000 * GENERATOR.random((700, 2))
EC = np.linalg.cholesky(np.exp(-cdist(XY, XY) / 150)) @ GENERATOR.normal(size=700)
ALL = gpd.GeoDataFrame(
    {"ec": EC, "clay": 20 + 3 * EC + 0.3 * GENERATOR.normal(size=700)},
    geometry=shapely.points(XY),
    crs=32632,
)
SOIL, SURVEY, HELD = ALL[["clay", "geometry"]][:40], ALL[["ec", "geometry"]][:400], ALL[400:]


def rmse(found):
    return np.sqrt(np.mean((found["expected"] - HELD["clay"]) ** 2))


@pytest.fixture(scope="module")
def model():
    return gst.fit_kriging(SOIL, "clay", covariates={"ec": SURVEY})


def test_the_survey_helps_and_its_error_reaches_the_bounds(model):
    found = model.predict(HELD.geometry)
    assert rmse(found) < 0.75 * rmse(gst.fit_kriging(SOIL, "clay").predict(HELD.geometry))
    # Bounds from the residuals alone, whose deviation is 0.3, would hold under half.
    assert 0.9 < HELD["clay"].between(found["lower"], found["upper"]).mean() < 0.99


def test_a_file_in_another_crs_and_a_saved_model_give_the_same(model, tmp_path):
    SURVEY.to_crs(4326).to_file(tmp_path / "survey.gpkg")
    other = gst.fit_kriging(SOIL, "clay", covariates=f"{tmp_path / 'survey.gpkg'}:ec")
    model.save(tmp_path / "m.gpkg")
    found = model.predict(HELD.geometry)
    np.testing.assert_allclose(other.predict(HELD)["expected"], found["expected"], atol=0.1)
    pd.testing.assert_frame_equal(gst.load_model(tmp_path / "m.gpkg").predict(HELD.geometry), found)


def test_validation_hides_it_where_the_first_is_held_out(model):
    table = gst.cross_validate(SOIL, "clay", covariates={"ec": SURVEY}, regions=None)
    assert table["rmse"]["stationary"] == pytest.approx(rmse(model.predict(HELD)), rel=0.35)


def test_the_points_own_rows_are_still_a_table_of_columns():
    model = gst.fit_kriging(SOIL, "clay", covariates={"ec": SURVEY[:40]})
    assert rmse(model.predict(HELD)) < 0.4
