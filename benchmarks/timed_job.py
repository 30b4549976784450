"""One timed job, in a process of its own: ``python timed_job.py JOB POINTS [SIZE]``.

It prints its seconds and its peak MB. It uses only what every version has, and imports nothing
of the benchmarks, so that PYTHONPATH can point it at another version.
"""

import resource
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame, points_from_xy
from shapely import box

import geostationarity as gst

SIDE = 5.0
_WINDOW = 30


def _krige(points: GeoDataFrame, folder: Path, cells: int) -> None:
    model = gst.fit_kriging(points, "value", boundary=box(-2.5, -2.5, 2.5, 2.5))
    model.grid(SIDE / cells).to_file(folder / "map.tif")


def _pykrige(points: GeoDataFrame, _: Path, cells: int) -> None:
    from pykrige import OrdinaryKriging

    x, y = points.get_coordinates().to_numpy().T
    model = OrdinaryKriging(x, y, points["value"], variogram_model="exponential")
    axis = np.linspace(-2.5, 2.5, cells)
    model.execute("grid", axis, axis, backend="C", n_closest_points=_WINDOW)


JOBS = {
    "test": lambda points, *_: gst.stationarity_test(points, "value"),
    "segment": lambda points, *_: gst.segment(points, "value"),
    "analyze": lambda points, folder, _: gst.analyze(points, "value").save(folder / "out"),
    "krige": _krige,
    "pykrige": _pykrige,
}


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would report the parent's peak too
        return float(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


def main(job: str, path: str, size: str = "200") -> None:
    warnings.simplefilter("ignore", gst.DataWarning)
    x, y, values = np.load(path).T
    points = GeoDataFrame({"value": values}, geometry=points_from_xy(x, y))
    # Neither side's imports count. Loading our compiled code from disk does.
    _ = gst.analyze, gst.fit_kriging, job == "pykrige" and __import__("pykrige")
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        JOBS[job](points, Path(folder), int(size))
        print(time.perf_counter() - started, peak_megabytes())


if __name__ == "__main__":
    main(*sys.argv[1:])
