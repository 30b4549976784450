"""The RMSE that validation promises against the map's true one, and what covariates do."""

from collections.abc import Callable
from functools import partial

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial.distance import cdist

import geostationarity as gst
from benchmarks.harness import Settings, Table, one_thread, replicate
from geostationarity.core.choices import LEVEL

_RANGE, _NOISE, _CELLS = 0.15, 0.05, 500


def _tracks(generator: np.random.Generator) -> np.ndarray:
    x, y = np.meshgrid(np.linspace(0, 1, 60), (np.arange(5) + 0.5) / 5)
    return np.column_stack([x.ravel(), y.ravel()]) + generator.normal(0, 2e-4, (300, 2))


def _clusters(generator: np.random.Generator) -> np.ndarray:
    return np.repeat(generator.random((15, 2)), 20, axis=0) + generator.normal(0, 0.015, (300, 2))


def _plots(generator: np.random.Generator) -> np.ndarray:
    centres = np.stack(np.meshgrid(*[np.linspace(0, 1, 4)] * 2), axis=-1).reshape(-1, 2)
    return np.repeat(centres, 18, axis=0) + generator.normal(0, 0.015, (288, 2))


LAYOUTS: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    "5 tracks": _tracks,
    "15 clusters": _clusters,
    "Even": lambda generator: generator.random((300, 2)),
    "16 clusters on a grid": _plots,
}
TRENDS = ("No effect", "Straight", "Bump", "5 classes")


def run(settings: Settings) -> list[Table]:
    return [promises(settings), covariates(settings)]


def promises(settings: Settings, names: tuple[str, ...] = tuple(LAYOUTS)) -> Table:
    rows = []
    for name in names:
        runs = np.array(replicate(settings, name, partial(_promise, name), settings.replicates(30)))
        true, promised, random, coverage, idw = runs.mean(axis=0)
        spread = "{:.2f}–{:.2f}".format(*np.quantile(runs[:, 1] / runs[:, 0], [0.1, 0.9]))
        rows.append([name, len(runs), true, promised, random, spread, coverage, idw])
    method = (
        f"About 300 points in a unit square; exponential fields of variance 1 and range {_RANGE}, "
        f"with noise of standard deviation {_NOISE}. Default options. The true RMSE and the "
        f"coverage are the map's, at {_CELLS} new places in the study area. Means over the fields; "
        "the ratio of promised to true is given from its first to its ninth decile."
    )
    header = ["Points", "Fields", "True RMSE", "Promised", "By random folds", "Ratio in one field"]
    return Table("Promised and true RMSE", method, [*header, "Coverage", "IDW, held out"], rows)


def covariates(settings: Settings, fields: int = 100) -> Table:
    rows = []
    for name in TRENDS:
        runs = replicate(settings, name, partial(_with_trend, name), settings.replicates(fields))
        rows.append([name, len(runs), *np.mean(runs, axis=0)])
    method = (
        "300 even points of the same field times 0.4, plus the effect of a covariate. The best "
        "RMSE is that of kriging the field alone. The band's coverage is that of the true effect "
        "at the rows of its table. False alarms are the default test's, at the 5% level."
    )
    header = ["Effect", "Fields", "RMSE", "Best", "Helped", "Curved", "Band", "False alarms"]
    return Table("Covariates", method, header, rows)


def _field(xy: np.ndarray, generator: np.random.Generator) -> gpd.GeoDataFrame:
    covariance = np.exp(-cdist(xy, xy) / _RANGE) + _NOISE**2 * np.eye(len(xy))
    values = np.linalg.cholesky(covariance) @ generator.standard_normal(len(xy))
    return gpd.GeoDataFrame({"value": values}, geometry=gpd.points_from_xy(*xy.T))


def _rmse(found: gpd.GeoDataFrame, column: str = "value") -> float:
    return float(np.sqrt(np.mean((found["expected"] - found[column]) ** 2)))


def _promise(name: str, seed: int) -> list[float]:
    generator = np.random.default_rng(seed)
    xy = LAYOUTS[name](generator)
    area = shapely.MultiPoint(xy).convex_hull.buffer(0.02)
    places = generator.uniform(-0.1, 1.1, (20 * _CELLS, 2))
    both = _field(np.vstack([xy, places[shapely.contains_xy(area, places)][:_CELLS]]), generator)
    points, cells = both[: len(xy)], both[len(xy) :]
    with one_thread() as executor:
        options = {"boundary": area, "rng": seed, "executor": executor}
        found = gst.fit_kriging(points, "value", **options).predict(cells)
        check = random = gst.cross_validate(points, "value", **options)
        if check.holdout != "random":
            random = gst.cross_validate(points, "value", holdout="random", **options)
    inside = found["value"].between(found["lower"], found["upper"]).mean()
    promised = (each.loc["regional", "rmse"] for each in (check, random))
    return [_rmse(found), *promised, inside, check.baselines.loc["idw", "rmse"]]


def _with_trend(name: str, seed: int) -> list[float]:
    generator = np.random.default_rng(seed)
    xy = generator.random((300 + _CELLS, 2))
    both = _field(xy, generator).eval("alone = 0.4 * value")
    # Partly smooth and partly rough, as depth or elevation is.
    both["covariate"] = np.sin(5 * xy[:, 0]) * xy[:, 1] + generator.normal(0, 0.5, len(xy))
    if name == "5 classes":
        patch = cdist(xy, generator.random((25, 2))).argmin(axis=1)
        both["covariate"] = np.array(list("abcde"))[patch % 5]
    effect = {
        "No effect": lambda values: 0 * values,
        "Straight": lambda values: values,
        "Bump": lambda values: 3 * np.exp(-2 * values**2),
        "5 classes": lambda values: values.map({"a": 0, "b": 3, "c": -2, "d": 2, "e": -1}),
    }[name]
    both["value"] = both["alone"] + effect(both["covariate"])
    points, cells = both[:300], both[300:]
    with one_thread() as executor:
        options = {"rng": seed, "executor": executor}
        model = gst.fit_kriging(points, "value", covariates="covariate", **options)
        best = gst.fit_kriging(points, "alone", regions=None, transform="none", **options)
        test = gst.stationarity_test(
            points, "value", covariates="covariate", simulations=199, **options
        )
    found = model.effects["covariate"]
    true = effect(found.table["value"]) - effect(points["covariate"]).mean()
    inside = true.between(found.table["lower"], found.table["upper"]).mean()
    errors = _rmse(model.predict(cells)), _rmse(best.predict(cells), "alone")
    return [*errors, found.helped, found.kind == "curved", inside, test.pvalue <= LEVEL]
