"""The time and memory that contours take on a large raster."""

import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import rasterio
from scipy import ndimage

import geostationarity as gst
from benchmarks.harness import Settings, Table


def run(settings: Settings) -> list[Table]:
    side, rows = 200 if settings.quick else 3163, []
    knots = np.random.default_rng(settings.seed).normal(size=(side // 50, side // 50))
    values = ndimage.zoom(knots, side / len(knots), output="float32")
    corner = rasterio.Affine(1, 0, 500_000, 0, -1, 5_400_000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "surface.tif"
        with rasterio.open(path, "w", "GTiff", side, side, 1, 32632, corner, "float32") as file:
            file.write(values, 1)
        for name, filled in ("Lines", False), ("Filled classes", True):
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                rows.append([name, *fresh.submit(_cost, path, filled).result()])
    method = f"{side * side:,} cells, with a hill or a hollow every 50, at the default levels."
    return [Table("Contours", method, ["Kind", "Seconds", "Peak memory (GB)"], rows)]


def _cost(path: Path, filled: bool) -> tuple[float, float]:
    import resource  # not on Windows

    start = time.perf_counter()
    gst.contours(path, filled=filled)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.perf_counter() - start, peak / (1e9 if sys.platform == "darwin" else 1e6)
