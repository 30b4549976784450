"""The simulated fields that several benchmarks use, by name."""

from collections.abc import Callable
from functools import partial

import numpy as np
from geopandas import GeoDataFrame

import geostationarity as gst
from benchmarks.harness import Settings, one_thread, replicate
from geostationarity.core.choices import LEVEL

Field = Callable[..., GeoDataFrame]


def lognormal(n: int, rng: int) -> GeoDataFrame:
    points = gst.simulate(n=n, rng=rng)
    return points.assign(value=np.exp(points["value"]))


def with_outliers(n: int, rng: int) -> GeoDataFrame:
    """2% of the values moved up or down by four standard deviations."""
    points, generator = gst.simulate(n=n, rng=rng), np.random.default_rng(rng)
    rows = generator.choice(n, n // 50, replace=False)
    points.loc[rows, "value"] += generator.choice([-4.0, 4.0], len(rows))
    return points


def on_elevation(n: int, rng: int) -> GeoDataFrame:
    """A stationary field plus a trend on terrain that is rugged in the west only."""
    points, generator = gst.simulate(n=n, rng=rng), np.random.default_rng(rng)
    elevation = generator.normal(size=n) * (points.geometry.x < 0)
    return points.assign(value=points["value"] + elevation, elevation=elevation)


STATIONARY: dict[str, Field] = {
    "Gaussian, range 1/3": partial(gst.simulate, range=1 / 3),
    "Gaussian, range 2": partial(gst.simulate, range=2),
    "nugget 0.25": partial(gst.simulate, nugget=0.25),
    "clustered sites": partial(gst.simulate, sites="clustered"),
    "L-shaped area": partial(gst.simulate, sites="l-shaped"),
    "anisotropic 3:1": partial(
        gst.simulate, covariance=gst.Covariance(sill=1, range=1.5, anisotropy=3, azimuth=30)
    ),
    "lognormal": lognormal,
    "2% outliers": with_outliers,
    "trend on a covariate": on_elevation,
}
CHANGING: dict[str, Field] = {
    design: partial(gst.simulate, design) for design in ("blocks", "smooth-20", "smooth-40")
}


def rejection_rate(
    settings: Settings, name: str, field: Field, count: int, n: int = 500, **options: object
) -> float:
    rejects = partial(_rejects, field, n, options)
    return float(np.mean(replicate(settings, f"{name} {n} {options}", rejects, count)))


def _rejects(field: Field, n: int, options: dict, seed: int) -> bool:
    points = field(n=n, rng=seed)
    covariates = [name for name in ["elevation"] if name in points]
    with one_thread() as executor:
        test = gst.stationarity_test(
            points, "value", covariates=covariates, rng=seed, executor=executor, **options
        )
    return test.pvalue <= LEVEL
