"""The report as one self-contained page, and its main maps as one picture."""

import base64
import datetime

from geostationarity.core.threshold import side
from geostationarity.drawing.pictures import MAP, picture, sheet
from geostationarity.report import evidence_section, maps, record, regions_section, statements
from geostationarity.report import markup as m
from geostationarity.report.advice import what_to_do
from geostationarity.report.change_section import change_section
from geostationarity.report.findings import (
    Findings,
    found_change,
    has_zones,
    more_samples_help,
    subject,
    typeset,
)
from geostationarity.report.style import STYLE
from geostationarity.report.trust_section import trust_section
from geostationarity.report.validation_section import validation_section
from geostationarity.report.where_section import where_section
from geostationarity.tools.common.map_style import MapStyle
from geostationarity.tools.common.results import workings

# The policy makes a browser refuse any script, and anything that is not in the file itself.
_HEAD = m.Html(
    '<meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    """content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">"""
)


def render_page(findings: Findings, main: maps.MainMaps) -> str:
    """The text of ``report.html``: four answers for the client, then the detail."""
    sections = [
        _header(findings),
        where_section(findings, main),
        trust_section(findings, main),
        change_section(findings, main),
        _advice_section(findings),
        m.tag("div", m.tag("h2", "Technical detail"), *_details(findings), css="details"),
    ]
    return document(findings.title, sections)


def document(title: str, sections: list[m.Html]) -> str:
    head = m.tag("head", _HEAD, m.tag("title", title), m.tag("style", m.Html(STYLE)))
    body = m.tag("body", m.tag("main", m.Html("\n".join(sections))))
    return f"<!DOCTYPE html>\n{m.tag('html', head, body, lang='en')}\n"


def render_map(findings: Findings, main: maps.MainMaps) -> bytes:
    """The bytes of ``map.png``."""
    run = workings(findings)
    named = {
        "Prediction": main.prediction,
        f"{side(findings.threshold).capitalize()} the threshold?": main.likelihood,
        "Uncertainty": main.uncertainty,
        "Regions": main.regions,
    }
    said = [statements.what_is_where(findings)[0], statements.how_far_to_trust(findings)[0]]
    said += statements.cautions(findings)
    said += [f"{statements.headline(findings)}."] * (findings.test is not None)
    return sheet(
        [(name, image) for name, image in named.items() if image is not None],
        findings.title,
        " ".join(typeset(findings, sentence) for sentence in said),
        " · ".join(filter(None, [run.style.author, _in_words(run.date)])),
        None if run.style.logo is None else run.style.logo[1],
    )


def heading(title: str, topic: str, style: MapStyle, date: datetime.date | None = None) -> m.Html:
    date, logo = date or datetime.date.today(), m.join()
    day = m.tag("time", _in_words(date), datetime=date.isoformat(), css="whole")
    if style.logo is not None:
        source = f"data:image/{style.logo[0]};base64,{base64.b64encode(style.logo[1]).decode()}"
        look = "float:right;width:auto;max-width:30%;max-height:4rem"
        logo = m.tag("img", src=source, alt="Logo", style=look)
    words = " · ".join(filter(None, [topic, style.author]))
    return m.join(logo, m.tag("h1", title), m.tag("p", f"{words} · ", day, css="kicker"))


def _in_words(date: datetime.date) -> str:
    return f"{date.day} {date:%B %Y}"


def _header(findings: Findings) -> m.Html:
    run, units = workings(findings), f" in {findings.units}" if findings.units else ""
    topic = typeset(
        findings, f"{subject(findings)!r}{units}, from {findings.n_points:,} measured places"
    )
    tiles = [
        m.block(m.tag("span", question), m.tag("strong", reply), m.tag("span", basis, css="small"))
        for question, reply, basis in statements.key_figures(findings)
    ]
    top = heading(findings.title, topic, run.style, run.date)
    return m.tag("header", top, m.beside(*tiles, css="glance"))


def _advice_section(findings: Findings) -> m.Html:
    advice = m.tag("ol", *_steps(findings, about_settings=False), css="advice")
    if findings.suggestions is not None and more_samples_help(findings):
        png = picture(maps.suggestions_map(findings, findings.suggestions), MAP)
        alt = f"Map of the {len(findings.suggestions)} best places for more samples."
        caption = m.tag("strong", "Where to sample next:"), " the diamonds, best first."
        advice = m.beside(advice, m.figure(png, alt, *caption), css="pair wide-left")
    return m.section("What to do next", advice, css="main together")


def _steps(findings: Findings, *, about_settings: bool) -> list[m.Html]:
    chosen = [each for each in what_to_do(findings) if each.is_about_settings == about_settings]
    return [m.tag("li", m.tag("strong", each.action), " ", each.reason) for each in chosen]


def _details(findings: Findings) -> list[m.Html]:
    settings = _steps(findings, about_settings=True)
    return [
        *([m.section("For the next run", m.tag("ul", *settings))] if settings else []),
        record.data_section(findings),
        validation_section(findings),
        *([evidence_section.evidence_section(findings)] if findings.test else []),
        *([regions_section.number_section(findings)] if found_change(findings) else []),
        regions_section.models_section(findings),
        *([evidence_section.zones_section(findings)] if has_zones(findings) else []),
        *([evidence_section.published_section(findings)] if findings.published else []),
        record.files_section(findings),
        record.methods_section(findings),
    ]
