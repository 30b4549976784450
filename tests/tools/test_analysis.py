import json
from concurrent.futures import ThreadPoolExecutor

import geopandas as gpd
import numpy as np
import pytest
import rasterio

import geostationarity as gst
from geostationarity.cli import main
from geostationarity.engine.model import ascent


@pytest.mark.slow
def test_the_demo_shows_the_papers_result_and_fits_no_model_twice(tmp_path, capsys, monkeypatch):
    fits, maximise = [], ascent.maximise

    def recording(likelihood, columns, variances, start, free, *others):
        fits.append((columns.tobytes(), start, tuple(free)))
        return maximise(likelihood, columns, variances, start, free, *others)

    monkeypatch.setattr(ascent, "maximise", recording)
    with pytest.raises(SystemExit) as stop:
        main(["demo", "-o", str(tmp_path), "--json"])
    assert stop.value.code == 0
    assert len(fits) == len(set(fits)) > 10

    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary == json.loads(capsys.readouterr().out)
    assert summary["published"]["test"]["pvalue"] < 0.01
    plains = summary["published"]["segmentation"]["regions"][-1]
    assert plains["position"] == "east"
    assert plains["roughness"] < 0.5

    points, state = gst.datasets.colorado()
    assert summary["pvalue"] == gst.stationarity_test(points, "precip").pvalue
    stored = gpd.read_file(tmp_path / "analysis.gpkg", layer="points")
    assert list(stored["station"]) == list(points["station"])
    assert list(stored["region"]) == list(gst.segment(points, "precip", boundary=state).labels)
    with (
        rasterio.open(tmp_path / "regions.tif") as regions,
        rasterio.open(tmp_path / "prediction.tif") as prediction,
    ):
        np.testing.assert_array_equal(regions.read(1) > 0, np.isfinite(prediction.read(1)))


@pytest.mark.parametrize(
    "given", [{"title": 3}, {"units": ["m"]}, {"threshold": np.nan}, {"areas": "missing.gpkg"}]
)
def test_a_bad_request_is_refused_before_any_fitting(given, monkeypatch):
    monkeypatch.delattr("geostationarity.analysis.pipeline.assess")
    with pytest.raises(gst.InputError):
        gst.analyze(gst.simulate(n=40), "value", **given)


def test_without_evidence_the_map_uses_one_model_and_says_what_it_left_out():
    points = gst.simulate(n=60).assign(depth=np.arange(60.0))
    with pytest.warns(gst.DataWarning, match="prediction map and its validation do not"):
        result = gst.analyze(points, "value", covariates="depth", simulations=19, resolution=0.5)
    assert result.pvalue > 0.05
    assert result.n_regions == 1
    assert "one model" in result.verdict
    one_model = gst.fit_kriging(points, "value", regions=None).grid(0.5)
    np.testing.assert_array_equal(result.grid.read("std"), one_model.read("std"))


def test_saving_needs_no_executor_and_records_the_grids_notes_and_any_nodata(tmp_path):
    slope = np.tile(np.arange(12.0) ** 2, (12, 1))
    slope[5, 5] = np.nan
    transform = rasterio.Affine(0.5, 0, -3, 0, -0.5, 3)
    with rasterio.open(
        tmp_path / "z.tif", "w", "GTiff", 12, 12, 1, None, transform, "float64"
    ) as z:
        z.write(slope, 1)
    options = {"covariates": tmp_path / "z.tif", "nodata": np.nan, "resolution": 0.25}
    with pytest.warns(gst.DataWarning), ThreadPoolExecutor(1) as executor:
        result = gst.analyze(
            gst.simulate(n=60), "value", simulations=19, executor=executor, **options
        )
        executor.shutdown()
        result.save(tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["parameters"]["nodata"] == "nan"
    assert any("cells, left empty" in note for note in summary["notes"])


@pytest.mark.slow
def test_the_validation_keeps_to_the_most_regions_allowed():
    points = gst.simulate(n=90, range=0.2)
    points["value"] *= np.where(points.geometry.x > 0, 20, 1)
    options = {"simulations": 19, "resolution": 1, "transform": "none"}
    one, two = (gst.analyze(points, "value", max_regions=most, **options) for most in (1, 2))
    assert (one.n_regions, two.n_regions) == (1, 2)
    assert "No border stands out" not in one.verdict
    scores = [each.validation.loc["regional", "interval_score"] for each in (one, two)]
    assert scores[1] < scores[0]


def test_a_users_own_layer_of_suggestions_is_refused_before_any_computing(tmp_path):
    own = gpd.GeoDataFrame(geometry=gpd.points_from_xy([0], [0]), crs=4326)
    own.to_file(tmp_path / "analysis.gpkg", layer="suggestions")
    with pytest.raises(gst.InputError, match="layer 'suggestions'"):
        gst.check_output(tmp_path, "analysis", overwrite=True)
