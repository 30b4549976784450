"""Cross-validated scores of stationary and regional kriging."""

from functools import partial

import numpy as np
import pandas as pd

import geostationarity as gst
from benchmarks.harness import Settings, Table, one_thread, replicate

# File and column; Colorado comes with the package.
_REAL = {
    "Colorado 1992": (None, "precip"),
    "North American rainfall": ("north_america_rain.csv", "precip"),
    "Meuse zinc": ("meuse.csv", "zinc"),
    "Swiss rainfall": ("sic97.csv", "rainfall"),
}


def run(settings: Settings) -> list[Table]:
    rows = []
    for name, (file, column) in _REAL.items():
        if file is None:
            points = gst.datasets.colorado()[0]
        elif settings.data is not None:
            points = gst.read_points(settings.data / file)
        else:
            continue
        trial = partial(_validate, points, column)
        rows.append(_row(name, replicate(settings, name, trial, settings.replicates(5))))
    simulated = replicate(settings, "stationary kriging", _simulated, settings.replicates(30))
    rows.append(_row("Stationary simulations, 300 points", simulated))
    method = (
        "Default hold-outs, in the data's units: stationary → regional. Means over runs "
        "with different folds, or for the simulations different fields."
    )
    header = ["Data", "Runs", "RMSE", "CRPS", "Interval score", "Change", "Coverage"]
    return [Table("Cross-validated kriging", method, header, rows)]


def _validate(points: pd.DataFrame, column: str, seed: int) -> pd.DataFrame:
    with one_thread() as executor:
        return pd.DataFrame(gst.cross_validate(points, column, rng=seed, executor=executor))


def _simulated(seed: int) -> pd.DataFrame:
    return _validate(gst.simulate(n=300, nugget=0.1, rng=seed), "value", seed)


def _row(name: str, runs: list[pd.DataFrame]) -> list[object]:
    mean = (sum(runs[1:], runs[0]) / len(runs)).loc[["stationary", "regional"]]
    scores = ["{:.4g} → {:.4g}".format(*mean[score]) for score in mean.columns[:3]]
    change = np.divide(*mean["interval_score"][::-1]) - 1
    return [name, len(runs), *scores, f"{change:+.1%}", "{:.3f} → {:.3f}".format(*mean["coverage"])]
