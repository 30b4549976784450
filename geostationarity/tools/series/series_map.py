"""One map from a series: a slice, a mean, a change or a trend."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from geopandas import GeoDataFrame

from geostationarity.core.errors import Notes
from geostationarity.core.montecarlo import Rng, seed_from
from geostationarity.core.parallel import Progress, Runner, limits_threads
from geostationarity.core.threshold import as_threshold
from geostationarity.methods.series.sums import SumOfSlices
from geostationarity.sample.sample import Sample
from geostationarity.sample.values import NoData
from geostationarity.tools.areas.area_summary import load_areas, summarize_areas
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.inputs import Places
from geostationarity.tools.common.results import Result
from geostationarity.tools.grids.grid_choice import Like, choose_grid
from geostationarity.tools.grids.kriged_grid import KrigedGrid, make_grid
from geostationarity.tools.kriging.point_predictions import predict_at


@documented
@dataclass(frozen=True, eq=False, repr=False)
class SeriesMap(Result):
    """The result of a series' ``at``, ``mean``, ``change`` and ``trend``.

    Bounds are for what new readings in each slice would give. For a change or a trend, the
    threshold is 0 unless you give one, so ``exceedance`` is the chance of a rise.

    Attributes
    ----------
    column : str
        What is mapped, such as "change in pm10 from 2005-03-01 to 2005-04-01".
    {shared}
    """

    column: str
    _stations: Sample
    _sum: SumOfSlices
    _clip: bool
    _varying: tuple[str, ...]  # the covariates that differ between slices

    def __repr__(self) -> str:
        return f"<SeriesMap of {self.column}>"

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
            As in `KrigingModel.predict`.
        {shared}

        Returns
        -------
        GeoDataFrame
            The targets, with the fields of `KrigingModel.predict`.
        """
        limit, runner = self._threshold(threshold, below), Runner(executor, progress)
        found = predict_at(self._stations, self._sum, targets, limit, nodata, runner)
        notes = Notes(found.attrs["notes"])
        for name in self._varying if len(self._sum.times) > 1 else ():
            notes.warn(
                f"The covariate {name!r} differs from slice to slice, but here it keeps each "
                "target's one value in all of them. For its changes too, call the series' own "
                "predict() for each slice."
            )
        found.attrs["notes"] = tuple(notes)
        return found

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
    ) -> KrigedGrid:
        """Lay out the map.

        Parameters
        ----------
        {shared}

        Returns
        -------
        KrigedGrid
            With the usual bands, and with contours.
        """
        limit, sample = self._threshold(threshold, below), self._sample
        area = sample.area if self._clip or like is None else None
        grid, runner = choose_grid(sample, resolution, like), Runner(executor, progress)
        return make_grid(self, sample, self._sum, grid, area, limit, max_distance, False, runner)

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
        """Give each polygon's mean of this map, and its area above a threshold.

        Parameters
        ----------
        polygons : GeoDataFrame, GeoSeries, polygon or path, optional
            By default, the study area.
        {shared}

        Returns
        -------
        GeoDataFrame
            As from `KrigingModel.summarize`.
        """
        limit, sample = self._threshold(threshold, below), self._stations
        areas, runner = load_areas(polygons, sample, self._clip), Runner(executor, progress)
        return summarize_areas(sample, self._sum, areas, limit, seed_from(rng), runner)

    @cached_property
    def _sample(self) -> Sample:
        """The stations, each with this map's value there."""
        stations = self._stations
        values = self._sum.predict(stations.xy, stations.covariates).columns()["prediction"]
        return replace(stations, values=values)

    def _threshold(self, threshold: float | None, below: bool) -> float | None:
        return as_threshold(0 if threshold is None and not self._sum.is_level else threshold, below)
