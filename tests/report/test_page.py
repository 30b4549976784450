import base64
import io
import re
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pytest
import shapely
from geopandas import GeoDataFrame
from matplotlib import pyplot
from matplotlib.image import imread

import geostationarity as gst
from geostationarity.gaussian.fitting import Fitter
from geostationarity.report import answer, evidence_section, record, regions_section
from geostationarity.report.page import render_map, render_page
from geostationarity.report.pictures import short_name
from geostationarity.tools.change_zones import _CAUSES
from geostationarity.tools.validation import Validation

COLUMN = r'<script>"$\frac$"&amp;'
MARKUP = "</pre><img src=x>"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def all(self, name):
        return [attributes for tag, attributes in self.elements if tag == name]


@pytest.fixture(scope="module")
def found():
    """Noise that is eight times as large in the east, and one gross error in the west."""
    points = gst.simulate("stationary", 120, range=0.05, rng=1)
    points[COLUMN] = points["value"] * np.where(points.geometry.x > 0, 8, 1)
    points.loc[points.geometry.x.idxmin(), COLUMN] = 60
    options = {"transform": "none", "max_regions": 2, "simulations": 99, "resolution": 0.25}
    result = gst.analyze(points, COLUMN, **options)
    return replace(
        result, _workings=replace(result._workings, notes=(*result.notes, MARKUP))
    ).with_command(f"run {MARKUP}")


@pytest.fixture(scope="module")
def page(found):
    """Rendered under a dark style, with fitting and pyplot out of reach."""
    with pytest.MonkeyPatch.context() as patch, matplotlib.rc_context({"text.color": "white"}):
        patch.delattr(Fitter, "fit")
        patch.delattr(Fitter, "fit_near")
        patch.delattr(pyplot, "figure")
        return Page(render_page(found))


def varied(found, *, pvalue=0.001, n_regions=2, helps=True, gain=0.2, coverage=(0.95, 0.95)):
    scores = found.validation.assign(interval_score=[1, 1 - gain], coverage=coverage)
    validation = Validation(scores)
    vars(validation).update(regions_help=helps, by_region=found.validation.by_region)
    return replace(
        found,
        test=replace(found.test, pvalue=pvalue),
        segmentation=replace(found.segmentation, n_regions=n_regions),
        validation=validation,
    )


def with_zones(found, *cautions):
    count = len(cautions)
    columns = {"zone": range(count), "pvalue": 0.01, "gradient": 1.0, "direction": 90.0}
    table = GeoDataFrame(
        columns | {"caution": list(cautions)}, geometry=[shapely.box(0, 0, 1, 1)] * count
    )
    return replace(found, zones=replace(found.zones, zones=table, pvalue=0.01 if count else 0.5))


def first_screen(found):
    tiles = [" ".join(tile) for tile in answer.at_a_glance(found)]
    words = [answer.headline(found, "z"), answer.explanation(found), *answer.next_steps(found)]
    return Page(" ".join([*words, *tiles])).text


def test_the_page_opens_with_the_answer_and_what_to_do(page):
    body = page.text[page.text.index("Spatial analysis of 120 points") :]
    assert f"“{COLUMN}” is patchier in the east than in the west" in body[:150]
    assert "What to do next" in body[:400]
    opening = body[: body.index("The prediction and its uncertainty")]
    assert not re.search(r"\b(stationar|variogram|covariance)", opening.lower())


def test_the_page_needs_no_other_file_and_every_picture_has_words(page):
    assert not any("href" in attributes for _, attributes in page.elements)
    assert "url(" not in page.text
    assert len(page.all("img")) >= 7
    for image in page.all("img"):
        assert len(image["alt"]) > 20
        png = base64.b64decode(image["src"].removeprefix("data:image/png;base64,"))
        assert png.startswith(b"\x89PNG")


def test_the_users_text_stays_text(page):
    assert not page.all("script")
    assert page.text.count(MARKUP) == 2
    assert COLUMN in page.all("img")[0]["alt"]


def test_lettering_is_dark_whatever_the_users_style(page):
    png = base64.b64decode(page.all("img")[0]["src"].split(",")[1])
    colour_bar_label = imread(io.BytesIO(png))[:, -30:, :3]
    assert colour_bar_label.min() < 0.3


def test_the_page_holds_the_verdicts_and_the_figures_of_every_step(page, found):
    for result in (found.test, found.validation, found.model, found.zones):
        assert result.verdict in page.text
    assert all(note in page.text for note in found.notes)
    for row in found.validation.by_region.itertuples():
        assert f"{row.stationary_coverage:.0%} inside" in page.text
    assert "Check 1 outlier for errors." in page.text
    assert "In the paper" not in page.text


def test_the_sheet_is_a_wide_picture(found):
    height, width, _ = imread(io.BytesIO(render_map(found))).shape
    assert 2 * height < width < 2000


@pytest.mark.parametrize(
    ("case", "said", "unsaid"),
    [
        ({}, "20% better. The gain is in the error bars, not in the predictions", "moderate"),
        ({"pvalue": 0.05}, "moderate evidence", "strong"),
        ({"helps": False, "gain": 0.01}, "did not clearly improve", "% better"),
        ({"helps": False, "gain": 0.1}, "10% better, which could be chance", "Sample more"),
        ({"helps": False, "gain": -0.1}, "Prefer one model", "Use the map"),
        ({"n_regions": 1}, "left as one region", "is split into"),
        ({"pvalue": 0.051, "n_regions": 1, "helps": False}, "no evidence against", "not enough"),
        ({"pvalue": 0.3, "n_regions": 1}, "compare it with", "for each region"),
        ({"coverage": (0.95, 0.8)}, "held only 80%", "Quote"),
        ({"pvalue": 0.3, "n_regions": 1, "coverage": (0.96, 0.8)}, "held 96%", "too narrow"),
    ],
)
def test_the_first_screen_follows_the_evidence(found, case, said, unsaid):
    text = first_screen(varied(found, **case))
    assert said in text
    assert unsaid not in text
    assert "new measurement" in text


def test_no_evidence_from_few_points_is_called_weak(found):
    calm = varied(found, pvalue=0.4, n_regions=1)
    assert "weak evidence" in first_screen(replace(calm, n_points=40))
    assert "weak evidence" not in first_screen(calm)


def test_the_headline_names_no_direction_that_two_regions_share(found):
    table = found.segmentation.regions.assign(position="east")
    alike = replace(found, segmentation=replace(found.segmentation, regions=table))
    assert answer.headline(alike, "z") == "“z” varies differently in 2 regions"


@pytest.mark.parametrize(
    ("cautions", "said"),
    [((), "No evidence of it"), (("rough",), "Doubtful"), (("", "outlier"), "Yes, in 1 zone")],
)
def test_only_sound_zones_are_announced(found, cautions, said):
    text = first_screen(with_zones(found, *cautions))
    assert said in text
    assert ("Inspect" in text) == ("" in cautions)


def test_a_near_tie_between_numbers_of_regions_is_called_close(found):
    criteria = found.segmentation.criteria * 0 + [11.5, 10.0]
    close = replace(found, segmentation=replace(found.segmentation, criteria=criteria))
    text = Page(regions_section.number_section(close)).text
    assert "The runner-up is 1, behind by 1.5. That is a close call" in text


def test_without_evidence_no_split_is_shown_as_tried(found):
    page = Page(regions_section.number_section(varied(found, pvalue=0.4, n_regions=1)))
    assert "no split was tried" in page.text
    assert not page.all("img")


def test_each_regions_variogram_is_of_its_own_points_without_the_outlier(found):
    west, east = (
        np.mean(each.semivariances) for each in regions_section.variograms(found.segmentation)
    )
    assert 0.5 < west < 2
    assert 32 < east < 128


def test_the_papers_result_is_set_beside_the_rerun(found):
    page = Page(evidence_section.published_section(found.test, found.segmentation))
    assert "Stations254120Testp < 0.01p = 0.01Regions32" in page.text
    assert len(page.all("img")) == 1


def test_only_the_works_that_were_used_are_cited(found):
    assert "Bandyopadhyay, S." in record.methods_section(found)
    assert "Bandyopadhyay" not in record.methods_section(replace(found, other_tests=()))


def test_pictures_shorten_long_names_and_drop_those_that_the_font_lacks():
    assert short_name("Zn\n(µg/g)") == "Zn (µg/g)"
    assert short_name("x" * 500) == "x" * 31 + "…"
    assert short_name("降水量") == "value"


def test_every_kind_of_doubt_has_words_in_the_table_of_zones(found):
    text = Page(evidence_section._zones_table(with_zones(found, "", *_CAUSES))).text
    assert all(words in text for words in ("One odd value", "Wide scatter", "A slope"))


def test_the_methods_name_the_maps_transform_when_the_test_chose_another(found):
    assert "instead" not in record.methods_section(found)
    text = record.methods_section(replace(found, model=replace(found.model, transform="log")))
    assert "For the test, the untransformed values" in text
    assert "The map used the log-transformed values instead." in text
