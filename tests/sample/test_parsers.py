"""Any text ends quickly in a result or an InputError."""

import contextlib
import math

import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

from geostationarity.core.errors import InputError
from geostationarity.io.tabular.angles import read_angle
from geostationarity.sample.dates import holds_dates, is_date, read_dates, round_numbers
from geostationarity.sample.depths import split_depth
from geostationarity.sample.units import conversions, parse_unit

seeded = settings(derandomize=True, max_examples=150, deadline=2000, database=None)


def texts(pieces):
    """Plain random text seldom gets past a parser's first check."""
    near = st.lists(st.sampled_from(pieces.split("|")), max_size=8).map("".join)
    return near | st.text(max_size=20) | near.map(lambda text: text * 5000)


UNITS = texts("mg|µg|Mg|kg|l|L|m|3|-1|-3|/| per | |%|ppm|ft|as N|^|³|.|100|°|C")
DATES = texts(
    "2021|1700|2200|03|4|31|99|0|-|/|.| |T|t|:|12:30|24:00|pm|Z|+01|mar|1st|e9|inf|٣|²|x"
    "|q1|est|de|年|Round |,|16156"
)
DEPTHS = texts("0|10|2,5|.|-|\u2013|_| |to|cm|m|ft|e9|٣")


@seeded
@given(st.lists(UNITS, min_size=1, max_size=3))
def test_any_units_convert_by_a_positive_factor_or_not_at_all(units):
    factors = conversions(units)[0]
    assert factors[0] == 1
    assert all(factor is None or 0 < factor < math.inf for factor in factors)
    assert all(unit is None or unit.size > 0 for unit in map(parse_unit, units))


@seeded
@given(st.lists(DATES, max_size=3))
@example([])
@example(["na"])
@example(["2021-03-04 12:30:99+99"])
@example(["1e999999999999", "2021"])
def test_any_texts_are_dates_or_refused(cells):
    column = pd.Series(cells, dtype=object, name="date")
    assert holds_dates(column) in (True, False)
    assert all(is_date(cell) in (True, False) for cell in cells)
    assert len(round_numbers(column)) == len(cells)
    with contextlib.suppress(InputError):
        dates = read_dates(column)
        assert len(dates) == len(cells)
        assert dates.dropna().dt.year.between(1699, 2201).all()


@seeded
@given(
    st.dates(pd.Timestamp("1700-01-01").date(), pd.Timestamp("2200-12-31").date()),
    st.sampled_from(["%Y-%m-%d", "%Y%m%d", "%d %b %Y", "%B %d, %Y", "%Y/%m/%d 00:00"]),
)
def test_any_date_comes_back_in_every_plain_form(day, form):
    assert read_dates(pd.Series([day.strftime(form)]))[0].date() == day


@seeded
@given(DEPTHS)
def test_any_text_is_two_finite_depths_or_none(text):
    found = split_depth(text)
    assert found is None or all(0 <= float(end) < math.inf for end in found[:2])


@seeded
@given(texts("105|30|59.9|,|°|'|\"|:| |-|W|N|d|m|s|DEG"))
def test_any_text_is_an_angle_or_none_or_refused(text):
    with contextlib.suppress(InputError):
        assert not abs(read_angle(text, 0)) > 362
