"""An analysis loads as a map that can go to a client, and stays true when it is run again."""

import re

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from matplotlib.image import imread

import geostationarity as gst
from geostationarity.core import palette

pytestmark = pytest.mark.qgis

TITLE = "Zinc [% 1 + 1 %] <b>& lead"
PREDICTION = "zinc prediction (mg/kg)"
UNCERTAINTY = "zinc uncertainty (std, mg/kg)"
EXCEEDANCE = "zinc exceedance (chance above 51 mg/kg)"


def share_on_ramp(pixels, ramp):
    """Of the pixels that are not white, those with a colour that the ramp passes through."""
    stops = np.array([palette.rgb(colour) for colour in ramp])
    places = np.linspace(0, len(ramp) - 1, 500)
    shades = np.column_stack([np.interp(places, range(len(ramp)), each) for each in stops.T])
    drawn = {code: n for code, n in pixels.items() if code != "#ffffff"}
    near = [n for code, n in drawn.items() if np.abs(shades - palette.rgb(code)).max(1).min() <= 3]
    return sum(near) / sum(drawn.values())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("client")


@pytest.fixture(scope="module")
def runs(qgis, data, folder):
    first = {
        "INPUT": data / "wells.gpkg",
        "FIELD": "zinc",
        "THRESHOLD": 51,
        "UNITS": "mg/kg",
        "TITLE": TITLE,
        "AREAS": data / "parcels.gpkg",
        "COVARIATE_POLYGONS": data / "parcels.gpkg",
        "COVARIATE_POLYGON_FIELD": "soil",
        "LAYOUT": True,
        "BORDERS": "straight",
        "HOLDOUT": "random",
        "SIMULATIONS": 99,
        "RESOLUTION": 250,
        "OVERWRITE": True,
        "OUTPUT": folder / "results",
    }
    cleared = ["THRESHOLD", "UNITS", "TITLE", "AREAS", *(name for name in first if "COV" in name)]
    second = dict.fromkeys(cleared) | {"FIELD": "depth", "LAYOUT": False}
    return qgis.scenario("maps.analyze_twice", first=first, second=second, folder=folder)


def test_the_layers_load_in_one_group_with_only_the_map_ticked(runs):
    (layers,) = runs["before"]["panel"].values()
    assert list(runs["before"]["panel"]) == [TITLE]
    layers.pop("zinc zones", None)
    assert list(layers.items()) == [
        ("zinc suggested samples", False),
        ("zinc residuals", False),
        ("zinc points", True),
        ("zinc regions", True),
        ("zinc contours", True),
        ("zinc areas", False),
        ("zinc likelihood", False),
        (EXCEEDANCE, False),
        (UNCERTAINTY, False),
        ("zinc roughness", False),
        ("zinc upper 95% bound (mg/kg)", False),
        ("zinc lower 95% bound (mg/kg)", False),
        (PREDICTION, True),
    ]


def test_each_band_is_drawn_on_its_own_ramp_and_range(runs):
    drawn = runs["before"]["drawn"]
    assert [drawn[name]["band"] for name in (PREDICTION, UNCERTAINTY, EXCEEDANCE)] == [1, 2, 5]
    for name, band in ((UNCERTAINTY, "std"), (EXCEEDANCE, "exceedance")):
        assert share_on_ramp(drawn[name]["pixels"], palette.BAND_RAMPS[band]) > 0.99
        assert len(drawn[name]["pixels"]) > 4
    # The map's classes turn from cool to warm at the threshold.
    cool, warm = (
        share_on_ramp(drawn[PREDICTION]["pixels"], ramp)
        for ramp in (palette.UNDER_RAMP, palette.OVER_RAMP)
    )
    assert min(cool, warm) > 0.05
    assert cool + warm > 0.99
    lower, upper = (drawn[f"zinc {end} 95% bound (mg/kg)"] for end in ("lower", "upper"))
    assert (lower["band"], upper["band"]) == (3, 4)
    above = [share_on_ramp(each["pixels"], palette.OVER_RAMP) for each in (lower, upper)]
    assert above[0] < warm < above[1]
    assert drawn[EXCEEDANCE]["span"] == [0, 1]
    assert drawn[UNCERTAINTY]["span"][1] < drawn[PREDICTION]["span"][0]
    assert share_on_ramp(drawn["zinc points"]["pixels"], palette.UNDER_RAMP) > 0.1
    for name in ("zinc areas", "zinc residuals", "zinc suggested samples", "zinc roughness"):
        assert len(drawn[name]["pixels"]) > 5


def test_the_log_ends_with_the_answer_which_the_layers_keep(runs):
    before = runs["before"]
    headline = before["layout"]["texts"]["headline"]
    answer, last = before["log"][-2:]
    assert answer.startswith(headline)
    assert "Project > Layouts" in last
    for name in (PREDICTION, UNCERTAINTY, "zinc points"):
        assert before["drawn"][name]["abstract"].startswith(headline)


def test_fields_show_with_plain_names_units_and_rounding(runs):
    shown = runs["before"]["table"]
    assert shown["soil"] == "clay"
    assert re.fullmatch(r"\d\d\.\d{1,3}", shown["Mean (mg/kg)"])
    assert re.fullmatch(r"[01]\.\d{3}", shown["Share above (0 to 1)"])
    assert "." not in shown["Area counted (m²)"]


def test_the_report_records_the_dialog_and_the_real_layers(runs):
    report = runs["before"]["report"]
    for line in (
        "Points: My wells (only the 118 selected features, with the ids 1 to 4, 6, 8 to 120; "
        "filter: zinc &gt; 0)",
        "Threshold: 51",
        "Points to hold out together: random",
    ):
        assert line in report
    assert "Covariates: soil of " in report
    assert "My_wells.gpkg" not in report


def test_the_layouts_items_all_draw_on_the_page_without_overlap(runs, folder):
    layout, page = runs["before"]["layout"], imread(folder / "first.png")[..., :3]
    names = {"title", "headline", "verdict", "map", "legend", "scale bar", "north arrow"}
    parts = ("title", "map", "legend")
    names |= {"record", *(f"{band} {part}" for band in ("uncertainty", "chance") for part in parts)}
    assert set(layout["boxes"]) == names
    taken = np.zeros(page.shape[:2], int)
    for name, box in layout["boxes"].items():
        left, top, right, bottom = np.round(4 * np.array(box)).astype(int)
        assert 0 < left < right < page.shape[1] and 0 < top < bottom < page.shape[0], name
        inked = page[top:bottom, left:right].min(axis=2) < 0.8
        assert inked.mean() > (0.3 if name == "map" else 0.01), name
        taken[top:bottom, left:right] += 1
    assert taken.max() == 1
    assert layout["texts"]["title"] == TITLE
    assert "51 mg/kg" in layout["texts"]["headline"]
    for fact in ("118 samples", "Covariates: soil of ", "EPSG:32613"):
        assert fact in layout["texts"]["record"]
    assert any("Limit" in line for line in layout["printed"])
    assert PREDICTION in layout["printed"]
    assert not any("roughness" in line or "Band" in line for line in layout["printed"])
    assert (folder / "first.pdf").read_bytes().startswith(b"%PDF")


def test_running_again_shows_the_new_results_in_the_loaded_layers(runs):
    before, after = runs["before"], runs["after"]
    assert after["succeeded"], after["errors"]
    assert (len(after["held before"]) >= 3, after["held during"]) == (True, [])
    assert list(after["panel"]) == ["Map of depth"]
    assert not any("zinc" in name or "exceed" in name or "areas" in name for name in after["drawn"])
    assert set(after["drawn"]) == {*after["panel"]["Map of depth"], "My wells", "my upper"}
    for old, new in ((PREDICTION, "depth prediction"), (UNCERTAINTY, "depth uncertainty (std)")):
        assert before["drawn"][old]["id"] == after["drawn"][new]["id"]


@pytest.mark.parametrize(
    ("name", "band"), [("depth prediction", 1), ("depth uncertainty (std)", 2), ("my upper", 4)]
)
def test_no_layer_keeps_the_colour_range_of_the_earlier_values(runs, folder, name, band):
    layer = runs["after"]["drawn"][name]
    with rasterio.open(folder / "results/prediction.tif") as raster:
        values = raster.read(band, masked=True).compressed().astype(float)
    assert layer["band"] == band
    assert layer["span"] == pytest.approx([values.min(), values.max()], abs=0.4 * np.ptp(values))
    assert len(layer["pixels"]) > 20


def test_the_layout_follows_a_new_run(runs):
    before, after = (runs[when]["layout"] for when in ("before", "after"))
    assert after["name"] == after["texts"]["title"] == "Map of depth"
    assert after["texts"]["headline"] == "For my client"
    assert "chance map" not in after["boxes"]
    assert after["texts"]["verdict"] != before["texts"]["verdict"]
    assert "depth prediction" in after["printed"]


@pytest.mark.parametrize("legend", ["as made", "updating itself"])
def test_printing_another_layer_keeps_the_legend_tidy_and_on_the_page(runs, legend):
    layout = runs["before"]["another layer"][legend]
    assert any(line.startswith("zinc exceedance") for line in layout["printed"])
    assert not any("Band" in line for line in layout["printed"])
    _, _, right, bottom = layout["boxes"]["legend"]
    assert right < 210
    assert bottom < (layout["boxes"]["chance title"][1] if legend == "as made" else 297)


def test_a_kept_model_gives_the_librarys_summary_and_suggestions(qgis, data, tmp_path):
    kriging = {
        "INPUT": data / "wells.gpkg",
        "FIELD": "zinc",
        "FIND_REGIONS": False,
        "THRESHOLD": 51,
        "RESOLUTION": 500,
        "OUTPUT": "TEMPORARY_OUTPUT",
        "OUTLINES": "TEMPORARY_OUTPUT",
        "SAVE_MODEL": tmp_path / "model.gpkg",
    }
    seen = qgis.scenario(
        "maps.krige_then_answer",
        kriging=kriging,
        summarizing={
            "AREAS": data / "parcels.gpkg",
            "THRESHOLD": 51,
            "OUTPUT": tmp_path / "a.gpkg",
        },
        suggesting={"N": 3, "OUTPUT": tmp_path / "b.gpkg"},
    )
    titles = ["regions", "exceedance (chance above 51)", "uncertainty (std)"]
    titles += ["upper 95% bound", "lower 95% bound", "prediction"]
    assert list(seen["panel"]["zinc kriging"]) == [f"zinc {title}" for title in titles]
    model = gst.fit_kriging(gpd.read_file(data / "wells.gpkg"), "zinc", regions=None)
    summary = model.summarize(gpd.read_file(data / "parcels.gpkg"), threshold=51)
    places = model.suggest_samples(3)
    assert seen["log"][-1] == model.verdict
    assert seen["verdicts"] == [summary.attrs["verdict"], places.attrs["verdict"]]
    for file, expected, field in (("a", summary, "share_above"), ("b", places, "total_gain")):
        found = gpd.read_file(tmp_path / f"{file}.gpkg", layer=file)
        assert found.crs == expected.crs
        np.testing.assert_allclose(found[field], expected[field], rtol=1e-6)
    alert = np.array(palette.rgb(palette.ALERT))
    diamonds = seen["drawn"]["zinc suggested samples"]["pixels"]
    assert any(np.abs(palette.rgb(code) - alert).max() <= 4 for code in diamonds)
    assert sum(n > 2000 for n in seen["drawn"]["zinc areas"]["pixels"].values()) >= 3
