"""A fitted kriging model, and the questions that it answers."""

from concurrent.futures import Executor
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd
from geopandas import GeoDataFrame

from geostationarity.core.montecarlo import Rng, seed_from
from geostationarity.core.parallel import Progress, Runner, limits_threads, one_blas_thread
from geostationarity.core.threshold import as_threshold
from geostationarity.core.wording import rounded
from geostationarity.io.model_file import read_model_file
from geostationarity.io.paths import PathLike, local_path
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.methods.kriging.scores import left_out_errors
from geostationarity.sample.values import NoData
from geostationarity.tools.areas.area_summary import load_areas, summarize_areas
from geostationarity.tools.areas.suggestions import suggest_places
from geostationarity.tools.common.covariance import Covariance, for_users, in_words
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.inputs import Places
from geostationarity.tools.common.results import Result
from geostationarity.tools.common.study import Study
from geostationarity.tools.grids.grid_choice import Like, choose_grid
from geostationarity.tools.grids.kriged_grid import (
    KrigedGrid,
    make_grid,
)
from geostationarity.tools.grids.realizations import Realizations, draw_realizations
from geostationarity.tools.kriging.barrier_table import (
    barrier_records,
    barrier_table,
    barrier_verdict,
)
from geostationarity.tools.kriging.covariate_effects import CovariateEffect, covariate_effects
from geostationarity.tools.kriging.point_predictions import predict_at
from geostationarity.tools.series.kriging_series import KrigingSeries, as_series
from geostationarity.tools.storage.saved_model import read_model, save_model
from geostationarity.tools.storage.saved_series import read_series
from geostationarity.tools.variogram.variogram import (
    Bins,
    Variogram,
    variogram_of,
    variogram_subject,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class KrigingWorkings:
    """``clip`` says that the study area masks even a grid copied from a raster."""

    study: Study
    kriger: RegionalKriger
    clip: bool


@documented
@dataclass(frozen=True, eq=False, repr=False)
class KrigingModel(Result):
    """The result of `fit_kriging`. Intervals are for a new measurement, noise included.

    Attributes
    ----------
    n_regions : int
        The number of regions with a model of their own.
    parameters : DataFrame
        A row for each region's model, on the transformed scale.
    covariance : Covariance
        The model of the whole map.
    leave_one_out_rmse : float
        A quick error: each point from its neighbours, under the model of the whole map. It flatters
        the map where the points are clustered; `cross_validate` does not.
    barriers : GeoDataFrame or None
        Each ``barrier``, its pieces joined: its ``kind``, whether it ``mattered``, the largest
        ``step`` across it in the data's units, its ``strength``, and its ``gain`` in log odds.
    effects : dict of CovariateEffect
        By each covariate's name: its effect with a band, and whether it helped.
    {shared}
    """

    column: str
    n_points: int
    n_regions: int
    parameters: pd.DataFrame
    covariance: Covariance
    transform: str
    shift: float
    notes: tuple[str, ...]
    _workings: KrigingWorkings

    def __repr__(self) -> str:
        return f"<KrigingModel ({self.n_points:,} points): {self.verdict}>"

    @property
    def verdict(self) -> str:
        """What kind of model this is, in plain words."""
        models = "one model" if self.n_regions == 1 else f"{self.n_regions} regional models"
        local = ", and error bars that follow the local variation"
        unit = self._workings.study.sample.plane.unit
        subject = variogram_subject(self._workings.study.sample, self.transform)
        subject += " over the whole map" * (self.n_regions > 1)
        return (
            f"Kriging of {self.column!r} uses {models}"
            f"{'' if self._workings.kriger.local_variance is None else local}. The variogram of "
            f"{subject}: {in_words(self.covariance, unit)}. The "
            f"leave-one-out error (RMSE) is {rounded(self.leave_one_out_rmse)}. "
            f"{barrier_verdict(self.barriers)}"
        ).strip()

    @cached_property
    def leave_one_out_rmse(self) -> float:
        """The error at points that were left out one by one, with the parameters held."""
        return left_out_errors(self._workings.kriger, self._workings.study.sample.readings)[0]

    @cached_property
    def barriers(self) -> GeoDataFrame | None:
        """Each barrier, with whether it ``mattered`` and the ``step`` across it."""
        return barrier_table(self._workings.study.sample, self._workings.kriger)

    @cached_property
    def effects(self) -> dict[str, CovariateEffect]:
        """Each covariate's effect with its band, and whether it helped."""
        return covariate_effects(self._workings.study, self._workings.kriger.whole)

    @documented
    @limits_threads
    def predict(
        self,
        targets: Places,
        *,
        threshold: float | None = None,
        below: bool = False,
        nodata: NoData = None,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> GeoDataFrame:
        """Predict at places of your own.

        Parameters
        ----------
        targets : GeoDataFrame, GeoSeries, DataFrame, shapely points, (n, 2) array or path
            The places, in any CRS, with a column for each covariate that is not a raster. Without
            a CRS, they are in that of the points.
        {shared}

        Returns
        -------
        GeoDataFrame
            The targets on their index, with ``prediction`` (the median), ``std``, and ``lower``
            and ``upper`` (95%). Those without a location or a covariate get NaN.
            `write_predictions` writes it.
        """
        threshold = as_threshold(threshold, below)
        work, runner = self._workings, Runner(executor, progress)
        return predict_at(work.study.sample, work.kriger, targets, threshold, nodata, runner)

    @documented
    @limits_threads
    def grid(
        self,
        resolution: float | None = None,
        *,
        like: Like | None = None,
        threshold: float | None = None,
        below: bool = False,
        max_distance: float | None = None,
        keep_measured: bool = False,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> KrigedGrid:
        """Lay out a map of predictions.

        Cells are masked to the boundary. With ``like`` and no boundary, every cell is predicted.

        Parameters
        ----------
        keep_measured : bool, default False
            Leave the cells that were measured as they are. With a raster of the same values as
            ``like``, this fills its gaps.
        {shared}

        Returns
        -------
        KrigedGrid
            The map, which is computed as it is written, read or drawn.
        """
        threshold = as_threshold(threshold, below)
        sample = self._workings.study.sample
        grid = choose_grid(sample, resolution, like)
        area = sample.area if self._workings.clip or like is None else None
        runner = Runner(executor, progress)
        return make_grid(
            self,
            sample,
            self._workings.kriger,
            grid,
            area,
            threshold,
            max_distance,
            keep_measured,
            runner,
        )

    @documented
    @limits_threads
    def summarize(
        self,
        polygons: Any = None,
        *,
        threshold: float | None = None,
        below: bool = False,
        rng: Rng = 0,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> GeoDataFrame:
        """Give the mean of each polygon, and how much of it lies above a threshold.

        A polygon's mean is what measuring it everywhere would average to. Its bounds come from
        simulated maps, since those of single places cannot be added up.

        Parameters
        ----------
        polygons : GeoDataFrame, GeoSeries, polygon or path, optional
            In any CRS and of any size; they may overlap. By default, the study area.
        threshold : float, optional
            A limit, such as a legal one.
        {shared}

        Returns
        -------
        GeoDataFrame
            The polygons on their index, with the mean's ``expected``, ``std``, ``lower`` and
            ``upper`` (95%), then ``area_covered`` (m²) and ``share_outside`` the study area.
            A threshold adds ``exceedance``, the chance that the mean is above it, and the part
            above it as ``share_above`` and ``area_above``, each with ``_lower`` and ``_upper``.
            ``attrs`` has the ``verdict`` in words, the ``notes``, and the ``total``: the same
            figures for all the polygons together. `write_summary` writes it.
        """
        threshold = as_threshold(threshold, below)
        seed, runner, sample = (
            seed_from(rng),
            Runner(executor, progress),
            self._workings.study.sample,
        )
        areas = load_areas(polygons, sample, self._workings.clip)
        return summarize_areas(sample, self._workings.kriger, areas, threshold, seed, runner)

    @documented
    @limits_threads
    def realizations(
        self,
        n: int = 100,
        resolution: float | None = None,
        *,
        like: Like | None = None,
        max_distance: float | None = None,
        keep_measured: bool = False,
        rng: Rng = 0,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> Realizations:
        """Draw equally likely maps, for a flow model or a study of risk.

        Each shows what measuring at the centre of every cell might give. Cell by cell they average
        to ``expected``, and 95% of them lie between ``lower`` and ``upper``.

        Parameters
        ----------
        n : int, default 100
            The number of maps, up to 1,000.
        keep_measured : bool, default False
            Leave the cells that were measured as they are, as in `grid`.
        {shared}

        Returns
        -------
        Realizations
            The maps, on the cells that `grid` has.
        """
        running: dict[str, Any] = {"progress": progress, "executor": executor}
        layout = self.grid(
            resolution, like=like, max_distance=max_distance, keep_measured=keep_measured, **running
        )
        return draw_realizations(layout, n, seed_from(rng))

    @documented
    @limits_threads
    def suggest_samples(
        self,
        n: int = 10,
        *,
        threshold: float | None = None,
        below: bool = False,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> GeoDataFrame:
        """Find the best places in the study area for the next samples.

        Parameters
        ----------
        n : int, default 10
            The number of samples, up to 1,000.
        threshold : float, optional
            Lower the area that the map puts on the wrong side of this value. By default, the
            mean ``std`` of the whole map.
        {shared}

        Returns
        -------
        GeoDataFrame
            Points, best first, with their ``rank``; ``gain``, the share of that area or ``std``
            that each is expected to remove; its running sum ``total_gain``; and the columns of
            `predict`. ``attrs`` has the ``verdict`` in words, and the ``notes``.
            `write_suggestions` writes it.
        """
        threshold = as_threshold(threshold, below)
        work, runner = self._workings, Runner(executor, progress)
        return suggest_places(work.study.sample, work.kriger, n, threshold, runner)

    def variogram(self) -> Variogram:
        """Measure the variogram that this model was fitted to.

        Returns
        -------
        Variogram
            In the default bins, and by region if there are any.
        """
        return variogram_of(self, Bins(), by_region=self.n_regions > 1)

    @documented
    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the default `grid` as a GeoTIFF.

        Parameters
        ----------
        {shared}
        """
        self.grid().to_file(path, overwrite=overwrite)

    @documented
    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the model to a GeoPackage, for `load_model`. QGIS opens its points and regions.

        The file has the measured values and their places, but none of the points' other fields.
        A covariate's raster stays outside it, so keep the two together.

        Parameters
        ----------
        {shared}
        """
        save_model(self, path, overwrite)

    @documented
    def plot(self, ax: "Axes | None" = None, *, crs: Any = None) -> "Axes":
        """Draw the predictions on the default `grid`.

        Parameters
        ----------
        {shared}

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        return self.grid().plot(ax, crs=crs)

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
            "n_regions": self.n_regions,
            "covariance": asdict(self.covariance),
            "leave_one_out_rmse": self.leave_one_out_rmse,
            "barriers": barrier_records(self.barriers),
            "regions": self.parameters.to_dict("records"),
            "transform": self.transform,
            "shift": self.shift,
            "verdict": self.verdict,
            "notes": list(self.notes),
        }

    def _main_table(self) -> pd.DataFrame:
        return self.parameters


@one_blas_thread()
def load_model(path: PathLike) -> KrigingModel | KrigingSeries:
    """Read what `KrigingModel.save` or `KrigingSeries.save` wrote.

    It predicts the same digits, without fitting.

    Parameters
    ----------
    path : str or path
        The GeoPackage. It holds only numbers and text, so nothing in it is run.

    Returns
    -------
    KrigingModel or KrigingSeries
        The model as it was saved.

    Examples
    --------
    >>> import geostationarity as gst
    >>> gst.fit_kriging(gst.simulate(n=40), "value", regions=None).save("model.gpkg")
    >>> gst.load_model("model.gpkg").n_points
    40
    """
    content = read_model_file(path)
    if "series" in content.description:
        return as_series(*read_series(content, local_path(path)))
    saved = read_model(content, local_path(path))
    work = KrigingWorkings(saved.study, saved.kriger, saved.clip)
    return as_model(work, saved.parameters, saved.notes)


def as_model(work: KrigingWorkings, table: pd.DataFrame, notes: tuple[str, ...]) -> KrigingModel:
    return KrigingModel(
        column=work.study.sample.column,
        n_points=len(work.study.sample.xy),
        n_regions=len(table),
        parameters=table,
        covariance=for_users(work.kriger.whole.covariance),
        transform=work.kriger.whole.transform.name,
        shift=0.0,
        notes=notes,
        _workings=work,
    )
