"""`where` keeps the rows that hold a number, a text or a date."""

import datetime

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from geostationarity.core.errors import InputError
from geostationarity.io.read.points import read_points

TABLE = pd.DataFrame(
    {
        "x": [1.0, 2, 3, 4],
        "y": [4.0, 1, 3, 2],
        "depth": np.float32([0.1, 2, 2, 10]),
        "species": ["Cod", "hake", "a=b", None],
        "station": ["007", "7", "08", "9"],
        "date": pd.to_datetime(["2021-07-01 0:00", "2021-07-01 9:30", "2021-07-15 0:00", None]),
    }
)


@pytest.fixture(scope="module", params=[".csv", ".xlsx", ".gpkg"])
def path(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("where") / f"hauls{request.param}"
    if request.param == ".gpkg":
        gpd.GeoDataFrame(TABLE, geometry=gpd.points_from_xy(TABLE.x, TABLE.y), crs=4326).to_file(
            path
        )
    else:
        table = TABLE.assign(depth=[0.1, 2, 2, 10])
        (table.to_csv if request.param == ".csv" else table.to_excel)(path, index=False)
    return path


CHOICES = [
    ({"depth": 2}, [1, 2]),
    (["depth=0.1"], [0]),
    ("Depth = 2,0", [1, 2]),
    ({"depth": [0.1, 10]}, [0, 3]),
    (["depth=0.1", "depth=10"], [0, 3]),
    (["depth=2", "species=HAKE"], [1]),
    ("depth=1..10", [1, 2, 3]),
    ("depth=..2", [0, 1, 2]),
    ("species=a=b", [2]),
    ("species=", [3]),
    ("station=007", [0]),
    ({"station": 8}, [2]),
    ("date=2021-07-01", [0, 1]),
    ("date=2021-07-01 09:30", [1]),
    ({"date": datetime.date(2021, 7, 15)}, [2]),
    ("date=2021-07", [0, 1, 2]),
    ("date=2021-07-02..2022", [2]),
    ([], [0, 1, 2, 3]),
]


def test_rows_are_chosen_and_keep_their_place_in_the_file(path):
    for where, rows in CHOICES:
        assert list(read_points(path, where=where).index) == rows, where
    assert "2 of 4 rows where 'depth' is 2" in read_points(path, where="depth=2").attrs["notes"][-1]


def test_a_choice_that_matches_nothing_lists_what_exists(path):
    for where, refusal in [
        ("depth=3", "holds '0.1', '2', '10'"),
        ({"species": ["cod", "ling"]}, "'ling' in 'species'. It holds 'Cod', 'a=b', 'hake'"),
        (["depth=2", "species=cod"], "among those where 'depth' is 2"),
        ("date=2020", "holds '2021-07-01"),
        ("specie=cod", "Did you mean 'species'"),
        ("depth", "a column and a value"),
    ]:
        with pytest.raises(InputError, match=refusal):
            read_points(path, where=where)
