"""NetCDF stations are a table of points, and NetCDF grids follow the CF conventions."""

import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from pyproj import CRS
from scipy.io import netcdf_file

import geostationarity as gst
from geostationarity import InputError

EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
DAYS = {"units": "days since 2024-05-01"}
PLACES = {"lon": ("station", [8.0, 9.0, 10.0], EAST), "lat": ("station", [50.0, 52.0, 51.0], NORTH)}
READINGS = np.array([[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]])
SERIES = PLACES | {"time": ("time", [0.0, 1.5], DAYS), "tas": ("station time", READINGS, {})}


def write(path, variables, version=3):
    opener = netcdf_file
    if version == 4:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            opener = pytest.importorskip("netCDF4").Dataset
    with opener(str(path), "w") as file:
        for name, (dimensions, values, attributes) in variables.items():
            values, dimensions = np.asarray(values), dimensions.split()
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, values.dtype, dimensions)
            if dimensions:
                variable[:] = values
            for key, value in attributes.items():
                setattr(variable, key, value)
    return path


def rows(points):
    return sorted(zip(points.geometry.x, points["time"].astype(str), points["tas"], strict=True))


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize("order", ["station time", "time station"])
def test_each_reading_has_its_station_and_its_time(tmp_path, version, order):
    names = np.array([b"a", b"bb", b"007"]).view("S1").reshape(3, 3)
    variables = SERIES | {
        "tas": (order, READINGS if order == "station time" else READINGS.T, {}),
        "name": ("station letters", names, {"cf_role": "timeseries_id"}),
    }
    points = gst.read_points(write(tmp_path / "é s.nc", variables, version)).sort_values("tas")
    assert points.crs == CRS(4326)
    assert points.geometry.x.tolist() == [8, 8, 9, 9, 10, 10]
    assert points.geometry.y.tolist() == [50, 50, 52, 52, 51, 51]
    assert points["name"].tolist() == ["a", "a", "bb", "bb", "007", "007"]
    assert points["time"].tolist() == [pd.Timestamp(2024, 5, 1), pd.Timestamp(2024, 5, 2, 12)] * 3


@pytest.mark.parametrize(
    "link",
    [
        ("station", np.int32([2, 0, 1]), {"sample_dimension": "obs"}),
        ("obs", np.int32([0, 0, 2]), {"instance_dimension": "station"}),
    ],
)
def test_ragged_readings_find_their_stations(tmp_path, link):
    ragged = {"time": ("obs", [0.0, 1.0, 0.0], DAYS), "tas": ("obs", [1.0, 2.0, 3.0], {})}
    points = gst.read_points(write(tmp_path / "s.nc", PLACES | ragged | {"link": link}))
    assert rows(points) == [(8, "2024-05-01", 1), (8, "2024-05-02", 2), (10, "2024-05-01", 3)]
    wrong = link[0], link[1] + 1, link[2]
    with pytest.raises(InputError, match="every reading a station"):
        gst.read_points(write(tmp_path / "t.nc", PLACES | ragged | {"link": wrong}))


def test_packed_and_missing_readings_are_decoded(tmp_path):
    about = {"scale_factor": 0.5, "add_offset": 10.0, "_FillValue": -1, "missing_value": -2}
    path = write(tmp_path / "s.nc", PLACES | {"tas": ("station", np.int16([4, -1, -2]), about)})
    np.testing.assert_array_equal(gst.read_points(path)["tas"], [12, np.nan, np.nan])


@pytest.mark.parametrize(
    ("units", "number", "time"),
    [
        ("hours since 1-1-1 00:00:0.0", 17_067_072, "1948-01-01"),
        ("seconds since 1970-01-01T00:00:00Z", 86_400, "1970-01-02"),
        ("minutes since 1992-10-8 15:15:42.5 -6:00", 1, "1992-10-08 21:16:42.5"),
    ],
)
def test_times_count_from_their_origin(tmp_path, units, number, time):
    variables = SERIES | {"time": ("time", np.float64([number, number]), {"units": units})}
    assert set(gst.read_points(write(tmp_path / "s.nc", variables))["time"]) == {pd.Timestamp(time)}


@pytest.mark.parametrize("about", [{"units": "months since 2000-1-1"}, {"calendar": "360_day"}])
def test_times_that_are_no_dates_are_refused(tmp_path, about):
    path = write(tmp_path / "s.nc", SERIES | {"time": ("time", [0.0, 1.0], DAYS | about)})
    with pytest.raises(InputError, match=next(iter(about.values()))):
        gst.read_points(path)


def test_a_station_file_that_is_cut_short_is_refused(tmp_path):
    path = write(
        tmp_path / "s.nc",
        SERIES | {"id": ("station", np.int32([1, 2, 3]), {"cf_role": "timeseries_id"})},
    )
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="cut short"):
        gst.read_points(path)


def test_the_missing_package_is_named(tmp_path, monkeypatch):
    named = {"id": ("station", np.int32([1, 2, 3]), {"cf_role": "timeseries_id"})}
    path = write(tmp_path / "s.nc", SERIES | named, version=4)
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(InputError, match="pip install netCDF4"):
        gst.read_points(path)


def test_projected_stations_keep_the_crs_that_has_no_name(tmp_path):
    mapping = {
        k: v for k, v in CRS(32632).to_cf().items() if "wkt" not in k and "crs_name" not in k
    }
    mapping = {k: np.float64(v) if isinstance(v, float) else v for k, v in mapping.items()}
    variables = {
        "x": ("station", [5e5, 5.1e5, 5.2e5], {}),
        "y": ("station", [0.0, 1e4, 3e4], {}),
        "crs": ("", np.int32(0), mapping),
        "tas": ("station", [1.0, 2.0, 3.0], {"grid_mapping": "crs"}),
    }
    points = gst.read_points(write(tmp_path / "s.nc", variables))
    assert points.crs.name == "undefined"
    assert points.to_crs(4326).geometry.x[0] == pytest.approx(9)


def test_a_grid_in_degrees_has_a_crs_and_both_kinds_of_missing_value(tmp_path):
    cells = np.float32([[1, -7.7, 3], [-1, 5, 6]])
    about = {"_FillValue": np.float32(-1), "missing_value": np.float32(-7.7)}
    variables = {
        "lat": ("lat", [50.0, 51.0], NORTH),
        "lon": ("lon", [8.0, 9.0, 10.0], EAST),
        "tas": ("lat lon", cells, about),
    }
    points = gst.read_points(write(tmp_path / "g.nc", variables)).sort_values("value")
    assert points.crs == CRS(4326)
    assert points["value"].tolist() == [1, 3, 5, 6]
    assert points.get_coordinates().to_numpy().tolist() == [[8, 50], [10, 50], [9, 51], [10, 51]]


@pytest.mark.filterwarnings("ignore:.*not georeferenced")  # GDAL then passes over x and y
def test_a_projected_grid_is_not_in_degrees_for_having_longitudes(tmp_path):
    cells = np.arange(6.0).reshape(2, 3)
    variables = {
        "y": ("y", [10.0, 20.0], {"units": "m", "standard_name": "projection_y_coordinate"}),
        "x": ("x", [10.0, 20.0, 30.0], {"units": "m", "standard_name": "projection_x_coordinate"}),
        "lon": ("y x", 8 + cells, EAST),
        "lat": ("y x", 50 + cells, NORTH),
        "tas": ("y x", cells, {"coordinates": "lon lat"}),
    }
    assert gst.read_points(write(tmp_path / "g.nc", variables)).crs is None
