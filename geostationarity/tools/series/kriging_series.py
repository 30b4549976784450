"""A fitted series, and the questions that it answers."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from geostationarity.core.montecarlo import Rng, seed_from
from geostationarity.core.parallel import Progress, Runner, limits_threads
from geostationarity.core.threshold import as_threshold
from geostationarity.engine.covariance.space_time import SpaceTimeModel
from geostationarity.io.paths import PathLike
from geostationarity.methods.series.slices import EachSlice
from geostationarity.methods.series.sums import SumOfSlices
from geostationarity.sample.values import NoData
from geostationarity.tools.areas.area_summary import load_areas
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.inputs import Places
from geostationarity.tools.common.results import Result
from geostationarity.tools.grids.cells import Cells
from geostationarity.tools.grids.grid_choice import Like, choose_grid
from geostationarity.tools.kriging.barrier_table import barrier_table, barrier_verdict
from geostationarity.tools.kriging.point_predictions import predict_at
from geostationarity.tools.series import named_slices
from geostationarity.tools.series.series_grid import SeriesGrid
from geostationarity.tools.series.series_map import SeriesMap
from geostationarity.tools.series.series_tables import (
    filled_records,
    summarize_slices,
    volume_beyond,
)
from geostationarity.tools.storage.saved_series import SeriesWorkings, save_series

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
    @limits_threads
    def filled(self, *, threshold: float | None = None, below: bool = False) -> GeoDataFrame:
        """Give every station's whole record, with its gaps filled.

        Parameters
        ----------
        {shared}

        Returns
        -------
        GeoDataFrame
            A row for each ``station`` and ``slice``: what was ``measured``, or NaN in a gap; its
            ``bound`` ("<" for a non-detect); and the fields of `predict`. In a gap, a covariate has
            its usual value at the station.
        """
        work = self._workings
        return filled_records(work.study, work.kriger, as_threshold(threshold, below))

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
        work, limit = self._workings, as_threshold(threshold, below)
        sample, axis = work.study.sample, work.study.axis
        grid, each = choose_grid(sample, resolution, like), EachSlice(work.kriger, axis.times)
        area = sample.area if work.clip or like is None else None
        runner = Runner(executor, progress)
        cells = Cells.of(sample, each, grid, area, limit, max_distance, False, runner)
        frame = cells.predictor.bands, cells.shape, grid.transform, grid.crs
        return SeriesGrid(self.column, self.slices, *frame, axis, cells)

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
        work, limit = self._workings, as_threshold(threshold, below)
        areas, runner = (
            load_areas(polygons, work.study.sample, work.clip),
            Runner(executor, progress),
        )
        return summarize_slices(work.study, work.kriger, areas, limit, seed_from(rng), runner)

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
        work, limit = self._workings, as_threshold(threshold, below)
        areas, runner = (
            load_areas(polygons, work.study.sample, work.clip),
            Runner(executor, progress),
        )
        return volume_beyond(work.study, work.kriger, areas, limit, seed_from(rng), runner)

    def at(self, when: Any) -> SeriesMap:
        """Take one slice, or a date or depth between them.

        Parameters
        ----------
        when : date, number or interval
            Such as "2005-03-04", or one of ``slices``. A month or a year that holds several
            slices stands for their mean.

        Returns
        -------
        SeriesMap
            The map at that date or depth.
        """
        return self._map("", named_slices.one_slice(self._workings.study.axis, when))

    def mean(self, start: Any = None, stop: Any = None) -> SeriesMap:
        """Take the mean of the slices in a period. Slices of depth count by their thickness.

        Parameters
        ----------
        start, stop : date or number, optional
            The first and the last that count: "2005-03" as the last is the end of March. By
            default, all.

        Returns
        -------
        SeriesMap
            The mean in the data's units, for which a threshold is a limit on that mean.
        """
        return self._map("mean of ", named_slices.average(self._workings.study.axis, start, stop))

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
        axis = self._workings.study.axis
        return self._map("change in ", named_slices.difference(axis, earlier, later))

    def trend(self, start: Any = None, stop: Any = None) -> SeriesMap:
        """Take the least-squares slope through the slices: per year, or per unit of depth.

        Parameters
        ----------
        start, stop : date or number, optional
            The first and the last that count: "2005-03" as the last is the end of March. By
            default, all.

        Returns
        -------
        SeriesMap
            The slope, with the chance of a rise as its ``exceedance``.
        """
        return self._map("trend of ", named_slices.slope(self._workings.study.axis, start, stop))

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

    def _map(self, kind: str, slices: named_slices.Weighted) -> SeriesMap:
        work, name = self._workings, f"{kind}{self.column} {slices.words}"
        weighted = SumOfSlices(work.kriger, slices.times, slices.weights)
        stations = replace(work.study.sample, column=name)
        varying = tuple(stations.covariate_names[at] for at in work.study.varying_covariates)
        return SeriesMap(name, stations, weighted, work.clip, varying)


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
