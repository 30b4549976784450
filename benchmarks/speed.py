"""Time and memory as the points grow; beside PyKrige, an earlier version and a second worker."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

import geostationarity as gst
from benchmarks import timed_job
from benchmarks.harness import Settings, Table, ignore_data_warnings
from geostationarity.core.arrays import Floats

_TURNS, _COMMAND_TURNS = 7, 3
_MOST_FOR_ALL_JOBS = 1_000_000
_COST = "{:.1f} s, {:.0f} MB"
_CELLS, _BLURS = 1500, (2, 8, 30)


def run(settings: Settings) -> list[Table]:
    tables = [_beside_pykrige(settings), _scaling(settings), _workers(settings)]
    return tables if settings.baseline is None else [*tables, _beside_baseline(settings)]


def _beside_pykrige(settings: Settings) -> Table:
    n, cells, turns = (700, 40, 1) if settings.quick else (5000, 200, _TURNS)
    rows = []
    _time("krige", _design("blocks", 700, settings.seed), 40)  # so that the compiled code is kept
    for design in ("blocks",) if settings.quick else ("stationary", "blocks"):
        fields = [_design(design, n, settings.seed * turns + turn) for turn in range(turns)]
        runs = np.array(
            [[_time(job, each, cells)[0] for job in ("krige", "pykrige")] for each in fields]
        )
        ours, theirs = np.median(runs, axis=0)
        low, middle, high = np.quantile(runs[:, 1] / runs[:, 0], [0, 0.5, 1])
        ratios = f"{middle:.1f}", f"{low:.1f} to {high:.1f}"
        rows.append((design, f"{ours:.2f}", f"{theirs:.2f}", *ratios))
    method = (
        f"Fit {n:,} points and krige {cells} × {cells}, in a fresh process; medians of {turns} "
        "fields. PyKrige uses its C backend and the 30 nearest points."
    )
    header = ["Design", "Ours, s", "PyKrige, s", "Ratio", "Its range"]
    return Table("Beside PyKrige", method, header, rows)


def _scaling(settings: Settings) -> Table:
    rows = []
    for n in (1000,) if settings.quick else (10_000, 100_000, 1_000_000, 5_000_000):
        points = _smooth_field(n, settings.seed)
        zeros = np.column_stack([points[:, :2], np.maximum(points[:, 2], 0) ** 2])
        jobs = [("test", points), ("krige", points), ("test", zeros), ("segment", points)]
        run = jobs if n <= _MOST_FOR_ALL_JOBS else jobs[:2]
        cells = [_COST.format(*_time(*job)) for job in run]
        rows.append((f"{n:,}", *cells, *[""] * (len(jobs) - len(run))))
    method = "Default options on a stationary field; one run each, and the whole process's peak."
    header = ["Points", "Test", "Krige 200 × 200", "Test, half zeros", "Segment"]
    return Table("Cost by number of points", method, header, rows)


def _workers(settings: Settings) -> Table:
    from dask.distributed import Client

    ignore_data_warnings()
    points = gst.simulate(n=200 if settings.quick else 2000, nugget=0.05, rng=settings.seed)
    simulations, seconds = 199 if settings.quick else 1999, []
    for count in (1, 2):
        options = {"n_workers": count, "threads_per_worker": 1, "dashboard_address": None}
        with Client(**options) as client:
            executor = client.get_executor(pure=False)
            for each in (199, simulations):  # the first warms up
                started = time.perf_counter()
                gst.stationarity_test(
                    points, "value", method="voronoi", simulations=each, executor=executor
                )
            seconds.append(time.perf_counter() - started)
    method = f"The Voronoi test on {len(points):,} points, with {simulations:,} simulations."
    row = (f"{seconds[0]:.1f}", f"{seconds[1]:.1f}", f"{seconds[0] / seconds[1]:.2f}")
    return Table("Dask workers", method, ["One, s", "Two, s", "Speed-up"], [row])


def _beside_baseline(settings: Settings) -> Table:
    sources, rows = (None, settings.baseline), []
    if settings.data is not None:
        meuse = [str(settings.data / "meuse.csv"), "-c", "zinc", "--crs", "28992"]
        krige = ["krige", *meuse, "-o", "map.tif"]
        jobs = {
            "analyze, Meuse": (["analyze", *meuse, "--threshold", "500", "-o", "out"], False),
            "krige, Meuse": (krige, False),
            "The same, compiling": (krige, True),
        }
        for name, job in jobs.items():
            runs = [[_command(*job, source) for source in sources] for _ in range(_COMMAND_TURNS)]
            now, before = np.median(runs, axis=0)
            rows.append((name, f"{now:.1f} s", f"{before:.1f} s", f"{now / before:.2f}"))
    points = _smooth_field(1000 if settings.quick else _MOST_FOR_ALL_JOBS, settings.seed)
    for job in ("test", "krige"):
        _time(job, points[:1000], source=settings.baseline)  # so that its compiled code is kept
        now, before = (_time(job, points, source=source) for source in sources)
        costs = (_COST.format(*each) for each in (now, before))
        rows.append((f"{job}, {len(points):,} points", *costs, f"{now[0] / before[0]:.2f}"))
    method = f"Whole commands are the medians of {_COMMAND_TURNS} runs in turn; the rest, one run."
    return Table("Beside an earlier version", method, ["Job", "Now", "Before", "Ratio"], rows)


def _command(arguments: list[str], compiles: bool, source: Path | None) -> float:
    """The seconds that a user waits at the shell."""
    with tempfile.TemporaryDirectory() as folder:
        environment = _environment(source) | ({"NUMBA_CACHE_DIR": folder} if compiles else {})
        command = [sys.executable, "-m", "geostationarity", *arguments]
        started = time.perf_counter()
        subprocess.run(command, env=environment, cwd=folder, capture_output=True, check=True)
        return time.perf_counter() - started


def _environment(source: Path | None) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(source or Path(gst.__file__).parents[1])}


def _design(design: str, n: int, seed: int) -> Floats:
    points = gst.simulate(design, n, nugget=0.05, rng=seed)
    return np.column_stack([points.get_coordinates(), points["value"]])


def _smooth_field(n: int, seed: int) -> Floats:
    """Blurred noise at three scales, which is quick to make at any size."""
    generator = np.random.default_rng(seed)
    noise = (generator.normal(size=(_CELLS, _CELLS)) for _ in _BLURS)
    image = sum(blur * gaussian_filter(next(noise), blur, mode="wrap") for blur in _BLURS)
    unit = generator.random((n, 2))
    values = map_coordinates(image, unit.T * (_CELLS - 1))
    values = values / values.std() + generator.normal(0, 0.2, n)
    return np.column_stack([(unit - 0.5) * timed_job.SIDE, values])


def _time(job: str, points: Floats, cells: int = 200, source: Path | None = None) -> list[float]:
    """Seconds and peak MB, of this version or of the checkout ``source``."""
    environment = _environment(source)
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "points.npy", points)
        command = [sys.executable, timed_job.__file__, job, str(path), str(cells)]
        return [float(word) for word in subprocess.check_output(command, env=environment).split()]
