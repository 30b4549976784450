"""What the held-out scores say: whether regions help, and whether kriging beats a GIS's tools."""

import pandas as pd

from geostationarity.core.choices import WORTHWHILE
from geostationarity.methods.kriging.folds import HeldOut

# A gain must also be this many of its standard errors: one-sided, at about the 10% level.
_MIN_STANDARD_ERRORS = 1.3
_RIVALS = {"idw": "IDW", "tin": "a TIN", "nearest": "the nearest point"}


def judge_regions(table: pd.DataFrame, held: HeldOut, is_split: bool) -> tuple[bool, str]:
    """On a map that is not split, all that "regional" adds is the local variance."""
    own = 1 - table.loc["regional", "interval_score"] / (table.loc["local", "interval_score"] or 1)
    what = "Error bars of local width help: they"
    if is_split and own >= WORTHWHILE:
        what = "Regions help: the error bars"
    stationary, regional = table.loc["stationary"], table.loc["regional"]
    gains = held.scores["stationary"]["interval_score"] - held.scores["regional"]["interval_score"]
    share = held.mean(gains) / (stationary["interval_score"] or 1.0)
    sure = held.mean(gains) > _MIN_STANDARD_ERRORS * held.standard_error(gains)
    if share >= WORTHWHILE and sure:
        change = regional["rmse"] / (stationary["rmse"] or 1.0) - 1
        predictions = "about the same"
        if abs(change) >= WORTHWHILE:
            predictions = f"{abs(change):.0%} {'worse' if change > 0 else 'better'}"
        return True, (
            f"{what} score {share:.0%} better than with one model, and "
            f"hold {regional['coverage']:.0%} of the held-out values. The predictions "
            f"themselves are {predictions}. {credit(table) * is_split}"
        ).strip()
    inside = f"One model's error bars hold {stationary['coverage']:.0%} of the held-out values"
    if share >= WORTHWHILE:
        return False, (
            f"Regions do not clearly help: their error bars score {share:.0%} better, but that "
            f"could be chance. {inside}."
        )
    outcome = f"{-share:.0%} worse" if share <= -WORTHWHILE else "about the same"
    return False, f"Regions do not help here: their error bars score {outcome}. {inside}."


def credit(table: pd.DataFrame) -> str:
    """How the gain over one model divides between the local variance and the regions."""
    scores = table["interval_score"] / (table.loc["stationary", "interval_score"] or 1.0)
    local, more = 1 - scores["local"], scores["local"] - scores["regional"]
    smooth = f"gains {local:.0%}" if local >= 0.005 else "gains nothing"
    if local <= -0.005:
        smooth = f"loses {-local:.0%}"
    regions = f"add {more:.0%}" if more >= 0.005 else "add nothing"
    if more <= -WORTHWHILE:
        regions = f"lose {-more:.0%}"
    return f"A smooth local variance alone {smooth}, and the regions {regions}."


def judge_own_model(table: pd.DataFrame, way: str) -> str:
    own, usual = table.loc[way], table.loc["default"]
    return (
        f"Your model has an RMSE of {own['rmse']:.3g} and an interval score of "
        f"{own['interval_score']:.3g}, and its error bars hold {own['coverage']:.0%} of the "
        f"held-out values. The default model has {usual['rmse']:.3g}, "
        f"{usual['interval_score']:.3g} and {usual['coverage']:.0%}."
    )


def compare_baselines(rmse: "pd.Series[float]", held: HeldOut, way: str) -> tuple[bool, str]:
    """Whether a baseline has a lower RMSE than this ``way`` of kriging, and the words for it."""
    best = str(rmse[list(_RIVALS)].idxmin())
    loses = bool(rmse[best] < rmse[way])
    rivals = dict.fromkeys(["idw", best] if loses else ["idw"])
    return loses, " ".join(_against(rival, rmse, held, way) for rival in rivals)


def _against(rival: str, rmse: "pd.Series[float]", held: HeldOut, way: str) -> str:
    ours, theirs, name = float(rmse[way]), float(rmse[rival]), _RIVALS[rival]
    gains = held.scores[rival]["error"] ** 2 - held.scores[way]["error"] ** 2
    figures = f"its RMSE is {ours:.3g} against {theirs:.3g}"
    if abs(held.mean(gains)) <= _MIN_STANDARD_ERRORS * held.standard_error(gains):
        figures += ", which could be chance"
    if ours > theirs:
        return (
            f"Kriging loses {'narrowly ' * (ours < (1 + WORTHWHILE) * theirs)}to {name}: {figures}."
        )
    if ours >= (1 - WORTHWHILE) * theirs:
        return f"Kriging is about as good as {name}: its RMSE is {ours:.3g} against {theirs:.3g}."
    return f"Kriging beats {name} by {1 - ours / theirs:.0%}: {figures}."
