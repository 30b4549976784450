"""The variogram, contours, series and barriers give what the library gives, and exports hold up."""

import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import geostationarity as gst

pytestmark = pytest.mark.qgis

WEST, SOUTH = 500_000, 4_400_000


@pytest.fixture
def wells(data):
    return gpd.read_file(data / "wells.gpkg")


def test_the_variogram_has_the_librarys_bins_and_model(qgis, data, wells, tmp_path):
    parameters = {"INPUT": data / "wells.gpkg", "FIELD": "zinc", "COVARIANCE": "spherical"}
    parameters.update(LAG_WIDTH=500, CUTOFF=4000, DIRECTIONS=2)
    parameters.update(OUTPUT=tmp_path / "plot.png", TABLE=tmp_path / "bins.csv")
    results = qgis.process("variogram", **parameters)
    expected = gst.variogram(
        wells, "zinc", covariance="spherical", lag_width=500, cutoff=4000, directions=2
    )
    assert results["RANGE"] == pytest.approx(expected.covariance.range)
    assert pd.read_csv(results["TABLE"])["pairs"].tolist() == expected.table["pairs"].tolist()
    assert Path(results["OUTPUT"]).read_bytes().startswith(b"\x89PNG")
    assert results["REPORT"].endswith(".html")


@pytest.mark.parametrize(("filled", "field"), [(False, "level"), (True, "area")])
def test_contours_are_the_librarys_and_load_styled(qgis, data, tmp_path, filled, field):
    parameters = {"INPUT": data / "image.tif", "LEVELS": "1.5, 2.5", "FILLED": filled}
    parameters["OUTPUT"] = tmp_path / "a.gpkg"
    seen = qgis.scenario("outputs.load", algorithm="contours", parameters=parameters)
    expected = gst.contours(data / "image.tif", levels=[1.5, 2.5], filled=filled)
    found = gpd.read_file(tmp_path / "a.gpkg", layer="a")
    assert found.crs == expected.crs
    np.testing.assert_allclose(found[field], expected[field])
    assert seen["legend"] == ["image contours"]
    if filled:
        assert sum(n > 1000 for n in seen["pixels"]["image contours"].values()) >= 3


def test_contours_follow_the_band_that_the_layer_shows(qgis, data, tmp_path):
    with rasterio.open(data / "image.tif") as image:
        profile, values = image.profile | {"count": 2}, image.read(1)
    with rasterio.open(tmp_path / "two.tif", "w", **profile) as raster:
        raster.write(np.stack([values, values + 2]))
    arguments = {"raster": tmp_path / "two.tif", "band": 2, "level": 4}
    length = qgis.scenario("tools.contours_of_shown_band", **arguments)
    assert length == pytest.approx(gst.contours(data / "image.tif", levels=[2]).length.sum(), 1e-4)


def test_a_faulted_surface_is_kriged_with_a_given_variogram(qgis, data, wells, tmp_path):
    line = shapely.LineString([(WEST + 5000, SOUTH - 500), (WEST + 5000, SOUTH + 10_500)])
    fault = gpd.GeoDataFrame(geometry=[line], crs=wells.crs)
    fault.to_file(tmp_path / "fault.gpkg")
    parameters = {"INPUT": data / "wells.gpkg", "FIELD": "depth", "FIND_REGIONS": False}
    parameters.update(COVARIANCE="exponential", SILL=1, RANGE=2500, NUGGET=0.01, TRANSFORM="none")
    parameters.update(BARRIERS=tmp_path / "fault.gpkg", THRESHOLD=20, BELOW=True, UNITS="m")
    parameters.update(RESOLUTION=500, INTERVAL=1, CONTOURS=tmp_path / "lines.gpkg")
    parameters.update(OUTPUT=tmp_path / "map.tif", VARIOGRAM=tmp_path / "plot.png")
    seen = qgis.scenario("tools.run", algorithm="krige", parameters=parameters)

    own = gst.Covariance(model="exponential", sill=1, range=2500, nugget=0.01)
    model = gst.fit_kriging(
        wells, "depth", regions=None, covariance=own, transform="none", barriers=fault
    )
    grid = model.grid(resolution=500, threshold=20, below=True)
    with rasterio.open(tmp_path / "map.tif") as raster:
        np.testing.assert_allclose(raster.read(5), grid.read("shortfall"), atol=1e-6)
    lines = gpd.read_file(tmp_path / "lines.gpkg", layer="lines")
    assert len(lines) == len(grid.contours(interval=1))
    titles = ["contours", "shortfall (chance below 20 m)", "uncertainty (std, m)"]
    titles += ["upper 95% bound (m)", "lower 95% bound (m)", "prediction (m)"]
    assert list(seen["panel"]["depth kriging"]) == [f"depth {title}" for title in titles]
    assert (tmp_path / "plot.png").exists()
    assert seen["top"] == ["BARRIERS", "INPUT", "depth kriging"]
    assert seen["abstracts"]["depth prediction (m)"] == model.verdict
    assert seen["log"][-1] == model.verdict


def test_the_study_areas_edge_can_be_a_shore(qgis, data, wells):
    parameters = {"INPUT": data / "wells.gpkg", "FIELD": "zinc", "BOUNDARY": data / "area.gpkg"}
    results = qgis.process("variogram", **parameters, BARRIERS="boundary")
    with pytest.warns(gst.DataWarning):
        expected = gst.variogram(wells, "zinc", boundary=data / "area.gpkg", barriers="boundary")
    assert results["VERDICT"] == expected.verdict


def test_a_series_loads_in_one_group_and_plays_its_dates(qgis, wells, tmp_path):
    days, noise = ["2020-03-01", "2020-03-02", "2020-03-09"], np.random.default_rng(0).normal
    stations = wells.iloc[:20]
    readings = pd.concat(
        stations.assign(date=day, pm10=stations["depth"] + 6 * number + noise(size=20))
        for number, day in enumerate(days)
    )
    readings.to_file(tmp_path / "readings.gpkg", index=False)
    parameters = {"INPUT": tmp_path / "readings.gpkg", "FIELD": "pm10", "TIME": "date"}
    parameters.update(PERIOD="D", CHANGE="2020-03-01, 2020-03-02", RESOLUTION=1000, SIMULATIONS=19)
    parameters.update(TITLE="Dust", OUTPUT=tmp_path / "dust")
    seen = qgis.desktop("tools.series", parameters=parameters, days=days)
    assert [name for name, ticked in seen["panel"]["Dust"].items() if ticked] == ["pm10 prediction"]
    assert {"pm10 mean", "pm10 change", "pm10 trend"} < set(seen["panel"]["Dust"])
    with rasterio.open(seen["results"]["PREDICTION"]) as raster:
        assert list(raster.descriptions) == days
    with rasterio.open(seen["results"]["CHANGE"]) as raster:
        assert np.nanmean(raster.read(1)) == pytest.approx(6, abs=2)
    if "frames" in seen:
        first, second, third = seen["frames"]
        assert seen["pixels"]["pm10 prediction"] == first != second != third
        assert (seen["days"], seen["is playing"]) == (days, True)
        assert len({str(frame) for frame in seen["stations"]}) == 3


def test_the_dialog_refuses_what_cannot_work(qgis, data, tmp_path):
    zinc = {"INPUT": data / "wells.gpkg", "FIELD": "zinc", "OUTPUT": "TEMPORARY_OUTPUT"}
    runs = {
        "a field of dates": ("series", zinc),
        "needs “Threshold”": ("krige", zinc | {"BELOW": True}),
        "not both": ("krige", zinc | {"LEVELS": [1, 2], "INTERVAL": 1}),
        "needs “Study area”": ("summarize", zinc | {"INSIDE_ONLY": True}),
        "such as 'zinc' or 'depth'": ("krige", zinc | {"FIELD": None}),
        "'depth' is known only at the points": ("krige", zinc | {"COVARIATES": ["depth"]}),
        "set the output “Contours”": ("krige", zinc | {"INTERVAL": 1}),
        "Give numbers": ("krige", zinc | {"LEVELS": "low", "CONTOURS": "TEMPORARY_OUTPUT"}),
        "has earlier results": ("analyze", zinc | {"OUTPUT": tmp_path}),
        "suits only points": ("segment", zinc | {"OUTPUT": tmp_path / "regions.gpx"}),
    }
    (tmp_path / "summary.json").touch()
    said = qgis.scenario("tools.refusals", runs=list(runs.values()))
    for words, message in zip(runs, said, strict=True):
        assert words in message


def test_the_dialog_lets_through_what_the_library_can_settle(qgis, wells, tmp_path):
    places, noise = wells.to_crs(4326).geometry, np.random.default_rng(0).random(len(wells))
    table = wells.drop(columns="depth").assign(a=wells.geometry.x, Breitengrad=places.y)
    table = table.assign(well_id=np.arange(120) // 2, row=range(120), MDL=noise, se=noise)
    table.to_file(tmp_path / "wells.gpkg")
    assert gst.fit_kriging(table, error="se", covariates="a", regions=None).column == "zinc"
    parameters = {"INPUT": tmp_path / "wells.gpkg", "ERROR": "se", "OUTPUT": "TEMPORARY_OUTPUT"}
    runs = [("krige", parameters), ("krige", parameters | {"COVARIATES": ["a"]})]
    assert qgis.scenario("tools.refusals", runs=runs) == ["", ""]


def test_several_fields_are_mapped_with_a_second_variable(qgis, wells, tmp_path):
    sensor = wells.assign(geometry=wells.translate(150, 150), ec=wells["zinc"] + wells["depth"])
    sensor[["ec", "geometry"]].to_file(tmp_path / "sensor.gpkg")
    wells.assign(zinc_unit="mg/kg", depth_unit="m").to_file(tmp_path / "wells.gpkg")
    parameters = {"INPUT": tmp_path / "wells.gpkg", "FIELD": ["zinc", "depth"], "REGIONS": "none"}
    parameters.update(COVARIATE_POINTS=tmp_path / "sensor.gpkg", COVARIATE_POINT_FIELD="ec")
    parameters.update(RESOLUTION=1000, OUTPUT=tmp_path / "soil.tif")
    seen = qgis.scenario("tools.run", algorithm="krige", parameters=parameters)
    assert seen["top"][0] == "INPUT"
    expected = gst.krige_columns(
        wells, ["zinc", "depth"], regions=None, covariates={"ec": sensor}, resolution=1000
    )
    for (field, grid), unit in zip(expected.items(), ("mg/kg", "m"), strict=True):
        assert seen["panel"][f"{field} kriging"][f"{field} prediction ({unit})"]
        with rasterio.open(tmp_path / f"soil_{field}.tif") as raster:
            np.testing.assert_allclose(raster.read(1), grid.read(), rtol=1e-5)


def test_an_analysis_of_several_fields_has_a_folder_and_a_group_for_each(qgis, wells, tmp_path):
    """With too few points for the test and the regions, whose layers are then left out."""
    wells.iloc[:12].rename(columns={"zinc": "Zn (ppm)"}).to_file(tmp_path / "few.gpkg")
    parameters = {"INPUT": tmp_path / "few.gpkg", "FIELD": "Zn (ppm)", "FURTHER_FIELDS": ["depth"]}
    parameters.update(TITLE="Site", RESOLUTION=1000, LAYOUT=True, OUTPUT=tmp_path / "site")
    seen = qgis.scenario("tools.run", algorithm="analyze", parameters=parameters)
    for field in ("Zn (ppm)", "depth"):
        assert seen["panel"][f"Site: {field}"][f"{field} prediction"]
    assert sorted(seen["layouts"]) == ["Site: Zn (ppm)", "Site: depth"]
    assert len(list((tmp_path / "site").glob("*/report.html"))) == 2


@pytest.mark.parametrize("threshold", [None, 51])
def test_predicted_points_have_the_colours_of_the_map(qgis, data, tmp_path, threshold):
    cells = shapely.points([(WEST + x, SOUTH + x) for x in range(1100, 9000, 1000)])
    gpd.GeoSeries(cells, crs=32613).to_file(tmp_path / "cells.gpkg")
    parameters = {"INPUT": data / "wells.gpkg", "FIELD": "zinc", "REGIONS": "none"}
    parameters.update(TARGETS=tmp_path / "cells.gpkg", THRESHOLD=threshold, LIKE=data / "image.tif")
    parameters.update(OUTPUT=tmp_path / "map.tif", PREDICTIONS=tmp_path / "places.gpkg")
    qgis.process("krige", **{name: each for name, each in parameters.items() if each is not None})
    pairs = qgis.scenario(
        "tools.colours_at_points", points=tmp_path / "places.gpkg", raster=tmp_path / "map.tif"
    )
    own, under = np.array(pairs).transpose(1, 0, 2)
    assert len(np.unique(own, axis=0)) > 2
    np.testing.assert_allclose(own, under, atol=3)


def test_the_test_pools_depths_and_reads_each_rows_unit_and_limit(qgis, wells, tmp_path):
    noise = np.random.default_rng(0).normal
    cores = wells.iloc[:30, [0, 1, -1]]
    rows = pd.concat(
        cores.assign(top=at, base=at + 10, zinc=cores["zinc"] + noise(size=30))
        for at in (0, 10, 20)
    )
    is_fine, is_found = np.arange(90) % 2 == 0, np.arange(90) % 9 > 0
    scale = np.where(is_fine, 1000, 1)
    rows = rows.assign(kind=np.where(is_fine, "ug/kg", "mg/kg"), floor=45.0 * scale)
    rows["zinc"] = np.where(is_found, rows["zinc"] * scale, np.nan)
    rows.to_file(tmp_path / "cores.gpkg", index=False)
    named = {"unit_column": "kind", "detection_limit": "floor", "depth": ["top", "base"]}
    parameters = {"INPUT": tmp_path / "cores.gpkg", "FIELD": "zinc", "SIMULATIONS": 99}
    parameters.update({name.upper(): each for name, each in named.items()}, INTERVALS="0 10 20 30")
    seen = qgis.scenario("tools.run", algorithm="test", parameters=parameters)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gst.DataWarning)
        expected = gst.stationarity_test(
            rows, "zinc", simulations=99, intervals=[0, 10, 20, 30], **named
        )
    assert seen["results"]["PVALUE"] == expected.pvalue
    for column in ("'kind'", "'floor'"):
        assert any(column in line for line in seen["log"])


def test_suggestions_keep_their_places_in_a_table_and_on_a_gps(qgis, wells, tmp_path):
    model = gst.fit_kriging(wells, "zinc", regions=None)
    model.save(tmp_path / "model.gpkg")
    table, waypoints = files = [tmp_path / "places.csv", tmp_path / "places.gpx"]
    qgis.scenario("tools.exports", model=tmp_path / "model.gpkg", files=files)
    expected = model.suggest_samples(3)
    np.testing.assert_allclose(pd.read_csv(table)[["x", "y"]], expected.get_coordinates())
    found = gpd.read_file(waypoints, layer="waypoints")
    assert found["name"].tolist() == ["1", "2", "3"]
    assert found.to_crs(wells.crs).distance(expected, align=False).max() < 0.01


def test_parcels_beyond_the_study_area_are_hatched_or_cut(qgis, data, wells, tmp_path):
    beyond = shapely.box(WEST + 8500, SOUTH + 2000, WEST + 12_500, SOUTH + 3000)
    gpd.GeoSeries([beyond], crs=wells.crs).to_file(tmp_path / "parcel.gpkg")
    parameters = {"INPUT": data / "wells.gpkg", "FIELD": "zinc", "FIND_REGIONS": "false"}
    parameters.update(BOUNDARY=data / "area.gpkg", AREAS=tmp_path / "parcel.gpkg")
    qgis.process("summarize", **parameters, OUTPUT=tmp_path / "whole.shp")
    drawn = qgis.scenario("tools.rule_counts", path=tmp_path / "whole.shp")
    assert drawn["Mostly outside the study area"] == 1
    qgis.process("summarize", **parameters, INSIDE_ONLY="true", OUTPUT=tmp_path / "cut.gpkg")
    cut = gpd.read_file(tmp_path / "cut.gpkg", layer="cut")
    assert cut.area.sum() == pytest.approx(1000**2, rel=0.01)
