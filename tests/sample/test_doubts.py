"""Tables that would be misread in silence get a warning, and their sound look-alikes get none."""

import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_array_equal

from geostationarity.core.errors import DataWarning, InputError
from geostationarity.io.read.points import read_points
from geostationarity.tools.common.inputs import load_sample

RNG = np.random.default_rng(0)
X, Y = 500_000 + RNG.uniform(0, 5000, 80), 5_400_000 + RNG.uniform(0, 5000, 80)
WAVE = np.sin(X / 700) + np.cos(Y / 900)


def survey(x=X, y=Y, crs=32632, **columns):
    return gpd.GeoDataFrame(columns or {"v": WAVE}, geometry=gpd.points_from_xy(x, y), crs=crs)


def loaded(points, column="v", **options):
    """The sample, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        sample = load_sample(points, column, **options)
    return sample, " ".join(str(each.message) for each in caught)


TURN, PLACE = np.tile(np.arange(3), 80), np.repeat(np.arange(80), 3)
NOISE = RNG.normal(size=240)
START = pd.Timestamp("2021-05-01")


def three_a_place(name, cells, effect=0):
    values = WAVE[PLACE] + NOISE + effect * TURN
    return survey(X[PLACE], Y[PLACE], v=values, station=PLACE, **{name: cells})


@pytest.mark.parametrize(
    ("name", "cells", "effect"),
    [
        ("month", TURN + 1, 0),
        ("Depth (m)", RNG.uniform(0, 20, 240), 0),
        ("Art", np.array(["cod", "hake", "ling"])[TURN], 0),
        ("taken", START + pd.to_timedelta(PLACE + 100 * TURN, "D"), 0),
        (
            "taken",
            [f"{day % 28 + 1}/0{turn + 1}/2021" for day, turn in zip(PLACE, TURN, strict=True)],
            0,
        ),
        ("k", TURN, 1),
    ],
)
def test_the_column_that_tells_rows_apart_is_named_with_a_choice(name, cells, effect):
    said = loaded(three_a_place(name, cells, effect))[1]
    assert f"differ by {name!r} (" in said
    # A choice is offered only if it keeps most of the places.
    assert (f"where={{{name!r}: " in said) == (len(set(cells)) == 3)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("core", TURN + 1),
        ("k", TURN),
        ("plot", np.array([*"ABC"])[TURN]),
        ("observer", np.array(["Ann", "Bo", "Cy"])[TURN]),
        ("sample_id", np.arange(240)),
        ("water level", NOISE.round(1)),
        ("taken", START + pd.to_timedelta(9 * PLACE + TURN, "min")),
        ("depth", PLACE % 5),
    ],
)
def test_true_repeats_are_no_long_table(name, cells):
    said = loaded(three_a_place(name, cells))[1]
    assert "weighted by their number" in said
    assert "differ by" not in said


@pytest.mark.parametrize(
    ("name", "cells", "kind"),
    [
        ("no", np.arange(80), "a row counter"),
        ("no", RNG.permutation(80) + 101, "a row counter"),
        ("Well_ID", RNG.integers(0, 10**6, 80), "an identifier"),
        ("a", X.round(), "a coordinate"),
        ("lat", survey().to_crs(4326).geometry.y, "a coordinate"),
    ],
)
def test_a_counter_an_id_or_a_coordinate_is_never_the_default_nor_mapped_in_silence(
    name, cells, kind
):
    points = survey(empty=np.full(80, np.nan), month=7).assign(**{name: cells, "y": WAVE})
    assert f"{name!r} looks like {kind}" in loaded(points, name)[1]
    sample, said = loaded(points, None)
    assert (sample.column, said) == ("y", "")


@pytest.mark.parametrize(
    ("name", "values", "is_doubted"),
    [
        ("v", (350 + 25 * WAVE) % 360, True),
        ("v", (170 + 25 * WAVE + 180) % 360 - 180, True),
        ("windDir", RNG.uniform(0, 360, 80), True),
        ("aspect", 180 + 25 * WAVE, False),
        ("v", 180 + 89 * WAVE, False),
        ("v", RNG.uniform(0, 360, 80), False),
        ("v", np.r_[355, np.exp(WAVE[1:])], False),
    ],
)
def test_directions_are_doubted_only_where_they_wrap(name, values, is_doubted):
    assert ("sine and cosine" in loaded(survey(**{name: values}), name)[1]) == is_doubted


def mistyped(crs, change):
    xy = survey().to_crs(crs or 32632).get_coordinates().to_numpy(copy=True)
    xy[7] = change(*xy[7])
    return survey(*xy.T, crs=crs)


@pytest.mark.parametrize(
    ("crs", "change"),
    [
        (32632, lambda x, y: (x, y / 10)),
        (32632, lambda x, y: (x + 30_000, y)),
        (32632, lambda x, y: (y * 10, x)),
        (None, lambda x, y: (1e6 * x, y)),
        (4326, lambda x, y: (-x, y)),
        (4326, lambda x, y: (y, x)),
        (4326, lambda x, y: (x, 10 * y)),
    ],
)
def test_a_mistyped_coordinate_is_named_and_changes_nothing_else(crs, change):
    points = mistyped(crs, change)
    sample, said = loaded(points)
    assert "data row 8 at (" in said
    without = load_sample(points.drop(index=7), "v")
    assert_array_equal(sample.xy, without.xy)
    assert sample.area.outline == without.area.outline
    assert sample.points.equals(points)
    assert sample.site_of_row[7] == -1


@pytest.mark.filterwarnings("ignore:The points lie in 2 groups")
def test_a_far_point_stays_inside_a_boundary_across_180_and_in_a_second_survey():
    points = mistyped(32632, lambda x, y: (x + 30_000, y))
    boundary = gpd.GeoSeries([shapely.box(*points.total_bounds).buffer(99)], crs=32632).to_crs(4326)
    assert len(load_sample(points, "v", boundary=boundary).xy) == 80
    fiji = survey(np.r_[-179.99, 179.9 + X[1:] % 0.09], Y / 1e5 - 71, crs=4326)
    two_fields = survey(X + 40_000 * (np.arange(80) < 6))
    for points in (fiji, fiji.to_crs(3857), two_fields):
        assert len(load_sample(points, "v").xy) == 80


def test_rows_keep_their_number_in_the_file_after_a_choice(tmp_path):
    points = mistyped(32632, lambda x, y: (x, y / 10)).assign(odd=np.arange(80) % 2)
    points.to_file(tmp_path / "survey.gpkg")
    assert "data row 8 at (" in loaded(read_points(tmp_path / "survey.gpkg", where="odd=1"))[1]


def gauges(values):
    xy = np.random.default_rng(1).uniform(0, 1000, (len(values), 2))
    return pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "v": values})


SKEWED = np.exp(np.random.default_rng(2).normal(size=100)).round(2)


@pytest.mark.parametrize(
    "values",
    [
        [0] * 50 + [0.01, 0.02] + [99.99] * 5,
        [1, 2, 3, 4, 5] * 10 + [99] * 4,
        [*SKEWED, *[970] * 3, *[980] * 3, *[990] * 4],
        [*SKEWED, 1500, *[888] * 3],
    ],
)
def test_a_far_pile_is_a_code_beside_few_values_other_codes_or_a_slip(values):
    with pytest.raises(InputError, match=f"holds {values[-1]} "):
        load_sample(gauges(values), "v")


def test_the_high_limits_of_diluted_samples_are_no_code():
    assert load_sample(gauges([*SKEWED, *["<500"] * 4]), "v").readings.value.max() == 500


@pytest.mark.parametrize("values", [SKEWED, -SKEWED, SKEWED - 0.3, np.maximum(SKEWED - 1, 0)])
def test_a_long_tail_has_no_gross_outlier_until_a_value_slips(values):
    assert not any("outlier" in note for note in load_sample(gauges(values), "v").notes)
    with pytest.warns(DataWarning, match=r"1 gross outlier.* in data row 101"):
        load_sample(gauges([*values, 1000 * values.mean()]), "v")
