"""Barriers: the gain in accuracy, misplaced lines, the test's false alarms, and the cost."""

import time
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

import geostationarity as gst
from benchmarks.barrier_fields import FIELDS, FITTED, HELD, SQUARE, Field, one_fault
from benchmarks.harness import Settings, Table, measure, one_thread, replicate

# How far a fault is drawn to one side and how far it wanders, as shares of the map.
_MISPLACED = {"Not": (0, 0), "By 0.01": (0.01, 0), "By 0.03": (0.03, 0), "Wandering": (0, 0.03)}
_TOLERANCE = 0.03
_SPEEDS = ("Short faults", "Long faults that cross", "A shore")


def run(settings: Settings) -> list[Table]:
    return [accuracy(settings), misplaced(settings), false_alarms(settings), speed(settings)]


def accuracy(settings: Settings) -> Table:
    rows = []
    for name in FIELDS:
        runs = replicate(settings, name, partial(_gains, name), settings.replicates(20))
        rows.append([name, len(runs), *np.mean(runs, axis=0)])
    method = (
        f"{FITTED} points, scored on {HELD} others. RMSE is over that without barriers. Near is "
        "within a twentieth of the map."
    )
    header = ["Field", "Runs", "RMSE", "RMSE near", "Covered near, without", "Covered near, with"]
    return Table("Kriging with barriers", method, header, rows)


def _scores(field: Field, **options: Any) -> np.ndarray:
    """The RMSE overall and near, and the coverage near."""
    held, near = field.points[FITTED:], field.near[FITTED:]
    with one_thread() as executor:
        model = gst.fit_kriging(field.points[:FITTED], "v", executor=executor, **options)
        found = model.predict(held, executor=executor)
    squares = (found["expected"] - held["v"]) ** 2
    covered = held["v"].between(found["lower"], found["upper"])[near].mean()
    return np.array([squares.mean() ** 0.5, squares[near].mean() ** 0.5, covered])


def _gains(name: str, seed: int) -> list[float]:
    field = FIELDS[name](np.random.default_rng(seed))
    plain, cut = _scores(field), _scores(field, **field.options)
    return [*(cut / plain)[:2], plain[2], cut[2]]


def misplaced(settings: Settings) -> Table:
    runs = replicate(settings, "Misplaced", _misplaced, settings.replicates(20))
    rows = [[name, len(runs), *at] for name, at in zip(_MISPLACED, np.mean(runs, 0), strict=True)]
    method = (
        f"The one fault, drawn in the wrong place, without and with a tolerance of {_TOLERANCE}."
    )
    header = ["Misplaced", "Runs", "RMSE", "Covered near", "RMSE, with", "Covered near, with"]
    return Table("Roughly placed lines", method, header, rows)


def _misplaced(seed: int) -> list[list[float]]:
    generator = np.random.default_rng(seed)
    field, along = one_fault(generator), np.linspace(0, 1, 30)
    plain, (start, end) = _scores(field), shapely.get_coordinates(field.options["barriers"])
    left = (end - start)[::-1] * [-1, 1] / np.hypot(*(end - start))
    wave, rows = np.sin(2 * np.pi * (1.5 * along + generator.random())), []
    for aside, wander in _MISPLACED.values():
        path = start + np.outer(along, end - start) + np.outer(aside + wander * wave, left)
        exact, rough = (
            _scores(field, barriers=shapely.LineString(path), barrier_tolerance=tolerance)
            for tolerance in (0, _TOLERANCE)
        )
        rows.append([exact[0] / plain[0], exact[2], rough[0] / plain[0], rough[2]])
    return rows


def false_alarms(settings: Settings) -> Table:
    rows = []
    for name in "One fault that dies out", "Three sealing faults", "Twelve faults":
        plain, cut = (
            replicate(settings, name, partial(_rejects, name, known), settings.replicates(count))
            for known, count in ((False, 25), (True, 200))
        )
        rows.append([name, len(plain), np.mean(plain), len(cut), np.mean(cut)])
    method = "The share of those fields that the default test rejects at 5%; 99 simulations."
    header = ["Field", "Runs", "Without", "Runs", "With"]
    return Table("The test on a faulted field", method, header, rows)


def _rejects(name: str, is_known: bool, seed: int) -> bool:
    field = FIELDS[name](np.random.default_rng(seed))
    options = (field.options if is_known else {}) | {"simulations": 99, "rng": seed}
    with one_thread() as executor:
        test = gst.stationarity_test(field.points[:FITTED], "v", executor=executor, **options)
    return test.pvalue <= 0.05


def speed(settings: Settings) -> Table:
    sizes = count, side, faults, edges = (
        (200, 20, 4, 100) if settings.quick else (5000, 500, 200, 10_000)
    )
    rows = []
    for name in _SPEEDS:
        (plain, cut), _, megabytes = measure(_seconds, name, sizes, settings.seed)
        rows.append([name, plain, cut, cut / plain, round(megabytes)])
    method = (
        f"{count:,} points to a map of {side} × {side}, with {faults} faults that have throws "
        f"or a shore of {edges:,} edges. Seconds of CPU time, on one thread."
    )
    return Table(
        "The cost of barriers", method, ["Barriers", "Without", "With", "Ratio", "MB"], rows
    )


def _seconds(name: str, sizes: tuple[int, int, int, int], seed: int) -> list[float]:
    (count, side, faults, edges), generator = sizes, np.random.default_rng(seed)
    turns = np.linspace(0, 2 * np.pi, edges, endpoint=False)
    shore = (
        0.5
        + 0.5j
        + np.exp(1j * turns) * (0.38 + 0.1 * np.sin(7 * turns) + 0.02 * np.sin(90 * turns))
    )
    area = shapely.Polygon(shore.view(float).reshape(-1, 2)) if name == "A shore" else SQUARE
    xy = generator.random((3 * count, 2))
    xy = xy[shapely.contains_xy(area, xy)][:count]
    values = np.sin(9 * xy[:, 0]) * np.cos(7 * xy[:, 1]) + 0.1 * generator.normal(size=count)
    barriers: Any = "boundary"
    if name != "A shore":
        middles = generator.random((faults, 2)) @ [1, 1j]
        halves = (0.03 if name == _SPEEDS[0] else 0.15) * np.exp(3j * generator.random(faults))
        ends = np.column_stack([middles - halves, middles + halves])
        barriers = list(shapely.linestrings(ends.view(float).reshape(-1, 2, 2)))
        own = ((xy @ [1, 1j])[:, None] - middles) / halves
        slips = np.maximum(1 - own.real**2, 0) * np.sign(own.imag) * np.exp(-np.abs(own.imag))
        values += slips @ generator.normal(0, 0.3, faults)
    points, seconds = gpd.GeoDataFrame({"v": values}, geometry=shapely.points(xy)), []
    # The first run loads the compiled code.
    for rows, given, cells in (700, barriers, 10), (count, None, side), (count, barriers, side):
        start = time.process_time()
        with one_thread() as executor:
            options = {"boundary": area, "barriers": given, "executor": executor}
            gst.krige(points[:rows], "v", resolution=1 / cells, **options).read()
        seconds.append(time.process_time() - start)
    return seconds[1:]
