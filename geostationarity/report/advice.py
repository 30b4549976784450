"""What to do next. It never advises a step that the analysis has taken."""

from typing import NamedTuple

import numpy as np

from geostationarity.core.choices import WORTHWHILE
from geostationarity.core.errors import counted
from geostationarity.core.notes import Code, having
from geostationarity.report import quantities as q
from geostationarity.report.findings import (
    Findings,
    found_change,
    is_binary,
    map_scores,
    more_samples_help,
    notes_of_test,
    sample_of,
)
from geostationarity.report.statements import POOR_COVERAGE, has_skill
from geostationarity.tools.common.results import workings
from geostationarity.tools.kriging.barrier_table import on_barriers


class Advice(NamedTuple):
    """What is about the run's settings is not for the client."""

    action: str
    reason: str
    is_about_settings: bool = False


def what_to_do(findings: Findings) -> list[Advice]:
    steps = (_which_map, _error_bars, _parcels, _outliers, _zones, _covariates, _where_to_sample)
    return [advice for step in steps if (advice := step(findings)) is not None]


def _which_map(findings: Findings) -> Advice:
    rmse = map_scores(findings)["rmse"]
    if not has_skill(findings):
        return Advice(
            "Do not read much into the map's highs and lows.",
            "Closer samples, or a covariate that the values follow, would be needed for that.",
        )
    if having(notes_of_test(findings), Code.MISFIT):
        return Advice(
            "Check whether the values mix several kinds of thing,", "and if so map each by itself."
        )
    if having(findings.notes, Code.FEW_DATA):
        return Advice("Use the map as a rough guide.", "The data are too few for more than that.")
    if rmse > (1 + WORTHWHILE) * findings.validation.baselines["rmse"].min():
        return Advice(
            "Use this map for its error bars.",
            "For the values alone, a simpler interpolation did better on held-out points.",
        )
    usual = findings.validation["interval_score"].get("default", np.inf)
    if map_scores(findings)["interval_score"] > (1 + WORTHWHILE) * usual:
        return Advice(
            "Consider the default model,",
            "whose error bars scored better than these.",
            is_about_settings=True,
        )
    if is_binary(findings):
        return Advice("Use the map as it is.", "Read it as a chance, not as a certainty.")
    return Advice("Use the map as it is.", "No other way that was tried did clearly better.")


def _error_bars(findings: Findings) -> Advice | None:
    if is_binary(findings):
        return None
    bands = "the bands 'lower' and 'upper' of prediction.tif"
    if map_scores(findings)["coverage"] < POOR_COVERAGE:
        return Advice("Treat the error bars as too narrow,", f"and leave a margin beyond {bands}.")
    return Advice(
        "Quote a value with its error bar,",
        f"from {bands}. They are for a single measurement: an area's mean is known more closely.",
    )


def _parcels(findings: Findings) -> Advice | None:
    if findings.areas is None or findings.threshold is None:
        return None
    if not (count := int((q.standings(findings.areas) == q.IN_DOUBT).sum())):
        return None
    return Advice(
        f"Measure more in the {counted(count, 'polygon')} in doubt",
        f"before ruling on {'it' if count == 1 else 'them'}: the mean could lie on either side of "
        f"{q.limit(findings)}.",
    )


def _outliers(findings: Findings) -> Advice | None:
    count = 0 if findings.test is None else int(workings(findings.test).fit.outliers.sum())
    is_kept = workings(findings).parameters["outliers"] == "keep"
    if not count and is_kept and having(findings.notes, Code.OUTLIERS):
        return Advice("Check the gross outliers for errors.", "The map uses them.")
    if not count:
        return None
    return Advice(
        f"Check {counted(count, 'outlier')} for errors.",
        "The test sets outliers aside, but the map uses them. See the points' field 'outlier'.",
    )


def _zones(findings: Findings) -> Advice | None:
    if findings.zones is None:
        return None
    sound = findings.zones.zones.query("caution == ''")
    if not (count := int((~on_barriers(sound.geometry, findings.model.barriers)).sum())):
        return None
    return Advice(
        f"Inspect {counted(count, 'zone')} where the level steps.",
        "A step is blurred on the map, and can pass for patchiness. See the layer 'zones'.",
    )


def _covariates(findings: Findings) -> Advice | None:
    if idle := [name for name, effect in findings.model.effects.items() if not effect.helped]:
        return Advice(
            f"Try leaving out {' or '.join(map(repr, idle))},",
            "which did not clearly help the map.",
            is_about_settings=True,
        )
    if found_change(findings) and not sample_of(findings).covariate_names:
        return Advice(
            "Look for the cause of the change,",
            "such as terrain or land use. Given as a covariate, it may improve the map.",
        )
    return None


def _where_to_sample(findings: Findings) -> Advice | None:
    if findings.suggestions is None:
        return None
    if not more_samples_help(findings):
        action, _, reason = findings.suggestions.attrs["verdict"].partition(": ")
        return Advice(f"{action}:", reason)
    return Advice(
        "Take any further samples at the places in the layer 'suggestions'.",
        findings.suggestions.attrs["verdict"],
    )
