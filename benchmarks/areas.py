"""The bounds on polygons' means and shares, the worth of suggested samples, and their speed.

The truth is a whole raster: a real one, or a field simulated by FFT, which the package never uses.
"""

import tempfile
import time
from functools import cache, partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from scipy import fft
from scipy.spatial import KDTree

import geostationarity as gst
from benchmarks.harness import Settings, Table, measure, one_thread, replicate

_SIDE, _CELLS, _POINTS = 5.0, 400, 300
_SQUARE = shapely.box(0, 0, _SIDE, _SIDE)
# The side of a parcel in cells, and how many are drawn.
_PARCELS = {"small": (20, 20), "large": (80, 10), "whole": (_CELLS, 1)}
_THRESHOLDS = {"Gaussian": 0.5, "lognormal": 1.65, "half zeros": 0.25, "two regions": 0.5}
_REAL = "Colorado elevation"
# A share this near to 0 or 1 is not in doubt, and would be covered for nothing.
_SURE = 0.02
_NEW = 20


def run(settings: Settings) -> list[Table]:
    return [coverage(settings), next_samples(settings), speed(settings)]


def coverage(settings: Settings, count: int = 200, names: tuple[str, ...] = ()) -> Table:
    rows = []
    for name in names or (*_THRESHOLDS, _REAL):
        runs = replicate(
            settings, f"areas {name}", partial(_covered, name), settings.replicates(count)
        )
        rows.append([name, len(runs), *np.nanmean(_by_size(np.array(runs)), axis=1).tolist()])
    method = (
        f"{_POINTS} random cells of a raster of {_CELLS} × {_CELLS}, default options. The share of "
        "95% bounds that hold the truth, for 20 small parcels (1/400 of the map), 10 large ones "
        "(1/25) and the whole map. Shares count only where they are expected between 2% and 98%."
    )
    header = [f"{what}, {size}" for what in ("Mean", "Share") for size in _PARCELS]
    return Table("Coverage of the bounds on polygons", method, ["Field", "Runs", *header], rows)


def _by_size(runs: np.ndarray) -> np.ndarray:
    sizes = np.repeat(list(_PARCELS), [count for _, count in _PARCELS.values()])
    longest = len(runs) * len(sizes)
    groups = [runs[:, what, sizes == size].ravel() for what in (0, 1) for size in _PARCELS]
    return np.array([np.pad(g, (0, longest - len(g)), constant_values=np.nan) for g in groups])


def _covered(name: str, seed: int) -> np.ndarray:
    generator = np.random.default_rng(seed)
    truth, threshold = _truth(name, generator)
    cells = generator.choice(truth.size, _POINTS, replace=False)
    parcels, true = [], []
    for side, count in _PARCELS.values():
        for row, column in generator.integers(0, _CELLS - side + 1, (count, 2)):
            corners = np.array([column, row, column + side, row + side]) * _SIDE / _CELLS
            block = truth[row : row + side, column : column + side]
            parcels.append(shapely.box(*corners))
            true.append([block.mean(), (block > threshold).mean()])
    with one_thread() as executor:
        model = _fit(truth, cells, executor)
        found = model.summarize(parcels, threshold=threshold, rng=seed, executor=executor)
    mean, share = np.transpose(true)
    holds_mean = (found["lower"] <= mean) & (mean <= found["upper"])
    holds_share = (found["share_above_lower"] <= share) & (share <= found["share_above_upper"])
    in_doubt = found["share_above"].between(_SURE, 1 - _SURE)
    return np.array([holds_mean, np.where(in_doubt, holds_share, np.nan)])


def _truth(name: str, generator: np.random.Generator) -> tuple[np.ndarray, float]:
    if name == _REAL:
        return _elevation(), 2500.0
    field = _field(0.8, generator) + np.sqrt(0.1) * generator.normal(size=(_CELLS, _CELLS))
    if name == "two regions":
        field[:, : _CELLS // 2] = 1.5 * _field(0.25, generator)[:, : _CELLS // 2]
    recorded = {"lognormal": np.exp(field), "half zeros": np.maximum(field, 0) ** 2}
    return recorded.get(name, field), _THRESHOLDS[name]


def _field(length: float, generator: np.random.Generator) -> np.ndarray:
    roots = _spectrum_roots(length)
    white = fft.rfft2(generator.normal(size=(len(roots), len(roots))))
    return fft.irfft2(white * roots)[:_CELLS, :_CELLS]


@cache
def _spectrum_roots(length: float) -> np.ndarray:
    lags = abs(fft.fftfreq(1024, 1 / 1024)) * _SIDE / _CELLS
    return np.sqrt(np.maximum(fft.rfft2(np.exp(-np.hypot(lags, lags[:, None]) / length)).real, 0))


@cache
def _elevation() -> np.ndarray:
    """The middle of the raster, which has no gaps, stretched over the square."""
    with rasterio.open(gst.datasets.colorado_elevation()) as raster:
        cells = raster.read(1).astype(float)
    rows, columns = (
        np.linspace(0.1 * size, 0.9 * size, _CELLS).astype(int) for size in cells.shape
    )
    return cells[np.ix_(rows, columns)]


def _centres(cells: np.ndarray) -> np.ndarray:
    return (np.column_stack(np.divmod(cells, _CELLS)[::-1]) + 0.5) * _SIDE / _CELLS


def _fit(truth: np.ndarray, cells: np.ndarray, executor: object) -> gst.KrigingModel:
    cells = np.unique(cells)
    points = gpd.GeoDataFrame({"v": truth.flat[cells]}, geometry=shapely.points(_centres(cells)))
    return gst.fit_kriging(points, "v", boundary=_SQUARE, executor=executor)


def next_samples(settings: Settings, count: int = 50) -> Table:
    runs = np.array(replicate(settings, "next samples", _wrong, settings.replicates(count)))
    names, rows = ["None", "Suggested", "Random", "Evenly spread", "In the widest gaps"], []
    for name, wrong in zip(names, runs.T, strict=True):
        behind = wrong - runs[:, 1]
        error = behind.std(ddof=1) / np.sqrt(len(runs))
        rows.append([name, f"{wrong.mean():.2%}", f"{behind.mean():+.2%} ± {error:.2%}"])
    method = (
        f"{len(runs)} lognormal fields with 100 random points and {_NEW} more, refitted with "
        "default options. The share of the map on the wrong side of the threshold, and its paired "
        "difference from the suggested samples' with a standard error."
    )
    return Table("The next samples", method, ["New samples", "Wrong", "Difference"], rows)


def _wrong(seed: int) -> list[float]:
    generator = np.random.default_rng(seed)
    truth, threshold = _truth("lognormal", generator)
    cells = generator.choice(truth.size, 100, replace=False)
    judged = np.arange(truth.size).reshape(truth.shape)[2::5, 2::5].ravel()
    targets = gpd.GeoSeries(shapely.points(_centres(judged)))
    gaps = cells
    for _ in range(_NEW):
        gaps = np.append(gaps, judged[KDTree(_centres(gaps)).query(_centres(judged))[0].argmax()])
    even = np.add.outer(np.arange(50, _CELLS, 100) * _CELLS, np.arange(40, _CELLS, 80)).ravel()
    with one_thread() as executor:
        first = _fit(truth, cells, executor)
        places = first.suggest_samples(_NEW, threshold=threshold, executor=executor)
        suggested = (places.get_coordinates().to_numpy() * _CELLS / _SIDE).astype(int) @ [1, _CELLS]
        designs = [suggested, generator.choice(truth.size, _NEW), even, gaps]
        models = [first, *(_fit(truth, np.append(cells, new), executor) for new in designs)]
        maps = [model.predict(targets, executor=executor)["prediction"] for model in models]
    return [np.mean((each > threshold) != (truth.flat[judged] > threshold)) for each in maps]


def speed(settings: Settings) -> Table:
    n, side = (500, 100) if settings.quick else (5000, 1000)
    times, _, _ = measure(_parcel_times, n)
    seconds, _, peak = measure(_realization_time, n, side)
    rows = [[name, f"{value:.1f}", ""] for name, value in times.items()]
    rows.append(
        [f"100 realizations of {side**2:,} cells, written", f"{seconds:.1f}", f"{peak:.0f}"]
    )
    method = (
        f"{n:,} points of a stationary field. Seconds of processor time, on all cores together."
    )
    return Table("Speed of the answers", method, ["Step", "Seconds", "Peak MB"], rows)


def _parcel_times(n: int) -> dict[str, float]:
    square = shapely.box(-2.5, -2.5, 2.5, 2.5)
    x, y = np.meshgrid(np.arange(40) / 8 - 2.5, np.arange(25) / 5 - 2.5)
    parcels = list(shapely.box(x, y, x + 1 / 8, y + 1 / 5).ravel())
    fit = partial(gst.fit_kriging, column="value", boundary=square)
    warm = fit(gst.simulate(n=100, nugget=0.1))  # loads the compiled code
    warm.summarize(parcels[0], threshold=0.5), warm.suggest_samples(1)
    points, started = gst.simulate(n=n, nugget=0.1), time.process_time()
    model = fit(points)
    times = {"Fitting": time.process_time() - started}
    steps = {
        "The default map": lambda: model.grid(threshold=0.5).read(),
        "1,000 parcels": lambda: model.summarize(parcels, threshold=0.5),
        "The whole area": lambda: model.summarize(threshold=0.5),
        "10 suggested samples": lambda: model.suggest_samples(10, threshold=0.5),
    }
    for name, step in steps.items():
        started = time.process_time()
        step()
        times[name] = time.process_time() - started
    return times


def _realization_time(n: int, side: int) -> float:
    square = shapely.box(-2.5, -2.5, 2.5, 2.5)
    model = gst.fit_kriging(gst.simulate(n=n, nugget=0.1), "value", boundary=square)
    started = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        model.realizations(100, 5 / side).to_file(Path(folder, "maps.tif"))
    return time.process_time() - started
