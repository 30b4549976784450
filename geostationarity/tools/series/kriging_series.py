"""A fitted series, and the questions that it answers."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.montecarlo import Rng, seed_from
from geostationarity.core.parallel import Progress, Runner, limits_threads, one_blas_thread
from geostationarity.core.threshold import as_threshold, is_lower, side
from geostationarity.core.wording import rounded
from geostationarity.engine.covariance.space_time import SpaceTimeModel
from geostationarity.io.paths import PathLike
from geostationarity.io.write.attributes import with_results
from geostationarity.methods.series.joint_model import fit_joint_model
from geostationarity.methods.series.pooled import as_table
from geostationarity.methods.series.sums import SumOfSlices
from geostationarity.sample.values import NoData
from geostationarity.tools.areas.area_summary import load_areas, summarize_areas
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.inputs import Places
from geostationarity.tools.common.options import Options
from geostationarity.tools.common.results import Result, workings
from geostationarity.tools.grids.grid_choice import Like
from geostationarity.tools.kriging.barrier_table import barrier_table, barrier_verdict
from geostationarity.tools.kriging.point_predictions import predict_at
from geostationarity.tools.series.series_grid import SeriesGrid, SeriesGridWorkings
from geostationarity.tools.series.series_map import SeriesMap
from geostationarity.tools.series.series_study import SeriesStudy
from geostationarity.tools.storage.saved_series import SeriesWorkings, save_series

_DAYS_A_YEAR = 365.25
_PARTS = (
    "a lasting pattern",
    "a level that all places share",
    "passing patterns",
    "each place's own offset",
    "each place's own wandering",
    "noise",
)


@documented
@dataclass(frozen=True, eq=False, repr=False)
class KrigingSeries(Result):
    """The result of `fit_series`. Bounds are for new readings, noise included.

    Attributes
    ----------
    slices : Index
        The dates at which the periods start, or the intervals of depth.
    n_readings : int
        The number of rows that were used.
    barriers : GeoDataFrame or None
        Each ``barrier``, its pieces joined: its ``kind``, whether it ``mattered``, the largest
        ``step`` across it in the data's units, its ``strength``, and its ``gain`` in log odds.
    parameters : DataFrame
        The ``share`` of the variance, the ``range`` and the ``span`` (in days, or units of depth)
        of each part of the model.
    {shared}
    """

    column: str
    n_points: int
    n_readings: int
    slices: pd.Index
    parameters: pd.DataFrame
    transform: str
    notes: tuple[str, ...]
    _workings: SeriesWorkings

    def __repr__(self) -> str:
        return f"<KrigingSeries: {self.verdict}>"

    @cached_property
    def barriers(self) -> GeoDataFrame | None:
        """Each barrier, with whether it ``mattered`` and the ``step`` across it."""
        return barrier_table(self._workings.study.sample, self._workings.kriger)

    @property
    def verdict(self) -> str:
        """What the series holds, in plain words."""
        shares = self.parameters["share"].sort_values(ascending=False)
        parts = ", ".join(f"{share:.0%} {name}" for name, share in shares.items() if share >= 0.1)
        return (
            f"One model joins {len(self.slices):,} maps of {self.column!r} from "
            f"{self.n_points:,} places. Beside the trend, its variation is {parts}. "
            f"{barrier_verdict(self.barriers)}"
        ).strip()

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
        """Predict at places and times of your own. At a station, its other readings are used.

        Parameters
        ----------
        targets : GeoDataFrame, DataFrame or path
            With the column of dates or depths, and those of any covariates that are no maps.
        {shared}

        Returns
        -------
        GeoDataFrame
            The targets, with the fields of `KrigingModel.predict`.
        """
        work, limit = self._workings, as_threshold(threshold, below)
        sample, runner = work.study.sample, Runner(executor, progress)
        return predict_at(sample, work.kriger, targets, limit, nodata, runner, work.study.axis)

    @documented
    def filled(self, *, threshold: float | None = None, below: bool = False) -> GeoDataFrame:
        """Give every station's whole record, with its gaps filled.

        Parameters
        ----------
        {shared}

        Returns
        -------
        GeoDataFrame
            A row for each ``station`` and ``slice``: what was ``measured``, or NaN in a gap, and
            the fields of `predict`. A covariate has its usual value at the station.
        """
        study, axis = self._workings.study, self._workings.study.axis
        sample, count = study.sample, len(self.slices)
        everywhere = self._sum(axis.times, np.ones(count)).at_each_time(
            sample.xy, sample.covariates
        )
        found = self._workings.kriger.predict(*everywhere).columns(as_threshold(threshold, below))
        where = sample.readings.site, study.slice_of_reading
        columns = {
            "station": np.tile(np.arange(1, self.n_points + 1), count),
            "slice": np.repeat(axis.labels, self.n_points),
            str(self.slices.name): self._times().repeat(self.n_points),
            "measured": as_table(*where, sample.readings.value, (self.n_points, count)).T.ravel(),
        }
        places = shapely.points(np.tile(sample.plane.unproject(sample.xy), (count, 1)))
        table = GeoDataFrame(columns | found, geometry=places, crs=sample.plane.crs)
        return table.sort_values("station", kind="stable", ignore_index=True)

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
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> SeriesGrid:
        """Lay out a map for each slice, all on one grid.

        Parameters
        ----------
        {shared}

        Returns
        -------
        SeriesGrid
            The maps, which are computed when they are first written or read.
        """
        study, limit = self._workings.study, as_threshold(threshold, below)
        first = self.at(self.slices[0]).grid(
            resolution, like=like, threshold=limit, max_distance=max_distance
        )
        runner = Runner(executor, progress)
        work = SeriesGridWorkings(study.sample, study.axis, workings(first).predictor, runner)
        frame = first.bands, first.shape, first.transform, first.crs
        return SeriesGrid(self.column, self.slices, *frame, work)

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
        """Give each polygon's mean in each slice, and its area above a threshold.

        Parameters
        ----------
        polygons : GeoDataFrame, GeoSeries, polygon or path, optional
            By default, the study area.
        {shared}

        Returns
        -------
        GeoDataFrame
            A row for each polygon and ``slice``, with the fields of `KrigingModel.summarize`.
            With depths and a threshold, ``volume_above`` and its bounds are the slice's, and
            `volume` gives those of all the slices together.
        """
        study, limit = self._workings.study, as_threshold(threshold, below)
        areas, axis = load_areas(polygons, study.sample, self._workings.clip), study.axis
        runner, seed, tables, notes = Runner(executor, progress), seed_from(rng), [], Notes()
        for at, time in enumerate(axis.times):
            part = runner.part(at / len(axis.times), (at + 1) / len(axis.times))
            one = self._sum(time[None], np.ones(1))
            table = summarize_areas(study.sample, one, areas, limit, seed, part, notes)
            named = {"slice": axis.labels[at], str(self.slices.name): self._times()[at]}
            table = with_results(table, {key: [each] * len(table) for key, each in named.items()})
            tables.append(_with_volumes(table, limit, np.diff(axis.edges)[at : at + 1]))
        summary = pd.concat(tables)
        summary.attrs = {
            "column": self.column,
            "threshold": limit and float(limit),
            "notes": tuple(notes),
        }
        summary.attrs |= {"below": True} if is_lower(limit) else {}
        return summary

    @documented
    @limits_threads
    def volume(
        self,
        polygons: Any = None,
        *,
        threshold: float,
        below: bool = False,
        rng: Rng = 0,
        progress: Progress | None = None,
        executor: Executor | None = None,
    ) -> GeoDataFrame:
        """Give the volume above a threshold under each polygon, over all the depths.

        Parameters
        ----------
        polygons : GeoDataFrame, GeoSeries, polygon or path, optional
            By default, the study area.
        threshold : float
            The limit.
        {shared}

        Returns
        -------
        GeoDataFrame
            The polygons with the mean of their volume, its ``share_above``, and ``volume_above``
            (m² times the unit of depth), each with its bounds. ``attrs`` has the ``verdict``.
        """
        study, limit = self._workings.study, as_threshold(threshold, below)
        if study.axis.columns.kind != "depth" or limit is None:
            raise InputError("A volume needs a series of depths, and a threshold. Give both.")
        thickness, sample = np.diff(study.axis.edges), study.sample
        whole = replace(self._sum(study.axis.times, thickness / thickness.sum()), is_volume=True)
        areas, runner = (
            load_areas(polygons, sample, self._workings.clip),
            Runner(executor, progress),
        )
        table = summarize_areas(sample, whole, areas, limit, seed_from(rng), runner)
        name, total = f"area_{side(limit)}", table.attrs["total"]
        best, least, most = (rounded(total[name + end] * thickness.sum()) for end in _ENDS)
        table = _with_volumes(table, limit, thickness).drop(columns=[name + end for end in _ENDS])
        unit = "m²" if sample.plane.unit == "m" else "square map units"
        table.attrs["verdict"] = (
            f"{self.column!r} is {side(limit)} {limit:g} in a volume of about {best} (95% bounds: "
            f"{least} to {most}), in {unit} times the unit of depth."
        )
        return table

    def at(self, when: Any) -> SeriesMap:
        """Take one slice, or a date or depth between them.

        Parameters
        ----------
        when : date, number or interval
            Such as "2005-03-04", or one of ``slices``.

        Returns
        -------
        SeriesMap
            The map at that date or depth.
        """
        time, label = self._find(when)
        return self._map(f"{self.column} at {label}", np.array([time]), np.ones(1))

    def mean(self, start: Any = None, stop: Any = None) -> SeriesMap:
        """Take the mean of the slices in a period. Slices of depth count by their thickness.

        Parameters
        ----------
        start, stop : date or number, optional
            The first and the last that count. By default, all.

        Returns
        -------
        SeriesMap
            The mean in the data's units, for which a threshold is a limit on that mean.
        """
        axis, chosen, words = self._workings.study.axis, *self._between(start, stop, 1)
        weights = np.diff(axis.edges)[chosen] if len(axis.edges) else np.ones(len(chosen))
        return self._map(
            f"mean of {self.column} {words}", axis.times[chosen], weights / weights.sum()
        )

    def change(self, earlier: Any, later: Any) -> SeriesMap:
        """Take the later slice minus the earlier.

        Parameters
        ----------
        earlier, later : date, number or interval
            As in `at`.

        Returns
        -------
        SeriesMap
            The change, with the chance of a rise as its ``exceedance``.
        """
        (first, start), (second, stop) = self._find(earlier), self._find(later)
        if first == second:
            raise InputError(f"{earlier!r} and {later!r} are the same slice. Give two.")
        name = f"change in {self.column} from {start} to {stop}"
        return self._map(name, np.array([first, second]), np.array([-1.0, 1.0]))

    def trend(self, start: Any = None, stop: Any = None) -> SeriesMap:
        """Take the least-squares slope through the slices: per year, or per unit of depth.

        Parameters
        ----------
        start, stop : date or number, optional
            The first and the last that count. By default, all.

        Returns
        -------
        SeriesMap
            The slope, with the chance of a rise as its ``exceedance``.
        """
        axis, chosen, words = self._workings.study.axis, *self._between(start, stop, 2)
        unit = {"date": "year", "round": "round", "depth": "unit of depth"}[axis.columns.kind]
        along = (axis.times[chosen] - axis.times[chosen].mean()) / (
            _DAYS_A_YEAR if unit == "year" else 1
        )
        name = f"trend of {self.column} per {unit} {words}"
        return self._map(name, axis.times[chosen], along / (along @ along))

    @documented
    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the series to a GeoPackage, for `load_model`.

        Parameters
        ----------
        {shared}
        """
        save_series(self._workings, self.notes, path, overwrite)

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
            "n_readings": self.n_readings,
            "slices": self._workings.study.axis.labels,
            "transform": self.transform,
            "verdict": self.verdict,
            "notes": list(self.notes),
        }

    def _main_table(self) -> pd.DataFrame:
        return self.parameters.reset_index()

    def _times(self) -> pd.Index:
        return (
            pd.Index(self._workings.study.axis.times)
            if self.slices.name == "depth"
            else self.slices
        )

    def _sum(self, times: Floats, weights: Floats) -> SumOfSlices:
        return SumOfSlices(self._workings.kriger, self._workings.persistence, times, weights)

    def _map(self, name: str, times: Floats, weights: Floats) -> SeriesMap:
        work = self._workings
        return SeriesMap(name, work.study.sample, self._sum(times, weights), work.clip)

    def _find(self, when: Any) -> tuple[float, str]:
        axis = self._workings.study.axis
        labels = dict(zip(axis.labels, axis.times.tolist(), strict=True))
        labels |= dict(zip(self.slices, axis.times.tolist(), strict=True))
        time = (
            labels[when]
            if isinstance(when, str | pd.Interval) and when in labels
            else axis.time_of(when)
        )
        if not axis.times[0] - axis.step <= time <= axis.times[-1] + axis.step:
            raise InputError(
                f"{when!r} lies outside the series, which runs from {axis.labels[0]} to "
                f"{axis.labels[-1]}. Give one of its slices."
            )
        return time, axis.labels[list(axis.times).index(time)] if time in axis.times else str(when)

    def _between(self, start: Any, stop: Any, fewest: int) -> tuple[Any, str]:
        axis = self._workings.study.axis
        first = -np.inf if start is None else axis.time_of(start)
        last = np.inf if stop is None else axis.time_of(stop)
        chosen = np.flatnonzero((axis.times >= first) & (axis.times <= last))
        if len(chosen) < fewest:
            raise InputError(
                f"There are too few slices from {start!r} to {stop!r}. The series runs from "
                f"{axis.labels[0]} to {axis.labels[-1]}."
            )
        return chosen, f"from {axis.labels[chosen[0]]} to {axis.labels[chosen[-1]]}"


_ENDS = ("", "_lower", "_upper")


def _with_volumes(table: GeoDataFrame, limit: float | None, thickness: Floats) -> GeoDataFrame:
    for end in _ENDS if limit is not None and len(thickness) else ():
        table[f"volume_{side(limit)}{end}"] = table[f"area_{side(limit)}{end}"] * thickness.sum()
    return table


@one_blas_thread()
def fit_series_model(study: SeriesStudy, options: Options) -> KrigingSeries:
    kriger, persistence = fit_joint_model(study.fits, study.axis.times, options.runner)
    options.runner.report(1.0, "Leaving each station out")
    work = SeriesWorkings(study, kriger, persistence, options.boundary is not None)
    return as_series(work, tuple(study.notes(kriger.whole)))


def as_series(work: SeriesWorkings, notes: tuple[str, ...]) -> KrigingSeries:
    sample, model = work.study.sample, work.kriger.whole
    covariance = model.covariance
    assert isinstance(covariance, SpaceTimeModel)
    table = pd.DataFrame(
        [*covariance.parts, (covariance.noise, 0, 0)], pd.Index(_PARTS, name="part")
    )
    table = table.set_axis(["share", "range", "span"], axis=1).replace(covariance.site_size, 0.0)
    table["share"] /= covariance.variance
    sizes = len(sample.xy), len(sample.readings.site)
    return KrigingSeries(
        sample.column, *sizes, work.study.axis.slices, table, model.transform.name, notes, work
    )
