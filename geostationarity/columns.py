"""Map several columns of one table together."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from geostationarity.analysis.analysis_result import Analysis
from geostationarity.api import analyze, fit_kriging, krige
from geostationarity.core.errors import InputError, Notes, shown
from geostationarity.core.parallel import Runner
from geostationarity.sample.composition import find_whole, whole_scale
from geostationarity.tools.common.inputs import Places, Points
from geostationarity.tools.common.results import workings
from geostationarity.tools.grids.kriged_grid import KrigedGrid, coarse
from geostationarity.tools.grids.several_maps import together


def krige_columns(points: Points, columns: Sequence[str], **options: Any) -> dict[str, KrigedGrid]:
    """Run `krige` for each column, on one grid.

    If some add to a constant in every row, as sand, silt and clay do, so do their ``expected``
    bands.

    Parameters
    ----------
    points : GeoDataFrame, DataFrame or path
        As in `krige`.
    columns : list of str
        The columns to map. Each has a model of its own.
    options
        The keywords of `krige`.

    Returns
    -------
    dict
        A `KrigedGrid` for each column.

    Examples
    --------
    >>> import geostationarity as gst
    >>> points = gst.simulate(n=30).eval("twice = 2 * value")
    >>> list(gst.krige_columns(points, ["value", "twice"], regions=None))
    ['value', 'twice']
    """
    maps = _each(krige, points, columns, options)
    return dict(zip(columns, together(maps, options.get("resolution")), strict=True))


def predict_columns(
    points: Points,
    columns: Sequence[str],
    targets: Places,
    *,
    threshold: float | None = None,
    below: bool = False,
    **options: Any,
) -> dict[str, GeoDataFrame]:
    """Predict each column at places of your own, with ``expected`` as in `krige_columns`.

    Parameters
    ----------
    points : GeoDataFrame, DataFrame or path
        As in `fit_kriging`.
    columns : list of str
        The columns to predict. Each has a model of its own.
    targets, threshold, below
        As in `KrigingModel.predict`.
    options
        The keywords of `fit_kriging`.

    Returns
    -------
    dict
        For each column, the targets with their predictions. ``attrs["notes"]`` has the model's too.

    Examples
    --------
    >>> import geostationarity as gst
    >>> points = gst.simulate(n=30).eval("twice = 2 * value")
    >>> len(gst.predict_columns(points, ["value", "twice"], points[:3], regions=None)["twice"])
    3
    """
    models, notes = _each(fit_kriging, points, columns, options), Notes()
    running = {name: options.get(name) for name in ("nodata", "executor")}
    tables = [each.predict(targets, threshold=threshold, below=below, **running) for each in models]
    if whole := find_whole([workings(each).study.sample for each in models], notes):
        sums = np.sum([tables[at]["expected"] for at in whole.parts], axis=0)
        for at in whole.parts:
            tables[at]["expected"] *= whole_scale(whole.total, sums)
    for model, table in zip(models, tables, strict=True):
        table.attrs["notes"] = (*model.notes, *table.attrs["notes"], *notes)
    return dict(zip(columns, tables, strict=True))


def analyze_columns(points: Points, columns: Sequence[str], **options: Any) -> dict[str, Analysis]:
    """Run `analyze` for each column, with the maps joined as in `krige_columns`.

    Parameters
    ----------
    points : GeoDataFrame, DataFrame or path
        As in `analyze`.
    columns : list of str
        The columns to analyse.
    options
        The keywords of `analyze`, but not those of a series.

    Returns
    -------
    dict
        An `Analysis` for each column.

    Examples
    --------
    >>> import geostationarity as gst
    >>> points = gst.simulate(n=20)
    >>> gst.analyze_columns(points, ["value"], simulations=19, regions=None)["value"].n_points
    20
    """
    if options.get("time") is not None or options.get("depth") is not None:
        raise InputError("A series is of one column. Give one at a time.")
    analyses, found = _each(analyze, points, columns, options), {}
    maps = together([each.grid for each in analyses], options.get("resolution"))
    for column, analysis, grid in zip(columns, analyses, maps, strict=True):
        record = workings(analysis)
        record = replace(record, drawn=coarse(grid), notes=(*record.notes, *grid.notes))
        found[column] = replace(analysis, grid=grid, _workings=record)
    return found


def _each(
    tool: Callable[..., Any], points: Points, columns: Sequence[str], options: dict[str, Any]
) -> list[Any]:
    is_list = isinstance(columns, list | tuple) and all(isinstance(one, str) for one in columns)
    if not is_list or not columns or len({one.casefold() for one in columns}) < len(columns):
        raise InputError(f"Cannot use {shown(columns)} as columns. List each one's name once.")
    runner, count = Runner(None, options.get("progress")), len(columns)
    parts = [runner.part(at / count, (at + 1) / count) for at in range(count)]
    return [
        tool(points, column, **options | {"progress": part.report})
        for column, part in zip(columns, parts, strict=True)
    ]
