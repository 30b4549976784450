"""Columns that say what a row means: its unit, whether it was detected, and its limit."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal

import geostationarity as gst
from geostationarity.core.errors import DataWarning, InputError
from geostationarity.core.readings import BELOW, EXACT
from geostationarity.tools.common.inputs import load_sample

RNG = np.random.default_rng(0)
X, Y = np.sort(RNG.uniform(0, 1000, 60)), RNG.uniform(0, 1000, 60)  # so sites follow the rows
TRUE = np.exp(RNG.normal(1, 0.7, 60)).round(2)
LIMIT = np.where(X < 500, 1.5, 2.5)
IS_BELOW = TRUE < LIMIT
VALUES = np.maximum(TRUE, LIMIT)
BLANKED = np.where(IS_BELOW, np.nan, TRUE)
OTHER = np.arange(60) % 3 == 0
quiet = pytest.mark.filterwarnings("ignore::geostationarity.core.errors.DataWarning")


def wells(**columns):
    return pd.DataFrame({"x": X, "y": Y, **columns})


def mixed(usual="ug/l", other="mg/l", factor=1000, name="unit"):
    values = np.where(OTHER, TRUE / factor, TRUE)
    return wells(zinc=values, **{name: np.where(OTHER, other, usual)})


def assert_limits_read(sample):
    assert_array_equal(sample.readings.value, VALUES)
    assert_array_equal(sample.readings.side, np.where(IS_BELOW, BELOW, EXACT))


@pytest.mark.parametrize(
    ("usual", "other", "factor"),
    [
        ("µg/l", "MG/L", 1000),
        ("ug L-1", "mg l⁻¹", 1000),
        ("mg/kg", "%", 10_000),
        ("ppb", "g/t", 1000),
        ("ug/l", "ppm", 1000),
        ("ng/m³", "µg/m3", 1000),
        ("mg/l as N", "ug/l as N", 0.001),
        ("Parts per billion", "Parts per million", 1000),
        ("Nanograms/cubic meter (LC)", "Micrograms/cubic meter (LC)", 1000),
        ("mg/kg dw", "ug/kg-dry", 0.001),
        ("mg/L as N", "ug N/l", 0.001),
        ("?g/l", "[mg/l]", 1000),
        ("ppm", "wt. %", 10_000),
        ("umho/cm", "dS/m", 1000),
        ("kg/ha", "Mg ha-1", 1000),
        ("m", "ft", 0.3048),
        ("mm", "inches", 25.4),
    ],
)
def test_mixed_units_become_the_commonest(usual, other, factor):
    with pytest.warns(DataWarning, match="'unit' mixes"):
        sample = load_sample(mixed(usual, other, factor), None)
    assert_array_equal(sample.values, TRUE)
    assert sample.units == usual


@pytest.mark.parametrize(
    ("usual", "other"),
    [("mg/l", "mg/kg"), ("mg/l as N", "mg/l as NO3"), ("ug/m3", "ppb"), ("mg/l", "%"), ("m", "?x")],
)
def test_units_that_cannot_be_converted_are_refused(usual, other):
    with pytest.raises(InputError, match=r"cannot be converted.*where="):
        load_sample(mixed(usual, other), "zinc")


def test_a_row_without_a_unit_is_refused_only_in_a_mix():
    sample = load_sample(mixed(other="", factor=1), "zinc")
    assert sample.units == "ug/l"
    assert "20 rows without one" in sample.notes[0]
    table = mixed()
    table.loc[4, "unit"] = None
    with pytest.raises(InputError, match=r"no unit in 1 row \(first in data row 5"):
        load_sample(table, "zinc")


@quiet
def test_a_named_column_of_units_converts_the_errors_too():
    table = mixed(name="how").assign(se=lambda rows: rows.zinc / 10)
    sample = load_sample(table, "zinc", unit_column="how", error="se")
    assert_allclose(sample.readings.error, TRUE / 10)


def test_other_columns_units_and_rock_units_are_left_alone():
    table = wells(zinc=TRUE, unit=["Jurassic", "M", "Qal"] * 20, depth_unit=["m", "ft"] * 30)
    assert load_sample(table, "zinc").notes == ()
    with pytest.warns(DataWarning, match="give unit_column='unit'"):
        assert_array_equal(load_sample(mixed().assign(ph=TRUE), "ph").values, TRUE)


@quiet
def test_a_series_is_converted_too():
    table = pd.concat([mixed().assign(year=year) for year in (2020, 2021)])
    assert_array_equal(load_sample(table, "zinc", time="year").readings.value, np.repeat(TRUE, 2))


@pytest.mark.parametrize(
    ("name", "marks"),
    [("detect_flag", "NY"), ("Detected", (False, True)), ("zinc_detect", (0, 1))],
)
def test_yes_in_a_detect_flag_means_detected(name, marks):
    table = wells(zinc=VALUES, **{name: np.where(IS_BELOW, *marks)})
    assert_limits_read(load_sample(table, "zinc", censored=name))
    with pytest.warns(DataWarning, match="taken to mark the non-detects"):
        assert_limits_read(load_sample(table, None))


@quiet
def test_a_species_that_was_detected_is_a_measurement_and_no_flag():
    assert_array_equal(load_sample(wells(detected=OTHER), None).values, OTHER)
    assert not load_sample(wells(height=TRUE, detected=OTHER), "height").readings.side.any()
    counts = wells(birds=OTHER * np.ceil(TRUE), detected=OTHER)
    assert not load_sample(counts, "birds").readings.side.any()


def test_yes_in_a_non_detect_flag_means_a_limit():
    table = wells(zinc=VALUES, NonDetect=np.where(IS_BELOW, "Y", "N"))
    assert_limits_read(load_sample(table, "zinc", censored="NonDetect"))


def test_a_flag_that_could_mean_either_is_refused():
    with pytest.raises(InputError, match="could mean detected or not"):
        load_sample(wells(zinc=VALUES, flag=np.where(IS_BELOW, "N", "Y")), "zinc", censored="flag")


@pytest.mark.parametrize("written", [np.nan, 0, LIMIT / 2])
def test_a_flagged_row_lies_below_its_own_limit(written):
    table = wells(zinc=np.where(IS_BELOW, written, TRUE), q=np.where(IS_BELOW, "U", ""), MDL=LIMIT)
    assert_limits_read(load_sample(table, None, censored="q"))
    renamed = table.rename(columns={"MDL": "least"})
    assert_limits_read(load_sample(renamed, None, censored="q", detection_limit="least"))


def test_blanks_beside_a_limit_are_non_detects_unless_those_are_marked():
    with pytest.warns(DataWarning, match="below the row's limit in 'zinc_lod'"):
        assert_limits_read(load_sample(wells(zinc=BLANKED, lead_lod=9, zinc_lod=LIMIT), "zinc"))
    with pytest.warns(DataWarning, match="Skipped 1 of 60"):
        sample = load_sample(wells(zinc=["ND", "", *TRUE[2:]], lod=LIMIT), "zinc")
    assert (sample.readings.value[0], sample.readings.side[0]) == (1.5, BELOW)


@quiet
@pytest.mark.parametrize("case", [str, str.lower, str.upper])
def test_the_water_quality_portal_needs_no_option(case):
    columns = {
        "ActivityDepthHeightMeasure/MeasureUnitCode": ["m", "ft"] * 30,
        "ResultDetectionConditionText": np.where(IS_BELOW, "Not Detected", ""),
        "ResultMeasureValue": BLANKED,
        "ResultMeasure/MeasureUnitCode": np.where(IS_BELOW, "", "ug/l"),
        "DetectionQuantitationLimitTypeName": "Method Detection Level",
        "DetectionQuantitationLimitMeasure/MeasureValue": LIMIT / 1000,
        "DetectionQuantitationLimitMeasure/MeasureUnitCode": "mg/l",
    }
    assert_limits_read(load_sample(wells(**columns).rename(columns=case), None))


def test_a_trace_lies_below_the_least_amount():
    table = wells(fell=["T", "0.00", "trace", *map(str, TRUE[3:])])
    readings = load_sample(table, None).readings
    assert list(readings.value[:3]) == [TRUE[3:].min(), 0, TRUE[3:].min()]
    assert list(readings.side[:4]) == [BELOW, EXACT, BELOW, EXACT]
    with pytest.warns(DataWarning, match="Skipped 1 of 60"):
        load_sample(table, "fell", nodata="T")


@quiet
@pytest.mark.parametrize(
    "name", ["determinand.unit.label", "Maßeinheit", "RESULTUNITS", "lab_units", "dimension"]
)
def test_concentrations_are_known_as_units_under_any_name(name):
    assert_array_equal(load_sample(mixed(name=name), "zinc").values, TRUE)


@quiet
def test_one_column_of_units_serves_each_substance_that_follows_it():
    table = mixed().assign(lead=lambda rows: rows.zinc, dilution=2)
    table = table[["x", "y", "lead", "zinc", "dilution", "unit"]]
    for name in ("lead", "zinc"):
        assert_array_equal(load_sample(table, name).values, TRUE)


@quiet
@pytest.mark.parametrize(
    ("name", "marks"),
    [
        ("Detect (Y/N)", "NY"),
        ("non_detect_flag", "YN"),
        ("status", ("Not Detected", "Detected")),
        ("ResultDetectionConditionText", ("*Non-detect", "")),
        ("ResultDetectionConditionText", ("Not Detected at Reporting Limit", "")),
    ],
)
@pytest.mark.parametrize("limit", ["RL", "MDL (ug/l)", "rpt_lev_va", "DetectionLimit_MeasureA"])
def test_flags_and_limits_are_known_as_agencies_name_them(name, marks, limit):
    table = wells(result=BLANKED, **{name: np.where(IS_BELOW, *marks), limit: LIMIT})
    assert_limits_read(load_sample(table, "result"))


@quiet
def test_a_legal_limit_or_a_reduced_level_is_no_detection_limit():
    for name in ("limit", "RL"):
        table = wells(result=np.where(IS_BELOW, "ND", TRUE), **{name: 50})
        assert load_sample(table, "result").readings.value.max() == TRUE.max()
        assert len(load_sample(wells(result=BLANKED, **{name: 1}), "result").xy) == sum(~IS_BELOW)


@quiet
@pytest.mark.parametrize(("written", "used"), [(np.nan, LIMIT), (LIMIT / 3, LIMIT / 3)])
def test_of_two_limits_the_written_one_is_used_or_else_the_higher(written, used):
    table = wells(result=np.where(IS_BELOW, written, TRUE), detect_flag=np.where(IS_BELOW, *"NY"))
    sample = load_sample(table.assign(MDL=LIMIT / 3, reporting_limit=LIMIT), "result")
    assert_array_equal(sample.readings.value, np.where(IS_BELOW, used, TRUE))


def test_none_turns_each_guess_off():
    table = mixed().assign(detect_flag=np.where(IS_BELOW, *"NY"), MDL=LIMIT)
    off = dict.fromkeys(["censored", "detection_limit", "unit_column"], "none")
    sample = load_sample(table, "zinc", **off)
    assert_array_equal(sample.values, table["zinc"])
    assert not sample.readings.side.any()


@quiet
def test_the_unit_labels_the_answers_and_the_map():
    model = gst.fit_kriging(mixed()[:20], "zinc", regions=None)
    assert "above 3 ug/l on" in model.summarize(threshold=3).attrs["verdict"]
    figure = model.grid(300).plot(ax=Figure().add_subplot()).figure
    assert "zinc: prediction (ug/l)" in [text.get_text() for text in figure.findobj(Text)]
