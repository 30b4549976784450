"""A second variable at other places, against a simulated truth."""

from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial.distance import cdist

import geostationarity as gst
from geostationarity.engine.space.second_variables import SecondVariables
from geostationarity.tools.common.inputs import load_sample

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


def hidden(survey, held):
    (seen,) = load_sample(SOIL, "clay", covariates={"ec": survey}).space.second.each.values()
    xy = seen.plane.project(held.get_coordinates().to_numpy(), held.crs)
    return len(seen.variable.xy) - len(seen.without(xy).variable.xy)


def test_validation_hides_the_readings_that_came_with_the_samples_and_no_others():
    by_another_gps = SURVEY[:150].set_geometry(SURVEY[:150].translate(1.5, -1))
    assert hidden(by_another_gps, SOIL[:10]) == 10
    assert hidden(SURVEY[40:190], SOIL[:10]) == 0


def test_the_only_field_needs_no_name_and_its_warnings_say_whose_they_are(tmp_path):
    survey = SURVEY[40:140].assign(ec=lambda rows: rows.ec.mask(rows.index == 50, 300))
    survey.to_file(path := tmp_path / "survey.gpkg")
    with pytest.warns(gst.DataWarning, match="covariate 'ec': Left out 1 gross outlier"):
        sample = load_sample(SOIL, "clay", covariates=path, outliers="drop")
    assert len(sample.covariate_rasters[0].xy) == 99
    with pytest.raises(gst.InputError, match=r"FILE:FIELD.*'ec', 'clay'"):
        load_sample(SOIL, "clay", covariates=ALL[40:])


def test_one_table_may_hold_both_variables():
    both = ALL[:100].assign(clay=SOIL["clay"])
    with pytest.warns(gst.DataWarning, match="Skipped 60 of 100"):
        sample = load_sample(both, "clay", covariates={"ec": both})
    assert (len(sample.xy), len(sample.covariate_rasters[0].xy)) == (40, 100)


@pytest.mark.parametrize(("residual", "added"), [(5.0, 9 * (0.5 - 0.1)), (0.2, 9 * 0.5 - 0.2)])
def test_only_the_error_that_the_residuals_can_hold_is_left_out(residual, added):
    unsure = SimpleNamespace(moments=lambda xy: (np.zeros(len(xy)), np.full(len(xy), 0.5)))
    second = SecondVariables({0: unsure}, usual=np.array([0.1]), root=np.eye(1))
    doubts = second.doubts(lambda rows: 3 * rows[:, 0], residual, XY[:2], np.ones((2, 1)))
    np.testing.assert_allclose(doubts**2, added)
