"""Every algorithm, through the real `qgis_process`, gives what the library gives."""

import json

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import rasterio

import geostationarity as gst

pytestmark = pytest.mark.qgis


@pytest.fixture
def wells(data):
    return gpd.read_file(data / "wells.gpkg")


@pytest.fixture
def area(data):
    return gpd.read_file(data / "area.gpkg")


@pytest.fixture
def zinc(data):
    return {"INPUT": data / "wells.gpkg", "FIELD": "zinc"}


def assert_same_features(path, expected):
    found = gpd.read_file(path, layer=0)
    assert len(found) == len(expected) > 0
    assert found.crs == expected.crs
    assert found.geom_equals(expected.geometry, align=False).all()
    for name in expected.select_dtypes("number"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-9)


def assert_same_raster(path, expected_path):
    with rasterio.open(path) as found, rasterio.open(expected_path) as expected:
        assert (found.transform, found.crs) == (expected.transform, expected.crs)
        assert found.descriptions == expected.descriptions
        np.testing.assert_allclose(found.read(), expected.read(), rtol=1e-6)


def test_the_toolbox_lists_every_algorithm(qgis):
    listing = json.loads(qgis.run([qgis.binary, "--json", "list"]).stdout)
    algorithms = listing["providers"]["geostationarity"]["algorithms"]
    names = {"analyze", "test", "segment", "krige", "validate", "zones", "breaks", "setup"}
    names |= {"summarize", "suggest", "variogram", "contours", "series"}
    assert set(algorithms) == {f"geostationarity:{name}" for name in names}
    assert all(algorithm["short_description"] for algorithm in algorithms.values())


def test_test_with_defaults(qgis, zinc, wells):
    results = qgis.process("test", **zinc)
    expected = gst.stationarity_test(wells, "zinc")
    assert (results["PVALUE"], results["VERDICT"]) == (expected.pvalue, expected.verdict)


def test_test_with_every_option(qgis, data, wells, area, tmp_path):
    results = qgis.process(
        "test",
        INPUT=data / "wells.gpkg",
        FIELD="depth",
        BOUNDARY=data / "area.gpkg",
        METHOD="voronoi",
        TRANSFORM=2,
        COVARIATES="zinc",
        COVARIATE_RASTERS=data / "image.tif",
        NUGGET=0.001,
        SIMULATIONS=199,
        RNG=5,
        JOBS=1,
        OUTPUT=tmp_path / "points.gpkg",
    )
    expected = gst.stationarity_test(
        wells,
        "depth",
        boundary=area,
        method="voronoi",
        transform="log",
        covariates=["zinc", data / "image.tif"],
        nugget=0.001,
        simulations=199,
        rng=5,
    )
    assert results["PVALUE"] == expected.pvalue
    expected.to_file(tmp_path / "expected.gpkg")
    points = gpd.read_file(tmp_path / "expected.gpkg", layer="points")
    assert_same_features(results["OUTPUT"], points)


def test_segment(qgis, zinc, data, wells, area, tmp_path):
    results = qgis.process(
        "segment",
        **zinc,
        BOUNDARY=data / "area.gpkg",
        MAX_REGIONS=3,
        BORDERS="straight",
        RESOLUTION=250,
        OUTPUT=tmp_path / "regions.gpkg",
        POINTS=tmp_path / "points.shp",
        RASTER=tmp_path / "regions.tif",
        ROUGHNESS=tmp_path / "roughness.tif",
    )
    expected = gst.segment(wells, "zinc", boundary=area, max_regions=3, borders="straight")
    assert results["N_REGIONS"] == expected.n_regions
    assert_same_features(results["OUTPUT"], expected.regions)
    points = gpd.read_file(results["POINTS"])
    assert points["region"].tolist() == expected.labels.tolist()
    assert points["code"].tolist() == wells["code"].tolist()
    with rasterio.open(results["RASTER"]) as raster:
        assert (raster.res, raster.read().max()) == ((250, 250), expected.n_regions)
    expected.roughness.to_file(tmp_path / "expected.tif", resolution=250)
    assert_same_raster(results["ROUGHNESS"], tmp_path / "expected.tif")


def test_krige_to_a_grid_and_at_places(qgis, zinc, data, wells, tmp_path):
    results = qgis.process(
        "krige",
        **zinc,
        FIND_REGIONS="false",
        LIKE=data / "image.tif",
        THRESHOLD=52.5,
        TARGETS=data / "places.gpkg",
        OUTPUT=tmp_path / "zinc.tif",
        PREDICTIONS=tmp_path / "zinc.gpkg",
    )
    model = gst.fit_kriging(wells, "zinc", regions=None)
    model.grid(like=data / "image.tif", threshold=52.5).to_file(tmp_path / "expected.tif")
    assert_same_raster(results["OUTPUT"], tmp_path / "expected.tif")
    places = gpd.read_file(data / "places.gpkg")
    assert_same_features(results["PREDICTIONS"], model.predict(places, threshold=52.5))


def test_realizations(qgis, zinc, wells, tmp_path):
    parameters = {"FIND_REGIONS": "false", "REALIZATIONS": 3, "RESOLUTION": 500, "RNG": 4}
    results = qgis.process("krige", **zinc, **parameters, OUTPUT=tmp_path / "maps.tif")
    model = gst.fit_kriging(wells, "zinc", regions=None, rng=4)
    model.realizations(3, resolution=500, rng=4).to_file(tmp_path / "expected.tif")
    assert_same_raster(results["OUTPUT"], tmp_path / "expected.tif")


def test_validate(qgis, zinc, wells, tmp_path):
    files = {name: tmp_path / f"{name}.csv" for name in ("OUTPUT", "BASELINES")}
    results = qgis.process(
        "validate", **zinc, FOLDS=3, HOLDOUT="spatial", RESIDUALS=tmp_path / "errors.gpkg", **files
    )
    expected = gst.cross_validate(wells, "zinc", folds=3, holdout="spatial")
    assert_same_features(results["RESIDUALS"], expected.residuals)
    assert len(pyogrio.read_dataframe(results["BASELINES"])) == len(expected.baselines)
    for model in ("stationary", "regional"):
        for score in ("rmse", "crps", "interval_score", "coverage"):
            value = results[f"{model}_{score}".upper()]
            assert value == pytest.approx(expected.loc[model, score], rel=1e-9)
    assert pyogrio.read_dataframe(results["OUTPUT"])["model"].tolist() == list(expected.index)


def test_zones(qgis, data, wells, tmp_path):
    results = qgis.process(
        "zones",
        INPUT=data / "wells.gpkg",
        FIELD="depth",
        SIMULATIONS=99,
        OUTPUT=tmp_path / "zones.gpkg",
        RASTER=tmp_path / "gradient.tif",
    )
    expected = gst.abrupt_change_zones(wells, "depth", simulations=99)
    assert results["PVALUE"] == expected.pvalue
    assert_same_features(results["OUTPUT"], expected.zones)
    assert (tmp_path / "gradient.qml").exists()


def test_breaks(qgis, data, tmp_path):
    results = qgis.process(
        "breaks",
        INPUT=data / "image.tif",
        BAND=1,
        TREND="plane",
        SIMULATIONS=99,
        OUTPUT=tmp_path / "breaks.gpkg",
        RASTER=tmp_path / "discrepancy.tif",
    )
    expected = gst.trend_breaks(data / "image.tif", trend="plane", simulations=99)
    assert results["PVALUE"] == expected.pvalue
    assert_same_features(results["OUTPUT"], expected.lines)
    assert (tmp_path / "discrepancy.qml").exists()


def test_analyze_and_its_refusal_to_replace_a_folder_unasked(qgis, zinc, wells, tmp_path):
    parameters = {**zinc, "SIMULATIONS": 99, "RESOLUTION": 500, "OUTPUT": tmp_path / "found"}
    results = qgis.process("analyze", **parameters)
    gst.analyze(wells, "zinc", simulations=99, resolution=500).save(tmp_path / "expected")
    summary = json.loads((tmp_path / "expected/summary.json").read_text())
    assert (results["PVALUE"], results["N_REGIONS"]) == (summary["pvalue"], summary["n_regions"])
    assert_same_raster(results["PREDICTION"], tmp_path / "expected/prediction.tif")
    assert results["REPORT"] == str(tmp_path / "found/report.html")
    assert "“Replace earlier results in the folder”" in qgis.attempt("analyze", **parameters).stderr


def test_a_model_chains_segment_into_krige(qgis, data, wells, tmp_path):
    path = str(tmp_path / "chain.model3")
    (output,) = qgis.scenario("outputs.save_model", path=path)
    qgis.process(path, WELLS=data / "wells.gpkg", **{output: tmp_path / "map.tif"})
    regions = gst.segment(wells, "zinc", n_regions=2).regions
    model = gst.fit_kriging(wells, "zinc", regions=regions)
    model.grid(resolution=500).to_file(tmp_path / "expected.tif")
    assert_same_raster(tmp_path / "map.tif", tmp_path / "expected.tif")


def test_a_bad_field_is_a_sentence_and_writes_nothing(qgis, zinc, tmp_path):
    run = qgis.attempt("segment", **{**zinc, "FIELD": "zink"}, OUTPUT=tmp_path / "regions.gpkg")
    assert run.returncode != 0
    assert "'zink'" in run.stderr
    assert "'zinc'" in run.stderr
    assert "Traceback" not in run.stdout + run.stderr
    assert list(tmp_path.iterdir()) == []


def test_krige_fills_the_gaps_of_a_raster_as_the_library_does(qgis, data, tmp_path):
    with rasterio.open(data / "image.tif") as image:
        values, profile = image.read(1)[:12, :15], image.profile
    values[3:6, 4:9] = -9999
    profile.update(width=15, height=12, nodata=-9999)
    with rasterio.open(tmp_path / "gaps.tif", "w", **profile) as raster:
        raster.write(values, 1)
    gaps = {"FILL": tmp_path / "gaps.tif", "OUTPUT": tmp_path / "filled.tif"}
    with rasterio.open(qgis.process("krige", **gaps)["OUTPUT"]) as raster:
        filled = raster.read(1)
    np.testing.assert_array_equal(filled[values > -9999], values[values > -9999])
    np.testing.assert_allclose(filled, gst.krige(gaps["FILL"], fill_gaps=True).read(), 1e-5)
    both = qgis.attempt("krige", INPUT=data / "wells.gpkg", **gaps)
    assert "Give only one of them" in both.stdout + both.stderr
