"""The held-out scores in full."""

from geostationarity.report import markup as m
from geostationarity.report.findings import Findings
from geostationarity.report.regions_section import region_name
from geostationarity.tools.common.results import workings

_BASELINES = {"idw": "IDW", "tin": "TIN", "nearest": "Nearest point"}


def validation_section(findings: Findings) -> m.Html:
    how = (
        f"{findings.validation.method} The models and any regions were found again each time, "
        "without the held-out points."
    )
    tables = [_scores_table(findings)]
    if findings.n_regions > 1:
        tables.append(_coverage_table(findings))
    return m.section("The check on held-out points", m.p(how), m.beside(*tables))


def _scores_table(findings: Findings) -> m.Html:
    validation, used = findings.validation, workings(findings).way
    ways = {"stationary": "One model", "local": "Local variance", "regional": "Regions as well"}
    if "default" in validation.index:
        ways = {used: "Your model", "default": "Default model"}
    elif findings.n_regions == 1 and used != "regional":
        del ways["regional"]
    ways[used] += " (this map)"
    scores = [(name, validation.loc[way]) for way, name in ways.items()]
    scores += [(name, validation.baselines.loc[way]) for way, name in _BASELINES.items()]
    rows = [
        (name, *map(m.number, row[["rmse", "crps", "interval_score"]]), f"{row['coverage']:.0%}")
        for name, row in scores
    ]
    caption = (
        f"Scores are in {findings.units or 'the units of the values'}, and lower is better. RMSE "
        "judges the predictions, the interval score the error bars, and CRPS both. The aim is 95% "
        "inside the error bars. The last three have none, and are lent those of their own errors."
    )
    return m.table(["Method", "RMSE", "CRPS", "Interval score", "Inside"], rows, caption)


def _coverage_table(findings: Findings) -> m.Html:
    positions = findings.segmentation.regions.set_index("region")["position"]
    rows = [
        (
            region_name(row.Index, positions[row.Index]),
            _held(row.stationary_coverage, row.stationary_width),
            _held(row.regional_coverage, row.regional_width),
        )
        for row in findings.validation.by_region.itertuples()
    ]
    caption = (
        "The share of values inside their error bars in each region, and the bars' mean width. "
        "Well under 95% means bars too narrow; 100% suggests bars wider than they need be."
    )
    return m.table(["By region", "One model", "Regions"], rows, caption)


def _held(coverage: float, width: float) -> m.Html:
    return m.join(f"{coverage:.0%} inside", m.tag("span", f"width {m.number(width)}", css="small"))
