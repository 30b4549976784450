"""Awkward points give the clean sample, a counted note, or a refusal that says what to do."""

import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from geostationarity.core import limits
from geostationarity.core.errors import DataWarning, InputError
from geostationarity.io.read.points import read_points
from geostationarity.tools.common.inputs import load_sample

RNG = np.random.default_rng(0)
LON, LAT = RNG.uniform(-108, -102, 40), RNG.uniform(37, 41, 40)
RAIN = RNG.gamma(8, 5, 40)


def gauges(rain=RAIN, lon=LON, lat=LAT, crs=4326):
    return gpd.GeoDataFrame({"rain": rain}, geometry=gpd.points_from_xy(lon, lat), crs=crs)


def with_first(*cells):
    return gauges(pd.Series([*cells, *RAIN[len(cells) :]], dtype=object))


def assert_same(sample, expected):
    assert_array_equal(sample.xy, expected.xy)
    assert_array_equal(sample.values, expected.values)


@pytest.fixture(scope="module")
def clean():
    return load_sample(gauges(), "rain")


def test_each_row_is_tied_to_its_site_and_the_input_is_untouched():
    points = gauges().set_axis([7] * 40)
    before = points.copy()
    sample = load_sample(points, "rain")
    assert_array_equal(sample.per_row(sample.values), RAIN)
    assert_array_equal(sample.per_row(sample.xy), sample.row_xy)
    assert_allclose(sample.plane.unproject(sample.row_xy), np.c_[LON, LAT], atol=1e-6)
    assert sample.points.equals(points)
    assert points.equals(before)
    assert sample.notes == ()


SAME = {
    "shuffled": lambda: gauges().sample(frac=1, random_state=1),
    "utm": lambda: gauges().to_crs(32613),
    "feet": lambda: gauges().to_crs(2232),
    "web mercator": lambda: gauges().to_crs(3857),
    "0 to 360": lambda: gauges(lon=LON + 360),
    "plain table": lambda: pd.DataFrame({"Longitude": LON, "LAT": LAT, "rain": RAIN}),
    "text": lambda: gauges([repr(value) for value in RAIN.tolist()]),
    "text with commas": lambda: gauges([repr(v).replace(".", ",") for v in RAIN.tolist()]),
    "nullable": lambda: gauges(pd.array(RAIN, dtype="Float64")),
    "categorical": lambda: gauges(pd.Categorical(RAIN)),
    "upper case": lambda: gauges().rename(columns={"rain": " RAIN"}),
    "renamed geometry": lambda: gauges().rename_geometry("geom"),
    "heights": lambda: gauges().set_geometry(gpd.points_from_xy(LON, LAT, RAIN), crs=4326),
    "multipoints": lambda: gauges().set_geometry(
        shapely.multipoints(np.c_[LON, LAT][:, None]), crs=4326
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_of_the_points_gives_the_same_sample(clean, form):
    sample = load_sample(SAME[form](), "rain")
    assert_array_equal(sample.values, clean.values)
    # Feet are on another datum, which moves the points by a metre at most.
    assert_allclose(sample.xy, clean.xy, atol=1 if form == "feet" else 0.01)


def test_paths_are_read_and_the_readers_notes_are_kept(clean, tmp_path):
    pd.DataFrame({"id": range(40), "lon": LON, "lat": LAT, "rain": RAIN}).to_csv(
        tmp_path / "gauges.csv", index=False
    )
    gpd.GeoSeries([shapely.box(-105, 36, -101, 42)], crs=4326).to_file(tmp_path / "east.gpkg")
    sample = load_sample(tmp_path / "gauges.csv", None, boundary=str(tmp_path / "east.gpkg"))
    assert_same(sample, clean)
    assert sample.column == "rain"
    assert "EPSG:4326" in sample.notes[0]
    assert sample.notes[1].startswith(f"{np.sum(LON < -105)} of the 40 points lie outside")


def test_a_wrong_column_name_gets_the_nearest_and_the_choices():
    points = gauges().assign(name="Akron", Rain=RAIN + 1, snow=RAIN)
    assert load_sample(points, "Rain").values.min() == RAIN.min() + 1
    with pytest.raises(InputError, match=r"mean 'snow'\? .* are 'rain', 'Rain', 'snow'\.$"):
        load_sample(points, "snov")
    with pytest.raises(InputError, match="Several columns match 'RAIN'"):
        load_sample(points, "RAIN")
    with pytest.raises(InputError, match="Name the column"):
        load_sample(points, None)


def test_rows_without_a_value_or_a_location_are_skipped_counted_and_kept():
    points = with_first(None, np.nan, "NA", np.inf, "-inf", " ")
    points.loc[6:8, "geometry"] = [None, shapely.Point(), shapely.Point(np.inf, 39)]
    with pytest.warns(DataWarning, match="9 of 40 rows: 3 without a location, 6 without a value"):
        sample = load_sample(points, "rain")
    assert_same(sample, load_sample(gauges()[9:], "rain"))
    assert list(sample.per_row(np.ones(31, dtype=int), fill=0)) == [0] * 9 + [1] * 31
    assert list(np.flatnonzero(np.isnan(sample.row_xy[:, 0]))) == [6, 7, 8]


@pytest.mark.parametrize("place", [(0, 0), (-9999, -9999), (-105, -999)])
def test_placeholder_coordinates_are_not_locations(place):
    points = gauges()
    points.loc[0, "geometry"] = shapely.Point(place)
    with pytest.warns(DataWarning) as caught:
        sample = load_sample(points, "rain")
    assert "'no location' in 1 row" in str(caught[0].message)
    assert_same(sample, load_sample(gauges()[1:], "rain"))


@pytest.mark.parametrize(
    ("cell", "named"),
    [
        (-9999, "-9999"),
        ("-999.0", "-999"),
        (np.float32(-99.9), "-99.9"),
        (99999, "99999"),
        (1e30, "1e+30"),
        ("lost", "lost"),
    ],
)
def test_codes_and_words_are_refused_until_declared(cell, named):
    with pytest.raises(InputError) as refusal:
        load_sample(with_first(cell), "rain")
    assert f"nodata={named}" in str(refusal.value).replace('"', "").replace("'", "")
    with pytest.warns(DataWarning, match="Skipped 1 of 40"):
        sample = load_sample(with_first(cell), "rain", nodata=named)
    assert_same(sample, load_sample(gauges()[1:], "rain"))


def test_declaring_one_code_does_not_hide_another():
    with pytest.raises(InputError, match="nodata=-999;"):
        load_sample(with_first(-9999, -999), "rain", nodata=-9999)


def test_a_code_can_be_a_real_value():
    assert load_sample(with_first(-99), "rain", nodata="none").values.min() == -99
    assert 999 in load_sample(gauges(np.r_[999, 20 * RAIN[1:]]), "rain").values
    with pytest.warns(DataWarning, match="-9999 once, used as a real value"):
        load_sample(gauges(np.r_[-9999, -300 * RAIN[1:]]), "rain")


def test_255_among_small_whole_numbers_gets_a_warning():
    cover = np.r_[255, 255, np.arange(len(RAIN) - 2)]
    with pytest.warns(DataWarning, match="255 2 times, used as a real value"):
        load_sample(gauges(cover), "rain")
    assert not load_sample(gauges(np.r_[cover[:-1], 240]), "rain").notes
    assert not load_sample(gauges(cover), "rain", nodata="none").notes


def test_columns_of_hemispheres_give_the_signs(tmp_path):
    table = pd.DataFrame({"lat": LAT, "NS": "S", "lon": abs(LON), "EW": " w", "rain": RAIN})
    table.loc[0, "EW"], table.loc[1, "EW"] = "E", None
    table.to_csv(tmp_path / "logger.csv", index=False)
    points = read_points(tmp_path / "logger.csv")
    np.testing.assert_allclose(points.geometry.x, np.r_[abs(LON[0]), np.nan, -abs(LON[2:])])
    np.testing.assert_allclose(points.geometry.y[2:], -LAT[2:])
    table.drop(columns="EW").to_csv(tmp_path / "answers.csv", index=False)
    np.testing.assert_allclose(read_points(tmp_path / "answers.csv").geometry.y, LAT)


def test_nodata_given_to_the_reader_reaches_the_sample(tmp_path):
    table = pd.DataFrame({"lon": LON, "lat": LAT, "rain": ["<0,5", -9999, *RAIN[2:]]})
    table.to_csv(tmp_path / "gauges.csv")
    points = read_points(tmp_path / "gauges.csv", nodata=[-9999, "< 0,5"])
    with pytest.warns(DataWarning, match="Skipped 2 of 40"):
        assert_same(load_sample(points, "rain"), load_sample(gauges()[2:], "rain"))


@pytest.mark.parametrize("shift", [0, 1e-9, 1e-6])
def test_repeats_are_merged_by_their_mean_to_the_same_digits_in_any_order(shift):
    repeats = [gauges(RAIN * k, LON + shift * k) for k in (1, 0.1, 1e-3, 7)]
    points = pd.concat(repeats)
    with pytest.warns(DataWarning, match="Merged 160 rows .* into 40 points"):
        sample = load_sample(points, "rain")
        shuffled = load_sample(points.sample(frac=1, random_state=2), "rain")
    assert_allclose(sample.per_row(sample.values), np.tile(RAIN * 8.101 / 4, 4), rtol=1e-14)
    assert_same(shuffled, sample)


def test_a_tight_cluster_of_real_samples_is_not_merged():
    metre = 1e-5
    lon = np.r_[LON[:10], -105 + metre * (np.arange(30) % 6)]
    lat = np.r_[LAT[:10], 39 + metre * (np.arange(30) // 6)]
    assert len(load_sample(gauges(lon=lon, lat=lat), "rain").xy) == 40


REFUSED = {
    "has 0 points": lambda: gauges()[:0],
    "has 19 points, and at least 20": lambda: gauges()[:19],
    "Only 10 of 40 rows": lambda: with_first(*[None] * 30),
    "has no values": lambda: gauges(np.full(40, np.nan)),
    "only 1 location": lambda: gauges(lon=LON * 0 - 105, lat=LAT * 0 + 39),
    "All 40 locations lie on one line": lambda: gauges(lat=LAT * 0 + 39),
    "lie on one line": lambda: gauges(lon=(LON + 465) % 360 - 180, lat=LAT * 0 + 39),
    "on one line": lambda: gauges(lat=np.round(2 * LON, 4), crs=None),
    "stray coordinates": lambda: gauges(lon=np.r_[1e6 + LON[:4], LON[4:]], crs=None),
    "constant: it is 0.3": lambda: gauges([0.3, 0.1 + 0.2] * 20),
    "text such as 'wet'": lambda: gauges(["wet"] * 40),
    "decimals or thousands": lambda: gauges([f"1,{n}" for n in range(100, 300, 5)]),
    "datetime64": lambda: gauges(pd.date_range("2020", periods=40)),
    "too extreme": lambda: gauges(RAIN * 1e200),
    "set_crs": lambda: gauges(crs=32613),
    "metres or feet": lambda: gauges().to_crs(32613).set_crs(4326, allow_override=True),
    "swapped": lambda: gauges(lon=LAT, lat=LON),
    "no coordinates": lambda: pd.DataFrame({"rain": RAIN}),
    "this ndarray as the points": lambda: RAIN,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_points_that_cannot_be_modelled_are_refused_in_one_line(cause):
    with pytest.raises(InputError, match=cause) as refusal:
        load_sample(REFUSED[cause](), "rain")
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("points", "warning"),
    [
        (gauges(crs=None), "look like longitudes"),
        (gauges(lon=np.r_[900, LON[1:]] + 1e3, crs=None), "1 row very far"),
    ],
)
def test_doubtful_data_give_a_sample_and_a_warning(points, warning):
    with pytest.warns(DataWarning, match=warning):
        assert any(warning in note for note in load_sample(points, "rain").notes)


@pytest.mark.parametrize(("size", "start"), [(1, 0), (80, 5), (1000, 4e6)])
def test_planar_coordinates_keep_their_distances_without_a_warning(size, start):
    xy = start + size * np.random.default_rng(1).random((40, 2))
    sample = load_sample(gauges(RAIN, *xy.T, crs=None), "rain")
    assert_allclose(sample.row_xy - sample.row_xy[0], xy - xy[0], atol=1e-7 * size)


@pytest.mark.parametrize("values", [RAIN * 1e9, RAIN + 1e6, RAIN * 1e-12])
def test_large_and_small_values_pass_unchanged(values):
    sample = load_sample(gauges(values), "rain")
    assert_array_equal(sample.per_row(sample.values), values)


ANY_NUMBER = st.floats() | st.integers(-3, 3).map(float)


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(
    odd=st.lists(st.tuples(ANY_NUMBER, ANY_NUMBER, ANY_NUMBER), max_size=25),
    usual=st.integers(0, 40),
    crs=st.sampled_from([None, 4326, 3857]),
)
def test_any_numbers_give_a_sound_sample_or_a_refusal(odd, usual, crs):
    rain, lon, lat = np.vstack([np.c_[RAIN, LON, LAT][:usual], np.reshape(odd, (-1, 3))]).T
    points = gauges(rain, lon, lat, crs)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        try:
            sample = load_sample(points, "rain")
        except InputError:
            return
    assert np.isfinite(sample.xy).all()
    assert 0 < sample.values.var() < np.inf
    assert len(np.unique(sample.xy, axis=0)) == len(sample.xy) >= 20
    assert set(sample.site_of_row) - {-1} == set(range(len(sample.xy)))


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    st.sampled_from(["", "x,y,v\n", "lon;lat;v\n", "WKT\tv\n", "x y v\n"]),
    st.lists(st.sampled_from([*"1,;\t \n\r\"'.-#°Wxy\0", "25", "POINT (1 2)", "1,2,3\n"])),
)
def test_any_text_file_gives_points_or_a_refusal(tmp_path_factory, header, pieces):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes((header + "".join(pieces)).encode())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        try:
            assert len(read_points(path)) > 0
        except InputError as refusal:
            assert "\n" not in str(refusal)


def test_the_manual_states_the_limits():
    manual = (Path(__file__).parents[2] / "docs" / "inputs.md").read_text(encoding="utf-8")
    for name, limit in vars(limits).items():
        assert not name.isupper() or f"| {limit:,} " in manual, name
