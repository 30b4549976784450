"""Zones of abrupt change: size, power and cost, on the paper's design and away from it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import geopandas as gpd
import numpy as np

from benchmarks.harness import Settings, Table, measure, one_thread, replicate
from benchmarks.recorded import KINDS, recorded_field
from geostationarity import abrupt_change_zones
from geostationarity.core.arrays import Floats
from geostationarity.core.choices import LEVEL
from geostationarity.methods.designs import clustered_sites, stationary_field
from geostationarity.tools.common.covariance import Covariance, for_engine

_SIMULATIONS = 199
_HARD_CORE = 0.02
_RECORDED_POINTS = 150
# The paper counts a zone as true if its peak is within this distance of the step.
_NEAR = 0.13
_PAPERS_COVARIANCE = Covariance(sill=1, range=0.1)
_PAPERS_POWER = {0: 0.026, 2.5: 0.811, 3: 0.967}

# Each is about the distance to the step, and positive on the raised side.
_SHAPES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "line": lambda x, y: 0.4 - x,
    "diagonal": lambda x, y: (x + y - 0.9) / np.sqrt(2),
    "disc": lambda x, y: 0.3 - np.hypot(x - 0.5, y - 0.5),
    "square": lambda x, y: 0.25 - np.maximum(abs(x - 0.5), abs(y - 0.5)),
    "wave": lambda x, y: 0.45 + 0.1 * np.sin(3 * np.pi * y + 1) - x,
}


@dataclass(frozen=True)
class Design:
    covariance: Covariance = _PAPERS_COVARIANCE
    jump: float = 0.0
    shape: str = "line"
    clustered: bool = False
    slope: float = 0.0
    spike: float = 0.0
    western_scatter: float = 1.0
    n_points: int = 100

    def draw(self, seed: int) -> gpd.GeoDataFrame:
        generator = np.random.default_rng(seed)
        sites = clustered_sites if self.clustered else _hard_core_sites
        xy = sites(generator, self.n_points)
        x, y = xy.T
        values = stationary_field(generator, xy, for_engine(self.covariance))
        values *= np.where(x < 0.5, self.western_scatter, 1)
        values += self.jump * (_SHAPES[self.shape](x, y) > 0) + self.slope * x
        values[0] += self.spike
        return gpd.GeoDataFrame({"z": values}, geometry=gpd.points_from_xy(x, y))


_NUGGET = Design(Covariance(sill=0.7, range=0.1, nugget=0.3))
_LONG = Design(Covariance(sill=1, range=0.4))
_SMOOTH = Covariance(sill=1, range=0.2, nugget=0.05, smoothness=1.5, anisotropy=3, azimuth=30)
_WITHOUT_STEP = {
    "range 0.4": _LONG,
    "30% nugget": _NUGGET,
    "smooth, anisotropic 3:1": Design(_SMOOTH),
    "clustered sites": Design(clustered=True),
    "a slope of 4 across the map": Design(slope=4),
    "1,300 points": Design(n_points=1300),
}
_WITH_STEP = {
    "range 0.4": _LONG,
    "30% nugget": _NUGGET,
    "clustered sites": Design(clustered=True),
    **{shape: Design(shape=shape) for shape in ("diagonal", "disc", "square", "wave")},
}
_LOOKALIKES = {
    "one value raised by 6": Design(spike=6),
    "western half 3 times as scattered": Design(western_scatter=3),
}
_RATES = ["Replicates", "Rejected", "True zone", "Other zone", "Zone with no caution"]


def run(settings: Settings) -> list[Table]:
    return [_known(settings), _estimated(settings), _recorded(settings), _cost(settings)]


def _known(settings: Settings) -> Table:
    rows = []
    for method, count in (("peak", 1000), ("cluster", 150)):
        for jump, published in _PAPERS_POWER.items():
            rates = _rates(settings, Design(jump=jump), count, method=method, known=True)
            rows.append([method, str(jump), *rates, published])
    return Table(
        "Zones of abrupt change, covariance known",
        f"100 points with a hard core of {_HARD_CORE}, exponential covariance of range 0.1, a jump "
        f"at x = 0.4, {_SIMULATIONS} simulations, level {LEVEL}. A zone is true if its peak is "
        f"within {_NEAR} of the step.",
        ["Method", "Jump", *_RATES, "Paper's true zone"],
        rows,
    )


def _estimated(settings: Settings) -> Table:
    cells = [
        ("the paper's", "peak", Design(), 500),
        ("the paper's", "peak", Design(jump=2.5), 300),
        ("the paper's", "cluster", Design(), 150),
        ("the paper's", "cluster", Design(jump=2.5), 60),
        *((name, "peak", design, 150) for name, design in _WITHOUT_STEP.items()),
        *((name, "peak", replace(design, jump=2.5), 80) for name, design in _WITH_STEP.items()),
        *((name, "peak", design, 500) for name, design in _LOOKALIKES.items()),
    ]
    rows = [
        [name, method, f"{design.jump:g}", *_rates(settings, design, count, method=method)]
        for name, method, design, count in cells
    ]
    return Table(
        "Zones of abrupt change, covariance estimated",
        f"Default options but for {_SIMULATIONS} simulations. Each design changes one thing in "
        "the paper's. The square and the wave are not among the shapes that the search tries.",
        ["Design", "Method", "Jump", *_RATES],
        rows,
    )


def _recorded(settings: Settings) -> Table:
    count = settings.replicates(200)
    alarms = [replicate(settings, f"zones {kind}", partial(_alarm, kind), count) for kind in KINDS]
    return Table(
        "Zones of abrupt change on stationary fields, as recorded",
        f"{_RECORDED_POINTS} points, {_SIMULATIONS} simulations, {count} replicates a row.",
        ["Recorded as", "False alarms"],
        [(kind, float(np.mean(each))) for kind, each in zip(KINDS, alarms, strict=True)],
    )


def _alarm(kind: str, seed: int) -> bool:
    points = recorded_field(kind, seed, n=_RECORDED_POINTS)
    error = "error" if "error" in points else None
    with one_thread() as executor:
        found = abrupt_change_zones(
            points, "value", error=error, simulations=_SIMULATIONS, rng=seed, executor=executor
        )
    return found.pvalue <= LEVEL


def _cost(settings: Settings) -> Table:
    large = 1200 if settings.quick else 20_000
    rows = []
    for n_points, method in ((100, "peak"), (100, "cluster"), (large, "peak")):
        seconds, _, megabytes = measure(_cpu_seconds, n_points, method)
        rows.append([f"{n_points:,}", method, f"{seconds:.1f}", round(megabytes)])
    return Table(
        "Cost of zones of abrupt change",
        "Default options (999 simulations) and a jump of 4, so the refits are included. One run.",
        ["Points", "Method", "CPU seconds", "Peak MB"],
        rows,
    )


def _rates(
    settings: Settings, design: Design, count: int, *, method: str, known: bool = False
) -> list[object]:
    trial = partial(_trial, design, method, known)
    name = f"zones {method} {known} {design}"
    outcomes = replicate(settings, name, trial, settings.replicates(count))
    return [len(outcomes), *map(float, np.mean(outcomes, axis=0))]


def _trial(design: Design, method: str, known: bool, seed: int) -> list[bool]:
    with one_thread() as executor:
        found = abrupt_change_zones(
            design.draw(seed),
            "z",
            method=method,
            covariance=design.covariance if known else None,
            simulations=_SIMULATIONS,
            rng=seed,
            executor=executor,
        )
    zones = found.zones
    near = np.abs(_SHAPES[design.shape](zones["peak_x"], zones["peak_y"])) <= _NEAR
    return [found.pvalue <= LEVEL, near.any(), not near.all(), (zones["caution"] == "").any()]


def _cpu_seconds(n_points: int, method: str) -> float:
    points = Design(jump=4, n_points=n_points).draw(0)
    started = time.process_time()
    abrupt_change_zones(points, "z", method=method)
    return time.process_time() - started


def _hard_core_sites(generator: np.random.Generator, count: int) -> Floats:
    """Uniform sites kept apart; the distance shrinks with the spacing beyond the paper's 100."""
    apart = _HARD_CORE * np.sqrt(100 / count)
    xy, placed = np.empty((count, 2)), 0
    while placed < count:
        xy[placed] = generator.random(2)
        placed += bool((np.hypot(*(xy[:placed] - xy[placed]).T) > apart).all())
    return xy
