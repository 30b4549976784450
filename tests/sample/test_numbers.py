"""Text becomes the number that its writer meant, or is marked as unreadable."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from geostationarity.sample.numbers import read_numbers


def read(cells, mark=None):
    return read_numbers(pd.Series(cells, dtype=object), mark)


@pytest.mark.parametrize(
    ("cells", "mark", "expected"),
    [
        (["1,234", "0,5"], None, [1.234, 0.5]),
        (["1,234", "0.5"], None, [1234, 0.5]),
        (["1,234", "1580"], ".", [1.234, 1580]),
        (["1,234", "12"], ".", [1234, 12]),
        (["1.234", "12"], ",", [1234, 12]),
        (["1.234", "12"], None, [1.234, 12]),
        (["0.123", "12"], ",", [0.123, 12]),
        (["12,34,567.5", "1'234.5"], None, [1234567.5, 1234.5]),
        (["2,5", "3.5", " '4 ", "−５"], None, [2.5, 3.5, 4, -5]),
        ([Decimal("1.5"), None, "NA", "#N/A", pd.NA], None, [1.5, *[np.nan] * 4]),
    ],
)
def test_the_column_and_then_the_table_settle_the_decimal_mark(cells, mark, expected):
    numbers = read(cells, mark)
    assert_array_equal(numbers.values, expected)
    assert not numbers.unreadable.any()


@pytest.mark.parametrize("cell", ["1,234", "<0.5", "ND", "1_2", "12 mm", "1.2.3", "10²", "3 4"])
def test_doubtful_text_is_unreadable(cell):
    assert list(read([cell, "7"]).unreadable) == [True, False]


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=5),
    st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]),
)
def test_grouped_numbers_come_back_in_every_convention(hundredths, signs):
    cells = [f"{n / 100:,.2f}".translate(str.maketrans(",.", signs)) for n in hundredths]
    assert_array_equal(read(cells).values, np.array(hundredths) / 100)
