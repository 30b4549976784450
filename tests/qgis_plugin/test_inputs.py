"""The library gets a layer as QGIS shows it, not as it lies on disk."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import geostationarity as gst

pytestmark = pytest.mark.qgis


@pytest.fixture
def wells(data):
    return gpd.read_file(data / "wells.gpkg")


def assert_same_test(seen, points, tmp_path, **options):
    """The p-value alone is too coarse to tell two inputs apart, so compare point by point."""
    expected = gst.stationarity_test(points, "zinc", simulations=99, **options)
    expected.to_file(tmp_path / "expected.gpkg")
    table = gpd.read_file(tmp_path / "expected.gpkg", layer="points")
    added = table.drop(columns=[*points.columns]).select_dtypes("float")
    assert seen["pvalue"] == expected.pvalue
    assert not added.empty
    for name, values in added.items():
        found = np.array(seen["columns"][name][: len(points)], dtype=float)
        np.testing.assert_allclose(found, values, rtol=1e-6, atol=1e-9)


def test_filter_unsaved_edits_and_selection_all_apply(qgis, data, wells, tmp_path):
    before = (data / "wells.gpkg").read_bytes()
    (tmp_path / "wells.gpkg").write_bytes(before)
    seen = qgis.scenario("inputs.filtered_edited_and_selected", wells=tmp_path / "wells.gpkg")
    wells.loc[10, "zinc"] = 51.5
    chosen = wells.iloc[10:110].drop(11).reset_index(drop=True)
    assert sorted(seen["columns"]["code"]) == chosen["code"].tolist()
    order = chosen.set_index("code").loc[seen["columns"]["code"]].reset_index()
    assert_same_test(seen, order, tmp_path)


def test_a_scratch_layer_keeps_every_row_and_field(qgis, data, wells, tmp_path):
    seen = qgis.scenario("inputs.awkward_scratch_layer", wells=data / "wells.gpkg")
    assert_same_test(seen, wells.set_crs(None, allow_override=True), tmp_path)
    assert seen["crs"] is None
    assert seen["columns"]["fid_1"] == ["same"] * 122
    assert seen["columns"]["geom_1"] == [*wells["code"], "null", "lost"]
    assert any("122" in sentence for sentence in seen["log"])
    assert seen["verdict"] in seen["log"]


def test_delimited_text_in_degrees_with_numbers_as_text(qgis, wells, tmp_path):
    degrees = wells.to_crs(4326)
    table = degrees.assign(lon=degrees.geometry.x, lat=degrees.geometry.y).drop(columns="geometry")
    table.to_csv(tmp_path / "wells.csv", sep=";", index=False)
    seen = qgis.scenario("inputs.delimited_text", table=tmp_path / "wells.csv")
    assert_same_test(seen, degrees, tmp_path)
    assert seen["crs"] == "EPSG:4326"
    assert seen["columns"]["code"] == wells["code"].tolist()


def test_recorded_values_and_classes_reach_the_library(qgis, data, wells, tmp_path):
    rows, is_low = np.arange(len(wells)), wells["zinc"].rank() < 12
    wells = wells.assign(flag=np.where(is_low, "<", ""), se=0.1 + rows % 3, crop=rows % 4)
    wells.to_file(tmp_path / "wells.gpkg")
    with rasterio.open(data / "image.tif") as raster:
        profile = raster.profile | {"dtype": "uint8"}
    with rasterio.open(tmp_path / "cover.tif", "w", **profile) as raster:
        raster.write(np.tile(np.arange(60, dtype="uint8") // 5 % 3, (60, 1)).T, 1)
    more = {
        "CENSORED": "flag",
        "ERROR": "se",
        "LIMITS": "-5, inf",
        "TRANSFORM": "flexible",
        "COVARIATES": ["crop"],
        "CLASSES": "crop",
        "COVARIATE_POLYGONS": data / "parcels.gpkg",
        "COVARIATE_POLYGON_FIELD": "soil",
    }
    paths = {"wells": tmp_path / "wells.gpkg", "cover": tmp_path / "cover.tif"}
    seen = qgis.scenario("inputs.with_paletted_raster", **paths, more=more)
    assert_same_test(
        seen,
        wells,
        tmp_path,
        censored="flag",
        error="se",
        limits=(-5, np.inf),
        transform="flexible",
        covariates=["crop", paths["cover"], f"{data / 'parcels.gpkg'}:soil"],
        classes=["crop", "cover"],
    )


def test_rasters_of_one_name_are_separate_covariates(qgis, data, wells, tmp_path):
    with rasterio.open(data / "image.tif") as image:
        profile, heights = image.profile, image.read(1)
    paths = {name: tmp_path / name / "OUTPUT.tif" for name in ("cover", "height")}
    for path, values in zip(
        paths.values(), (np.indices((60, 60))[0] // 5 % 3, heights), strict=True
    ):
        path.parent.mkdir()
        with rasterio.open(path, "w", **profile) as raster:
            raster.write(values.astype("float32"), 1)
    seen = qgis.scenario("inputs.with_rasters_of_one_name", wells=data / "wells.gpkg", **paths)
    assert_same_test(seen, wells, tmp_path, covariates=paths, classes="cover")


def test_values_can_come_from_z_or_m_and_from_lines(qgis, data, wells):
    seen = qgis.scenario("inputs.values_in_the_geometry", wells=data / "wells.gpkg")
    for axis, column in (("z", "zinc"), ("m", "depth")):
        np.testing.assert_allclose(seen[axis]["columns"][axis], wells[column])
    assert seen["z"]["columns"]["z_1"] == wells["depth"].tolist()
    assert len(seen["lines"]["columns"]["level"]) > 60


def test_a_boundary_that_crosses_itself_is_repaired(qgis, data):
    corners = np.array([(0, 0), (1, 1), (1, 0), (0, 1)]) * 10_000 + (500_000, 4_400_000)
    outline = shapely.Polygon(corners).wkt
    area = qgis.scenario("inputs.invalid_boundary", wells=data / "wells.gpkg", outline=outline)
    assert area == pytest.approx(10_000**2 / 2, rel=1e-4)


def test_nodata_that_was_set_in_qgis_is_honoured(qgis, data, tmp_path):
    with rasterio.open(data / "image.tif") as raster:
        cells, profile = raster.read(), raster.profile
    cells[0, :10, :10] = -9999
    for name, nodata in (("plain.tif", None), ("marked.tif", -9999)):
        with rasterio.open(tmp_path / name, "w", **{**profile, "nodata": nodata}) as raster:
            raster.write(cells)
    steps = qgis.scenario("inputs.raster_with_nodata_set_in_qgis", image=tmp_path / "plain.tif")
    expected = gst.trend_breaks(tmp_path / "marked.tif", simulations=99).lines["step"]
    assert steps
    assert steps == pytest.approx(expected.tolist())


def test_refusals_use_the_dialogs_words(qgis, data):
    before = gpd.read_file(data / "wells.gpkg")
    said = qgis.scenario("inputs.refusals", wells=data / "wells.gpkg")
    assert "'my wells' has no features" in said["empty selection"]
    assert "'my wells' has no features" in said["no points selected"]
    assert "“Value that means no data”" in said["code for no data"]
    assert "is also an input" in said["output is input"]
    assert "Two outputs" in said["outputs collide"]
    assert "Give either “Points”" in said["no points or model"]
    assert "Give two numbers" in said["one limit"]
    assert "Give both “Covariates: polygons”" in said["polygons without a field"]
    assert "“Field”" in said["no field"]
    assert "nothing to make" in said["no output"]
    assert not any("--" in message or "Traceback" in message for message in said.values())
    assert gpd.read_file(data / "wells.gpkg").equals(before)
