"""The report as Chromium lays it out, on screens and on paper."""

import html
import json
import re
import subprocess

import pytest

from geostationarity.report.maps import MainMaps
from geostationarity.report.page import render_page

pytestmark = pytest.mark.browser

HEADINGS = ["What is where", "How far to trust it", "Was one model enough?", "What to do next"]
# The report allows no script, so a page around it does the measuring.
MEASURE = """<!DOCTYPE html><iframe src="report.html" style="width:%dpx;height:800px" onload="
const page = this.contentDocument, all = name => [...page.querySelectorAll(name)];
const box = element => element.getBoundingClientRect();
document.querySelector('pre').textContent = JSON.stringify({
  width: page.documentElement.scrollWidth,
  right: Math.max(...all('h1, h2, p, li, img, pre, .scrolls, .glance div').map(e => box(e).right)),
  headings: all('h2').map(e => [e.textContent, box(e).top]),
  images: all('img').map(e => [e.naturalWidth, e.naturalHeight, box(e).width, box(e).height]),
  map: box(all('img')[0]).top,
  smallest: Math.min(...all('p, li, td, figcaption').map(
    e => parseFloat(this.contentWindow.getComputedStyle(e).fontSize))),
})"></iframe><pre></pre>"""


@pytest.fixture(scope="module")
def folder(found, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "report.html").write_text(render_page(found, MainMaps.of(found)), encoding="utf-8")
    return folder


def run(*command):
    return subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()


def chromium(page, *flags):
    always = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    return run(
        "chromium", *always, f"--user-data-dir={page.parent / 'profile'}", *flags, page.as_uri()
    )


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_fits_the_screen_with_its_pictures_whole(folder, width):
    (folder / "measure.html").write_text(MEASURE % width)
    flags = ("--allow-file-access-from-files", "--hide-scrollbars", "--dump-dom")
    dom = chromium(folder / "measure.html", *flags)
    seen = json.loads(html.unescape(re.search(r"<pre>(\{.*\})</pre>", dom)[1]))
    assert seen["right"] <= seen["width"] == width
    downwards = [name for name, _ in sorted(seen["headings"], key=lambda heading: heading[1])]
    assert downwards == [*HEADINGS, "Technical detail"]
    assert seen["map"] < 800
    assert seen["smallest"] >= 11.5
    pictures = (folder / "report.html").read_text(encoding="utf-8").count("<img")
    assert len(seen["images"]) == pictures >= 9
    for own_width, own_height, drawn_width, drawn_height in seen["images"]:
        assert drawn_width > 250
        assert drawn_width / drawn_height == pytest.approx(own_width / own_height, rel=0.01)


def test_in_print_the_map_is_on_the_first_page_and_the_detail_starts_a_later_one(folder):
    pdf = folder / "report.pdf"
    chromium(folder / "report.html", "--no-pdf-header-footer", f"--print-to-pdf={pdf}")
    pages = run("pdftotext", "-layout", pdf, "-").split("\f")[:-1]
    lines = [[line.strip() for line in page.splitlines() if line.strip()] for page in pages]
    assert "The map." in pages[0]
    (back,) = (number for number, page in enumerate(lines) if page[0] == "Technical detail")
    assert back <= 4
    for heading in HEADINGS:
        (page,) = (page for page in lines[:back] if heading in page)
        assert page.index(heading) < len(page) - 4
    listed = run("pdfimages", "-list", pdf).splitlines()[2:]
    drawn = [row for row in listed if row.split()[2] == "image"]
    assert len(drawn) == (folder / "report.html").read_text(encoding="utf-8").count("<img")
