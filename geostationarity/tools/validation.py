"""Do regions make a better map than one model?"""

from copy import deepcopy
from dataclasses import FrozenInstanceError
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Floats
from geostationarity.core.choices import WORTHWHILE
from geostationarity.core.errors import InputError, Notes, check_count
from geostationarity.core.limits import MAX_FOLDS
from geostationarity.core.parallel import one_blas_thread
from geostationarity.io.paths import PathLike
from geostationarity.io.write.geopackage import Layer, write_geopackage
from geostationarity.methods.kriging.folds import PointScores, held_out_scores
from geostationarity.methods.kriging.layout import Layout
from geostationarity.tools.docstrings import documented
from geostationarity.tools.options import Options
from geostationarity.tools.region_choice import given_layout, is_auto, is_none, is_segmentation_of
from geostationarity.tools.results import Result
from geostationarity.tools.study import Study

# A gain must also be this many of its standard errors: one-sided, at about the 10% level.
_MIN_STANDARD_ERRORS = 1.3
# With an RMSE above this share of the values' spread, a map explains under a tenth of the variance.
_NO_SKILL = 0.95


@documented
class Validation(Result, pd.DataFrame):
    """The result of `cross_validate`: a DataFrame with the rows "stationary" and "regional".

    Its columns ``rmse``, ``crps`` and ``interval_score`` are in the data's units, and lower is
    better; ``coverage`` is the share of held-out values inside their 95% interval.

    Attributes
    ----------
    folds : int
        The number of parts that were held out in turn.
    by_region : DataFrame
        The coverage and the mean width of both kinds of interval in each region.
    regions_help : bool
        Whether regions lowered the interval score by more than chance would.
    {shared}
    """

    column: str
    n_points: int
    folds: int
    by_region: pd.DataFrame
    regions_help: bool
    verdict: str
    notes: tuple[str, ...]

    # This is how pandas is told that these are attributes and not columns.
    _metadata: ClassVar[list[str]] = [
        "column", "n_points", "folds", "by_region", "regions_help", "verdict", "notes",
    ]  # fmt: skip

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._metadata:
            raise FrozenInstanceError(f"cannot assign to field {name!r}")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.verdict}"

    # pandas copies to a plain DataFrame. That suits a changed table, whose verdict may not hold.
    def __copy__(self) -> "Validation":
        return self.__deepcopy__()

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> "Validation":
        twin = Validation(self.copy())
        for name in self._metadata:
            object.__setattr__(twin, name, deepcopy(getattr(self, name), memo))
        return twin

    def _main_table(self) -> pd.DataFrame:
        return self.reset_index()

    def summary(self) -> dict[str, Any]:
        """Sum up the result as plain data.

        Returns
        -------
        dict
            What the command line prints with ``--json``.
        """
        return {
            "column": self.column,
            "n_points": self.n_points,
            "folds": self.folds,
            "scores": self.to_dict("index"),
            "by_region": self.by_region.reset_index().to_dict("records"),
            "regions_help": self.regions_help,
            "verdict": self.verdict,
            "notes": list(self.notes),
        }

    @documented
    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a GeoPackage with the tables ``scores`` and ``coverage``.

        Parameters
        ----------
        {shared}
        """
        write_geopackage(path, score_layers(self), overwrite=overwrite)


@one_blas_thread()
def validate(study: Study, regions: Any, folds: int, options: Options) -> Validation:
    sample, seed, runner, notes = study.sample, options.seed, options.runner, Notes()
    if is_none(regions):
        raise InputError("Validation compares regions with one model. Give 'auto' or polygons.")
    check_count("folds", folds, 2, min(len(sample.xy), MAX_FOLDS))
    if is_auto(regions):
        layout = options.region_search.layout(study.fits, seed, runner.part(0.0, 0.15))
        numbers = list(range(1, layout.count + 1))
    else:
        layout, numbers = given_layout(regions, sample, notes)
        if is_segmentation_of(regions, sample):
            notes.add("The regions were found with the held-out points, which flatters them.")
    fixed = options.region_search if is_auto(regions) else layout
    scores = held_out_scores(study.fits, fixed, folds, seed, runner.part(0.15, 1.0))
    return tabulate(study, scores, folds, layout, numbers, notes)


def tabulate(
    study: Study, scores: PointScores, folds: int, layout: Layout, numbers: list[int], notes: Notes
) -> Validation:
    """Sum up the scores, overall and within the regions of ``layout``."""
    means = pd.DataFrame({way: pd.DataFrame(each).mean() for way, each in scores.items()}).T
    means["rmse"] = np.sqrt(means["squared_error"])
    result = Validation(means[["rmse", "crps", "interval_score", "coverage"]].rename_axis("model"))
    by_point = {
        f"{way}_{name}": scores[way][score]
        for name, score in (("coverage", "coverage"), ("width", "interval_width"))
        for way in scores
    }
    grouped = pd.DataFrame(by_point).groupby(np.array(numbers)[layout.labels(study.sample.xy)])
    gains = scores["stationary"]["interval_score"] - scores["regional"]["interval_score"]
    regions_help, verdict = _judge(result, gains)
    if lacks_skill(result, study.sample.values):
        notes.add(
            f"Kriging (RMSE {result['rmse'].min():.3g}) hardly beats the plain mean "
            f"({study.sample.values.std():.3g}): nearby points say little about each other."
        )
    result.__dict__.update(
        column=study.sample.column,
        n_points=len(gains),
        folds=int(folds),
        by_region=grouped.size().to_frame("n_points").join(grouped.mean()).rename_axis("region"),
        regions_help=regions_help,
        verdict=verdict,
        notes=(*study.notes(study.fits.plain().model), *notes),
    )
    return result


def lacks_skill(result: Validation, values: Floats) -> bool:
    return bool(result["rmse"].min() > _NO_SKILL * values.std())


def score_layers(result: Validation) -> list[Layer]:
    return [
        Layer("scores", pd.DataFrame(result).reset_index()),
        Layer("coverage", result.by_region.reset_index()),
    ]


def _judge(table: pd.DataFrame, gains: Floats) -> tuple[bool, str]:
    stationary, regional = table.loc["stationary"], table.loc["regional"]
    share = gains.mean() / (stationary["interval_score"] or 1.0)
    sure = gains.mean() > _MIN_STANDARD_ERRORS * gains.std() / np.sqrt(len(gains))
    if share >= WORTHWHILE and sure:
        change = regional["rmse"] / stationary["rmse"] - 1
        predictions = "about the same"
        if abs(change) >= WORTHWHILE:
            predictions = f"{abs(change):.0%} {'worse' if change > 0 else 'better'}"
        return True, (
            f"Regions help: the error bars score {share:.0%} better than with one model, and "
            f"hold {regional['coverage']:.0%} of the held-out values. The predictions "
            f"themselves are {predictions}."
        )
    held = f"One model's error bars hold {stationary['coverage']:.0%} of the held-out values"
    if share >= WORTHWHILE:
        return False, (
            f"Regions do not clearly help: their error bars score {share:.0%} better, but that "
            f"could be chance. {held}."
        )
    outcome = f"{-share:.0%} worse" if share <= -WORTHWHILE else "about the same"
    return False, f"Regions do not help here: their error bars score {outcome}. {held}."
