"""What the held-out scores say: whether regions help, and whether kriging beats a GIS's tools."""

import pandas as pd

from geostationarity.core.choices import WORTHWHILE
from geostationarity.methods.kriging.folds import HeldOut

# A gain must also be this many of its standard errors: one-sided, at about the 10% level.
_MIN_STANDARD_ERRORS = 1.3
_RIVALS = {"idw": "IDW", "tin": "a TIN", "nearest": "the nearest point"}


def judge_regions(table: pd.DataFrame, held: HeldOut, is_split: bool) -> tuple[bool, str]:
    """On a map that is not split, all that "regional" adds is the local variance."""
    what = "Regions help: the error bars" if is_split else "Error bars of local width help: they"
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
            f"themselves are {predictions}."
        )
    inside = f"One model's error bars hold {stationary['coverage']:.0%} of the held-out values"
    if share >= WORTHWHILE:
        return False, (
            f"Regions do not clearly help: their error bars score {share:.0%} better, but that "
            f"could be chance. {inside}."
        )
    outcome = f"{-share:.0%} worse" if share <= -WORTHWHILE else "about the same"
    return False, f"Regions do not help here: their error bars score {outcome}. {inside}."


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
