"""Dates, depths and wide tables as people write them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from geostationarity.core.errors import InputError
from geostationarity.sample.dates import holds_dates, read_dates
from geostationarity.tools.common.inputs import load_sample

RNG = np.random.default_rng(0)
PLACES = pd.DataFrame({"x": np.sort(RNG.uniform(0, 1000, 20)), "y": RNG.uniform(0, 1000, 20)})
FIRST, SECOND = RNG.uniform(1, 2, 20), RNG.uniform(2, 3, 20)  # so readings follow the slices
JANUARY, FEBRUARY = 18_628, 18_659  # the first days of those months of 2021, from 1970


def dates(*cells):
    column = pd.Series(cells, name="date")
    assert holds_dates(column)
    return [str(each).removesuffix(" 00:00:00") for each in read_dates(column)]


def long(**columns):
    parts = [
        PLACES.assign(v=values, **{name: cells[at] for name, cells in columns.items()})
        for at, values in enumerate([FIRST, SECOND])
    ]
    return pd.concat(parts, ignore_index=True)


def assert_ends(sample, first, second):
    assert_array_equal(sample.readings.value, np.column_stack([FIRST, SECOND]).ravel())
    assert_array_equal(sample.series.ends, [first, second] * 20)


@pytest.mark.parametrize(
    "cell",
    [
        *("14.03.2021", "3/14/21", "14-Mar-21", "14MAR2021", "Sunday, March 14th, 2021"),
        *("14. März 2021", "14 de marzo de 2021", "2021年3月14日", "'2021-03-14", "2021-073"),
        *(20210314, 44269, 1615680000, 1615680000000),
    ],
)
def test_a_day_is_read_in_every_form(cell):
    assert dates(cell, "#N/A") == ["2021-03-14", "NaT"]


@pytest.mark.parametrize("cell", ["Apr-21", "2021-04", 202104, 2021.04, "2021Q2", "avril 2021"])
def test_a_month_or_a_quarter_is_its_first_day(cell):
    assert dates(cell) == ["2021-04-01"]


@pytest.mark.parametrize(
    "cell",
    [
        "20210314T130000Z",
        "3/14/2021 1 PM",
        "Sun Mar 14 13:00:00 EST 2021",
        2021031413,
        "44269,541667",
    ],
)
def test_the_time_of_day_is_kept(cell):
    assert dates(cell) == ["2021-03-14 13:00:00"]


def test_zones_become_utc_unless_they_are_one_clock_or_only_dates():
    assert dates("2021-03-04 13:00+01:00", "2021-03-04 12:00Z") == ["2021-03-04 12:00:00"] * 2
    assert dates("2021-03-04 07:00 EST", "2021-03-04 04:00 PST") == ["2021-03-04 12:00:00"] * 2
    summer = dates("2021-03-27 00:30+01:00", "2021-03-29 00:30+02:00")
    assert summer == ["2021-03-27 00:30:00", "2021-03-29 00:30:00"]
    assert dates("2021-03-04T00:00+03:00", "2021-03-04T00:00-05:00") == ["2021-03-04"] * 2


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (("04.03.2021", "05.03.2021"), "could be swapped"),
        (("21-03-04", "21-03-14"), "the year or the day"),
        (("Mar-01", "Mar-02"), "the year or the day"),
        (("2021-02-30",), "no date"),
    ],
)
def test_dates_that_could_be_others_are_refused(cells, cause):
    with pytest.raises(InputError, match=cause):
        dates(*cells)


def test_a_date_may_be_in_several_columns_and_rounds_may_have_names():
    table = long(year=[2021] * 2, month=[1, 2], day=[1, 2], date=["2021-01-01"] * 2)
    assert_ends(load_sample(table, "v", time=["year", "month"]), [JANUARY] * 2, [FEBRUARY] * 2)
    by_day = load_sample(table, "v", time=["year", "month", "day"])
    assert_ends(by_day, [JANUARY] * 3, [FEBRUARY + 1] * 3)
    table = long(date=["2021-01-01"] * 2, at=["0:00", "12:00"], visit=["Round 1", "Round 12"])
    assert_ends(load_sample(table, "v", time=["date", "at"]), [JANUARY] * 2, [JANUARY + 0.5] * 2)
    assert_ends(load_sample(table, "v", time="visit"), [1], [12])


def test_depths_may_be_intervals_in_one_unit():
    table = long(depth=["0 - 10 cm", "10\u201330,5cm"])
    assert_ends(load_sample(table, "v", depth="depth"), [0, 10], [10, 30.5])
    for table in (long(depth=["5 cm", "1 m"]), long(depth=[1, 9], depth_unit=["m", "ft"])):
        with pytest.raises(InputError, match="depths in 'depth' mix"):
            load_sample(table, "v", depth="depth")


@pytest.mark.parametrize(
    ("names", "ends"),
    [
        (("2021-01-01", "2021-02-01"), (JANUARY, FEBRUARY)),
        (("X2021.01.01", "X2021.02.01"), (JANUARY, FEBRUARY)),
        (("pm10_2021_01", "pm10_2021_02"), (JANUARY, FEBRUARY)),
        (("44197", "44228"), (JANUARY, FEBRUARY)),
        (("Jan", "Feb"), (1, 2)),
    ],
)
@pytest.mark.parametrize("column", ["pm10", None])
def test_a_wide_table_has_a_column_for_each_date(names, ends, column):
    table = PLACES.assign(**dict(zip(names, [FIRST, SECOND], strict=True)))
    assert_ends(load_sample(table, column, time="date"), ends[:1], ends[1:])


def test_a_wide_table_may_hold_depths_and_several_substances():
    table = PLACES.assign(clay_0_10=1, clay_10_30=2, ph_0_10=FIRST, ph_10_30=SECOND)
    assert_ends(load_sample(table, "ph", depth="depth"), [0, 10], [10, 30])
    with pytest.raises(InputError, match="for 'clay', 'ph'"):
        load_sample(table, None, depth="depth")
