import datetime
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from decimal import Decimal

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from geostationarity.core.errors import InputError
from geostationarity.core.version import FORMAT_VERSION
from geostationarity.io.styles import layer_styles
from geostationarity.io.write.attributes import with_index_as_columns, with_results
from geostationarity.io.write.geopackage import Layer, write_geopackage

VALIDATOR = ["/usr/bin/python3", "-m", "osgeo_utils.samples.validate_gpkg"]


def stations(columns=None, crs=4326, index=None):
    frame = pd.DataFrame(columns or {"value": [1.5, 2.5, 3.5]})
    frame = gpd.GeoDataFrame(frame, geometry=shapely.points([0, 1, 2], [5, 6, 7]), crs=crs)
    return frame if index is None else frame.set_axis(index)


def query(path, sql):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(sql).fetchall()


def layer_types(path):
    return dict(pyogrio.list_layers(path).tolist())


def round_trip(path, frame):
    write_geopackage(path, [Layer("points", frame)])
    return gpd.read_file(path)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.gpkg"


def test_layers_come_back_with_their_crs_style_and_format_version(path):
    layers = [
        Layer("points", stations(), layer_styles.points(2)),
        Layer("tests", pd.DataFrame({"p": [1]})),
    ]
    write_geopackage(path, layers)
    assert gpd.read_file(path, layer="points").equals(stations())
    assert gpd.read_file(path, layer="points").crs == "EPSG:4326"
    stamp = pyogrio.read_info(path, layer="tests")["layer_metadata"]
    assert stamp["GEOSTATIONARITY_FORMAT_VERSION"] == str(FORMAT_VERSION)
    stored = "SELECT f_table_schema, f_table_name, f_geometry_column, styleQML FROM layer_styles"
    assert query(path, stored) == [("", "points", "geom", layer_styles.points(2))]


def test_no_crs_stays_no_crs(path):
    assert round_trip(path, stations(crs=None)).crs is None


@pytest.mark.parametrize("folder", ["été 1992", "it's #1; 100%", "new!", "a.zip"])
def test_any_folder_name_works(tmp_path, folder):
    path = tmp_path / folder / f"{folder}.gpkg"
    for _ in range(2):
        write_geopackage(path, [Layer("points", stations())], overwrite=True)
    assert query(path, "SELECT count(*) FROM points") == [(3,)]
    assert list(path.parent.iterdir()) == [path]


def test_clashing_columns_are_all_written_and_results_keep_their_names(path):
    names = ["fid", "GEOM", "Region", "region_1", "zinc", "Zinc", '<b>"it\'s"</b>', "", 7]
    points = stations({name: [f"0{number}"] * 3 for number, name in enumerate(names)})
    back = round_trip(path, with_results(points, {"region": [1, 2, 2]}))
    assert back.drop(columns="geometry").iloc[0].to_dict() == {
        "fid_1": "00",
        "GEOM_1": "01",
        "Region_2": "02",
        "region_1": "03",
        "zinc": "04",
        "Zinc_1": "05",
        '<b>"it\'s"</b>': "06",
        "unnamed": "07",
        "7": "08",
        "region": 1,
    }


def test_repeated_names_and_a_second_geometry_are_kept(path):
    points = stations({"a": [1, 2, 3], "b": [4, 5, 6]}).rename(columns={"b": "a"})
    points = points.rename_geometry("site").assign(geometry=lambda frame: frame["site"])
    back = round_trip(path, with_results(points, {}))
    assert back.iloc[0].tolist() == [1, 4, "POINT (0 5)", shapely.Point(0, 5)]


@pytest.mark.parametrize(
    ("index", "columns"),
    [
        (pd.RangeIndex(3), {}),
        (pd.Index([7, 7, 2]), {"index": [7, 7, 2]}),
        (pd.Index(["01", "02", "03"], name="station"), {"station": ["01", "02", "03"]}),
        (
            pd.MultiIndex.from_arrays([[1, 1, 2], [3, 4, 3]], names=["fid", "day"]),
            {"fid_1": [1, 1, 2], "day": [3, 4, 3]},
        ),
    ],
)
def test_a_meaningful_index_is_kept_and_results_match_by_position(path, index, columns):
    results = {"region": pd.Series([3, 2, 1], index=index)}
    back = round_trip(path, with_index_as_columns(with_results(stations(index=index), results)))
    expected = {**columns, "value": [1.5, 2.5, 3.5], "region": [3, 2, 1]}
    assert back.drop(columns="geometry").to_dict("list") == expected


def test_odd_types_keep_their_values(path):
    noon = pd.Timestamp("2020-06-01 12:00", tz="America/Denver")
    columns = {
        "nullable": (pd.array([2**60 + 1, None, 1], dtype="Int64"), 2**60 + 1),
        "huge": (np.array([2**64 - 1, 0, 1], dtype="uint64"), str(2**64 - 1)),
        "half": (np.array([0.5, np.nan, 1], dtype="float16"), 0.5),
        "flag": ([True, None, False], 1),
        "category": (pd.Categorical(["clay", None, "sand"]), "clay"),
        "mixed": ([1, None, "<0.5"], "1"),
        "nested": ([{"é": [1]}, None, [2]], '{"é": [1]}'),
        "decimal": ([Decimal("0.10"), None, Decimal(1)], "0.10"),
        "date": ([datetime.date(1992, 1, 2), None, None], "1992-01-02"),
        "zoned": (pd.Series([noon, pd.NaT, noon]), "2020-06-01T18:00:00.000Z"),
        "duration": (pd.to_timedelta([1, None, 2], unit="D"), "1 days 00:00:00"),
        "bytes": ([b"\x00\xff", None, b""], "00ff"),
        "blank": ([None, None, None], None),
    }
    points = stations({name: values for name, (values, _) in columns.items()})
    write_geopackage(path, [Layer("points", points)])
    first, second, _ = query(path, f"SELECT {', '.join(columns)} FROM points")
    assert list(first) == [stored for _, stored in columns.values()]
    assert set(second) == {None, "0"}


def test_rows_without_geometry_stay(path):
    points = stations().set_geometry([None, shapely.Point(), shapely.Point(1, 2, 3)])
    back = round_trip(path, with_results(points, {"region": pd.array([None, None, 1])}))
    assert back["value"].tolist() == [1.5, 2.5, 3.5]
    assert back.geometry.tolist() == [None, None, shapely.Point(1, 2, 3)]


def varied_layers():
    nothing = gpd.GeoDataFrame({"pvalue": np.empty(0)}, geometry=[], crs=32613)
    islands = shapely.MultiPolygon([shapely.box(2, 0, 3, 1), shapely.box(4, 0, 5, 1)])
    regions = gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 1, 1), islands], crs="+proj=laea")
    points = stations({"flag": [True, False, True], "day": pd.date_range("2020", periods=3)}, None)
    return [
        Layer("regions", regions, layer_styles.regions(2)),
        Layer("points", points.set_geometry([None, shapely.Point(), shapely.Point(1, 2)])),
        Layer("zones", nothing, layer_styles.zones()),
        Layer("breaks", nothing, layer_styles.breaks()),
        Layer("tests", pd.DataFrame({"method": ["score"]})),
    ]


def test_empty_and_mixed_layers_have_a_definite_geometry_type(path):
    write_geopackage(path, varied_layers())
    assert layer_types(path) == {
        "regions": "MultiPolygon",
        "points": "Point",
        "zones": "MultiPolygon",
        "breaks": "LineString",
        "tests": None,
        "layer_styles": None,
    }


def test_overwriting_drops_our_old_layers_and_keeps_the_users_layers_and_styles(path):
    write_geopackage(path, varied_layers())
    stations().to_file(path, layer="wells")
    stamp = pyogrio.read_info(path, layer="zones")["layer_metadata"]
    pyogrio.write_dataframe(stations(), path, layer="copy_of_zones", layer_metadata=stamp)
    query(
        path,
        "INSERT INTO layer_styles (f_table_name, styleName, useAsDefault) "
        "VALUES ('wells', 'mine', 1), ('points', 'mine', 1)",
    )
    write_geopackage(path, [Layer("points", stations(), layer_styles.points(1))], overwrite=True)
    assert set(layer_types(path)) == {"points", "wells", "copy_of_zones", "layer_styles"}
    assert gpd.read_file(path, layer="wells").equals(stations())
    assert gpd.read_file(path, layer="points").equals(stations())
    assert query(path, "SELECT f_table_name, styleName, useAsDefault FROM layer_styles") == [
        ("wells", "mine", 1),
        ("points", "mine", 0),
        ("points", "geostationarity", 1),
    ]
    assert query(path, "SELECT name FROM sqlite_master WHERE name LIKE '%regions%'") == []


def test_a_users_layer_with_one_of_our_names_is_never_replaced(path):
    stations().to_file(path, layer="Points")
    before = path.read_bytes()
    with pytest.raises(InputError, match="layer 'points' that geostationarity did not write"):
        write_geopackage(path, varied_layers(), overwrite=True)
    assert path.read_bytes() == before


@pytest.mark.parametrize("mark", [0, 12345])
def test_a_geopackage_without_its_mark_keeps_the_users_layers(path, mark):
    stations().to_file(path, layer="wells")
    query(path, f"PRAGMA application_id = {mark}")
    with pytest.raises(InputError, match="did not write"):
        write_geopackage(path, [Layer("wells", stations())], overwrite=True)
    write_geopackage(path, [Layer("points", stations())], overwrite=True)
    assert set(layer_types(path)) == {"points", "wells"}
    assert gpd.read_file(path, layer="wells").equals(stations())


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # GDAL's, about the damaged file
@pytest.mark.parametrize("kind", ["database", "bad header", "cut short", "no systems"])
def test_a_file_that_cannot_be_added_to_is_never_replaced(path, kind):
    stations().to_file(path, layer="wells")
    if kind == "database":
        query(path, "DROP TABLE gpkg_contents")
        query(path, "PRAGMA application_id = 0")
    elif kind == "no systems":
        query(path, "DROP TABLE gpkg_spatial_ref_sys")
    else:
        content = path.read_bytes()
        path.write_bytes(b"?" + content[1:] if kind == "bad header" else content[:5000])
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"(?i)choose another name"):
        write_geopackage(path, [Layer("points", stations())], overwrite=True)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_overwriting_replaces_an_empty_file(path):
    path.touch()
    write_geopackage(path, [Layer("points", stations())], overwrite=True)
    assert len(gpd.read_file(path)) == 3


@pytest.mark.skipif(sys.platform != "linux", reason="needs Debian's python3-gdal")
def test_gdals_validator_accepts_a_new_and_an_overwritten_file(path):
    for layers in (varied_layers(), varied_layers()[:2]):
        write_geopackage(path, layers, overwrite=True)
        try:
            run = subprocess.run([*VALIDATOR, path], capture_output=True, text=True)
        except FileNotFoundError as error:
            run = subprocess.CompletedProcess(VALIDATOR, 1, "", f"No module named: {error}")
        if "No module named" in run.stderr and not os.environ.get("CI"):
            pytest.skip("needs the system's python3-gdal")
        assert (run.returncode, run.stdout, run.stderr) == (0, "", "")
