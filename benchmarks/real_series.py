"""Real networks and profiles beside the best of three peers, and the bounds on their sums.

It reads the folder ``series`` inside the data folder: ``manifest.csv`` (name, kind, crs,
covariates, period, intervals, score_on), ``peers.csv`` (name, task, peer, rmse, interval), and for
each set a table with ``x``, ``y``, ``time`` or ``depth``, ``value``, ``site``, ``fold``,
``scored``, its covariates, and perhaps ``gap_fold`` and ``censored``.
"""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy

import geostationarity as gst
from benchmarks.harness import Settings, Table, each_of, one_thread

_RATIOS, _SUMS = ["rmse", "interval"], ["mean", "change", "trend"]
_FOLDS = {"map": "fold", "gap": "gap_fold"}
# The truth below a limit is unknown, so values are scored as if raised to this quantile of limits.
_LIMIT_QUANTILE = 0.9
_SHORT_PERIOD = 6


def run(settings: Settings) -> list[Table]:
    if settings.data is None or settings.quick or not (settings.data / "series").is_dir():
        return []
    folder = settings.data / "series"
    sets = pd.read_csv(folder / "manifest.csv").fillna("").query("kind != 'second'")
    peers = pd.read_csv(folder / "peers.csv").query("not peer.str.startswith('prototype')")
    best = peers[peers["name"].isin(sets["name"])].groupby(["task", "name"])[_RATIOS].min()
    entries = best.reset_index()[["task", "name"]].merge(sets).to_dict("records")
    results = each_of(settings, partial(score, folder), entries)
    scores = pd.DataFrame([each for each, _ in results], best.index)
    scores[_RATIOS] /= best
    rows = []
    for task, part in scores.groupby("task"):
        rows += [(*key, *values) for key, *values in part.itertuples()]
        rows.append((task, "Geometric mean", *np.exp(np.log(part).mean()).tolist()))
    sums = [
        (name, period, len(part), *part[_SUMS].mean().tolist())
        for (_, name), (_, held) in zip(best.index, results, strict=True)
        for period, part in held.groupby("period")
    ]
    return [
        Table(
            "Real series",
            "Default options, five folds. Our score over the best peer's; below 1 is a win.",
            ["Held out", "Data", "RMSE", "Interval score", "Coverage"],
            rows,
        ),
        Table(
            "Sums at held-out stations",
            "The share of 95% bounds that hold the truth, where a record has no gap in the period.",
            ["Data", "Period", "Records", "Mean", "Change", "Trend"],
            sums,
        ),
    ]


def score(folder: Path, entry: dict) -> tuple[dict[str, float], pd.DataFrame]:
    """The scores of one set and task, and whether the bounds on each sum held."""
    rows = pd.read_csv(folder / f"{entry['name']}.csv")
    points = GeoDataFrame(rows, geometry=points_from_xy(rows.x, rows.y), crs=entry["crs"] or None)
    covariates, kind = [name for name in entry["covariates"].split(";") if name], entry["kind"]
    edges = [float(edge) for edge in entry["intervals"].split(";") if edge]
    options = {kind: kind, "period": entry["period"] or None, "intervals": edges or None}
    options |= {"covariates": covariates, "censored": "censored" if "censored" in rows else None}
    is_network = kind == "time" and not rows.duplicated(["site", "slice"]).any()
    parts, sums = [], []
    with one_thread() as executor:
        for fold, held in points.groupby(folds := _FOLDS[entry["task"]]):
            if not held["scored"].any():
                continue
            known = points[points[folds] != fold]
            series = gst.fit_series(known, "value", **options, executor=executor)
            targets = held.loc[held["scored"] == 1, [kind, *covariates, "geometry"]]
            parts.append(series.predict(targets, executor=executor))
            if is_network and entry["task"] == "map":
                sums += _sums_held(series, held, covariates)
    scores = _scores(rows, pd.concat(parts), entry["score_on"])
    return scores, pd.DataFrame(sums, columns=["period", *_SUMS])


def _scores(rows: pd.DataFrame, predictions: pd.DataFrame, scale: str) -> dict[str, float]:
    found = predictions[["expected", "prediction", "lower", "upper"]].join(rows["value"])
    if "censored" in rows:
        is_limit = rows["censored"] == 1
        limit = rows["value"][is_limit].quantile(_LIMIT_QUANTILE)
        found = found.loc[~is_limit | (rows["value"] <= limit)].clip(lower=limit)
    if scale != "value":
        found = getattr(np, scale)(found.clip(lower=0))
    errors = found["expected" if scale == "value" else "prediction"] - found["value"]
    miss = np.maximum(found["lower"] - found["value"], found["value"] - found["upper"]).clip(0)
    return {
        "rmse": float(np.sqrt(np.mean(errors**2))),
        "interval": float(np.mean(found["upper"] - found["lower"] + 40 * miss)),
        "coverage": float(np.mean(miss <= 1e-9)),
    }


def _sums_held(series: gst.KrigingSeries, held: GeoDataFrame, covariates: list[str]) -> list[list]:
    records = held.pivot_table("value", "site", "time").rename(columns=pd.Timestamp)
    records = records.reindex(columns=series.slices)
    stations = held.drop_duplicates("site").set_index("site")[[*covariates, "geometry"]]
    count, outcomes = len(series.slices), []
    periods = [("All", slice(None))] + [
        (f"{_SHORT_PERIOD} slices", slice(start, start + _SHORT_PERIOD))
        for start in range(0, count - _SHORT_PERIOD + 1, _SHORT_PERIOD)
    ]
    for name, period in periods:
        whole = records.iloc[:, period].dropna()
        if whole.empty:
            continue
        values, (first, last) = whole.to_numpy(), whole.columns[[0, -1]]
        years = (whole.columns - first).days / 365.25
        truths = values.mean(1), values[:, -1] - values[:, 0], np.polyfit(years, values.T, 1)[0]
        holds = []
        for kind, truth in zip(_SUMS, truths, strict=True):
            found = getattr(series, kind)(first, last).predict(stations.loc[whole.index])
            holds.append((found["lower"] <= truth) & (truth <= found["upper"]))
        outcomes += [[name, *each] for each in zip(*holds, strict=True)]
    return outcomes
