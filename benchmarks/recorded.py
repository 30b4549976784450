"""False alarms, false splits and power on values as they are really recorded."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy
from scipy.spatial.distance import cdist
from scipy.special import expit

from benchmarks.harness import Settings, Table, replicate
from geostationarity.core.arrays import Floats
from geostationarity.core.choices import LEVEL
from geostationarity.core.parallel import SERIAL, one_blas_thread
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.methods.regions.finding import find_regions
from geostationarity.methods.stationarity.named_tests import run_test
from geostationarity.tools.common.inputs import load_sample
from geostationarity.tools.common.study import Study

# Takes the hidden field, the places and a generator. The index says which place a row is at.
Kind = Callable[[Floats, Floats, np.random.Generator], pd.DataFrame]

POINTS, SIDE = 300, 5.0
_SIMULATIONS = 199
# Stationary fields take these ranges in turn, and have noise of this standard deviation.
_RANGES, _NOISE = (0.4, 0.9, 1.8), 0.2
_KINDS_FOR_POWER = (
    "Gaussian",
    "half zeros",
    "skewed to the left",
    "percentages",
    "30% at half the limit",
    "counts",
    "rounded to 1 std",
)


def _each(record: Callable[[Floats, np.random.Generator], object]) -> Kind:
    return lambda z, _, generator: pd.DataFrame({"value": record(z, generator)})


def _halved(z: Floats, _: np.random.Generator) -> Floats:
    limit = np.quantile(np.exp(z), 0.3)
    return np.where(np.exp(z) < limit, limit / 2, np.exp(z))


def _two_limits(z: Floats, xy: Floats, _: np.random.Generator) -> pd.DataFrame:
    true = np.exp(z)
    limit = np.where(xy[:, 0] < SIDE / 2, *np.quantile(true, [0.2, 0.45]))
    marked = np.where(true < limit, np.char.mod("<%.4f", limit), np.char.mod("%.4f", true))
    return pd.DataFrame({"value": marked})


def _repeats(z: Floats, xy: Floats, generator: np.random.Generator) -> pd.DataFrame:
    rows = np.repeat(np.arange(len(z)), np.where(xy[:, 0] < SIDE / 2, 6, 1))
    return pd.DataFrame({"value": z[rows] + generator.normal(0, 0.8, len(rows))}, rows)


def _two_instruments(z: Floats, xy: Floats, generator: np.random.Generator) -> pd.DataFrame:
    error = np.where(xy[:, 1] < SIDE / 2, 0.1, 1.0)
    return pd.DataFrame({"value": z + generator.normal(0, error), "error": error})


KINDS: dict[str, Kind] = {
    "Gaussian": _each(lambda z, _: z),
    "half zeros": _each(lambda z, _: (8 * np.maximum(z - np.median(z), 0) ** 2).round(1)),
    "skewed to the left": _each(lambda z, _: 100 - np.exp(0.8 * z)),
    "percentages": _each(lambda z, _: (100 * expit(1.8 * z + 1)).round(1)),
    "30% at half the limit": _each(_halved),
    "counts": _each(lambda z, generator: generator.poisson(np.exp(0.3 + z))),
    "rounded to 1 std": _each(lambda z, _: z.round()),
    "0 or 1": _each(lambda z, _: (z > np.median(z)).astype(int)),
    "25% at the top of the scale": _each(lambda z, _: np.minimum(z, np.quantile(z, 0.75))),
    "two detection limits": _two_limits,
    "six repeats in the west": _repeats,
    "two known errors": _two_instruments,
    "t(3) noise": _each(lambda z, generator: z + 0.3 * generator.standard_t(3, len(z))),
}


def recorded_field(kind: str, seed: int, changing: bool = False, n: int = POINTS) -> GeoDataFrame:
    """Stationary, or with ranges of 0.4 and 1.8 on the two halves."""
    generator = np.random.default_rng(seed)
    xy = generator.random((n, 2)) * SIDE
    ranges = np.where(xy[:, 0] < SIDE / 2, 0.4, 1.8) if changing else np.full(n, _RANGES[seed % 3])
    matrix = np.exp(-cdist(xy, xy) / ranges) * (ranges == ranges[:, None])
    matrix += np.eye(n) * (1e-9 if changing else _NOISE**2)
    rows = KINDS[kind](np.linalg.cholesky(matrix) @ generator.standard_normal(n), xy, generator)
    places = points_from_xy(*xy[rows.index].T)
    return GeoDataFrame(rows.reset_index(drop=True), geometry=places)


def run(settings: Settings) -> list[Table]:
    count, fewer = settings.replicates(200), settings.replicates(100)
    sizes, powers = [], []
    for kind in KINDS:
        outcomes = replicate(settings, f"recorded {kind}", partial(_alarms, kind), count)
        sizes.append((kind, *map(float, np.mean(outcomes, axis=0))))
    for kind in _KINDS_FOR_POWER:
        found = replicate(settings, f"recorded power {kind}", partial(_finds, kind), fewer)
        powers.append((kind, float(np.mean(found))))
    sizes.append(("Mean", *map(float, np.mean([row[1:] for row in sizes], axis=0))))
    return [
        Table(
            "Stationary fields, as recorded",
            f"{POINTS} points, {_SIMULATIONS} simulations a test, {count} replicates a row.",
            ["Recorded as", "False alarms", "False splits"],
            sizes,
        ),
        Table(
            "Power on recorded values",
            f"{POINTS} points, ranges 0.4 and 1.8 on two halves, {fewer} replicates a row.",
            ["Recorded as", "Power"],
            powers,
        ),
    ]


def _fits(points: GeoDataFrame) -> ModelSelection:
    """One fit serves both the test and the regions, as it does in `analyze`."""
    sample = load_sample(points, "value", error="error" if "error" in points else None)
    return Study.of(sample, "auto", None).fits


def _rejects(fits: ModelSelection, seed: int) -> bool:
    return run_test(fits, "score", _SIMULATIONS, seed, SERIAL).test.pvalue <= LEVEL


@one_blas_thread()
def _alarms(kind: str, seed: int) -> tuple[bool, bool]:
    fits = _fits(recorded_field(kind, seed))
    return _rejects(fits, seed), find_regions(fits, seed, SERIAL)[0].layout.count > 1


@one_blas_thread()
def _finds(kind: str, seed: int) -> bool:
    return _rejects(_fits(recorded_field(kind, seed, changing=True)), seed)
