"""The report as one self-contained page, and its main maps as one picture."""

from geostationarity.report import (
    answer,
    evidence_section,
    prediction_section,
    record,
    regions_section,
)
from geostationarity.report import markup as m
from geostationarity.report.findings import Findings
from geostationarity.report.pictures import sheet, short_name
from geostationarity.report.style import STYLE

# The policy makes a browser refuse any script, and anything that is not in the file itself.
_HEAD = m.Html(
    '<meta charset="utf-8">'
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    """content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">"""
)
_TERMS = (
    "A model is a rule for how alike nearby values are. It sets the error bars, which say how far "
    "off a prediction may be. Held-out points were hidden and then predicted, as a check."
)


def render_page(findings: Findings) -> str:
    """The text of ``report.html``."""
    headline = answer.headline(findings, findings.column)
    sections = [
        _first_screen(findings, headline),
        prediction_section.maps_section(findings),
        prediction_section.validation_section(findings),
        evidence_section.evidence_section(findings),
        regions_section.number_section(findings),
        regions_section.models_section(findings),
        evidence_section.zones_section(findings),
        *([evidence_section.published_section(*findings.published)] if findings.published else []),
        record.data_section(findings),
        record.files_section(findings),
        record.methods_section(findings),
    ]
    head = m.tag("head", _HEAD, m.tag("title", headline), m.tag("style", m.Html(STYLE)))
    body = m.tag("body", m.tag("main", m.Html("\n".join(sections))))
    return f"<!DOCTYPE html>\n{m.tag('html', head, body, lang='en')}\n"


def render_map(findings: Findings) -> bytes:
    """The bytes of ``map.png``."""
    headline = answer.headline(findings, short_name(findings.column))
    return sheet(findings, headline, answer.explanation(findings))


def _first_screen(findings: Findings, headline: str) -> m.Html:
    steps = m.tag("ol", *(m.tag("li", step) for step in answer.next_steps(findings)))
    words = m.block(
        m.verdict(answer.explanation(findings), css="lead"),
        m.tag("div", m.tag("h2", "What to do next"), steps, css="advice"),
        m.tag("p", _TERMS, css="small"),
    )
    tiles = [
        m.block(m.tag("span", question), m.tag("strong", reply), m.tag("span", basis, css="small"))
        for question, reply, basis in answer.at_a_glance(findings)
    ]
    return m.tag(
        "header",
        m.tag("p", f"Spatial analysis of {findings.n_points:,} points", css="kicker"),
        m.tag("h1", headline),
        m.beside(words, regions_section.regions_figure(findings.segmentation)),
        m.beside(*tiles, css="glance"),
    )
