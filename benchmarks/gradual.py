"""Regions or gradual change; and whether the roughness follows a covariate."""

from collections.abc import Callable
from functools import partial

import numpy as np
from geopandas import GeoDataFrame, points_from_xy
from scipy.spatial.distance import cdist

import geostationarity as gst
from benchmarks.harness import Settings, Table, one_thread, replicate
from benchmarks.recorded import KINDS, SIDE, recorded_field
from geostationarity.core.arrays import Floats
from geostationarity.core.choices import LEVEL
from geostationarity.methods.designs import exact_field

_POINTS, _POINTS_WITH_COVARIATE = 1000, 300

# Each gives the range and the standard deviation at places in the unit square.
Local = Callable[[Floats, Floats], tuple[Floats | float, Floats | float]]
_OWN: dict[str, Local] = {
    "island": lambda x, y: (np.where(np.hypot(x - 0.5, y - 0.5) < 0.3, 0.08, 0.4), 1.0),
    "step of variance": lambda x, _: (0.2, np.where(x < 0.5, 1.0, 2.0)),
    "drift of range": lambda x, _: (0.05 + 0.45 * x, 1.0),
    "drift of variance": lambda x, _: (0.2, np.sqrt(1 + 8 * x)),
    "hill of variance": lambda x, y: (
        0.2,
        1 + 2 * np.exp(-((x - 0.5) ** 2 + (y - 0.5) ** 2) / 0.1),
    ),
}
TRUTHS = {
    "blocks": "regions",
    "two-regions": "regions",
    "island": "regions",
    "step of variance": "regions",
    "smooth-20": "gradual",
    "drift of range": "gradual",
    "drift of variance": "gradual",
    "hill of variance": "gradual",
    "stationary": None,
}
_COVARIATES: dict[str, Callable[[np.random.Generator, Floats], Floats]] = {
    "noise": lambda generator, xy: generator.standard_normal(len(xy)),
    "rough field": lambda generator, xy: exact_field(generator, np.exp(-cdist(xy, xy) / 0.2)),
    "smooth field": lambda generator, xy: _waves(generator, xy, 0.3),
    "classes": lambda generator, xy: cdist(xy, generator.random((12, 2))).argmin(axis=1) % 3,
}


def draw(design: str, seed: int, n: int = _POINTS) -> GeoDataFrame:
    if design not in _OWN:
        return gst.simulate(design, n, rng=seed)
    generator = np.random.default_rng(seed)
    xy = generator.random((n, 2))
    return _frame(xy, _field(generator, xy, *_OWN[design](*xy.T)))


def with_covariate(covariate: str, roughness: str, seed: int) -> GeoDataFrame:
    """The roughness is "even", "drifts" or "steps" for reasons of its own, or it "follows"."""
    generator = np.random.default_rng(seed)
    xy = generator.random((_POINTS_WITH_COVARIATE, 2))
    known, other = _COVARIATES[covariate](generator, xy), _waves(generator, xy, 0.3)
    cause = {
        "even": 0 * other,
        "drifts": other,
        "steps": other > np.median(other),
        "follows": known,
    }
    logs = 0.3 * (cause[roughness] - cause[roughness].mean()) / (cause[roughness].std() or 1)
    points = _frame(xy, _field(generator, xy, 0.2, np.exp(logs)) + 0.5 * known)
    return points.assign(
        covariate=np.char.mod("class %d", known) if covariate == "classes" else known
    )


def run(settings: Settings) -> list[Table]:
    count, more = settings.replicates(100), settings.replicates(200)
    changes = []
    for design, truth in TRUTHS.items():
        said = replicate(settings, f"gradual {design}", partial(_change, design), count)
        shares = [said.count(each) / count for each in ("regions", "gradual", None)]
        changes.append((design, truth or "neither", *shares))
    follows, cases = [], ("even", "drifts", "steps", "follows")
    for covariate in _COVARIATES:
        trials = {case: partial(_follows, covariate, case) for case in cases}
        found = [replicate(settings, f"gradual {covariate} {c}", trials[c], more) for c in cases]
        follows.append((covariate, *map(float, np.mean(found, axis=1))))
    recorded = []
    for kind in KINDS:
        found = replicate(settings, f"gradual {kind}", partial(_alarms, kind), count)
        recorded.append((kind, *map(float, np.mean(found, axis=0))))
    return [
        Table(
            "Regions or gradual change",
            f"{_POINTS:,} points, default options, {count} replicates a row.",
            ["Design", "Truth", "Regions", "Gradual", "Neither"],
            changes,
        ),
        Table(
            "The roughness is said to follow a covariate",
            f"{_POINTS_WITH_COVARIATE} points, {more} replicates a cell.",
            ["Covariate", "Even", "Unrelated drift", "Unrelated step", "It does follow"],
            follows,
        ),
        Table(
            "Stationary fields, as recorded",
            f"With an unrelated smooth covariate; {count} replicates a row.",
            ["Recorded as", "Called gradual", "Said to follow it"],
            recorded,
        ),
    ]


def _segment(points: GeoDataFrame, seed: int, **options: object) -> gst.Segmentation:
    with one_thread() as executor:
        return gst.segment(points, "value", rng=seed, executor=executor, **options)


def _change(design: str, seed: int) -> str | None:
    return _segment(draw(design, seed), seed).change


def _follows(covariate: str, roughness: str, seed: int) -> bool:
    points = with_covariate(covariate, roughness, seed)
    split = _segment(points, seed, covariates="covariate", n_regions=1)
    return bool(split.roughness.covariates["pvalue"][0] <= LEVEL)


def _alarms(kind: str, seed: int) -> tuple[bool, bool]:
    points = recorded_field(kind, seed)
    xy = points.get_coordinates().to_numpy() / SIDE
    points["covariate"] = _waves(np.random.default_rng([seed, 1]), xy, 0.3)
    error = "error" if "error" in points else None
    split = _segment(points, seed, covariates="covariate", error=error)
    return split.change == "gradual", bool(split.roughness.covariates["pvalue"][0] <= LEVEL)


def _field(
    generator: np.random.Generator, xy: Floats, ranges: Floats | float, stds: Floats | float
) -> Floats:
    """An exponential covariance with a range for each place (Paciorek and Schervish, 2006)."""
    ranges = np.broadcast_to(ranges, len(xy))
    squares = np.add.outer(ranges**2, ranges**2) / 2
    matrix = np.outer(ranges, ranges) / squares * np.exp(-cdist(xy, xy) / np.sqrt(squares))
    return stds * exact_field(generator, matrix)


def _waves(generator: np.random.Generator, xy: Floats, scale: float) -> Floats:
    """A field with a Gaussian covariance of that scale."""
    angles = xy @ generator.normal(0, 1 / scale, (2, 50)) + generator.uniform(0, 2 * np.pi, 50)
    return np.cos(angles).sum(axis=1) / 5


def _frame(xy: Floats, values: Floats) -> GeoDataFrame:
    return GeoDataFrame({"value": values}, geometry=points_from_xy(*xy.T))
