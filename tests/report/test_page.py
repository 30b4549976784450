import base64
import io
import re
from dataclasses import replace
from datetime import date
from html.parser import HTMLParser

import matplotlib
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame
from matplotlib import pyplot
from matplotlib.image import imread

import geostationarity as gst
from geostationarity.drawing.pictures import short_name
from geostationarity.engine.model.fitting import Fitter
from geostationarity.report import (
    advice,
    change_section,
    evidence_section,
    record,
    regions_section,
    trust_section,
)
from geostationarity.report.maps import MainMaps
from geostationarity.report.page import render_map, render_page
from geostationarity.report.where_section import where_section
from geostationarity.tools.changes.change_zones import _CAUSES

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
def main(found):
    with matplotlib.rc_context({"text.color": "white"}):
        return MainMaps.of(found)


@pytest.fixture(scope="module")
def page(found, main):
    """Rendered under a dark style, with fitting and pyplot out of reach."""
    with pytest.MonkeyPatch.context() as patch, matplotlib.rc_context({"text.color": "white"}):
        patch.delattr(Fitter, "fit")
        patch.delattr(Fitter, "fit_near")
        patch.delattr(pyplot, "figure")
        record = replace(found._workings, notes=(*found.notes, MARKUP), command=f"run {MARKUP}")
        return Page(render_page(replace(found, _workings=record), main))


def with_zones(found, *cautions):
    count = len(cautions)
    columns = {
        "zone": range(count),
        "pvalue": 0.01,
        "gradient": 1.0,
        "direction": 90.0,
        "step": 2.0,
    }
    table = GeoDataFrame(
        columns | {"caution": list(cautions)}, geometry=[shapely.box(0, 0, 1, 1)] * count
    )
    return replace(found, zones=replace(found.zones, zones=table, pvalue=0.01 if count else 0.5))


def test_the_page_answers_the_clients_questions_in_order_and_without_jargon(page, found):
    body = page.text[page.text.rindex(found.title) :]
    headings = ["What is where", "How far to trust it", "Was one model enough?", "What to do next"]
    places = [body.index(heading) for heading in (*headings, "Technical detail")]
    assert places == sorted(places)
    assert f"{date.today():%B %Y}" in body[: places[0]]
    assert not re.search(r"\b(stationar|variogram|covariance|nugget)", body[: places[-1]].lower())


def test_the_page_needs_no_other_file_and_every_picture_has_words(page):
    assert not any("href" in attributes for _, attributes in page.elements)
    assert "url(" not in page.text
    assert len(page.all("img")) >= 7
    for image in page.all("img"):
        assert len(image["alt"]) > 20
        png = base64.b64decode(image["src"].removeprefix("data:image/png;base64,"))
        assert png.startswith(b"\x89PNG")


def test_the_users_text_stays_text(page, found):
    assert not page.all("script")
    assert page.text.count(MARKUP) == 2
    assert found.column in page.all("img")[0]["alt"]
    assert page.text.count(found.title) == 2
    assert f"5 {found.units}" in page.text


def test_lettering_is_dark_whatever_the_users_style(page):
    png = base64.b64decode(page.all("img")[0]["src"].split(",")[1])
    colour_bar_label = imread(io.BytesIO(png))[:, -30:, :3]
    assert colour_bar_label.min() < 0.3


def test_the_page_holds_every_statement_of_the_summary_and_every_note(page, found):
    text = page.text.replace(f"“{found.column}”", repr(found.column))
    for sentences in found.summary()["statements"].values():
        assert all(sentence in text for sentence in sentences)
    assert all(note in page.text for note in found.notes)
    for row in found.validation.by_region.itertuples():
        assert f"{row.stationary_coverage:.0%} inside" in page.text
    assert "Check 1 outlier for errors." in page.text
    assert "In the paper" not in page.text


def test_the_polygons_are_listed_by_name_with_the_highest_mean_first(page, found):
    ranked = found.areas.sort_values("expected", ascending=False)["plot"]
    places = [page.text.index(f"{rank}{name}") for rank, name in enumerate(ranked, start=1)]
    assert places == sorted(places)


def test_polygons_outside_the_study_area_come_last_however_high_their_means(found, main):
    ranked = found.areas.sort_values("expected", ascending=False).assign(share_outside=[1, 0.5, 0])
    areas = ranked.set_axis(pd.Index([7, 8, 9], name="parcel"))
    text = Page(where_section(replace(found, areas=areas), main)).text
    assert re.findall(r"\dparcel \d(?: \*)?", text) == ["1parcel 8", "2parcel 9", "3parcel 7 *"]


def test_the_sheet_is_a_wide_picture(found, main):
    height, width, _ = imread(io.BytesIO(render_map(found, main))).shape
    assert 2 * height < width < 4500


def test_a_near_tie_between_numbers_of_regions_is_called_close(found):
    criteria = found.segmentation.criteria * 0 + [11.5, 10.0]
    close = replace(found, segmentation=replace(found.segmentation, criteria=criteria))
    text = Page(regions_section.number_section(close)).text
    assert "The runner-up is 1, behind by 1.5. That is a close call" in text


def test_each_regions_variogram_is_of_its_own_points(found):
    west, east = found.variogram.table.groupby("region")["semivariance"].median()
    assert 0.5 < west < 2
    assert 32 < east < 128


def test_the_papers_result_is_set_beside_the_rerun(found):
    page = Page(
        evidence_section.published_section(
            replace(found, published=(found.test, found.segmentation))
        )
    )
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
    assert "For the map, the logs of the values" in text
    assert "The test used the values as they are instead." in text


def test_the_methods_say_when_values_only_bound_the_field(found):
    points = gst.simulate(n=60)
    dry = points.assign(value=points["value"].clip(lower=0))
    study = gst.stationarity_test(dry, "value", simulations=19)._workings.study
    with_zeros = replace(found, _workings=replace(found._workings, study=study))
    assert "Minka" not in record.methods_section(found)
    assert "only as bounds on that field" in record.methods_section(with_zeros)


def test_advice_about_settings_is_kept_from_the_client(found, main, monkeypatch):
    idle = advice.Advice("Try leaving out 'x',", "which did not help.", is_about_settings=True)
    monkeypatch.setattr(advice, "_covariates", lambda _: idle)
    for section in (change_section, evidence_section, regions_section, trust_section):
        monkeypatch.setattr(section, "picture", lambda *_: b"")
    for_the_client, detail = render_page(found, main).split("Technical detail")
    assert "leaving out" in detail
    assert not re.search(r"leaving out|\w=[-\w'(]| --\w", Page(for_the_client).text.split("}")[-1])
