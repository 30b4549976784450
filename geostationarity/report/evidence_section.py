"""The sections on the tests: of one model, of steps in level, and as the paper ran it."""

import numpy as np

from geostationarity.core.choices import LEVEL
from geostationarity.core.errors import counted
from geostationarity.core.wording import p_phrase
from geostationarity.drawing.pictures import CHART, MAP, drawn, picture
from geostationarity.report import maps
from geostationarity.report import markup as m
from geostationarity.report.change_section import regions_figure
from geostationarity.report.findings import Findings
from geostationarity.tools.common.results import workings

_TEST_NAMES = {"score": "Score (decides)", "voronoi": "Voronoi", "fourier": "Fourier"}
_CAUTIONS = {"": "None", "outlier": "One odd value", "rough": "Wide scatter", "slope": "A slope"}
_LISTED_ZONES = 12


def evidence_section(findings: Findings) -> m.Html:
    test = findings.test
    assert test is not None
    simulated = len(test.null_distribution)
    matched = int(np.count_nonzero(test.null_distribution >= test.statistic))
    comparison = (
        f"The data were compared with {simulated:,} simulations of one model, and "
        f"{f'{matched:,}' if matched else 'none'} of them looked as uneven. A p-value of "
        f"{LEVEL:g} or less counts as evidence against one model."
    )
    alt = (
        f"Histogram of the test statistic in {simulated:,} simulations, of which {matched:,} "
        f"reach the observed {m.number(test.statistic)}."
    )
    caption = "The farther right the solid line, the stronger the evidence."
    text = m.block(m.p(comparison), _tests_table(findings))
    chart = m.figure(picture(test.plot, CHART), alt, caption)
    return m.section("The test of one model", m.beside(text, chart))


def zones_section(findings: Findings) -> m.Html:
    return m.section("The zones", m.beside(_zones_table(findings)))


def published_section(findings: Findings) -> m.Html:
    """The analysis of Section 5 of Tzeng, Chen and Huang, beside their result."""
    assert findings.published is not None
    test, regions = findings.published
    rows = [
        ("Stations", "254", f"{test.n_points:,}"),
        ("Test", "p < 0.01", p_phrase(test.pvalue)),
        ("Regions", "3", str(regions.n_regions)),
    ]
    behind = (regions.criteria - regions.criteria.min()).sort_values()
    text = m.block(
        m.p(
            "Tzeng, Chen and Huang (2022) studied Colorado's rainfall of 1992. They "
            "rejected one model, and their regions split the Eastern Plains from the mountains. "
            "This is their method on these points, with log values and no nugget."
        ),
        m.table(["Result", "In the paper", "On these points"], rows),
        m.p(
            f"The runner-up here is {counted(int(behind.index[1]), 'region')}. This method's "
            "choice of a number is fragile: a few other stations can change it. It cuts with "
            "straight lines and weighs only the nearest pairs, so another count than the default "
            f"method's {findings.n_regions} is a finer or coarser cut of the same change, and no "
            "contradiction. The rest of this report uses the default methods."
        ),
    )
    figure = regions_figure(regions, drawn(maps.regions_map(findings, regions), MAP))
    return m.section("The published result", m.beside(text, figure))


def _tests_table(findings: Findings) -> m.Html:
    tests = [test for test in (findings.test, *findings.other_tests) if test is not None]
    rows = [
        (_TEST_NAMES[test.method], _pvalue(test.pvalue), "Yes" if test.pvalue <= LEVEL else "None")
        for test in tests
    ]
    caption = ""
    if len({test.pvalue <= LEVEL for test in tests}) > 1:
        caption = (
            "The tests look for different signs of change, so they can disagree. The score test "
            "alone decides: taking the lowest p-value would raise too many false alarms."
        )
    if len(tests) > 1 and workings(findings).study.fits.data.intervals is not None:
        caption += (
            " The published tests are for exact values of equal precision, and on these may raise "
            "more false alarms."
        )
    return m.table(["Test", "p-value", "Evidence of change"], rows, caption)


def _zones_table(findings: Findings) -> m.Html:
    assert findings.zones is not None
    zones = findings.zones.zones
    per = "km" if workings(findings).study.sample.plane.unit == "m" else "map unit"
    rows = [
        (
            str(zone.zone),
            m.number(zone.step),
            m.number(zone.gradient),
            f"{zone.direction:.0f}°",
            _CAUTIONS[zone.caution],
        )
        for zone in zones.head(_LISTED_ZONES).itertuples()
    ]
    caption = "The clearest comes first. Uphill is clockwise from north."
    if len(zones) > _LISTED_ZONES:
        caption += f" These are the clearest {_LISTED_ZONES} of {len(zones):,} zones."
    return m.table(["Zone", "Step", f"Rise per {per}", "Uphill", "Doubt"], rows, caption)


def _pvalue(pvalue: float) -> str:
    return p_phrase(pvalue).removeprefix("p ").removeprefix("= ")
