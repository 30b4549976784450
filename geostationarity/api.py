"""The public functions that fit a model to points: their signatures and their documentation.

They stand together because they share their options. The work is done in `tools`.
"""

from __future__ import annotations  # help() then shows "Points", and not all that it stands for

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import pandas as pd

from geostationarity.analysis.analysis_result import Analysis
from geostationarity.analysis.pipeline import Request, run_analysis
from geostationarity.analysis.series_analysis import SeriesAnalysis
from geostationarity.analysis.series_pipeline import analyse_series, describe_series
from geostationarity.core.choices import (
    DEFAULT_FOLDS,
    DEFAULT_MAX_REGIONS,
    DEFAULT_SIMULATIONS,
    LEVEL,
    SEGMENT_METHODS,
    TEST_METHODS,
    ZONE_METHODS,
)
from geostationarity.core.errors import InputError, check_choice, check_count
from geostationarity.core.limits import MAX_REGIONS
from geostationarity.core.montecarlo import Rng
from geostationarity.core.parallel import Progress, limits_threads
from geostationarity.core.remedies import setting
from geostationarity.core.threshold import as_threshold
from geostationarity.sample.values import NoData
from geostationarity.tools.changes.change_zones import Zones, find_zones
from geostationarity.tools.common.covariance import Covariance
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.inputs import Classes, Covariates, Limits, Points
from geostationarity.tools.common.options import Options
from geostationarity.tools.common.results import workings
from geostationarity.tools.files.files import is_raster
from geostationarity.tools.grids.grid_choice import Like
from geostationarity.tools.grids.kriged_grid import KrigedGrid
from geostationarity.tools.kriging.fitting import fit_and_map, fit_model
from geostationarity.tools.kriging.kriging_model import KrigingModel
from geostationarity.tools.regions.region_choice import is_none
from geostationarity.tools.regions.segmentation import Segmentation, split
from geostationarity.tools.series.kriging_series import KrigingSeries
from geostationarity.tools.series.pooled_test import Pooled
from geostationarity.tools.series.series_fitting import fit_series_model
from geostationarity.tools.series.series_study import SeriesStudy
from geostationarity.tools.series.series_validation import validate_series
from geostationarity.tools.stationarity.screening import assess_columns
from geostationarity.tools.stationarity.stationarity import StationarityTest, assess
from geostationarity.tools.validation.cross_validation import validate
from geostationarity.tools.validation.validation import Validation
from geostationarity.tools.variogram.variogram import Bins, Variogram, variogram_of


@documented
@limits_threads
def analyze(
    points: Points,
    column: str | None = None,
    *,
    threshold: float | None = None,
    below: bool = False,
    max_distance: float | None = None,
    areas: Any = None,
    title: str | None = None,
    units: str | None = None,
    style: Any = None,
    regions: Any = "auto",
    covariance: Covariance | str | None = None,
    time: Any = None,
    depth: Any = None,
    period: str | None = None,
    intervals: Sequence[float] | None = None,
    boundary: Any = None,
    barriers: Any = None,
    barrier_tolerance: float = 0,
    transform: str = "auto",
    covariates: Covariates = None,
    nugget: float | None = None,
    nodata: NoData = None,
    censored: str | None = None,
    limits: Limits = None,
    error: str | None = None,
    detection_limit: str | None = None,
    unit_column: str | None = None,
    classes: Classes = None,
    outliers: str = "keep",
    resolution: float | None = None,
    max_regions: int = DEFAULT_MAX_REGIONS,
    borders: str = "auto",
    holdout: str = "auto",
    simulations: int = DEFAULT_SIMULATIONS,
    rng: Rng = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Analysis | SeriesAnalysis:
    """Test, segment, cross-validate, krige and look for zones of abrupt change.

    The map is kriged in the way that validates best, and in a tie in the simpler one. With under
    20 locations, the test, the regions and the zones are left out.

    Parameters
    ----------
    threshold : float, optional
        A limit. Adds the chance of exceeding it to the map, and finds the area above it.
    areas : GeoDataFrame, GeoSeries or path, optional
        Polygons to summarize, such as parcels, in any CRS.
    title : str, optional
        The report's title. By default it names the column.
    units : str, optional
        The units of the values, such as "mg/kg", for the report's text and legends. By default,
        those in the column of units.
    regions : "auto", None, Segmentation, polygons or path, default "auto"
        As in `fit_kriging`. "auto" takes the kind of model that validates best.
    {shared}

    Returns
    -------
    Analysis or SeriesAnalysis
        The result of every step. Its ``save`` writes the layers and the report.

    Examples
    --------
    >>> import geostationarity as gst
    >>> analysis = gst.analyze(gst.simulate(n=40), "value", simulations=19, max_regions=1)
    >>> analysis.n_points, analysis.n_regions
    (40, 1)
    """
    arguments = dict(locals())
    options = Options.of(arguments)
    request = Request.of(arguments)
    if options.is_series:
        return analyse_series(SeriesStudy.load(points, column, options), request, options)
    return run_analysis(options.study(points, column, to_map=True), request, options, arguments)


@documented
@limits_threads
def stationarity_test(
    points: Points,
    column: str | None = None,
    *,
    method: str = "score",
    time: Any = None,
    depth: Any = None,
    period: str | None = None,
    intervals: Sequence[float] | None = None,
    boundary: Any = None,
    barriers: Any = None,
    barrier_tolerance: float = 0,
    transform: str = "auto",
    covariates: Covariates = None,
    nugget: float | None = None,
    nodata: NoData = None,
    censored: str | None = None,
    limits: Limits = None,
    error: str | None = None,
    detection_limit: str | None = None,
    unit_column: str | None = None,
    classes: Classes = None,
    outliers: str = "keep",
    simulations: int = DEFAULT_SIMULATIONS,
    rng: Rng = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> StationarityTest:
    """Test whether one covariance model fits a column over the whole map.

    With ``time`` or ``depth``, all the slices are pooled. For many columns, see
    `stationarity_table`.

    Parameters
    ----------
    method : {"score", "voronoi", "fourier", "fourier-variance", "voronoi-eq7"}, default "score"
        "score" is the most powerful. "voronoi" is the test of Tzeng, Chen and Huang, in the
        form that reproduces their tables; "voronoi-eq7" has their equation 7 as printed. The
        Fourier tests are those of Bandyopadhyay and Subba Rao.
    {shared}

    Returns
    -------
    StationarityTest
        The p-value and the verdict.

    Examples
    --------
    >>> import geostationarity as gst
    >>> points, _ = gst.datasets.colorado()
    >>> gst.stationarity_test(points, "precip").pvalue < 0.01
    True
    """
    options = Options.of(locals())
    if isinstance(column, list | tuple):
        raise InputError("This tests one column. For several, call stationarity_table.")
    check_choice("method", method, TEST_METHODS)
    if options.is_series:
        return _pooled(points, column, method == "score", options)[1].test(options.part(0.3, 1.0))
    return assess(options.study(points, column), method, options)


@documented
@limits_threads
def stationarity_table(
    points: Points,
    columns: Sequence[str],
    *,
    method: str = "score",
    boundary: Any = None,
    barriers: Any = None,
    barrier_tolerance: float = 0,
    transform: str = "auto",
    covariates: Covariates = None,
    nugget: float | None = None,
    nodata: NoData = None,
    censored: str | None = None,
    limits: Limits = None,
    error: str | None = None,
    detection_limit: str | None = None,
    unit_column: str | None = None,
    classes: Classes = None,
    outliers: str = "keep",
    simulations: int = DEFAULT_SIMULATIONS,
    rng: Rng = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Run `stationarity_test` on each of many columns, and allow for having tested many.

    A column that cannot be tested raises a `DataWarning`, and does not stop the rest. If none can
    be tested, that is an `InputError`.

    Parameters
    ----------
    columns : list of str
        The columns with the values.
    method : {"score", "voronoi", "fourier", "fourier-variance", "voronoi-eq7"}, default "score"
        As in `stationarity_test`.
    {shared}

    Returns
    -------
    DataFrame
        A row for each column, with its test's summary. ``adjusted_pvalue`` controls the false
        discovery rate (Benjamini and Hochberg), and ``verdict`` follows it. ``error`` says why a
        column was not tested. `write_tests` writes the table.

    Examples
    --------
    >>> import geostationarity as gst
    >>> points = gst.simulate(n=40).eval("twice = 2 * value")
    >>> gst.stationarity_table(points, ["value", "twice"], simulations=19).index.tolist()
    ['value', 'twice']
    """
    options = Options.of(locals())
    check_choice("method", method, TEST_METHODS)
    return assess_columns(points, columns, method, options)


@documented
@limits_threads
def segment(
    points: Points,
    column: str | None = None,
    *,
    method: str = "likelihood",
    n_regions: int | None = None,
    max_regions: int = DEFAULT_MAX_REGIONS,
    borders: str = "auto",
    time: Any = None,
    depth: Any = None,
    period: str | None = None,
    intervals: Sequence[float] | None = None,
    boundary: Any = None,
    barriers: Any = None,
    barrier_tolerance: float = 0,
    transform: str = "auto",
    covariates: Covariates = None,
    nugget: float | None = None,
    nodata: NoData = None,
    censored: str | None = None,
    limits: Limits = None,
    error: str | None = None,
    detection_limit: str | None = None,
    unit_column: str | None = None,
    classes: Classes = None,
    outliers: str = "keep",
    rng: Rng = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Segmentation:
    """Split the map into regions within which one covariance model fits.

    Parameters
    ----------
    method : {"likelihood", "voronoi", "voronoi-eq7"}, default "likelihood"
        "voronoi" is the method of Tzeng, Chen and Huang, in the form that reproduces their tables;
        "voronoi-eq7" has their equation 7 as printed.
    n_regions : int, optional
        The number of regions. By default it is chosen, from 1 to ``max_regions``.
    {shared}

    Returns
    -------
    Segmentation
        The regions, and the region of each point.

    Examples
    --------
    >>> import geostationarity as gst
    >>> points, state = gst.datasets.colorado()
    >>> gst.segment(points, "precip", boundary=state, n_regions=2).regions["position"].tolist()
    ['west', 'east']
    """
    options = Options.of(locals())
    check_choice("method", method, SEGMENT_METHODS)
    if options.is_series:
        if n_regions is not None:
            check_count("regions", n_regions, 1, MAX_REGIONS)
        study, pooled = _pooled(points, column, method == "likelihood", options)
        kriger = workings(fit_series_model(study, "auto", options.part(0.3, 0.4))).kriger
        has_change = pooled.test(options.part(0.4, 0.7)).pvalue <= LEVEL
        return pooled.regions(kriger, n_regions, has_change, options.part(0.7, 1.0))
    return split(options.study(points, column), method, n_regions, options)


@documented
@limits_threads
def fit_kriging(
    points: Points,
    column: str | None = None,
    *,
    regions: Any = "auto",
    borders: str = "auto",
    covariance: Covariance | str | None = None,
    boundary: Any = None,
    barriers: Any = None,
    barrier_tolerance: float = 0,
    transform: str = "auto",
    covariates: Covariates = None,
    nugget: float | None = None,
    nodata: NoData = None,
    censored: str | None = None,
    limits: Limits = None,
    error: str | None = None,
    detection_limit: str | None = None,
    unit_column: str | None = None,
    classes: Classes = None,
    outliers: str = "keep",
    rng: Rng = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> KrigingModel:
    """Fit a kriging model. There is no variogram to fit by hand.

    Parameters
    ----------
    regions : "auto", None, Segmentation, polygons or path, default "auto"
        The parts that get a model of their own. "auto" finds them as `segment` does.
        None asks for one stationary model.
    {shared}

    Returns
    -------
    KrigingModel
        The model, which predicts at points or on a grid.

    Examples
    --------
    >>> import geostationarity as gst
    >>> points, _ = gst.datasets.colorado()
    >>> model = gst.fit_kriging(points[1:], "precip")
    >>> found = model.predict(points[:1])
    >>> bool((found["lower"] < found["precip"]).all())
    True
    """
    options = Options.of(locals())
    return fit_model(options.study(points, column, to_map=True), regions, options)


@documented
@limits_threads
def krige(
    points: Points,
    column: str | None = None,
    *,
    resolution: float | None = None,
    like: Like | None = None,
    fill_gaps: bool = False,
    threshold: float | None = None,
    below: bool = False,
    max_distance: float | None = None,
    regions: Any = "auto",
    borders: str = "auto",
    covariance: Covariance | str | None = None,
    boundary: Any = None,
    barriers: Any = None,
    barrier_tolerance: float = 0,
    transform: str = "auto",
    covariates: Covariates = None,
    nugget: float | None = None,
    nodata: NoData = None,
    censored: str | None = None,
    limits: Limits = None,
    error: str | None = None,
    detection_limit: str | None = None,
    unit_column: str | None = None,
    classes: Classes = None,
    outliers: str = "keep",
    rng: Rng = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> KrigedGrid:
    """Make a map in one call: `fit_kriging`, then the model's ``grid``.

    A grid that cannot be made is refused before the fitting.

    Parameters
    ----------
    fill_gaps : bool, default False
        Keep the values of a raster's valid cells, and predict only the others. The raster is
        ``points``, or ``like`` if its cells were first read with `read_points`.
    regions : "auto", None, Segmentation, polygons or path, default "auto"
        As in `fit_kriging`.
    {shared}

    Returns
    -------
    KrigedGrid
        The map, which is computed as it is written, read or drawn. Its ``model`` is the fit.

    Examples
    --------
    >>> import geostationarity as gst
    >>> grid = gst.krige(gst.simulate(n=40), "value", regions=None, resolution=0.5, threshold=1)
    >>> "exceedance" in grid.bands, grid.model.n_regions
    (True, 1)
    """
    options = Options.of(locals())
    threshold = as_threshold(threshold, below)
    study = options.study(points, column, to_map=True)
    if fill_gaps and like is None and isinstance(points, str | os.PathLike) and is_raster(points):
        like = points
    return fit_and_map(
        study, regions, resolution, like, fill_gaps, threshold, max_distance, options
    )


@documented
@limits_threads
def cross_validate(
    points: Points,
    column: str | None = None,
    *,
    folds: int = DEFAULT_FOLDS,
    holdout: str = "auto",
    regions: Any = "auto",
    borders: str = "auto",
    covariance: Covariance | str | None = None,
    time: Any = None,
    depth: Any = None,
    period: str | None = None,
    intervals: Sequence[float] | None = None,
    boundary: Any = None,
    barriers: Any = None,
    barrier_tolerance: float = 0,
    transform: str = "auto",
    covariates: Covariates = None,
    nugget: float | None = None,
    nodata: NoData = None,
    censored: str | None = None,
    limits: Limits = None,
    error: str | None = None,
    detection_limit: str | None = None,
    unit_column: str | None = None,
    classes: Classes = None,
    outliers: str = "keep",
    rng: Rng = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Validation:
    """Compare one model, a local variance, regions and IDW on points that were held out.

    Each fold chooses its own transform, regions and parameters. With under 20 locations, each is
    held out alone. With a ``covariance``, the row "default" scores our model beside yours.

    Parameters
    ----------
    folds : int, default 10
        The number of parts that are held out in turn.
    regions : "auto", None, Segmentation, polygons or path, default "auto"
        "auto" finds regions anew in each fold. Those that you give stay fixed.
    {shared}

    Returns
    -------
    Validation
        A DataFrame of scores, with a verdict, ``baselines`` and ``residuals``.

    Examples
    --------
    >>> import geostationarity as gst
    >>> gst.cross_validate(gst.simulate(n=40), "value", folds=2).index.tolist()
    ['stationary', 'regional', 'local']
    """
    options = Options.of(locals())
    if options.is_series:
        return validate_series(SeriesStudy.load(points, column, options), regions, folds, options)
    return validate(options.study(points, column, to_map=True), regions, folds, options)


@documented
@limits_threads
def abrupt_change_zones(
    points: Points,
    column: str | None = None,
    *,
    method: str = "peak",
    boundary: Any = None,
    transform: str = "auto",
    covariates: Covariates = None,
    nugget: float | None = None,
    nodata: NoData = None,
    censored: str | None = None,
    limits: Limits = None,
    error: str | None = None,
    detection_limit: str | None = None,
    unit_column: str | None = None,
    classes: Classes = None,
    outliers: str = "keep",
    covariance: Covariance | str | None = None,
    resolution: float | None = None,
    simulations: int = DEFAULT_SIMULATIONS,
    rng: Rng = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Zones:
    """Test whether the level of a column steps anywhere, and outline where.

    Parameters
    ----------
    method : {"peak", "cluster"}, default "peak"
        "peak" judges a zone by its height, and "cluster" by its area (Gabriel, Allard and Bacro).
    resolution : float, optional
        The side of a cell in metres. By default, a sixth of the points' spacing.
    {shared}

    Returns
    -------
    Zones
        The p-value and the zones.

    Examples
    --------
    >>> import geopandas as gpd, geostationarity as gst, numpy as np
    >>> x, y, noise = np.random.default_rng(1).random((3, 150))
    >>> points = gpd.GeoDataFrame({"z": noise + 3 * (x > 0.5)}, geometry=gpd.points_from_xy(x, y))
    >>> found = gst.abrupt_change_zones(points, "z", simulations=99)
    >>> found.pvalue, round(float(found.zones.peak_x[0]), 1)
    (0.01, 0.5)
    """
    options = Options.of(locals())
    check_choice("method", method, ZONE_METHODS)
    if options.covariance is not None and options.covariance.model != "matern":
        raise InputError("Zones are found with a Matérn covariance. Give one, or leave it out.")
    return find_zones(options.study(points, column), method, resolution, options)


@documented
@limits_threads
def variogram(
    points: Points,
    column: str | None = None,
    *,
    lag_width: float | None = None,
    cutoff: float | None = None,
    directions: int = 1,
    regions: Any = None,
    covariance: Covariance | str | None = None,
    boundary: Any = None,
    barriers: Any = None,
    barrier_tolerance: float = 0,
    transform: str = "auto",
    covariates: Covariates = None,
    nugget: float | None = None,
    nodata: NoData = None,
    censored: str | None = None,
    limits: Limits = None,
    error: str | None = None,
    detection_limit: str | None = None,
    unit_column: str | None = None,
    classes: Classes = None,
    outliers: str = "keep",
    rng: Rng = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Variogram:
    """Measure the variogram, and fit the model that kriging would use.

    With covariates, it is the variogram of the residuals.

    Parameters
    ----------
    lag_width : float, optional
        The width of a bin, in metres or map units. By default, a fifteenth of the cutoff.
    cutoff : float, optional
        The longest distance. By default, a third of the diagonal of the points' extent. Both
        defaults widen where the points are few.
    directions : int, default 1
        The number of equal sectors. The first is centred on north.
    regions : None, "auto", Segmentation, polygons or path, optional
        Gives each region a variogram and a model of its own. "auto" finds them.
    {shared}

    Returns
    -------
    Variogram
        The table and the model.

    Examples
    --------
    >>> import geostationarity as gst
    >>> found = gst.variogram(gst.simulate(n=40), "value", covariance="spherical")
    >>> found.covariance.model, found.table.columns.tolist()
    ('spherical', ['distance', 'semivariance', 'pairs'])
    """
    options = Options.of(locals())
    bins = Bins(lag_width, cutoff, directions)
    study = options.study(points, column, to_map=True)
    bins.settled(study.sample.xy)  # what is unusable is refused before the fit
    return variogram_of(fit_model(study, regions, options), bins, by_region=not is_none(regions))


@documented
@limits_threads
def fit_series(
    points: Points,
    column: str | None = None,
    *,
    time: Any = None,
    depth: Any = None,
    period: str | None = None,
    intervals: Sequence[float] | None = None,
    regions: Any = "auto",
    boundary: Any = None,
    barriers: Any = None,
    barrier_tolerance: float = 0,
    transform: str = "auto",
    covariates: Covariates = None,
    nugget: float | None = None,
    nodata: NoData = None,
    censored: str | None = None,
    limits: Limits = None,
    error: str | None = None,
    detection_limit: str | None = None,
    unit_column: str | None = None,
    classes: Classes = None,
    outliers: str = "keep",
    rng: Rng = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> KrigingSeries:
    """Fit one model to readings that repeat by date or by depth.

    Each slice borrows from the others, so a round with few readings still gets a map.

    Parameters
    ----------
    regions : "auto", None, Segmentation, polygons or path, default "auto"
        Each region's error bars get their own width, the same in all the slices. With "auto" the
        width follows the stations smoothly, and with None it does not depend on the place.
    {shared}

    Returns
    -------
    KrigingSeries
        It gives a map for each slice, and means, changes and trends with their bounds.

    Examples
    --------
    >>> import geostationarity as gst, pandas as pd
    >>> rounds = [gst.simulate(n=20, rng=n).assign(year=2020 + n) for n in range(3)]
    >>> gst.fit_series(pd.concat(rounds), "value", time="year").trend()
    <SeriesMap of trend of value per year from 2020 to 2022>
    """
    options = Options.of(locals())
    return fit_series_model(SeriesStudy.load(points, column, options), regions, options)


@documented
@limits_threads
def report_series(
    series: KrigingSeries,
    *,
    change: Sequence[Any] | None = None,
    threshold: float | None = None,
    below: bool = False,
    areas: Any = None,
    title: str | None = None,
    units: str | None = None,
    style: Any = None,
    resolution: float | None = None,
    max_distance: float | None = None,
    simulations: int = DEFAULT_SIMULATIONS,
    rng: Rng = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> SeriesAnalysis:
    """Map a series with its mean, change and trend, and test it. `analyze` also validates it.

    Parameters
    ----------
    series : KrigingSeries
        From `fit_series` or `load_model`.
    change : pair of slices, optional
        The earlier and the later. By default, the first and the last.
    areas : GeoDataFrame, GeoSeries or path, optional
        Polygons to summarize in each slice.
    title : str, optional
        The report's title.
    units : str, optional
        The units of the values.
    {shared}

    Returns
    -------
    SeriesAnalysis
        Its ``save`` writes the maps and the report.

    Examples
    --------
    >>> import geostationarity as gst, pandas as pd
    >>> rounds = [gst.simulate(n=10, rng=n).assign(year=2020 + n) for n in range(2)]
    >>> series = gst.fit_series(pd.concat(rounds), "value", time="year")
    >>> gst.report_series(series, resolution=1).change.column
    'change in value from 2020 to 2021'
    """
    arguments = dict(locals())
    if not isinstance(series, KrigingSeries):
        raise InputError("This is not a series. Give what fit_series() returned.")
    request = Request.of(arguments | {"regions": None})
    return describe_series(series, request, change, Options.of(arguments))


def _pooled(
    points: Points, column: str | None, is_default_method: bool, options: Options
) -> tuple[SeriesStudy, Pooled]:
    if not is_default_method:
        raise InputError(f"The published methods take one map. Leave out {setting('method')}.")
    study = SeriesStudy.load(points, column, options)
    return study, Pooled.of(study, options.part(0.0, 0.3))
