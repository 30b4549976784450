"""The sections on the kriged map, and on whether its error bars can be trusted."""

from geostationarity.report import markup as m
from geostationarity.report.findings import Findings
from geostationarity.report.pictures import MAP, picture, surface_maps
from geostationarity.report.regions_section import region_name
from geostationarity.tools.results import workings


def maps_section(findings: Findings) -> m.Html:
    name = findings.column
    prediction, uncertainty = (picture(draw, MAP) for draw in surface_maps(findings))
    growth = "It tends to grow with the distance from the points (dots)"
    if findings.model.transform != "none":
        growth += ", and with the value itself"
    tested = workings(findings.test).study.sample.covariate_names
    mapped = workings(findings.model).study.sample.covariate_names
    unused = ", ".join(f"“{covariate}”" for covariate in tested if covariate not in mapped)
    caveat = f" The map does not allow for {unused}, known only at the points." if unused else ""
    return m.section(
        "The prediction and its uncertainty",
        m.p(
            "The map is made by kriging: a weighted average of nearby points. "
            f"{findings.model.verdict}{caveat} The uncertainty is that of a new measurement at "
            "each place, noise included; it is not that of an average over an area."
        ),
        m.beside(
            m.figure(
                prediction,
                f"Map of the predicted {name}.",
                m.tag("strong", "Prediction."),
                " A new measurement is as likely to lie above it as below.",
            ),
            m.figure(
                uncertainty,
                f"Map of the standard deviation of the predicted {name}.",
                m.tag("strong", "Uncertainty."),
                f" Darker is less certain. {growth}.",
            ),
        ),
    )


def validation_section(findings: Findings) -> m.Html:
    validation = findings.validation
    how = (
        f"The points were dealt into {validation.folds} groups, and each group was held out and "
        "predicted from the others. The models and the regions were found again each time, "
        "without the held-out points. “Regions” includes error bars that follow the local "
        "variation, where that fits better. Expect any gain in the error bars, not in the "
        "predictions."
    )
    tables = [_scores_table(findings)]
    if findings.n_regions > 1:
        tables.append(_coverage_table(findings))
    return m.section(
        "Do regions improve the error bars?",
        m.verdict(validation.verdict),
        m.p(how),
        m.beside(*tables),
    )


def _scores_table(findings: Findings) -> m.Html:
    scores = findings.validation.loc[["stationary", "regional"]]
    rows = [
        ("Error bars (interval score)", *map(m.number, scores["interval_score"])),
        ("Predictions (RMSE)", *map(m.number, scores["rmse"])),
        ("Both together (CRPS)", *map(m.number, scores["crps"])),
        ("Values inside error bars", *(f"{share:.0%}" for share in scores["coverage"])),
    ]
    caption = (
        "The three scores are in the data's units, and lower is better. The interval score "
        "charges for wide error bars and for values that they miss. The aim is 95% inside."
    )
    return m.table(["Whole map", "One model", "Regions"], rows, caption)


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
