"""How well the segmentations find the true regions."""

from functools import partial

import numpy as np
import pandas as pd

import geostationarity as gst
from benchmarks.harness import Settings, Table, one_thread, replicate

# Second range, method, replicates, and the paper's Tables 4 and 5. With 0.1 there is one region.
_CASES = [
    (0.3, "likelihood", 400, "0.80, 0.85"),
    (0.2, "likelihood", 100, "0.74, 0.75"),
    (0.5, "likelihood", 100, "0.83, 0.91"),
    (0.1, "likelihood", 400, "splits in two 0.30"),
    (0.3, "voronoi", 100, "0.80, 0.85"),
    (0.1, "voronoi", 100, "splits in two 0.30"),
]


def run(settings: Settings) -> list[Table]:
    rows = []
    for scale, method, full, paper in _CASES:
        count = settings.replicates(full)
        trial = partial(_trial, scale, method)
        right, rand = np.mean(replicate(settings, f"{method} {scale}", trial, count), axis=0)
        design = "stationary" if scale == 0.1 else f"two regions, second range {scale}"
        rows.append((design, method, count, right, "" if scale == 0.1 else rand, paper))
    header = ["Design", "Method", "Replicates", "Number right", "Rand index", "Paper"]
    return [Table("Segmentation", "500 points, default options.", header, rows)]


def _trial(scale: float, method: str, seed: int) -> tuple[bool, float]:
    points = gst.simulate("two-regions", range=scale, rng=seed)
    with one_thread() as executor:
        split = gst.segment(points, "value", method=method, rng=seed, executor=executor)
    return split.n_regions == (1 if scale == 0.1 else 2), _rand(points["region"], split.labels)


def _rand(first: pd.Series, second: pd.Series) -> float:
    """The share of pairs of points that both put together, or both apart."""
    pairs = np.triu_indices(len(first), k=1)
    together = [np.equal.outer(*[each.to_numpy()] * 2)[pairs] for each in (first, second)]
    return float(np.mean(together[0] == together[1]))
