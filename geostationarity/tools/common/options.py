"""The options that the public functions share, checked once and passed on as one object."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

from geostationarity.core.choices import (
    BORDERS,
    COVARIANCES,
    DEFAULT_MAX_REGIONS,
    DEFAULT_SIMULATIONS,
    OUTLIERS,
    TRANSFORMS,
)
from geostationarity.core.errors import InputError, check_choice, check_count, shown
from geostationarity.core.limits import (
    MAX_REGIONS,
    MIN_POINTS,
    MIN_POINTS_TO_TEST,
    MIN_POINTS_WITH_COVARIANCE,
)
from geostationarity.core.montecarlo import check_simulations, seed_from
from geostationarity.core.parallel import Runner
from geostationarity.core.remedies import setting
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.methods.regions.finding import RegionSearch
from geostationarity.sample.sample import Sample
from geostationarity.sample.values import NoData
from geostationarity.tools.common.covariance import Covariance, for_engine, is_known
from geostationarity.tools.common.inputs import Classes, Covariates, Limits, Points, load_sample
from geostationarity.tools.common.study import Study

# What `docstrings.documented` writes for each keyword that several public names take.
PARAMETERS = """
points : GeoDataFrame, DataFrame or path
    The measurements. A plain DataFrame needs coordinate columns.
column : str, optional
    The column with the values. By default, the only one that makes sense.
boundary : GeoDataFrame, GeoSeries, polygon or path, optional
    The study area, which clips the outputs. By default, a little more than the points' hull.
transform : {"auto", "none", "log", "sqrt", "flexible"}, default "auto"
    The scale on which the values are modelled. "auto" takes the one that fits best.
covariates : str, path, DataFrame, dict or list of them, optional
    What the level follows, such as elevation or land use: columns, rasters, a field of polygons
    (``"soils.gpkg:type"``), a second variable at other points, a table on the points' index, or
    ``{name: any of these}``.
nugget : float, optional
    A known variance of the measurement error: in the data's units under the transform "auto", and
    otherwise on the scale that ``transform`` names. By default it is fitted.
nodata : float, str or list of them, optional
    Values that mean "missing", such as -9999.
censored : str, optional
    A column that marks the rows whose value is a detection limit (``<``, ``ND``, ``U``, 1 or true;
    ``>`` for an upper limit), or "negative" if -3 means "below 3". Text such as ``<0.5`` in the
    values is understood without it, and so is a ``detect_flag``, where Y means detected.
    "none" turns that off, here and in ``detection_limit`` and ``unit_column``.
limits : pair of float, optional
    The lowest and highest possible value, such as ``(0, 100)``, with None for an open end.
error : str, optional
    A column with each measurement's standard error, in the data's units.
detection_limit : str, optional
    A column with each row's detection limit, for the non-detects. If none are marked, they are the
    blank values. By default it is recognised by its name.
unit_column : str, optional
    A column with each row's unit. Concentrations and lengths are converted to the commonest one.
    By default it is recognised by its name.
classes : str or list of str, optional
    The covariates whose numbers are class codes.
outliers : {"keep", "drop"}, default "keep"
    Whether to use the gross outliers. Either way they are named by row.
covariance : Covariance or str, optional
    The variogram model: "matern", "spherical", "exponential" or "gaussian" to have it fitted, or
    your own, whole or in part. A given sill is of the values as they are, unless ``transform``
    names another scale.
barriers : GeoDataFrame, GeoSeries, TrendBreaks, path or "boundary", optional
    Lines such as faults, polygons of land between waters, or "boundary" if the study area's edge
    is a shore. Each one's strength is fitted, so one that does not matter does no harm.
barrier_tolerance : float, default 0
    How far a line may be misplaced, in metres or map units.
time : str or list of str, optional
    The column of dates or rounds, or those of the year, month and day. If there is none of that
    name, the columns that are named by dates are stacked.
depth : str or pair of str, optional
    The column of depths, or those of the tops and the bottoms. Wide tables are stacked too.
period : {"D", "M", "Q", "Y"}, optional
    Readings in one day, month, quarter or year form a slice. By default it suits the data.
intervals : list of float, optional
    The edges of the slices of depth. By default they suit the data.
max_regions : int, default 6
    The most regions to try.
borders : {"auto", "straight", "curved"}, default "auto"
    The shape of the borders between the regions that are found. "auto" keeps straight ones
    where they do as well.
holdout : {"auto", "random", "spatial"} or a column, default "auto"
    Which points are held out together. "auto" puts them as far from the training points as the
    map's cells lie from the data: at random if they are evenly spread, and otherwise in blocks.
    "spatial" always takes blocks, and a column names groups such as passes.
resolution : float, optional
    The side of a cell in metres, or in map units without a CRS. By default it suits the area.
like : path or KrigedGrid, optional
    A raster or an earlier map whose grid to copy, in place of ``resolution``.
threshold : float, optional
    Adds ``exceedance``, the probability that a new measurement lies above this value.
below : bool, default False
    Ask about the values below the threshold. ``shortfall`` then stands in place of ``exceedance``,
    and ``share_below`` and ``area_below`` in place of those above.
max_distance : float, optional
    Leave the map empty farther than this from every point, in metres or map units.
levels : list of float, optional
    The values to draw lines at. By default round ones, logarithmic if the values are skewed.
interval : float, optional
    An even step between the levels, in place of ``levels``.
filled : bool, default False
    Give the polygons between the levels, which tile the map.
min_area : float, optional
    Merge polygons smaller than this, in m² or square map units, into their neighbours.
style : dict or path, optional
    How the maps look, or a JSON file with that: ``levels``, ``colours``, ``labels`` (a column),
    ``name`` (of the variable), ``author``, ``logo`` (a PNG or JPEG) and ``overlays`` (layers).
simulations : int, default 999
    The number of simulations behind a p-value.
rng : int, numpy.random.Generator or None, default 0
    The seed. The same seed gives the same result, and None a fresh one each time.
progress : callable, optional
    Called with the fraction done and the name of the stage.
executor : concurrent.futures.Executor, optional
    Where the work runs, such as a Dask client's ``get_executor()``. By default, local threads.
path : str or path
    The file to write.
overwrite : bool, default False
    Whether an existing file may be replaced.
ax : matplotlib.axes.Axes, optional
    Where to draw. By default, a new figure.
crs : CRS, str or int, optional
    The system to draw the map in. By default that of the points, so that your own layers in it
    can be drawn on the same axes.
"""

# The options that say how a table becomes a sample.
_FOR_THE_SAMPLE = (
    "boundary",
    "covariates",
    "nodata",
    "censored",
    "limits",
    "error",
    "detection_limit",
    "unit_column",
    "classes",
    "outliers",
    "barriers",
    "barrier_tolerance",
    "time",
    "depth",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """Each field but ``seed`` and ``runner`` is the public keyword of the same name."""

    seed: int
    runner: Runner
    boundary: Any = None
    transform: str = "auto"
    covariates: Covariates = None
    nugget: float | None = None
    nodata: NoData = None
    censored: str | None = None
    limits: Limits = None
    error: str | None = None
    detection_limit: str | None = None
    unit_column: str | None = None
    classes: Classes = None
    outliers: str = "keep"
    barriers: Any = None
    barrier_tolerance: float = 0
    time: Any = None
    depth: Any = None
    period: str | None = None
    intervals: Sequence[float] | None = None
    covariance: Covariance | None = None
    max_regions: int = DEFAULT_MAX_REGIONS
    borders: str = "auto"
    holdout: str = "auto"
    simulations: int = DEFAULT_SIMULATIONS

    def __post_init__(self) -> None:
        check_choice("transform", self.transform, TRANSFORMS)
        check_choice("outliers", self.outliers, OUTLIERS)
        check_nugget(self.nugget)
        _check_covariance(self.covariance, self.nugget)
        check_count("regions", self.max_regions, 1, MAX_REGIONS)
        check_choice("borders", self.borders, BORDERS)
        check_simulations(self.simulations)
        if not isinstance(self.holdout, str):
            raise InputError(
                f"Cannot use {shown(self.holdout)} as the holdout. "
                "Give 'auto', 'random', 'spatial' or the name of a column of groups."
            )

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Options":
        """The options among a public function's arguments, which it gives as ``locals()``."""
        names = {field.name for field in fields(cls)} - {"covariance"}
        covariance = arguments.get("covariance")
        if isinstance(covariance, str):
            check_choice("covariance", covariance.casefold(), COVARIANCES)
            covariance = Covariance(model=covariance.casefold())
        return cls(
            covariance=covariance,
            seed=seed_from(arguments["rng"]),
            runner=Runner(arguments["executor"], arguments["progress"]),
            **{name: value for name, value in arguments.items() if name in names},
        )

    @property
    def region_search(self) -> RegionSearch:
        return RegionSearch(int(self.max_regions), self.borders)

    @property
    def is_series(self) -> bool:
        if self.time is None and self.depth is None and (self.period or self.intervals is not None):
            raise InputError(
                f"There is nothing to slice. Give {setting('time')} or {setting('depth')}."
            )
        return self.time is not None or self.depth is not None

    @property
    def known(self) -> VariogramModel | None:
        """The covariance, if all of it was given."""
        is_whole = self.covariance is not None and is_known(self.covariance)
        return for_engine(self.covariance) if self.covariance and is_whole else None

    @property
    def scale(self) -> str:
        """The ``transform``. A given sill is on one scale, so there is none left to choose."""
        has_sill = self.covariance is not None and self.covariance.sill is not None
        return "none" if has_sill and self.transform == "auto" else self.transform

    @property
    def fewest_to_map(self) -> int:
        return MIN_POINTS if self.known is None else MIN_POINTS_WITH_COVARIANCE

    def sample(
        self, points: Points, column: str | None, fewest: int = MIN_POINTS_TO_TEST
    ) -> Sample:
        reading = {name: getattr(self, name) for name in _FOR_THE_SAMPLE}
        return load_sample(points, column, fewest=fewest, **reading)

    def study(self, points: Points, column: str | None, *, to_map: bool = False) -> Study:
        """The checked points, with nothing fitted yet. A map needs fewer than a test."""
        fewest = self.fewest_to_map if to_map else MIN_POINTS_TO_TEST
        return self.study_of(self.sample(points, column, fewest))

    def study_of(self, sample: Sample) -> Study:
        return Study.of(sample, self.scale, self.nugget, self.covariance)

    def part(self, start: float, stop: float) -> "Options":
        """The same options for a step that fills this stretch of the progress bar."""
        return replace(self, runner=self.runner.part(start, stop))


def check_nugget(nugget: object) -> None:
    if nugget is not None and not (isinstance(nugget, Real) and 0 <= float(nugget) < math.inf):
        raise InputError(f"The nugget {nugget!r} is not a variance. Give a number, 0 or more.")


def _check_covariance(covariance: object, nugget: object) -> None:
    if covariance is None:
        return
    if not isinstance(covariance, Covariance):
        raise InputError(
            f"Cannot use {shown(covariance)} as the covariance. "
            "Give a model's name or a Covariance(sill=..., range=...), or leave it out."
        )
    if nugget is not None and covariance.nugget is not None:
        raise InputError(
            f"Both a covariance and the nugget {nugget!r} were given. Put it in the Covariance."
        )
