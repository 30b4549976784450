"""Barriers: the gain in accuracy, the test's false alarms, and the cost."""

import time
import warnings
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial.distance import cdist

import geostationarity as gst
from benchmarks.harness import Settings, Table, one_thread, replicate

_SQUARE = shapely.box(0, 0, 1, 1)
_GRID = [(x, y) for x in (0.14, 0.38, 0.62, 0.86) for y in (0.18, 0.5, 0.82)]
# Each fault's centre, half its length, and its greatest throw.
_FAULTS = {
    "One fault that dies out": [((0.5, 0.5), 0.4, 3.0)],
    "Twelve faults": [(centre, 0.12, 1.5) for centre in _GRID],
    "A fault with no throw": [((0.5, 0.5), 0.4, 0.0)],
}
_INLET = shapely.box(0.2, 0.48, 1.1, 0.52)
_FITTED, _HELD = 300, 700


def run(settings: Settings) -> list[Table]:
    return [accuracy(settings), false_alarms(settings), speed(settings)]


def _field(name: str, seed: int) -> tuple[gpd.GeoDataFrame, Any]:
    generator = np.random.default_rng(seed)
    xy = generator.random((2 * (_FITTED + _HELD), 2))
    xy = xy[(name in _FAULTS) | ~shapely.contains_xy(_INLET, *xy.T)][: _FITTED + _HELD]
    lags = cdist(xy, xy) * np.sqrt(3) / 0.25
    root = np.linalg.cholesky((1 + lags) * np.exp(-lags) + 0.01 * np.eye(len(xy)))
    values, lines = root @ generator.normal(size=len(xy)), []
    for centre, half, throw in _FAULTS.get(name, []):
        angle = generator.uniform(1, 2)
        strike = np.array([np.cos(angle), np.sin(angle)])
        along, across = (xy - centre) @ strike / half, (xy - centre) @ [-strike[1], strike[0]]
        slip = throw * np.cos(np.pi / 2 * np.clip(along, -1, 1))
        values += slip * np.sign(across) / 2 * np.exp(-np.abs(across) / 0.2)
        lines.append(shapely.LineString([centre - half * strike, centre + half * strike]))
    if not lines:
        values += 2 * np.sign(xy[:, 1] - 0.5) * np.maximum(xy[:, 0] - 0.2, 0)
    return gpd.GeoDataFrame({"v": values}, geometry=shapely.points(xy)), lines or [_INLET]


def accuracy(settings: Settings) -> Table:
    rows = []
    for name in (*_FAULTS, "A spit of land"):
        runs = replicate(settings, name, partial(_scores, name), settings.replicates(20))
        rows.append([name, len(runs), *np.mean(runs, axis=0)])
    method = (
        f"{_FITTED} points of a Matérn field with steps added, scored on {_HELD} others. RMSE is "
        "over that without barriers. Near is within a twentieth of the map."
    )
    header = ["Field", "Runs", "RMSE", "RMSE near", "Covered near, without", "Covered near, with"]
    return Table("Kriging with barriers", method, header, rows)


def _scores(name: str, seed: int) -> list[float]:
    points, barriers = _field(name, seed)
    held, errors, covered = points[_FITTED:], [], []
    near = held.distance(shapely.union_all(barriers)) < 0.05
    with one_thread() as executor, warnings.catch_warnings():
        warnings.simplefilter("ignore", gst.DataWarning)
        for given in None, barriers:
            model = gst.fit_kriging(points[:_FITTED], "v", barriers=given, executor=executor)
            found = model.predict(held, executor=executor)
            squares = (found["expected"] - held["v"]) ** 2
            errors.append([squares.mean(), squares[near].mean()])
            covered.append(held["v"].between(found["lower"], found["upper"])[near].mean())
    return [*np.sqrt(np.divide(errors[1], errors[0])), *covered]


def false_alarms(settings: Settings) -> Table:
    rows = []
    for name in list(_FAULTS)[:2]:
        runs = replicate(settings, name, partial(_pvalues, name), settings.replicates(50))
        rows.append([name, len(runs), *np.mean(np.array(runs) <= 0.05, axis=0)])
    method = "The share of those fields that the default test rejects at 5%; 99 simulations."
    return Table("The test on a faulted field", method, ["Field", "Runs", "Without", "With"], rows)


def _pvalues(name: str, seed: int) -> list[float]:
    points, barriers = _field(name, seed)
    with one_thread() as executor, warnings.catch_warnings():
        warnings.simplefilter("ignore", gst.DataWarning)
        options = {"simulations": 99, "rng": seed, "executor": executor}
        return [
            gst.stationarity_test(points[:_FITTED], "v", barriers=given, **options).pvalue
            for given in (None, barriers)
        ]


def speed(settings: Settings) -> Table:
    count, side, faults, edges = (200, 20, 4, 100) if settings.quick else (5000, 500, 200, 10_000)
    generator = np.random.default_rng(settings.seed)
    angles = np.linspace(0, 2 * np.pi, edges, endpoint=False)
    radii = 0.4 + 0.08 * np.sin(7 * angles) + 0.01 * np.sin(90 * angles)
    lake = shapely.Polygon(0.5 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))
    starts = generator.random((faults, 2))
    lines = shapely.linestrings(np.stack([starts, np.add(starts, [0.02, 0.06])], axis=1))
    rows = []
    for name, area, barriers in (
        (f"{faults} faults", _SQUARE, list(lines)),
        (f"A shore of {edges:,} edges", lake, "boundary"),
    ):
        xy = generator.random((3 * count, 2))
        xy = xy[shapely.contains_xy(area, *xy.T)][:count]
        values = np.sin(9 * xy[:, 0]) * np.cos(7 * xy[:, 1]) + 0.1 * generator.normal(size=count)
        points, seconds = gpd.GeoDataFrame({"v": values}, geometry=shapely.points(xy)), []
        for given in None, barriers:
            start = time.perf_counter()
            gst.krige(points, "v", boundary=area, barriers=given, resolution=1 / side).read()
            seconds.append(time.perf_counter() - start)
        rows.append([name, *seconds, seconds[1] / seconds[0]])
    method = f"{count:,} points to a map of {side} × {side}."
    return Table(
        "The cost of barriers", method, ["Barriers", "Without (s)", "With (s)", "Ratio"], rows
    )
