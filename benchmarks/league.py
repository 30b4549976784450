"""Twenty real data sets, beside the best of five peers on each.

It reads the folder ``league`` inside the data folder: ``manifest.csv`` (name, n, crs, kind,
covariates), ``peers.csv`` (name, rmse and interval for each peer), and for each set a table with
``x``, ``y``, ``value``, ``fold``, its covariates and perhaps ``censored``.
"""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy

import geostationarity as gst
from benchmarks.harness import Settings, Table, each_of, one_thread

_RATIOS = ["rmse", "interval"]
# The truth below a limit is unknown, so values are scored as if raised to this quantile of limits.
_LIMIT_QUANTILE = 0.9


def run(settings: Settings) -> list[Table]:
    if settings.data is None or settings.quick or not (settings.data / "league").is_dir():
        return []
    folder = settings.data / "league"
    sets = pd.read_csv(folder / "manifest.csv").fillna("")
    best = pd.read_csv(folder / "peers.csv").groupby("name")[_RATIOS].min()
    scores = each_of(settings, partial(_scores, folder), sets.to_dict("records"))
    table = pd.DataFrame(scores, sets["name"])
    table[_RATIOS] /= best
    rows = [
        (entry.name, entry.kind, f"{entry.n:,}", *table.loc[entry.name].tolist())
        for entry in sets.itertuples()
    ]
    rows.append(("Geometric mean", "", "", *np.exp(np.log(table).mean()).tolist()))
    method = "Default options, five folds. Our score over the best peer's; below 1 is a win."
    header = ["Data", "Kind", "Points", "RMSE", "Interval score", "Coverage"]
    return [Table("The league", method, header, rows)]


def _scores(folder: Path, entry: dict) -> dict[str, float]:
    rows = pd.read_csv(folder / f"{entry['name']}.csv")
    points = GeoDataFrame(rows, geometry=points_from_xy(rows.x, rows.y), crs=entry["crs"] or None)
    covariates = [name for name in entry["covariates"].split(";") if name]
    censored = "censored" if "censored" in rows else None
    parts = []
    with one_thread() as executor:
        for fold, held in points.groupby("fold"):
            model = gst.fit_kriging(
                points[points["fold"] != fold],
                "value",
                covariates=covariates,
                censored=censored,
                executor=executor,
            )
            parts.append(model.predict(held[[*covariates, "geometry"]], executor=executor))
    found = pd.concat(parts)[["expected", "lower", "upper"]].join(rows["value"])
    if censored:
        is_limit = rows[censored] == 1
        limit = rows["value"][is_limit].quantile(_LIMIT_QUANTILE)
        found = found.loc[~is_limit | (rows["value"] <= limit)].clip(lower=limit)
    miss = np.maximum(found["lower"] - found["value"], found["value"] - found["upper"]).clip(0)
    return {
        "rmse": float(np.sqrt(np.mean((found["expected"] - found["value"]) ** 2))),
        "interval": float(np.mean(found["upper"] - found["lower"] + 40 * miss)),
        "coverage": float(np.mean(miss <= 1e-9)),
    }
