"""What an analysis says. The terminal, the summary and the report all take their words from here.

The steps each have a verdict of their own, which knows nothing of the others. Here they are
weighed together, and the default test alone decides whether one model is enough.
"""

from dataclasses import replace

import numpy as np
import shapely

from geostationarity.core.choices import CLOSE_CALL, LEVEL
from geostationarity.core.errors import counted
from geostationarity.core.limits import MIN_POINTS_TO_TEST
from geostationarity.core.notes import Code, having, without, without_remedy
from geostationarity.core.threshold import chance_name, is_lower, side
from geostationarity.core.wording import p_phrase, percentage, rounded
from geostationarity.methods.gradual.comparison import GRADUAL
from geostationarity.report import quantities as q
from geostationarity.report.findings import (
    Findings,
    drawn_cells,
    found_change,
    is_binary,
    is_chance,
    map_scores,
    notes_of_test,
    regional_gain,
    sample_of,
    sound_zones,
    subject,
)
from geostationarity.tools.areas.area_verdict import SURE, single_readings, under_detection
from geostationarity.tools.common.results import workings
from geostationarity.tools.common.study import FEW_POINTS
from geostationarity.tools.common.understanding import scatter_with_level
from geostationarity.tools.grids.grid_contours import chance_above
from geostationarity.tools.kriging.barrier_table import barrier_verdict
from geostationarity.tools.regions.region_table import CLEAR_CONTRAST, contrast, position
from geostationarity.tools.validation.validation_verdict import credit, judge_own_model

# A 95% interval that holds less than this share of held-out values deserves a warning.
POOR_COVERAGE = 0.9
# When this share of the map has its lowest or highest value, that value has no one place.
_WIDESPREAD = 0.02
# So many cells stand for the map when a place on it is named.
_PROBES = 2000
# Zones that together are smaller than this share of the area of one point, or than that
# share of the map, are mere spots.
_SPOT, _NEGLIGIBLE = 0.5, 0.0005

WAYS_IN_WORDS = {
    "stationary": "one model",
    "local": "one model and a local variance",
    "regional": "regions and a local variance",
}
NOT_TESTED = (
    f"With under {MIN_POINTS_TO_TEST} locations, the test of one model, the regions and the search "
    "for steps were left out."
)


def what_is_where(findings: Findings) -> list[str]:
    return [
        *_above_threshold(findings),
        *_how_sure(findings),
        _highs_and_lows(findings),
        *filter(None, [barrier_verdict(findings.model.barriers)]),
        *_parcels(findings),
    ]


def how_far_to_trust(findings: Findings) -> list[str]:
    sentences = [_typical_error(findings), findings.validation.comparison]
    if not is_binary(findings):
        sentences.insert(1, _error_bars(findings))
    # Held-out points may lie nearer to the others than the map's cells do, or farther.
    sentences += map(without_remedy, having(findings.validation.notes, Code.MAP_ERRORS))
    sentences += having(notes_of_test(findings), Code.MISFIT)
    sentences += cautions(findings)
    mapped = workings(findings.model).study.sample.covariate_names
    if unused := [name for name in sample_of(findings).covariate_names if name not in mapped]:
        named = ", ".join(map(repr, unused))
        sentences.append(f"The map does not allow for {named}, known only at the points.")
    return sentences


def cautions(findings: Findings) -> list[str]:
    """What a reader must know of data that are too few for much."""
    return [*map(without_remedy, having(findings.notes, Code.FEW_DATA))]


def where_it_changes(findings: Findings) -> list[str]:
    if findings.test is None:
        return [NOT_TESTED]
    # The misfit is stated under how far to trust the map.
    test = replace(
        findings.test, column=subject(findings), notes=without(findings.test.notes, Code.MISFIT)
    ).verdict
    return [test, regions_verdict(findings), gain_verdict(findings), zones_verdict(findings)]


def headline(findings: Findings) -> str:
    """Whether one model is enough, and where the map changes, in a line."""
    name = repr(subject(findings))
    if findings.test is None:
        return f"Too few points to tell whether {name} is patchier in some places"
    if not found_change(findings):
        if _scatter_follows_level(findings):
            return (
                f"The scatter of {name} follows its level, with no clear sign of other patchiness"
            )
        return f"No clear sign that {name} is patchier in some places than in others"
    if findings.n_regions == 1:
        return f"{name} varies unevenly, but the map is left as one region"
    ranked = findings.segmentation.regions.sort_values("roughness")
    calm, rough = ranked.iloc[0], ranked.iloc[-1]
    places = list(ranked["position"])
    named_once = places.count(calm["position"]) == places.count(rough["position"]) == 1
    is_clear = rough["roughness"] >= CLEAR_CONTRAST * calm["roughness"]
    if not (named_once and is_clear) or "most of the map" in places:
        return f"{name} varies differently in {findings.n_regions} regions"
    if findings.n_regions == 2:
        return f"{name} is patchier in the {rough['position']} than in the {calm['position']}"
    return f"{name} is patchiest in the {rough['position']}, smoothest in the {calm['position']}"


def regions_verdict(findings: Findings) -> str:
    """What became of the test's answer: the regions, and the kind of change."""
    if findings.test is None:
        return NOT_TESTED
    if not found_change(findings):
        return " ".join([_one_model(findings), *_roughness_follows(findings)])
    split = findings.segmentation
    if findings.n_regions > 1:
        words = [f"The map is split into {findings.n_regions} regions.", contrast(split.regions)]
        if split.change == GRADUAL:
            words.append("The change is better described as gradual, so the borders are a guide.")
        else:
            words.append("Regions describe the change better than a gradual drift does.")
        words += _number_of_regions(findings)
    else:
        allowed = workings(findings).parameters["max_regions"] > 1
        reason = "No border stands out" if allowed else "Only one region was allowed"
        words = [f"{reason}, so the map is left as one region."]
        if split.change == GRADUAL and allowed:
            words.append("The change is gradual.")
    return " ".join([*words, *_roughness_follows(findings)])


def roughness_verdict(findings: Findings) -> str:
    if found_change(findings) and workings(findings).way != "stationary":
        return findings.segmentation.roughness.verdict
    if found_change(findings):
        return "The map's error bars take the roughness as the same everywhere."
    return "The differences in roughness across the map are no more than chance could give."


def gain_verdict(findings: Findings) -> str:
    """What allowing for a change is worth on held-out points, and which way the map was made."""
    validation, way = findings.validation, workings(findings).way
    if "default" in validation.index:
        return judge_own_model(validation, way)
    gain = regional_gain(findings)
    outcome = f"{abs(gain):.0%} {'better' if gain > 0 else 'worse'}"
    if abs(gain) < 0.01:
        outcome = "about the same"
    elif gain > 0 and not validation.regions_help:
        outcome += ", which could be chance"
    words = [f"On held-out points, error bars that vary by place score {outcome}."]
    words += [credit(validation)] * (findings.n_regions > 1)
    return " ".join([*words, f"The map is kriged with {WAYS_IN_WORDS[way]}."])


def zones_verdict(findings: Findings) -> str:
    if findings.zones is None:
        return NOT_TESTED
    if findings.zones.pvalue <= LEVEL:
        words = replace(findings.zones, column=subject(findings)).verdict
        if findings.units:
            words = words.replace(" in the data's units", q.with_units(findings, ""))
        if sound_zones(findings) and _are_spots(findings):
            words += " It covers only a tiny part of the map."
        return words
    evidence = p_phrase(findings.zones.pvalue)
    return f"There is no sign that the level of {subject(findings)!r} steps anywhere ({evidence})."


def how_understood(findings: Findings) -> list[str]:
    """The notes on what was made of the rows and their values, before any of them was mapped."""
    study = workings(findings).study
    notes = (*study.sample.notes, *study.understanding, *having(findings.notes, Code.TRANSFORM))
    said = without(findings.notes, Code.FEW_DATA)
    return [without_remedy(note) for note in said if note in notes]


def key_figures(findings: Findings) -> list[tuple[str, str, str]]:
    """Questions, each with its short answer and the figure behind it."""
    scores, figures = map_scores(findings), []
    if findings.study_area is not None:
        best, least, most, _, unit = q.area_above(findings, findings.study_area)
        question = (
            "Area with a 1"
            if _splits_chance(findings)
            else f"{side(findings.threshold).capitalize()} {q.limit(findings)}"
        )
        figures.append((question, f"{best} {unit}", f"95% bounds: {least} to {most}"))
    if is_chance(findings):
        right, guess = _called_right(findings)
        figures.append(("Held-out points called right", f"{right:.0%}", f"Guessing: {guess:.0%}"))
    else:
        held = "" if is_binary(findings) else f"Error bars held {scores['coverage']:.0%}"
        figures.append(("Typical error", q.amount(findings, scores["rmse"]), held))
    if findings.pvalue is None:
        return [*figures, ("Is one model enough?", "Not tested", "Too few points")]
    enough = "No" if found_change(findings) else "No sign against it"
    if not found_change(findings) and _scatter_follows_level(findings):
        enough = "With a transform"
    regions = f"; {findings.n_regions} regions" if findings.n_regions > 1 else ""
    figures.append(("Is one model enough?", enough, p_phrase(findings.pvalue) + regions))
    return [*figures, ("Does the level step?", *_short_zones(findings))]


def has_skill(findings: Findings) -> bool:
    return not having(findings.validation.notes, Code.NO_SKILL)


def _scatter_follows_level(findings: Findings) -> bool:
    assert findings.test is not None
    transform = workings(findings.test).fit.model.transform
    return bool(scatter_with_level(transform, sample_of(findings).values))


def _above_threshold(findings: Findings) -> list[str]:
    if findings.study_area is None:
        return []
    total = findings.study_area.attrs["total"]
    best, least, most, whole, unit = q.area_above(findings, findings.study_area)
    extent = "mapped"
    if workings(findings).parameters["max_distance"] is not None:
        extent = "of the study area, also where the map is left empty"
    state = "1" if _splits_chance(findings) else q.beyond(findings)
    words = (
        f"{subject(findings)!r} is {state} on about {best} {unit} (95% bounds: {least} to {most}), "
        f"which is {percentage(total['share_' + side(findings.threshold)])} of the {whole} {unit} "
        f"{extent}."
    )
    if is_chance(findings):
        return [words]
    mean = q.amount(findings, total["expected"], total["std"])
    low, high = (q.figure(findings, total[end], total["std"]) for end in ("lower", "upper"))
    return [
        f"{words} The mean of the whole area is about {mean} ({low} to "
        f"{high}).{single_readings(sample_of(findings))}"
        f"{under_detection(sample_of(findings), findings.threshold)}"
    ]


def _how_sure(findings: Findings) -> list[str]:
    cells = drawn_cells(findings)
    if cells.limit is None:
        return []
    chances = chance_above(cells)
    chances = chances[np.isfinite(chances)]
    shares = np.mean(chances >= SURE), np.mean(chances < 1 - SURE)
    above, below, doubt = (
        percentage(float(share)) if share > 1e-9 else "none" for share in (*shares, 1 - sum(shares))
    )
    return [
        f"A new measurement is very likely above {q.limit(findings)} on {above} of the map, very "
        f"likely below on {below}, and in doubt on {doubt}."
    ]


def _highs_and_lows(findings: Findings) -> str:
    cells = drawn_cells(findings)
    values, floor = cells.read(cells.main_band).ravel(), cells.detection_limit
    known = np.flatnonzero(np.isfinite(values))
    low, high = float(values[known].min()), float(values[known].max())
    topic = f"The map of {subject(findings)!r}"
    if is_chance(findings):
        topic = f"The chance that {subject(findings)!r} is 1"
    least, most = (q.amount(findings, end, (high - low) / 10) for end in (low, high))
    if floor is not None and low < floor:
        least = f"below the detection limit of {q.with_units(findings, f'{floor:g}')}"
        most = least if high < floor else most
    if least == most:
        return f"{topic} is {least} everywhere."
    if not has_skill(findings):
        return f"{topic} runs from {least} to {most}, but its highs and lows are not reliable."
    probes = np.r_[
        values[known].argmin(), values[known].argmax(), 0 : len(known) : len(known) // _PROBES + 1
    ]
    xy = cells.sample.plane.project(
        cells.predictor.grid.centres()[known[probes]], findings.grid.crs
    )
    lowest, highest = (
        "in many places" if np.mean(values[known] == end) > _WIDESPREAD else f"in the {place}"
        for end, place in ((low, position(xy[2:], xy[:1])), (high, position(xy[2:], xy[1:2])))
    )
    if floor is not None and low < floor:
        return f"{topic} runs from {least} to {most} {highest}."
    return f"{topic} runs from {least} {lowest} to {most} {highest}."


def _parcels(findings: Findings) -> list[str]:
    if findings.areas is None:
        return []
    means = findings.areas["expected"].dropna()
    error = float(findings.areas["std"].median())
    what = "share of places with a 1" if is_chance(findings) else "mean"
    low, high = (q.amount(findings, end, error) for end in (means.min(), means.max()))
    words = f"In the {len(means):,} polygons, the {what} runs from {low} to {high}."
    if len(means) == 1:
        words = f"In the polygon, the {what} is about {low}."
    if findings.threshold is None:
        return [words]
    counts = q.standings(findings.areas).value_counts()
    above, below, doubt = (
        f"{counts[each]:,}" if each in counts else "none" for each in (q.ABOVE, q.BELOW, q.IN_DOUBT)
    )
    if len(means) == 1:
        chance = q.chance(float(findings.areas[chance_name(findings.threshold)].max()))
        return [f"{words} The chance that it is {q.beyond(findings)} is {chance}."]
    return [
        f"{words} It is very likely above {q.limit(findings)} in {above}, very likely below in "
        f"{below}, and in doubt in {doubt}."
    ]


def _splits_chance(findings: Findings) -> bool:
    """Whether being above the threshold just means being a 1."""
    limit = findings.threshold
    return is_chance(findings) and limit is not None and 0 <= limit < 1 and not is_lower(limit)


def _typical_error(findings: Findings) -> str:
    start = "At points that were held out as a check"
    if is_chance(findings):
        right, guess = _called_right(findings)
        return (
            f"{start}, the likelier of 0 and 1 was right {right:.0%} of the "
            f"time. Always giving the commoner one would be right {guess:.0%} of the time."
        )
    error = q.amount(findings, map_scores(findings)["rmse"])
    words = f"{start}, the map was typically off by {error} (its RMSE)"
    if not has_skill(findings):
        is_worse = map_scores(findings)["rmse"] > findings.validation.mean_rmse
        outcome = "is worse than" if is_worse else "hardly beats"
        return f"{words}, which {outcome} the plain mean of the values."
    spread = q.amount(findings, findings.validation.mean_rmse)
    return f"{words}. The plain mean of the values would be off by {spread}."


def _called_right(findings: Findings) -> tuple[float, float]:
    """The share of held-out values of 0 or 1 that the map gets right, and that a guess does."""
    held = findings.validation.residuals.dropna(subset="expected")
    right = (held["expected"] > 0.5) == (held["measured"] > 0.5)
    ones = float(np.average(held["measured"], weights=held["weight"]))
    return float(np.average(right, weights=held["weight"])), max(ones, 1 - ones)


def _error_bars(findings: Findings) -> str:
    coverage = map_scores(findings)["coverage"]
    aim = "The error bars should hold a new measurement 95% of the time"
    if coverage < POOR_COVERAGE:
        return f"{aim}, but held only {coverage:.0%} of the held-out ones."
    return f"{aim}, and held {coverage:.0%} of the held-out ones."


def _one_model(findings: Findings) -> str:
    if findings.n_points < FEW_POINTS:
        return (
            f"The map is not split. With only {findings.n_points} points, all but very large "
            "changes would be missed."
        )
    return "The map is not split. A small change could still have been missed."


def _number_of_regions(findings: Findings) -> list[str]:
    criteria, best = findings.segmentation.criteria, findings.n_regions
    close = criteria.index[criteria <= criteria.min() + CLOSE_CALL].drop(best, errors="ignore")
    words = []
    if 1 in close:
        words.append("The change is clearer than its borders, which other data could well move.")
    elif len(close):
        words.append(f"The number is a close call: {' or '.join(map(str, close))} would also do.")
    if best == workings(findings).parameters["max_regions"]:
        words.append(f"No more than {best} were tried.")
    return words


def _roughness_follows(findings: Findings) -> list[str]:
    rows = findings.segmentation.roughness.covariates.sort_values("pvalue").itertuples()
    opening = "The map is" if found_change(findings) else "One lead: the map may be"
    return [f"{opening} {row.finding} ({p_phrase(row.pvalue)})." for row in rows if row.finding]


def _short_zones(findings: Findings) -> tuple[str, str]:
    assert findings.zones is not None
    evidence = p_phrase(findings.zones.pvalue)
    if zones := sound_zones(findings):
        if _are_spots(findings):
            return f"Only at {counted(zones, 'spot')}", evidence
        step = findings.zones.zones.query("caution == ''")["step"].max()
        size = q.with_units(findings, rounded(step))
        return f"Yes, in {counted(zones, 'zone')}", f"By up to {size}; {evidence}"
    if findings.zones.pvalue <= LEVEL:
        return "Doubtful", "Steep, but perhaps no step"
    return "No sign of it", evidence


def _are_spots(findings: Findings) -> bool:
    """Whether the sound zones are too small to matter to the map."""
    assert findings.zones is not None
    sample, sound = sample_of(findings), findings.zones.zones.query("caution == ''")
    share = shapely.area(sound.geometry.array).sum() / sample.area.outline.area
    return bool(share < max(_SPOT / len(sample.xy), _NEGLIGIBLE))
