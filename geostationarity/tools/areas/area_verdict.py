"""The answers about areas in plain words."""

from collections.abc import Mapping

import pandas as pd

from geostationarity.core.errors import counted
from geostationarity.core.readings import BELOW
from geostationarity.core.threshold import chance_name, side
from geostationarity.core.wording import area_unit, percentage, rounded
from geostationarity.sample.sample import Sample

# A polygon's mean is called above or below the threshold with at least this probability.
SURE = 0.95


def area_verdict(
    sample: Sample,
    table: pd.DataFrame,
    total: Mapping[str, float],
    threshold: float | None,
    is_study_area: bool,
    is_chance: bool,
) -> str:
    """``total`` has the columns of ``table`` for all the polygons together."""
    unit, size = area_unit(total["area_covered"], sample.plane.unit)
    count = int(table["expected"].notna().sum())
    place = "the polygon" if count == 1 else f"the {count:,} polygons"
    place = "the study area" if is_study_area else place
    whole = f"{rounded(total['area_covered'] / size)} {unit}"
    mean, low, high = (
        rounded(total[name], total["std"]) for name in ("expected", "lower", "upper")
    )
    units = f" {sample.units}" if sample.units else ""
    if threshold is None:
        meaning = " That is the share of places with a 1." if is_chance else ""
        return (
            f"The mean of {sample.column!r} over {place} ({whole}) is about {mean}{units} "
            f"(95% bounds: {low} to {high}).{meaning}"
        )
    share = f"share_{side(threshold)}"
    above, least, most, _, _ = area_figures(total, sample.plane.unit)
    words = (
        f"{sample.column!r} is {side(threshold)} {threshold:g}{units} on about {above} {unit} "
        f"(95% bounds: {least} to {most}), which is {percentage(total[share])} of {place} "
        f"({whole}). The overall mean is about {mean}{units} ({low} to {high})."
        f"{single_readings(sample)}{under_detection(sample, threshold)}"
    )
    if count == 1:
        return words
    chances = table[chance_name(threshold)]
    over, under = (chances >= SURE).sum(), (chances <= 1 - SURE).sum()
    return (
        f"{words} The mean is very likely {side(threshold)} {threshold:g} in "
        f"{counted(over, 'polygon')}, very likely not in {under:,}, and in doubt in "
        f"{count - over - under:,}."
    )


def single_readings(sample: Sample) -> str:
    """What an area above a limit means where places were measured more than once."""
    if len(sample.readings.site) == len(sample.xy) or sample.series is not None:
        return ""
    return " The area is that where a single reading passes the limit, not a place's mean."


def under_detection(sample: Sample, threshold: float | None) -> str:
    """What an area above a limit is worth where no measurement could see that limit."""
    limits = sample.readings.value[sample.readings.side == BELOW]
    if threshold is None or not len(limits) or threshold >= limits.min():
        return ""
    return (
        f" The threshold lies under the detection limit of {limits.min():g}, so that area rests on "
        "the model and not on measurements."
    )


def area_figures(total: Mapping[str, float], length_unit: str) -> tuple[str, str, str, str, str]:
    """The area above the threshold, its two bounds, the whole area, and their unit."""
    unit, size = area_unit(total["area_covered"], length_unit)
    share = "share_above" if "share_above" in total else "share_below"
    # A share too small to be told from none would otherwise get three digits of its own.
    best, least, most = (
        rounded(round(total[share + end], 5) * total["area_covered"] / size)
        for end in ("", "_lower", "_upper")
    )
    return best, least, most, rounded(total["area_covered"] / size), unit
