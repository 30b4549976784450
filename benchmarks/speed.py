"""Time and memory as the points and the grid grow, and beside PyKrige."""

import tempfile
import time
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame

import geostationarity as gst
from benchmarks.harness import Settings, Table, measure

_CALLS = [
    ("stationarity_test", "score"),
    ("stationarity_test", "voronoi"),
    ("segment", "likelihood"),
    ("segment", "voronoi"),
]
_WINDOW = 30
_TURNS = 5


def run(settings: Settings) -> list[Table]:
    return [_scaling(settings), _grids(settings)]


def _scaling(settings: Settings) -> Table:
    sizes = (500, 1000) if settings.quick else (500, 1000, 10_000, 100_000)
    fields = [gst.simulate("blocks", n, rng=settings.seed) for n in sizes]
    rows = []
    for function, method in _CALLS:
        runs = [measure(_call, function, method, points) for points in fields]
        cells = [f"{seconds:.1f} s, {megabytes:.0f} MB" for seconds, _, megabytes in runs]
        rows.append((f"`{function}`, {method}", *cells))
    method = "Default options on the blocks design; one run each, and the whole process's peak."
    return Table("Cost by number of points", method, ["", *(f"{n:,}" for n in sizes)], rows)


def _call(function: str, method: str, points: GeoDataFrame) -> float:
    call = getattr(gst, function)
    started = time.perf_counter()
    call(points, "value", method=method)
    return time.perf_counter() - started


def _grids(settings: Settings) -> Table:
    n, cells, most = (700, 40, 100) if settings.quick else (5000, 200, 2000)
    points = gst.simulate("blocks", n, nugget=0.05, rng=settings.seed)
    runs = [
        (f"geostationarity, {cells} × {cells}", _ours, cells),
        (f"PyKrige, {_WINDOW} nearest points, C backend, {cells} × {cells}", _pykrige, cells),
        (f"geostationarity, {most} × {most}", _ours, most),
    ]
    turns = range(1 if settings.quick else _TURNS)
    measured = [[measure(entrant, points, size) for _, entrant, size in runs] for _ in turns]
    rows = [
        (name, f"{seconds:.1f}", f"{megabytes:.0f}")
        for (name, *_), (seconds, _, megabytes) in zip(runs, np.median(measured, 0), strict=True)
    ]
    method = f"{n:,} points of the blocks design, fitting included; medians of {len(turns)} turns."
    return Table("Kriging to a grid", method, ["", "Seconds", "Peak MB"], rows)


def _ours(points: GeoDataFrame, cells: int) -> float:
    from shapely import box

    fit = gst.fit_kriging
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        model = fit(points, "value", boundary=box(-2.5, -2.5, 2.5, 2.5))
        model.grid(5 / cells).to_file(Path(folder) / "map.tif")
        return time.perf_counter() - started


def _pykrige(points: GeoDataFrame, cells: int) -> float:
    from pykrige import OrdinaryKriging

    started = time.perf_counter()
    x, y = points.get_coordinates().to_numpy().T
    model = OrdinaryKriging(x, y, points["value"], variogram_model="exponential")
    axis = np.linspace(-2.5, 2.5, cells)
    model.execute("grid", axis, axis, backend="C", n_closest_points=_WINDOW)
    return time.perf_counter() - started
