"""Tables as agencies and surveyors export them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from geostationarity.core.errors import DataWarning, InputError
from geostationarity.io.read.points import read_points

RNG = np.random.default_rng(0)
XY = [[-97.5, 40.25], [-97.75, 40.5]]


@pytest.fixture
def read(tmp_path):
    def read(content, name="points.csv", **options):
        text = content if isinstance(content, str) else content.to_csv(index=False)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_points(tmp_path / name, **options)

    return read


@pytest.mark.parametrize("name", ["wells.rdb", "wells.txt"])
def test_rdb_is_read_under_any_number_of_comments(read, name):
    head = (
        "site_no\tlat_va\tlong_va\tdec_lat_va\tdec_long_va\talt_va\n15s\t16s\t16s\t16s\t16s\t8n\n"
    )
    rows = "01\t401500\t0973000\t40.25\t-97.5\t 16.5\n", "02\t403000\t0974500\t40.5\t-97.75\t17\n"
    points = read('# a "site\n' * 400 + head + rows[0] + "#\n" + head + rows[1], name)
    assert_allclose(points.get_coordinates(), XY)
    assert list(points["alt_va"]) == [16.5, 17]


@pytest.mark.parametrize(
    ("names", "epsg"),
    [
        ("LongitudeMeasure,LatitudeMeasure", 4326),
        ("ActivityLocation/LongitudeMeasure,ActivityLocation/LatitudeMeasure", 4326),
        ("Xlocation in meter,Ylocation in meter", None),
    ],
)
def test_the_agencies_coordinate_names_are_known(read, names, epsg):
    points = read(f"{names},v\n-97.5,40.25,1\n-97.75,40.5,2\n")
    assert_allclose(points.get_coordinates(), XY)
    assert points.crs == epsg


SURVEY = "1,40.25,-97.5,310.5,\n2,40.5,-97.75,3,TOE\n"


@pytest.mark.parametrize(
    "text",
    [
        SURVEY,
        "Job 7\n# by hand, in May, wet\n" + SURVEY,
        SURVEY.replace(",", ";").replace(".", ","),
        SURVEY.replace(",\n", ",GS\n").replace(",", "  "),
    ],
)
def test_without_a_header_columns_are_named_by_position(read, text):
    points = read(text, x="3", y="2")
    assert_allclose(points.get_coordinates(), XY)
    assert list(points["4"]) == [310.5, 3]


def test_a_sheet_needs_no_header_either(tmp_path):
    pd.DataFrame(XY).to_excel(tmp_path / "a.xlsx", header=False, index=False)
    assert_allclose(read_points(tmp_path / "a.xlsx", x="1", y="2").get_coordinates(), XY)


def test_positions_are_offered_and_never_turn_a_header_into_data(read):
    with pytest.raises(InputError, match=r"no header.*positions"):
        read(SURVEY)
    with pytest.raises(InputError, match="no column '1'"):
        read("a,b,c\n7,8,9\n4,5,6\n", x="1", y="2")


def test_degrees_and_minutes_get_a_warning(read):
    minutes = RNG.integers(0, 180, (40, 2))
    with pytest.warns(DataWarning, match="degrees and minutes"):
        read(pd.DataFrame(48 + minutes // 60 + minutes % 60 / 100, columns=["lon", "lat"]))
    for decimals in (minutes / 60, minutes / 400, minutes // 10 / 2):
        read(pd.DataFrame(48 + decimals, columns=["lon", "lat"]))


def two_zones(labels=(14, 15), name="zone", latitude=44, codes=(32614, 32615)):
    lon = np.linspace(-96.15, -95.9, 10)
    places = gpd.GeoSeries.from_xy(lon, np.full(10, latitude), crs=4326)
    west, east = (places.to_crs(code).get_coordinates().to_numpy() for code in codes)
    table = pd.DataFrame(np.where(lon[:, None] < -96, west, east), columns=["x", "y"])
    return table.assign(**{name: np.where(lon < -96, *labels)}), west


@pytest.mark.parametrize(
    "survey",
    [
        {},
        {"labels": ("14T", "15T"), "name": "UTM Zone"},
        {"labels": ("14S", "15S"), "latitude": 35},
        {"labels": ("14S", "15S"), "latitude": -35, "codes": (32714, 32715)},
        {"codes": (26914, 26915)},
    ],
)
def test_each_row_is_placed_by_its_zone(read, survey):
    table, right = two_zones(**survey)
    with pytest.warns(DataWarning, match="4 rows were converted"):
        points = read(table, crs=survey.get("codes", [32614])[0])
    assert_allclose(points.get_coordinates(), right, rtol=0, atol=1e-3)


def test_zones_need_a_crs_and_every_row(read):
    table = two_zones()[0]
    with pytest.warns(DataWarning, match="'zone' seems to hold the UTM zones"):
        read(table)
    with pytest.raises(InputError, match="no UTM zone in 1 row"):
        read(table.assign(zone=table.zone.mask(table.index == 0)), crs=32614)


def test_the_zones_of_a_field_move_nothing(read):
    table = pd.DataFrame({"x": 5e5 + np.arange(40), "y": 5e6, "zone": np.arange(40) + 1})
    assert_allclose(read(table, crs=32614).geometry.x, table.x)


@pytest.mark.parametrize(
    "text",
    [
        "well_long,well_lat\n-97.5,40.25\n-97.75,40.5",
        "P,N,E,Z,D\n1,40.25,-97.5,3,TOE\n2,40.5,-97.75,4,GS",
        "x,y,X2019,X2020\n-97.5,40.25,1,2\n-97.75,40.5,3,4",
        "ActivityLocation/LongitudeMeasure,ActivityLocation/LatitudeMeasure,LongitudeMeasure,"
        "LatitudeMeasure\n,,-97.5,40.25\n-97.75,40.5,-97.75,40.5",
    ],
)
def test_coordinates_are_found_as_twins_and_among_repeats(read, text):
    assert_allclose(read(text).get_coordinates(), XY)


def test_minutes_are_noticed_in_a_small_survey_across_a_degree(read):
    minutes = np.arange(48 * 60 + 50, 49 * 60 + 10)
    written = minutes // 60 + minutes % 60 / 100
    with pytest.warns(DataWarning, match="degrees and minutes"):
        read(pd.DataFrame({"lon": 8.1, "lat": written}))


def test_a_column_of_coordinate_systems_gets_a_warning(read):
    with pytest.warns(DataWarning, match="'EPSG' holds '32614', '32615'"):
        read("x,y,EPSG\n735000,4875000,32614\n260000,4875000,32615\n")
