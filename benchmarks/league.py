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
from benchmarks.harness import Settings, Table, each_of, one_thread, replicate

_RATIOS = ["rmse", "interval"]
# The truth below a limit is unknown, so values are scored as if raised to this quantile of limits.
_LIMIT_QUANTILE = 0.9
_FEW = (8, 12, 20)


def run(settings: Settings) -> list[Table]:
    if settings.data is None or settings.quick or not (settings.data / "league").is_dir():
        return []
    folder = settings.data / "league"
    sets = pd.read_csv(folder / "manifest.csv").fillna("")
    return [table(settings, folder, sets) for table in (_league, _few_points, _stability)]


def _league(settings: Settings, folder: Path, sets: pd.DataFrame) -> Table:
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
    return Table("The league", method, header, rows)


def _few_points(settings: Settings, folder: Path, sets: pd.DataFrame) -> Table:
    """The truth of a non-detect is unknown, and 0/1 values lie inside almost any bounds."""
    entries = sets[~sets["kind"].isin(["censored", "binary"])].to_dict("records")
    count, rows = settings.replicates(12), []
    for n in _FEW:
        held = [
            replicate(settings, f"{entry['name']} {n}", partial(_held, folder, entry, n), count)
            for entry in entries
        ]
        rows.append((n, np.nanmean(held), np.nanmean(held, axis=1).min(), np.nanmin(held)))
    method = f"The share of the other points inside the bounds; {count} draws of {len(held)} sets."
    return Table("Few points", method, ["Points", "Mean", "Worst set", "Worst draw"], rows)


def _held(folder: Path, entry: dict, n: int, seed: int) -> float:
    points = _read(folder, entry)[0][["value", "geometry"]].sample(frac=1, random_state=seed)
    if points["value"][:n].nunique() == 1:
        return np.nan
    with one_thread() as executor:
        model = gst.fit_kriging(points[:n], "value", executor=executor)
        found = model.predict(points[n:], executor=executor)
    return float(found["value"].between(found["lower"], found["upper"]).mean())


def _stability(settings: Settings, folder: Path, sets: pd.DataFrame) -> Table:
    count, rows = settings.replicates(8), []
    for entry in sets.to_dict("records"):
        found = replicate(settings, entry["name"], partial(_regions, folder, entry), count)
        rows.append((entry["name"], " ".join(map(str, found)), _agreeing(found)))
    rows.append(("Mean", "", float(np.mean([row[-1] for row in rows]))))
    method = f"The number of regions in {count} draws of 95% of the points."
    return Table("Stability of the regions", method, ["Data", "Regions", "Agreeing"], rows)


def _regions(folder: Path, entry: dict, seed: int) -> int:
    points, options = _read(folder, entry)
    with one_thread() as executor:
        drawn = points.sample(frac=0.95, random_state=seed)
        return gst.fit_kriging(drawn, "value", executor=executor, **options).n_regions


def _agreeing(counts: list[int]) -> float:
    return float(np.bincount(counts).max() / len(counts))


def _read(folder: Path, entry: dict) -> tuple[GeoDataFrame, dict]:
    """The points, and the options that describe them."""
    rows = pd.read_csv(folder / f"{entry['name']}.csv")
    points = GeoDataFrame(rows, geometry=points_from_xy(rows.x, rows.y), crs=entry["crs"] or None)
    covariates = [name for name in entry["covariates"].split(";") if name]
    return points, {
        "covariates": covariates,
        "censored": "censored" if "censored" in rows else None,
    }


def _scores(folder: Path, entry: dict) -> dict[str, float]:
    points, options = _read(folder, entry)
    parts = []
    with one_thread() as executor:
        for fold, held in points.groupby("fold"):
            training, targets = (
                points[points["fold"] != fold],
                held[[*options["covariates"], "geometry"]],
            )
            model = gst.fit_kriging(training, "value", executor=executor, **options)
            parts.append(model.predict(targets, executor=executor))
    found = pd.concat(parts)[["expected", "lower", "upper"]].join(points["value"])
    if options["censored"]:
        is_limit = points["censored"] == 1
        limit = points["value"][is_limit].quantile(_LIMIT_QUANTILE)
        found = found.loc[~is_limit | (points["value"] <= limit)].clip(lower=limit)
    miss = np.maximum(found["lower"] - found["value"], found["value"] - found["upper"]).clip(0)
    return {
        "rmse": float(np.sqrt(np.mean((found["expected"] - found["value"]) ** 2))),
        "interval": float(np.mean(found["upper"] - found["lower"] + 40 * miss)),
        "coverage": float(np.mean(miss <= 1e-9)),
    }
