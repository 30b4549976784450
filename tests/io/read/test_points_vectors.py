"""Vector files give their features, from the right layer, or a refusal."""

import shutil

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import shapely

from geostationarity.core.errors import DataWarning, InputError
from geostationarity.io.read.points import read_points, read_polygons

POINTS = gpd.GeoDataFrame(
    {"code": [f"{n:06}" for n in range(30)], "rain": [n / 4 for n in range(30)]},
    geometry=gpd.points_from_xy(range(30), range(10, 40)),
    crs=4326,
)
AREA = gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 5, 5)], crs=4326)
FORMATS = ["gpkg", "shp", "geojson", "geojsonl", "gml", "fgb"]


@pytest.mark.parametrize("suffix", FORMATS)
def test_every_format_is_read_whatever_its_path(tmp_path, suffix):
    (tmp_path / "plain").mkdir()
    POINTS.to_file(tmp_path / "plain" / f"gauges.{suffix}")
    folder = (tmp_path / "plain").rename(tmp_path / "été; new! #1")
    points = read_points(folder / f"gauges.{suffix}").sort_values("rain")
    assert list(points["code"]) == list(POINTS["code"])
    assert list(points.geometry) == list(POINTS.geometry)
    assert points.crs.is_geographic


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_file_that_is_cut_short_is_refused(tmp_path, suffix):
    path = tmp_path / f"gauges.{suffix}"
    POINTS.to_file(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(InputError, match="cut short"):
        read_points(path)


def test_the_only_layer_of_the_right_kind_is_used(tmp_path):
    path = tmp_path / "project.gpkg"
    AREA.to_file(path, layer="area")
    POINTS.to_file(path, layer="gauges")
    assert len(read_points(path)) == 30
    assert len(read_polygons(path)) == 1


def test_several_point_layers_are_listed(tmp_path):
    path = tmp_path / "project.gpkg"
    POINTS.to_file(path, layer="may")
    POINTS[:5].to_file(path, layer="june")
    with pytest.raises(InputError, match=r"'may', 'june'.*layer="):
        read_points(path)
    with pytest.raises(InputError, match=r"no layer 'july'.*'may', 'june'"):
        read_points(path, layer="july")
    assert len(read_points(path, layer="June")) == 5


def test_crs_relabels_without_moving_the_points(tmp_path):
    POINTS.to_file(tmp_path / "gauges.gpkg")
    points = read_points(tmp_path / "gauges.gpkg", crs=32613)
    assert points.crs == "EPSG:32613"
    assert list(points.geometry) == list(POINTS.geometry)
    assert "in place of its own label" in points.attrs["notes"][0]


def test_a_table_without_geometry_is_located_by_its_columns(tmp_path):
    pyogrio.write_dataframe(pd.DataFrame({"lon": [3.0], "lat": [4.0]}), tmp_path / "table.gpkg")
    assert read_points(tmp_path / "table.gpkg").geometry[0] == shapely.Point(3, 4)


def test_points_with_measures_are_read(tmp_path):
    (tmp_path / "route.csv").write_text("WKT,v\nPOINT ZM (3 4 5 6),1\n")
    assert read_points(tmp_path / "route.csv").get_coordinates().to_numpy().tolist() == [[3, 4]]


def test_a_shapefile_that_declares_the_wrong_encoding_is_read(tmp_path):
    POINTS.assign(name="Cañon").to_file(tmp_path / "gauges.shp", encoding="cp1252")
    (tmp_path / "gauges.cpg").write_text("UTF-8")
    assert read_points(tmp_path / "gauges.shp")["name"][0] == "Cañon"


def test_a_shapefile_without_its_companions_is_refused(tmp_path):
    POINTS.to_file(tmp_path / "gauges.shp")
    (tmp_path / "gauges.dbf").unlink()
    with pytest.warns(DataWarning, match=r"no \.dbf file"):
        read_points(tmp_path / "gauges.shp")
    (tmp_path / "gauges.shx").unlink()
    with pytest.raises(InputError, match="several files"):
        read_points(tmp_path / "gauges.shp")


def test_a_zipped_folder_is_to_be_unpacked(tmp_path):
    (tmp_path / "data").mkdir()
    POINTS.to_file(tmp_path / "data" / "gauges.shp")
    with pytest.raises(InputError, match="Unpack it"):
        read_points(shutil.make_archive(tmp_path / "data", "zip", tmp_path, "data"))


def test_a_malformed_geojson_feature_is_not_lost_in_silence(tmp_path):
    (tmp_path / "gauges.geojson").write_text(POINTS.to_json().replace('"Feature"', '"feature"', 1))
    with pytest.warns(DataWarning, match="30 geometries, but only 29"):
        read_points(tmp_path / "gauges.geojson")


def test_points_are_no_boundary(tmp_path):
    POINTS.to_file(tmp_path / "gauges.gpkg")
    with pytest.raises(InputError, match=r"no polygons \(Point\)"):
        read_polygons(tmp_path / "gauges.gpkg")


@pytest.mark.parametrize("name", ["notes.pdf", "a.gpkg", "a.tif", "a.xlsx", "a.csv"])
def test_a_file_that_is_not_spatial_is_refused(tmp_path, name):
    (tmp_path / name).write_bytes(bytes(range(256)) * 4)
    with pytest.raises(InputError, match=name):
        read_points(tmp_path / name)


def test_only_plain_paths_that_exist_are_read(tmp_path):
    POINTS.to_file(tmp_path / "gauges.gpkg")
    for name in [(tmp_path / "gauges.gpkg").as_uri(), f"/vsisubfile/0,{tmp_path}/gauges.gpkg"]:
        with pytest.raises(InputError, match="not a local file"):
            read_points(name)
    with pytest.raises(InputError, match="no file"):
        read_points(tmp_path / "absent.gpkg")
