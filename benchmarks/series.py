"""Series: the pooled test, the bounds on sums over slices and on volumes, and the speed."""

import time
import warnings
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist

import geostationarity as gst
from benchmarks.harness import Settings, Table, measure, one_thread, replicate

_SQUARE = shapely.box(0, 0, 1, 1)
_KINDS: dict[str, dict] = {
    "Independent dates": {},
    "Correlated dates": {"memory": 0.7},
    "Lasting offsets": {"memory": 0.5, "lasting": 1.0},
    "Stations that differ in noise": {"memory": 0.5, "lasting": 0.5, "uneven": 0.6},
    "East 1.5 times as variable": {"east": 1.5},
    "The same on 12 dates": {"east": 1.5, "dates": 12},
}


def run(settings: Settings) -> list[Table]:
    return [pooled(settings), sums(settings), speed(settings)]


def _network(
    generator: np.random.Generator,
    xy: np.ndarray,
    dates: int,
    memory: float = 0,
    lasting: float = 0,
    uneven: float = 0,
    east: float = 1,
) -> np.ndarray:
    """(places, dates) values."""
    root = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 0.3) + 1e-9 * np.eye(len(xy)))
    maps = root @ generator.normal(size=(len(xy), dates))
    for date in range(1, dates):
        maps[:, date] = memory * maps[:, date - 1] + np.sqrt(1 - memory**2) * maps[:, date]
    noises = 0.3 * np.exp(uneven * generator.normal(size=(len(xy), 1)))
    maps += noises * generator.normal(size=maps.shape)
    offsets = root @ generator.normal(size=len(xy)) + 0.3 * generator.normal(size=len(xy))
    return maps * np.where(xy[:, :1] > 0.5, east, 1) + lasting * offsets[:, None]


def _rows(xy: np.ndarray, values: np.ndarray) -> gpd.GeoDataFrame:
    count = values.shape[1]
    columns = {"v": values.ravel(), "depth": np.tile(np.arange(count) + 0.5, len(xy))}
    columns["date"] = np.tile(pd.date_range("2021-01-01", periods=count), len(xy))
    return gpd.GeoDataFrame(columns, geometry=shapely.points(xy.repeat(count, axis=0)))


def pooled(settings: Settings) -> Table:
    rows = []
    for name, kind in _KINDS.items():
        runs = replicate(settings, name, partial(_pvalue, kind), settings.replicates(100))
        rows.append([name, len(runs), float(np.mean(np.array(runs) <= 0.05))])
    method = "50 stations and 30 dates, a tenth missing; 199 simulations, no transform."
    return Table("The pooled test", method, ["Field", "Runs", "Rejected at 5%"], rows)


def _pvalue(kind: dict, seed: int) -> float:
    generator = np.random.default_rng(seed)
    xy = generator.random((50, 2))
    rows = _rows(xy, _network(generator, xy, **{"dates": 30} | kind))
    rows = rows.sample(frac=0.9, random_state=generator)
    with one_thread() as executor, warnings.catch_warnings():
        warnings.simplefilter("ignore", gst.DataWarning)
        options = {"transform": "none", "simulations": 199, "rng": seed, "executor": executor}
        return gst.stationarity_test(rows, "v", time="date", **options).pvalue


def sums(settings: Settings) -> Table:
    runs = np.array(replicate(settings, "sums", _covered, settings.replicates(70)))
    names = ("Mean", "Change", "Trend", "Volume above a limit")
    rows = [[name, len(runs), share] for name, share in zip(names, runs.mean(axis=0), strict=True)]
    method = (
        "Lognormal values at 50 stations in 8 slices, with lasting offsets and correlated slices. "
        "The share of 95% bounds that hold the truth at 900 other places, and for the whole volume."
    )
    return Table("Sums over slices", method, ["Sum", "Runs", "Covered"], rows)


def _covered(seed: int) -> list[float]:
    generator = np.random.default_rng(seed)
    xy = np.vstack([generator.random((50, 2)), (np.indices((30, 30)).reshape(2, -1).T + 0.5) / 30])
    values = np.exp(0.5 * _network(generator, xy, 8, 0.6, 0.7))
    true, held = values[50:], []
    with one_thread() as executor, warnings.catch_warnings():
        warnings.simplefilter("ignore", gst.DataWarning)
        rows = _rows(xy[:50], values[:50])
        series = gst.fit_series(rows, "v", depth="depth", boundary=_SQUARE, executor=executor)
        truths = true.mean(axis=1), true[:, 5] - true[:, 2], np.polyfit(range(8), true.T, 1)[0]
        for view, truth in zip(
            (series.mean(), series.change(2.5, 5.5), series.trend()), truths, strict=True
        ):
            found = view.predict(xy[50:], executor=executor)
            held.append(float(np.mean((found["lower"] <= truth) & (truth <= found["upper"]))))
        limit = float(np.quantile(values[:50], 0.7))
        found = series.volume(threshold=limit, executor=executor).iloc[0]
    return [
        *held,
        found["volume_above_lower"] <= 8 * np.mean(true > limit) <= found["volume_above_upper"],
    ]


def speed(settings: Settings) -> Table:
    sizes = [(30, 6, 1)] if settings.quick else [(200, 365, 24), (200, 730, 24)]
    rows = []
    for stations, dates, looped in sizes:
        (ours, loop), _, megabytes = measure(_seconds, stations, dates, looped, settings.seed)
        rows.append([f"{stations} × {dates}", ours, loop, ours / loop, round(megabytes)])
    method = (
        "Lognormal values with a tenth missing, to 100 × 100 maps, in seconds of CPU on one "
        f"thread. The loop is timed on {looped} days."
    )
    header = ["Stations × days", "Series", "Loop of krige", "Ratio", "Peak MB"]
    return Table("Speed of a series", method, header, rows)


def _seconds(stations: int, dates: int, looped: int, seed: int) -> tuple[float, float]:
    generator = np.random.default_rng(seed)
    xy = generator.random((stations, 2))
    rows = _rows(xy, np.exp(0.5 * _network(generator, xy, dates, 0.6, 0.7)))
    rows = rows.sample(frac=0.9, random_state=generator)
    days = [day for _, day in rows.groupby("date")]
    with one_thread() as executor:

        def series(table: gpd.GeoDataFrame) -> float:
            started = time.process_time()
            fitted = gst.fit_series(table, "v", time="date", boundary=_SQUARE, executor=executor)
            fitted.grid(0.01, executor=executor).read()
            return time.process_time() - started

        def one_map(day: gpd.GeoDataFrame) -> float:
            started = time.process_time()
            gst.krige(day, "v", boundary=_SQUARE, resolution=0.01, executor=executor).read()
            return time.process_time() - started

        series(pd.concat(days[:2])), one_map(days[0])  # loading compiled code is not timed
        return series(rows), float(np.mean([one_map(day) for day in days[:looped]])) * dates
