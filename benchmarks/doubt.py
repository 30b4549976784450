"""Whether the bounds hold where the data leave the model in doubt."""

import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from numpy.random import Generator
from scipy.spatial.distance import cdist

import geostationarity as gst
from benchmarks.harness import Settings, Table, one_thread, replicate

Held = tuple[float, float]

_SQUARE, _UNSEEN = shapely.box(0, 0, 1, 1), 900
# The number of points, and the share of them below the detection limit.
_UNDETECTED = ((200, 0.7), (300, 0.9), (200, 0.98), (1000, 0.98))


def run(settings: Settings) -> list[Table]:
    kinds = {
        f"{share:.0%} of {n:,} undetected": partial(_undetected, n, share)
        for n, share in _UNDETECTED
    }
    kinds |= {
        "Highest value 88": _long_tail,
        "Slipped decimal, dropped": _slipped,
        "Beyond a covariate's range": _mountain,
        "Sampled in one corner": _corner,
    }
    rows = []
    for name, kind in kinds.items():
        runs = np.array(replicate(settings, name, partial(_quietly, kind), settings.replicates(40)))
        means = "" if np.isnan(runs[:, 1]).all() else runs[:, 1].mean()
        rows.append([name, len(runs), runs[:, 0].mean(), runs[:, 0].min(), means])
    method = (
        f"Lognormal or normal fields with a range of 0.18 of the map's side, default options. The "
        f"share of {_UNSEEN} unseen values inside their 95% bounds, and of the fields whose mean "
        "over the whole map is inside its bounds."
    )
    header = ["Kind", "Fields", "Points covered", "Worst field", "Map's mean covered"]
    return [Table("Coverage where the model is in doubt", method, header, rows)]


def _quietly(kind: Callable[[Generator, Executor], Held], seed: int) -> Held:
    with warnings.catch_warnings(), one_thread() as executor:
        warnings.simplefilter("ignore", gst.DataWarning)
        return kind(np.random.default_rng(seed), executor)


def _field(generator: Generator, n: int, side: float = 1.0) -> tuple[gpd.GeoDataFrame, np.ndarray]:
    """The first ``n`` places are the sample, and the rest a grid over the map."""
    cells = (np.indices((30, 30)).reshape(2, -1).T + 0.5) / 30
    xy = np.vstack([side * generator.random((n, 2)), cells])
    matrix = np.exp(-cdist(xy, xy) / 0.18) + 0.04 * np.eye(len(xy))
    values = np.linalg.cholesky(matrix) @ generator.normal(size=len(xy))
    return gpd.GeoDataFrame(geometry=shapely.points(xy)), values


def _held(
    places: gpd.GeoDataFrame, recorded: Any, truth: np.ndarray, executor: Executor, **options: Any
) -> Held:
    n = len(recorded)
    points = places[:n].assign(v=recorded)
    model = gst.fit_kriging(points, "v", boundary=_SQUARE, executor=executor, **options)
    found = model.predict(places[n:], executor=executor)
    inside = np.mean((found["lower"] <= truth[n:]) & (truth[n:] <= found["upper"]))
    if "covariates" in options:
        return inside, np.nan
    whole = model.summarize(executor=executor).iloc[0]
    return inside, float(whole["lower"] <= truth[n:].mean() <= whole["upper"])


def _undetected(n: int, share: float, generator: Generator, executor: Executor) -> Held:
    places, values = _field(generator, n)
    true = np.exp(values)
    limit = np.quantile(true[:n], share)
    marked = [f"<{limit:.4g}" if each < limit else f"{each:.4g}" for each in true[:n]]
    return _held(places, marked, true, executor)


def _long_tail(generator: Generator, executor: Executor) -> Held:
    places, values = _field(generator, 200)
    true = 88 * np.exp(1.2 * (values - values[:200].max()))
    return _held(places, true[:200], true, executor)


def _slipped(generator: Generator, executor: Executor) -> Held:
    places, values = _field(generator, 300)
    typed = (10 + values[:300]) * np.where(np.arange(300) == 5, 1000, 1)
    return _held(places, typed, 10 + values, executor, outliers="drop")


def _mountain(generator: Generator, executor: Executor) -> Held:
    places, values = _field(generator, 200)
    height = np.append(generator.uniform(0, 1000, 200), generator.uniform(1000, 2500, _UNSEEN))
    true = 25 - 0.0065 * np.minimum(height, generator.choice([1000, np.inf])) + 0.3 * values
    return _held(places.assign(height=height), true[:200], true, executor, covariates="height")


def _corner(generator: Generator, executor: Executor) -> Held:
    places, values = _field(generator, 100, 0.4)
    return _held(places, values[:100], values, executor)
