"""The variogram, contours, series and barriers give what the library gives, and exports hold up."""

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
    titles = ["contours", "shortfall (chance below 20 m)", "uncertainty (std, m)", "prediction (m)"]
    assert list(seen["panel"]["depth kriging"]) == [f"depth {title}" for title in titles]
    assert (tmp_path / "plot.png").exists()
    assert seen["top"] == "mine"
    assert seen["abstracts"]["depth prediction (m)"] == model.verdict
    assert f"In short: {model.verdict}" in seen["log"][-3:]


def test_the_study_areas_edge_can_be_a_shore(qgis, data, wells):
    parameters = {"INPUT": data / "wells.gpkg", "FIELD": "zinc", "BOUNDARY": data / "area.gpkg"}
    results = qgis.process("variogram", **parameters, BARRIERS="boundary")
    with pytest.warns(gst.DataWarning, match="on land"):
        expected = gst.variogram(wells, "zinc", boundary=data / "area.gpkg", barriers="boundary")
    assert results["VERDICT"] == expected.verdict


def test_a_series_loads_in_one_group_and_plays_its_dates(qgis, wells, tmp_path):
    days, noise = ["2020-03-01", "2020-03-02", "2020-03-03"], np.random.default_rng(0).normal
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
        assert (seen["days"][:3], seen["is playing"]) == (days, True)


def test_the_dialog_refuses_what_cannot_work(qgis, data, tmp_path):
    zinc = {"INPUT": data / "wells.gpkg", "FIELD": "zinc", "OUTPUT": "TEMPORARY_OUTPUT"}
    runs = {
        "a field of dates": ("series", zinc),
        "give the threshold": ("krige", zinc | {"BELOW": True}),
        "not both": ("krige", zinc | {"LEVELS": [1, 2], "INTERVAL": 1}),
        "choose its layer": ("summarize", zinc | {"INSIDE_ONLY": True}),
        "suits only points": ("segment", zinc | {"OUTPUT": tmp_path / "regions.gpx"}),
    }
    said = qgis.scenario("tools.refusals", runs=list(runs.values()))
    for words, message in zip(runs, said, strict=True):
        assert words in message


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
