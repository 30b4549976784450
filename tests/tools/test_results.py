"""Results behave as a Python user expects."""

import copy
import inspect
import pickle

import numpy as np
import pandas as pd
import pyogrio
import pytest

import geostationarity as gst

COLUMN = "<script>z"


@pytest.fixture(scope="module")
def points():
    """A filtered and shuffled frame, with names that a GeoPackage or a result also wants."""
    points = gst.simulate(n=90, range=0.3).rename(columns={"value": COLUMN})
    points[COLUMN] *= np.where(points.geometry.x > 0, 8, 1)
    return points.assign(fid=np.arange(90) + 500).sample(60, random_state=0)


@pytest.fixture(scope="module")
def analysis(points):
    return gst.analyze(
        points, COLUMN, transform="none", simulations=99, max_regions=2, resolution=1
    )


def test_results_by_point_are_on_the_users_index_with_the_users_names(points, analysis):
    split = analysis.segmentation
    for frame in (split.points, analysis.test.points, analysis.model.predict(points)):
        pd.testing.assert_series_equal(frame["fid"], points["fid"])
    assert split.n_regions == 2
    assert points.assign(found=split.points["region"])["found"].tolist() == split.labels.tolist()
    assert split.points["region_1"].equals(points["region"])


def test_files_get_the_index_as_a_field_and_rename_fid(points, analysis, tmp_path):
    analysis.segmentation.to_file(tmp_path / "a.gpkg")
    analysis.test.to_file(tmp_path / "b.gpkg")
    gst.write_predictions(analysis.model.predict(points), tmp_path / "c.gpkg")
    for name, layer in (("a", "points"), ("b", "points"), ("c", "predictions")):
        stored = pyogrio.read_dataframe(tmp_path / f"{name}.gpkg", layer=layer)
        assert stored.set_index("index")["fid_1"].to_dict() == points["fid"].to_dict()


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))]
)
def test_a_copy_of_a_validation_keeps_its_verdict(analysis, duplicate):
    twin = duplicate(analysis.validation)
    assert isinstance(twin, gst.Validation)
    assert twin.summary() == analysis.validation.summary()


def test_a_notebook_shows_each_result_with_the_users_text_escaped(analysis):
    steps = (analysis.test, analysis.segmentation, analysis.model, analysis.grid, analysis.zones)
    for result in (analysis, *steps):
        assert "&lt;script&gt;z" in result._repr_html_()
        assert "<script" not in result._repr_html_()
    assert analysis.validation.verdict[:20] in analysis.validation._repr_html_()
    assert "interval_score" in analysis.validation._repr_html_()


def test_a_warning_points_at_the_users_line(points):
    gappy = points.assign(z=points[COLUMN].shift())
    with pytest.warns(gst.DataWarning, match="Skipped 1") as caught:
        line = inspect.currentframe().f_lineno + 1
        gst.fit_kriging(gappy, "z", regions=None)
    assert (caught[0].filename, caught[0].lineno) == (__file__, line)


def test_krige_is_the_fit_and_then_its_grid(points):
    grid = gst.krige(points, COLUMN, regions=None, resolution=1, threshold=0)
    apart = gst.fit_kriging(points, COLUMN, regions=None).grid(1, threshold=0)
    np.testing.assert_array_equal(grid.read("exceedance"), apart.read("exceedance"))
