"""Break lines: size and power of both tests, accuracy of the lines, cost, and real data."""

import time
from functools import partial

import numpy as np
import shapely
from geopandas import GeoDataFrame, points_from_xy
from scipy.spatial import KDTree, distance

from benchmarks import grids
from benchmarks.grids import Field, Shape, autoregressive, exponential, independent, student
from benchmarks.harness import Settings, Table, measure, one_thread, replicate
from geostationarity.core.arrays import Floats
from geostationarity.core.choices import LEVEL
from geostationarity.core.montecarlo import pvalue
from geostationarity.core.parallel import SERIAL
from geostationarity.methods.breaks import smooth
from geostationarity.tools.changes.break_lines import trend_breaks

SMALL, LARGE = (100, 100), (500, 500)
MASKS = ("none", "scattered", "clouds")
SIMULATIONS = 99

FIELDS: dict[str, Field] = {
    "independent": independent,
    "autoregressive": autoregressive,
    "autoregressive (0.6, 0.8, −0.48)": partial(autoregressive, a=(0.6, 0.8, -0.48)),
    "autoregressive (0.6, 0.9, −0.54)": partial(autoregressive, a=(0.6, 0.9, -0.54)),
    "exponential, range 3": partial(exponential, reach=3),
    "exponential, range 20": partial(exponential, reach=20),
    "exponential, range 5, half nugget": partial(exponential, reach=5, nugget=1),
    "exponential, range 12, 3:1": partial(exponential, reach=12, ratio=3),
    "Student's t, 3 degrees": partial(student, degrees=3),
    "Cauchy": partial(student, degrees=1),
    "lognormal, range 10": lambda g, s: np.exp(exponential(g, s, 10)),
    "varying variance": lambda g, s: autoregressive(g, s) * np.exp(grids.waves(s)),
    "waves of 5": lambda g, s: 5 * grids.waves(s) + independent(g, s),
    "waves of 50": lambda g, s: 50 * grids.waves(s) + independent(g, s),
    "hill of 50": lambda g, s: 50 * grids.hill(s) + independent(g, s),
    "POWER square of 1, autoregressive": lambda g, s: grids.square(s) + autoregressive(g, s),
    "POWER square of 2, autoregressive": lambda g, s: 2 * grids.square(s) + autoregressive(g, s),
    "POWER diamond of 5, autoregressive": lambda g, s: 5 * grids.diamond(s) + autoregressive(g, s),
    "POWER diamond of 3, autoregressive": lambda g, s: 3 * grids.diamond(s) + autoregressive(g, s),
    "POWER diamond of 2, independent": lambda g, s: 2 * grids.diamond(s) + independent(g, s),
}
OUTLINES = {"circles": grids.circles, "parabolas": grids.parabolas, "25 discs": grids.discs}


def run(settings: Settings) -> list[Table]:
    tables = [_plane, _smooth, _stations, _lines, _cost]
    if settings.data is not None:
        tables.append(_real_data)
    return [table(settings) for table in tables]


def _label(name: str) -> str:
    return name.replace("POWER", "Power:") if "POWER" in name else f"Size: {name}"


def _plane_rejects(name: str, gaps: str, shape: Shape, seed: int) -> bool:
    generator = np.random.default_rng(seed)
    x, y = grids.coordinates(shape)
    values = FIELDS[name](generator, shape) + 5 * x - 3 * y
    values[~grids.mask(gaps, generator, shape)] = np.nan
    options = {"simulations": SIMULATIONS, "rng": seed, "executor": one_thread()}
    return trend_breaks(values, trend="plane", **options).pvalue <= LEVEL


def _plane(settings: Settings) -> Table:
    cells = [
        ("independent", "none", SMALL, 200),
        ("autoregressive", "none", SMALL, 400),
        ("exponential, range 3", "none", SMALL, 200),
        ("exponential, range 20", "none", SMALL, 200),
        ("exponential, range 5, half nugget", "none", SMALL, 100),
        ("autoregressive", "scattered", (60, 120), 100),
        ("exponential, range 12, 3:1", "clouds", (60, 120), 300),
        ("POWER square of 1, autoregressive", "none", SMALL, 200),
        ("POWER square of 2, autoregressive", "none", SMALL, 40),
    ]
    rows = []
    for name, gaps, shape, full in cells:
        count, rejects = settings.replicates(full), partial(_plane_rejects, name, gaps, shape)
        rate = np.mean(replicate(settings, f"plane {name} {gaps}", rejects, count))
        rows.append([_label(name), f"{shape[0]} × {shape[1]}", gaps, count, rate])
    method = (
        f"Share rejected at level 0.05, with {SIMULATIONS} simulations, on a tilted plane. "
        "Autoregressive noise is the paper's (0.3, 0.2, 0.3); ranges are in cells; gaps take 30%. "
        "The paper's power on the square is 0.44 and 1.00."
    )
    return Table('Breaks, trend="plane"', method, ["Field", "Grid", "Gaps", "Runs", "Rate"], rows)


def _smooth_statistic(name: str, valid: np.ndarray, seed: int) -> float:
    values = FIELDS[name](np.random.default_rng(seed), valid.shape)
    return smooth.scan(np.where(valid, values, np.nan)).statistic


def _smooth_rates(
    settings: Settings, names: list[str], gaps: str, shape: Shape, count: int
) -> list[float]:
    """The null distribution depends on the mask alone, so the fields share one."""
    generator = np.random.default_rng(settings.seed)
    valid = grids.mask(gaps, generator, shape)
    scanned = smooth.scan(np.where(valid, independent(generator, shape), np.nan))
    null = smooth.null_distribution(scanned, 99 if settings.quick else 999, settings.seed, SERIAL)
    rates = []
    for name in names:
        statistic = partial(_smooth_statistic, name, valid)
        statistics = replicate(settings, f"smooth {name} {gaps} {shape}", statistic, count)
        rates.append(float(np.mean([pvalue(value, null) <= LEVEL for value in statistics])))
    return rates


def _smooth(settings: Settings) -> Table:
    names = [name for name in FIELDS if "square" not in name and "0.8" not in name]
    count, few = settings.replicates(150), settings.replicates(50)
    columns = [_smooth_rates(settings, names, gaps, SMALL, count) for gaps in MASKS]
    rough = ["autoregressive", "exponential, range 20", "lognormal, range 10"]
    large = dict(zip(rough, _smooth_rates(settings, rough, "none", LARGE, few), strict=True))
    rows = [
        [_label(name), *rates, large.get(name, "")]
        for name, *rates in zip(names, *columns, strict=True)
    ]
    method = (
        f"Share rejected at level 0.05 in {count} runs on 100 × 100 cells, and {few} on 500 × 500, "
        "where tiles calibrate the test. A column shares one mask and one null distribution. "
        "Lines are drawn only when the test rejects."
    )
    header = ["Field", "No gaps", "30% scattered", "30% clouds", "500 × 500"]
    return Table('Breaks, trend="smooth"', method, header, rows)


def _stations_reject(n_points: int, step: float, trend: str, seed: int) -> bool:
    generator = np.random.default_rng(seed)
    xy = generator.random((n_points, 2))
    covariance = np.exp(-distance.cdist(xy, xy) / 0.1) + 0.1 * np.eye(n_points)
    values = np.linalg.cholesky(covariance) @ generator.standard_normal(n_points)
    values += step * (xy @ [1, 0.3] > 0.6)
    points = GeoDataFrame({"value": values}, geometry=points_from_xy(*xy.T))
    options = {"simulations": SIMULATIONS, "rng": seed, "executor": one_thread()}
    return trend_breaks(points, "value", trend=trend, **options).pvalue <= LEVEL


def _stations(settings: Settings) -> Table:
    count, rows = settings.replicates(80), []
    for n_points, trend in [(300, "smooth"), (300, "plane"), (1000, "smooth")]:
        rates = []
        for step in (0, 4):
            rejects = partial(_stations_reject, n_points, step, trend)
            name = f"stations {n_points} {trend} {step}"
            rates.append(np.mean(replicate(settings, name, rejects, count)))
        rows.append([n_points, trend, *rates])
    method = (
        f"Share rejected in {count} runs with {SIMULATIONS} simulations. Uniform points in a unit "
        "square; exponential noise of variance 1, range 0.1 and nugget 0.1; a straight step."
    )
    return Table("Breaks, binned points", method, ["Points", "Trend", "Size", "Step of 4"], rows)


def _line_scores(outline: str, noise: str, gaps: str, seed: int) -> Floats:
    """Mean distance to the true break, share of it found, and mean step."""
    generator = np.random.default_rng(seed)
    levels, valid = OUTLINES[outline](LARGE), grids.mask(gaps, generator, LARGE)
    values = np.where(valid, 5 * levels + FIELDS[noise](generator, LARGE), np.nan)
    lines = trend_breaks(values, simulations=SIMULATIONS, rng=seed, executor=one_thread()).lines
    if lines.empty:
        return np.array([np.nan, 0, np.nan])
    edges = []
    for axis, middle in enumerate([(1, 0.5), (0.5, 1)]):
        cells = np.argwhere(np.diff(levels, axis=axis))
        edges.append(np.add(cells, middle)[:, ::-1])
    truth = np.vstack(edges)
    seen = truth[valid[truth[:, 1].astype(int), truth[:, 0].astype(int)]]
    drawn = shapely.get_coordinates(lines.geometry)
    error = KDTree(truth).query(drawn)[0].mean()
    found = np.mean(KDTree(drawn).query(seen)[0] <= 3)
    return np.array([error, found, np.average(lines["step"], weights=lines["length"])])


def _lines(settings: Settings) -> Table:
    cells = [("circles", "autoregressive", gaps) for gaps in MASKS]
    cells += [("circles", noise, "none") for noise in FIELDS if "(" in noise]
    cells += [("parabolas", "autoregressive", "none"), ("25 discs", "autoregressive", "none")]
    count, rows = settings.replicates(5), []
    for cell in cells:
        scores = replicate(settings, f"lines {cell}", partial(_line_scores, *cell), count)
        rows.append([*cell, *np.ma.masked_invalid(scores).mean(axis=0).filled(np.nan)])
    method = (
        f"The paper's designs on 500 × 500 cells with steps of 5: means of {count} runs with "
        f"{SIMULATIONS} simulations. The error is the distance in cells from a line to the true "
        "break; found is the share of the break, outside gaps, with a line within 3 cells."
    )
    header = ["Design", "Noise", "Gaps", "Error", "Found", "Step"]
    return Table("Break lines", method, header, rows)


def _processor_seconds(side: int, trend: str) -> float:
    shape = (side, side)
    values = 5 * grids.circles(shape) + autoregressive(np.random.default_rng(0), shape)
    started = time.process_time()
    trend_breaks(values, trend=trend)
    return time.process_time() - started


def _cost(settings: Settings) -> Table:
    cells = [(500, "smooth"), (1000, "smooth"), (2000, "smooth"), (2000, "plane")]
    rows = []
    for side, trend in [(100, "smooth")] if settings.quick else cells:
        processor, seconds, megabytes = measure(_processor_seconds, side, trend)
        rows.append([f"{side} × {side}", trend, round(seconds), round(processor), round(megabytes)])
    method = "The circles with default options, once each, in a fresh process on all cores."
    header = ["Grid", "Trend", "Seconds", "Processor seconds", "Peak MB"]
    return Table("Cost of break lines", method, header, rows)


def _real_data(settings: Settings) -> Table:
    assert settings.data is not None
    files = {"modis_truth.tif": None, "modis_train.tif": None}
    rows = []
    for name, column in {**files, "colorado_precip_1986_12.csv": "precip"}.items():
        for trend in ("smooth", "plane"):
            result = trend_breaks(settings.data / name, column, trend=trend, simulations=199)
            rows.append([name, trend, result.pvalue, len(result.lines)])
    header = ["File", "Trend", "p", "Lines"]
    return Table("Breaks in real data", "With 199 simulations.", header, rows)
