"""The first screen in words: what was found, and what to do about it."""

from geostationarity.core.choices import LEVEL, WORTHWHILE
from geostationarity.core.errors import counted
from geostationarity.core.remedies import setting, tool
from geostationarity.core.wording import p_phrase
from geostationarity.report.findings import Findings
from geostationarity.report.markup import Html, code, join, tag
from geostationarity.tools.region_table import CLEAR_CONTRAST, contrast
from geostationarity.tools.results import workings
from geostationarity.tools.study import FEW_POINTS
from geostationarity.tools.validation import lacks_skill

# A p-value up to this is strong evidence, and one between it and the level is moderate.
_STRONG = 0.01
# A 95% interval that holds less than this share of held-out values deserves a warning.
_POOR_COVERAGE = 0.9


def headline(findings: Findings, name: str) -> str:
    """``name`` stands for the column."""
    if findings.pvalue > LEVEL:
        return f"No clear sign that “{name}” is patchier in some places than in others"
    if findings.n_regions == 1:
        return f"“{name}” varies unevenly, but the map is left as one region"
    ranked = findings.segmentation.regions.sort_values("roughness")
    calm, rough = ranked.iloc[0], ranked.iloc[-1]
    places = list(ranked["position"])
    named_once = places.count(calm["position"]) == places.count(rough["position"]) == 1
    if not named_once or rough["roughness"] < CLEAR_CONTRAST * calm["roughness"]:
        return f"“{name}” varies differently in {findings.n_regions} regions"
    if findings.n_regions == 2:
        return f"“{name}” is patchier in the {rough['position']} than in the {calm['position']}"
    return f"“{name}” is patchiest in the {rough['position']}, smoothest in the {calm['position']}"


def explanation(findings: Findings) -> str:
    evidence = p_phrase(findings.pvalue)
    if findings.pvalue > LEVEL:
        found = (
            f"There is no evidence against one model for the whole map ({evidence}): as far as "
            "the test can tell, nearby points differ by about as much everywhere."
        )
        if findings.n_points < FEW_POINTS:
            return (
                f"{found} This is weak evidence: with only {findings.n_points} points, all but "
                "very large changes would be missed."
            )
        return f"{found} A small change could still have been missed."
    strength = "strong" if findings.pvalue <= _STRONG else "moderate"
    found = f"There is {strength} evidence ({evidence}) that one model is not enough"
    if findings.n_regions == 1:
        return (
            f"{found}: the way nearby points differ changes from place to place. The change may "
            "be gradual, or too slight to place, so the map is not split."
        )
    difference = contrast(findings.segmentation.regions)
    return f"{difference} {found}, so the map is split into {findings.n_regions} regions."


def next_steps(findings: Findings) -> list[Html]:
    steps = [_which_map(findings), _error_bars(findings)]
    if lacks_skill(findings.validation, workings(findings.test).study.sample.values):
        reason = "On held-out points it hardly beats the plain mean of the values."
        steps.insert(1, _step("Do not read much into its highs and lows.", reason))
    if findings.pvalue <= LEVEL and findings.n_regions == 1:
        steps.append(
            _step("Look for a cause,", "such as elevation, and run again with it as a covariate.")
        )
    if zones := _sound_zones(findings):
        steps.append(
            _step(
                f"Inspect {counted(zones, 'zone')} where the level steps.",
                "A step is blurred on the map, and can pass for patchiness. See the layer ",
                code("zones"),
                ".",
            )
        )
    if outliers := int(workings(findings.test).fit.outliers.sum()):
        steps.append(
            _step(
                f"Check {counted(outliers, 'outlier')} for errors.",
                "The test sets outliers aside, but the prediction map uses them. See the field ",
                code("outlier"),
                ".",
            )
        )
    if findings.n_regions > 1 and findings.validation.regions_help:
        steps.append(_where_to_sample(findings))
    return steps


def at_a_glance(findings: Findings) -> list[tuple[str, str, str]]:
    """Three questions, each with its short answer and the figure behind it."""
    enough = "No evidence against it" if findings.pvalue > LEVEL else "No"
    return [
        ("Is one model enough?", enough, p_phrase(findings.pvalue)),
        ("Do regions improve the error bars?", *_short_gain(findings)),
        ("Does the level step anywhere?", *_short_zones(findings)),
    ]


def _sound_zones(findings: Findings) -> int:
    """The zones that no odd value, wide scatter or slope explains away."""
    return int((findings.zones.zones["caution"] == "").sum())


def _which_map(findings: Findings) -> Html:
    use = join("Use the map in ", code("prediction.tif"), ".")
    if findings.pvalue > LEVEL:
        if not findings.validation.regions_help:
            return _step(use, "It uses one model: the data give no reason to split the map.")
        return _step(
            use,
            f"It uses one model. Error bars that vary by place did score {_gain(findings):.0%} "
            "better on held-out points, so compare it with the map from ",
            code(tool("krige")),
            ".",
        )
    if findings.n_regions == 1:
        if workings(findings.model).kriger.local_variance is not None:
            return _step(use, "It uses one model, with error bars that follow the local variation.")
        return _step(
            use, "It uses one model, so its error bars may be too narrow in the patchier parts."
        )
    if findings.validation.regions_help:
        return _step(
            use,
            f"With a model for each region, its error bars score {_gain(findings):.0%} better. "
            "The gain is in the error bars, not in the predictions.",
        )
    return _without_gain(findings)


def _without_gain(findings: Findings) -> Html:
    one_model = join(code(tool("krige")), " and ", code(setting("regions", "none")))
    if _gain(findings) <= -WORTHWHILE:
        return _step(
            "Prefer one model for mapping.",
            code("prediction.tif"),
            f" uses the regions, whose error bars scored {-_gain(findings):.0%} worse on held-out "
            "points. Make the simpler map with ",
            one_model,
            ".",
        )
    return _step(
        "Map with or without the regions.",
        code("prediction.tif"),
        " uses them, but they did not clearly improve its error bars. Make a simpler map with ",
        one_model,
        ".",
    )


def _error_bars(findings: Findings) -> Html:
    way = "stationary" if findings.pvalue > LEVEL else "regional"
    coverage = findings.validation.loc[way, "coverage"]
    bands = join("The bands ", code("lower"), " and ", code("upper"))
    aim = " should hold a new measurement 95% of the time"
    if coverage < _POOR_COVERAGE:
        held = f", but held only {coverage:.0%} of the held-out points."
        return _step("Treat its error bars as too narrow.", bands, aim, held)
    return _step(
        "Quote its error bars.", bands, aim, f"; they held {coverage:.0%} of the held-out points."
    )


def _where_to_sample(findings: Findings) -> Html:
    widest = findings.validation.by_region["regional_width"].idxmax()
    return _step(f"Sample more in region {widest}", "if you can: its error bars are the widest.")


def _short_gain(findings: Findings) -> tuple[str, str]:
    gain = _gain(findings)
    if findings.validation.regions_help:
        return "Yes", f"{gain:.0%} better on held-out points"
    if gain >= WORTHWHILE:
        return "Not clearly", f"{gain:.0%} better, which could be chance"
    change = f"{-gain:.0%} worse" if gain <= -WORTHWHILE else "About the same"
    return "No", f"{change} on held-out points"


def _short_zones(findings: Findings) -> tuple[str, str]:
    evidence = p_phrase(findings.zones.pvalue)
    if zones := _sound_zones(findings):
        return f"Yes, in {counted(zones, 'zone')}", evidence
    if findings.zones.pvalue <= LEVEL:
        return "Doubtful", "Steep in places, but perhaps not a step"
    return "No evidence of it", evidence


def _gain(findings: Findings) -> float:
    """The share by which regions lowered the interval score."""
    scores = findings.validation["interval_score"]
    return float((scores["stationary"] - scores["regional"]) / (scores["stationary"] or 1.0))


def _step(action: str, *reason: str) -> Html:
    return join(tag("strong", action), " ", *reason)
