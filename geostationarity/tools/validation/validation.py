"""How good is the map, and do regions make it better than one model?"""

from copy import deepcopy
from dataclasses import FrozenInstanceError
from typing import Any, ClassVar

import pandas as pd
from geopandas import GeoDataFrame
from pandas.plotting import PlotAccessor

from geostationarity.io.paths import PathLike
from geostationarity.io.styles import layer_styles
from geostationarity.io.write.attributes import with_index_as_columns
from geostationarity.io.write.geopackage import Layer, write_geopackage
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.results import Result


@documented
class Validation(Result, pd.DataFrame):
    """The result of `cross_validate`: a DataFrame with a row for each way of kriging.

    "stationary" is one model, "local" adds a smooth local variance, and "regional" adds regions to
    that. If you gave a ``covariance``, they use it, and "default" is what you get without it.

    Its columns ``rmse``, ``crps`` and ``interval_score`` are in the data's units, and lower is
    better; ``coverage`` is the share of held-out values inside their 95% interval. ``rmse`` is
    that of the mean, ``expected``.

    Attributes
    ----------
    folds : int
        The number of parts that the points were dealt into, to be held out in turn.
    holdout : str
        How they were dealt: "random", "spatial", or the column of groups.
    method : str
        The same in plain words, with the two distances.
    distance : float
        The mean distance from a held-out point to the training points, in metres or map units.
    map_distance : float
        The mean distance from the map's cells to the data.
    baselines : DataFrame
        The same columns on the same folds, for the rows "idw", "tin" and "nearest". These have
        no error bars of their own, and are lent those of their errors in the other folds.
    comparison : str
        How kriging compares with them, in plain words.
    mean_rmse : float
        The RMSE of the plain mean of the values, on the same points and with the same weights.
    residuals : GeoDataFrame
        The points on their index, with ``measured``, ``bound`` ("<" or ">" if that is only a
        limit), the held-out ``prediction`` (the median), ``expected``, ``lower`` and ``upper``,
        ``error`` (expected minus measured), ``inside`` (the bounds), ``fold``, ``distance``, and
        ``weight`` in the scores. They are of regional kriging, or in an `Analysis` of its map.
    by_region : DataFrame
        The coverage and the mean width of both kinds of interval in each region.
    plot : callable
        ``plot(ax=None)`` draws the held-out predictions against the measured values.
    regions_help : bool
        Whether "regional" has a lower interval score than "stationary", by more than chance would
        give. The verdict says how much of that is the local variance's doing.
    {shared}
    """

    column: str
    n_points: int
    folds: int
    holdout: str
    method: str
    distance: float
    map_distance: float
    baselines: pd.DataFrame
    comparison: str
    mean_rmse: float
    residuals: GeoDataFrame
    by_region: pd.DataFrame
    regions_help: bool
    verdict: str
    notes: tuple[str, ...]

    # This is how pandas is told that these are attributes and not columns.
    _metadata: ClassVar[list[str]] = [
        "column", "n_points", "folds", "holdout", "method", "distance", "map_distance", "baselines",
        "comparison", "residuals", "by_region", "regions_help", "verdict", "notes", "mean_rmse",
    ]  # fmt: skip

    def __setattr__(self, name: str, value: object) -> None:
        if name in self._metadata:
            raise FrozenInstanceError(f"cannot assign to field {name!r}")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.verdict}\n{self.comparison}"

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
            "holdout": self.holdout,
            "distance": self.distance,
            "map_distance": self.map_distance,
            "scores": self.to_dict("index"),
            "baselines": self.baselines.to_dict("index"),
            "mean_rmse": self.mean_rmse,
            "by_region": self.by_region.reset_index().to_dict("records"),
            "regions_help": self.regions_help,
            "verdict": self.verdict,
            "comparison": self.comparison,
            "notes": list(self.notes),
        }

    @documented
    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write ``residuals``, ``scores``, ``baselines`` and ``coverage`` to a GeoPackage.

        Parameters
        ----------
        {shared}
        """
        write_geopackage(path, score_layers(self), overwrite=overwrite)

    @property
    def plot(self) -> "_Plot":
        """``plot(ax=None)`` draws the held-out predictions against the measured values.

        With other arguments, or as ``plot.bar()``, pandas draws the table of scores.
        """
        return _Plot(self)


class _Plot(PlotAccessor):
    def __init__(self, result: Validation) -> None:
        super().__init__(pd.DataFrame(result))
        self._result = result

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        from matplotlib.axes import Axes

        from geostationarity.drawing.canvas import axes_or_new
        from geostationarity.drawing.held_out_chart import draw_held_out

        ax, *others = arguments or [options.get("ax")]
        if others or set(options) - {"ax"} or not isinstance(ax, Axes | None):
            return super().__call__(*arguments, **options)
        scored = self._result.residuals.dropna(subset="error")
        return draw_held_out(
            scored["measured"].to_numpy(),
            scored["expected"].to_numpy(),
            scored["inside"].to_numpy(bool),
            scored["bound"].to_numpy() != "",
            self._result.column,
            axes_or_new(ax),
        )


def score_layers(result: Validation) -> list[Layer]:
    residuals = with_index_as_columns(result.residuals)
    return [
        Layer("scores", pd.DataFrame(result).reset_index()),
        Layer("coverage", result.by_region.reset_index()),
        Layer("baselines", result.baselines.reset_index()),
        Layer("residuals", residuals, layer_styles.residuals(residuals["error"])),
    ]
