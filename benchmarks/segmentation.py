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
# Points, nugget and replicates.
_DENSE_CASES = [(20_000, 0.3, 20), (20_000, 1.0, 20), (100_000, 0.05, 10), (100_000, 0.3, 20)]
_FIRMNESS_BINS = (0, 0.6, 0.8, 0.95, 1)


def run(settings: Settings) -> list[Table]:
    rows = []
    for scale, method, full, paper in _CASES:
        count = settings.replicates(full)
        trial = partial(_trial, scale, method)
        right, rand = np.mean(replicate(settings, f"{method} {scale}", trial, count), axis=0)
        design = "stationary" if scale == 0.1 else f"two regions, second range {scale}"
        rows.append((design, method, count, right, "" if scale == 0.1 else rand, paper))
    header = ["Design", "Method", "Replicates", "Number right", "Rand index", "Paper"]
    table = Table("Segmentation", "500 points, default options.", header, rows)
    return [table, _firmness(settings), _dense(settings)]


def _dense(settings: Settings) -> Table:
    rows = []
    for n, nugget, full in [(1000, 0.3, 2)] if settings.quick else _DENSE_CASES:
        found = np.array(replicate(settings, f"{n} points", partial(_counts, n, nugget), full))
        stationary, blocks = found.T
        shares = [np.mean(stationary > 1), np.mean(blocks > 1), np.mean(blocks == 4)]
        rows.append((n, nugget, full, *shares))
    header = ["Points", "Nugget", "Replicates", "Stationary split", "Blocks split", "In four"]
    return Table("Dense surveys", "Default options; the field's variance is 1.", header, rows)


def _counts(n: int, nugget: float, seed: int) -> list[int]:
    fields = [gst.simulate(name, n, nugget=nugget, rng=seed) for name in ("stationary", "blocks")]
    with one_thread() as executor:
        return [gst.segment(each, "value", executor=executor).n_regions for each in fields]


def _firmness(settings: Settings) -> Table:
    count = settings.replicates(60)
    points = pd.concat(replicate(settings, "firmness", _labelled, count))
    groups = points.groupby(pd.cut(points["firmness"], _FIRMNESS_BINS), observed=True)
    rows = [(f"{bin.left} to {bin.right}", len(part), *part.mean()) for bin, part in groups]
    method = (
        f"Two regions, second range 0.3, with their number given; {count} fields of 500 points."
    )
    return Table("Firmness", method, ["Firmness", "Points", "Mean", "Share labelled right"], rows)


def _labelled(seed: int) -> pd.DataFrame:
    points = gst.simulate("two-regions", range=0.3, rng=seed)
    with one_thread() as executor:
        split = gst.segment(points, "value", n_regions=2, rng=seed, executor=executor)
    right = split.labels == points["region"]
    return pd.DataFrame({"firmness": split.firmness, "right": right == (right.mean() > 0.5)})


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
