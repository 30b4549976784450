"""Whether one model was enough, and where the map changes."""

from geopandas import GeoDataFrame

from geostationarity.core import palette
from geostationarity.core.errors import counted
from geostationarity.drawing.pictures import MAP, Picture, picture, png
from geostationarity.report import maps
from geostationarity.report import markup as m
from geostationarity.report.findings import Findings, subject, typeset
from geostationarity.report.statements import NOT_TESTED, headline, where_it_changes
from geostationarity.tools.common.results import workings
from geostationarity.tools.regions.segmentation import Segmentation

_TERMS = (
    "A model is a rule for how alike nearby values are, and it sets the error bars. A p-value of "
    "0.05 or less counts as evidence."
)
_STEPS = (
    "This is a separate question: whether the values themselves jump, as they might at a fault or "
    "a field boundary."
)


def change_section(findings: Findings, main: maps.MainMaps) -> m.Html:
    if findings.zones is None:
        return m.section("Was one model enough?", m.p(NOT_TESTED), css="main")
    *on_models, on_zones = (
        m.verdict(typeset(findings, each), "statement") for each in where_it_changes(findings)
    )
    words = m.join(
        m.verdict(typeset(findings, f"{headline(findings)}."), "lead"),
        *on_models,
        m.tag("p", _TERMS, css="small"),
    )
    figures = [] if main.regions is None else [regions_figure(findings.segmentation, main.regions)]
    figures += [] if workings(findings).way == "stationary" else [_roughness(findings)]
    if len(figures) == 1:
        words = m.beside(m.block(words), *figures)
    elif figures:
        words = m.join(words, m.beside(*figures))
    return m.section(
        "Was one model enough?",
        m.tag("div", words, css="together"),
        m.tag("div", _zones(findings, findings.zones.zones, on_zones), css="together"),
        css="main",
    )


def regions_figure(result: Segmentation, image: Picture) -> m.Html:
    places = ", ".join(f"{row.region} ({row.position})" for row in result.regions.itertuples())
    split = f"split into regions {places}" if result.n_regions > 1 else "as one region"
    alt = f"Map of {result.n_points:,} points coloured by {result.column}, {split}."
    caption = " Borders are approximate." if result.n_regions > 1 else ""
    if (result.firmness < palette.FIRM).any():
        caption += " A hollow dot could belong to another region."
    sample = workings(result).study.sample
    if not sample.area.contains(sample.xy).all():
        caption += " Points outside the boundary were used too."
    return m.figure(png(image), alt, m.tag("strong", "The regions."), caption)


def _roughness(findings: Findings) -> m.Html:
    return m.figure(
        picture(maps.roughness_map(findings), MAP),
        f"Map of how much nearby values of {subject(findings)} differ.",
        m.tag("strong", "Roughness:"),
        " how much nearby points differ, which sets the width of the error bars. Darker is "
        "patchier.",
    )


def _zones(findings: Findings, zones: GeoDataFrame, sentence: m.Html) -> m.Html:
    heading = m.tag("h3", "Does the level step anywhere?")
    if zones.empty:
        caveat = f"{_STEPS} A small step could have been missed."
        return m.join(heading, sentence, m.tag("p", caveat, css="small"))
    alt = f"Map of {counted(len(zones), 'zone')} where the values change most steeply."
    caption = "A zone marks the steepest stretch of a step, which may run farther."
    chart = m.figure(picture(maps.zones_map(findings), MAP), alt, caption)
    return m.beside(m.block(heading, sentence, m.tag("p", _STEPS, css="small")), chart)
