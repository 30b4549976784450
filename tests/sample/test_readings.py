"""Values reach the model as they were recorded: exact, as limits, repeated, or with an error."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from geostationarity.core.errors import DataWarning, InputError
from geostationarity.core.readings import ABOVE, BELOW, EXACT
from geostationarity.sample.numbers import read_numbers, split_limits
from geostationarity.tools.common.inputs import load_sample

RNG = np.random.default_rng(0)
X, Y = np.sort(RNG.uniform(0, 1000, 60)), RNG.uniform(0, 1000, 60)  # so sites follow the rows
TRUE = np.exp(RNG.normal(1, 1, 60)).round(2)
LIMIT = np.where(X < 500, 1.5, 2.5)
IS_BELOW = TRUE < LIMIT
VALUES = np.maximum(TRUE, LIMIT)
MARKED = [f"<{v}" if below else f"{v}" for v, below in zip(VALUES, IS_BELOW, strict=True)]


def wells(ppm, **columns):
    return pd.DataFrame({"x": X, "y": Y, "ppm": ppm, **columns})


def assert_limits_read(sample):
    assert_allclose(sample.readings.value, VALUES)
    assert_array_equal(sample.readings.side, np.where(IS_BELOW, BELOW, EXACT))
    assert_array_equal(sample.values, sample.readings.value)
    assert any(f"In {IS_BELOW.sum()} of 60 rows" in note for note in sample.notes)


@pytest.mark.parametrize("form", ["<{}", "< {}", "≤{}", "<={}", "＜{}", "{} U", "ND (<{})"])
@pytest.mark.parametrize("mark", ".,")
def test_limits_written_as_text_need_no_option(form, mark):
    cells = [form.format(text[1:]) if "<" in text else text for text in MARKED]
    assert_limits_read(load_sample(wells([cell.replace(".", mark) for cell in cells]), None))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".gpkg", ".geojson"])
def test_limits_are_read_from_every_kind_of_file(tmp_path, suffix):
    path = tmp_path / f"wells{suffix}"
    table = wells(MARKED)
    if suffix == ".csv":
        wells([text.replace(".", ",") for text in MARKED]).to_csv(path, sep=";", decimal=",")
    elif suffix == ".xlsx":
        wells([text if "<" in text else float(text) for text in MARKED]).to_excel(path)
    else:
        places = gpd.points_from_xy(X + 499_500, Y + 5e6, crs=32632)
        gpd.GeoDataFrame(table[["ppm"]], geometry=places).to_file(path)
    assert_limits_read(load_sample(path, "ppm"))


@pytest.mark.parametrize("word", ["ND", "n.d.", "BDL", "<LOD", "< DL", "not detected"])
def test_a_non_detect_without_a_limit_lies_below_the_lowest_detected_value(word):
    table = wells([word, ">2000", "<0.01", *TRUE[3:]])
    with pytest.warns(DataWarning, match="1 non-detect without a limit"):
        readings = load_sample(table, "ppm").readings
    assert list(readings.value[:3]) == [TRUE[3:].min(), 2000, 0.01]
    assert list(readings.side[:4]) == [BELOW, ABOVE, BELOW, EXACT]
    with pytest.warns(DataWarning, match="Skipped 2 of 60"):
        assert load_sample(table, "ppm", nodata=[word, "<0.01"]).readings.value[0] == 2000


@pytest.mark.parametrize(
    ("name", "marks"),
    [("flag", ("<", "")), ("q", ("U", None)), ("cens", (True, False)), ("flag", (1, 0))],
)
def test_a_flag_column_is_suggested_and_then_gives_the_limits(name, marks):
    table = wells(VALUES, **{name: [marks[not below] for below in IS_BELOW]})
    with pytest.warns(DataWarning, match=f"give censored='{name}'"):
        assert not load_sample(table, "ppm").readings.side.any()
    assert_limits_read(load_sample(table, None, censored=name))


def test_negative_codes_are_suggested_and_then_give_the_limits():
    table = wells(np.where(IS_BELOW, -VALUES, VALUES))
    with pytest.warns(DataWarning, match="give censored='negative'"):
        load_sample(table, "ppm")
    assert_limits_read(load_sample(table, "ppm", censored="negative"))


@pytest.mark.parametrize("values", [TRUE - 2, np.arange(60) % 15 - 2, np.log(TRUE).round(1)])
def test_real_negative_values_and_other_words_get_no_suggestion(values):
    table = wells(values, state=["ND", "SD", "MN"] * 20, irrigated=values < np.median(values))
    assert load_sample(table, "ppm").notes == ()


def test_flags_that_mark_the_detected_rows_or_nothing_known_are_noticed():
    with pytest.warns(DataWarning, match="reverse it"):
        load_sample(wells(VALUES, nd=~IS_BELOW), "ppm", censored="nd")
    with pytest.raises(InputError, match="holds 'north', which does not say"):
        load_sample(wells(VALUES, lab="north"), "ppm", censored="lab")
    with pytest.raises(InputError, match="only a limit"):
        load_sample(wells(["<1", "<2"] * 30), "ppm")


def test_limits_are_checked_and_open_ends_are_infinite():
    assert load_sample(wells(TRUE), "ppm").limits is None
    assert load_sample(wells(TRUE), "ppm", limits=(0, None)).limits == (0, np.inf)
    assert load_sample(wells(TRUE), "ppm", limits=[np.inf, 99]).limits == (-np.inf, 99)
    with pytest.raises(InputError, match=r"1 value outside .* 101 in data row 60"):
        load_sample(wells([*TRUE[1:], 101]), "ppm", limits=(0, 100))
    for wrong in (100, (100, 0), (0, np.nan), "01", (0, 1, 2)):
        with pytest.raises(InputError, match="as limits"):
            load_sample(wells(TRUE), "ppm", limits=wrong)


def test_standard_errors_follow_their_rows():
    table = wells(TRUE, se=TRUE / 10).sample(frac=1, random_state=0)
    assert_array_equal(load_sample(table, None, error="se").readings.error, TRUE / 10)
    with pytest.warns(DataWarning, match="no standard error in 1 row"):
        assert (
            load_sample(wells(TRUE, se=[None] + [2] * 59), "ppm", error="se").readings.error[0] == 2
        )
    with pytest.raises(InputError, match="cannot be negative"):
        load_sample(wells(TRUE, se=-1), "ppm", error="se")


def test_copies_count_once_and_true_repeats_keep_their_readings_in_any_order():
    table = wells(TRUE, core=1)
    table = pd.concat([table, table[:2], table[:1].assign(core=2), table[:1].assign(ppm=0.0)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        sample = load_sample(table, "ppm")
        backwards = load_sample(table[::-1], "ppm")
    assert list(sample.readings.site[:5]) == [0, 0, 0, 1, 2]
    assert_array_equal(sample.readings.value, [0, TRUE[0], *TRUE])
    assert_array_equal(backwards.readings.value, sample.readings.value)
    assert sample.values[0] == pytest.approx(2 * TRUE[0] / 3)
    assert (sample.site_of_row >= 0).all()
    assert "2 rows" in sample.notes[0]
    assert "weighted by their number" in sample.notes[1]


@pytest.mark.parametrize("pair", [(False, True), ("FALSE", "TRUE"), ("no", "Yes")])
def test_booleans_are_zero_and_one(pair):
    sample = load_sample(wells([pair[int(below)] for below in IS_BELOW]), "ppm")
    assert_array_equal(sample.values, IS_BELOW)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.integers(0, 10**9), st.sampled_from(["", "<", "≤ ", ">", ">= "]))),
    st.sampled_from([",.", ".,", " ,"]),
)
def test_any_limits_come_back_in_every_convention(rows, signs):
    table = str.maketrans(",.", signs)
    column = pd.Series(
        [sign + f"{n / 100:,.2f}".translate(table) for n, sign in rows], dtype=object
    )
    cells, side = split_limits(column)
    assert list(read_numbers(cells).values) == [n / 100 for n, _ in rows]
    assert list(side) == [{"": 0, "<": -1, "≤": -1, ">": 1}[sign[:1]] for _, sign in rows]


def test_a_word_among_the_numbers_is_not_only_offered_to_be_skipped():
    with pytest.raises(InputError, match=r"'T'.*a trace.*'<0\.1'.*nodata='T'"):
        load_sample(wells(["T", *TRUE[1:]]), "ppm")
