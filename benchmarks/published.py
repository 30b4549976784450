"""The published tests on their papers' designs."""

from functools import partial

import numpy as np
from geopandas import GeoDataFrame, points_from_xy

import geostationarity as gst
from benchmarks.fields import CHANGING, STATIONARY, Field, rejection_rate
from benchmarks.harness import Settings, Table, replicate
from geostationarity.core.choices import LEVEL
from geostationarity.methods.designs import blocks_field
from geostationarity.methods.regions.pooling import Sites, kmeans_seeds
from geostationarity.methods.stationarity.voronoi import Roughness, TwoSample

_SIMULATIONS = 99
# Sites, range and nugget; then the size at 100 and 500 points in the paper's Tables 1 and 2.
_NULL_DESIGNS = {
    ("uniform", 1 / 3, 0.0): (0.034, 0.046),
    ("uniform", 1.0, 0.01): (0.044, 0.048),
    ("uniform", 2.0, 0.0): (0.058, 0.050),
    ("clustered", 2 / 3, 0.01): (0.078, 0.052),
    ("clustered", 4 / 3, 0.0): (0.062, 0.060),
}
# Table 3 of Tzeng, Chen and Huang at 500 points: their test, then the Fourier test.
_PAPER_POWER = {"blocks": (0.57, 0.11), "smooth-20": (0.34, 0.19), "smooth-40": (0.14, 0.10)}
# About the range that one model fits to the blocks.
_POOLED_RANGE = 0.55
# Up to symmetry, a layout is fixed by the range that lies diagonally opposite the range of 1.
_BLOCK_LAYOUTS = {
    "2/3": (1, 1 / 3, 1 / 2, 2 / 3),
    "1/2": (1, 1 / 3, 2 / 3, 1 / 2),
    "1/3": (1, 1 / 2, 2 / 3, 1 / 3),
}


def run(settings: Settings) -> list[Table]:
    tables = (_voronoi_size, _voronoi_power, _block_layouts, _fourier)
    return [table(settings) for table in tables]


def _voronoi_size(settings: Settings) -> Table:
    count, rows = settings.replicates(500), []
    rate = partial(
        rejection_rate, settings, count=count, method="voronoi", simulations=_SIMULATIONS
    )
    for (sites, scale, nugget), paper in _NULL_DESIGNS.items():
        field = partial(gst.simulate, sites=sites, range=scale, nugget=nugget)
        name = f"{sites}, range {scale:.2f}, nugget {nugget:g}"
        rows.append((name, rate(name, field, n=100), paper[0], rate(name, field, n=500), paper[1]))
    return Table(
        "Size of the Voronoi test",
        f"Nugget fitted; {_SIMULATIONS} simulations a test; {count} replicates a cell.",
        ["Null design", "n = 100", "Paper", "n = 500", "Paper"],
        rows,
    )


def _voronoi_power(settings: Settings) -> Table:
    count = settings.replicates(200)
    rate = partial(
        rejection_rate, settings, count=count, method="voronoi", simulations=_SIMULATIONS
    )
    rows = [
        (name, rate(name, field, nugget=0), f"{_PAPER_POWER[name][0]:.2f}")
        for name, field in CHANGING.items()
    ]
    return Table(
        "Power of the Voronoi test",
        f"500 points; nugget known; {_SIMULATIONS} simulations; {count} replicates.",
        ["Design", "Ours", "Paper"],
        rows,
    )


def _block_layouts(settings: Settings) -> Table:
    count, rows = settings.replicates(400), []
    null = partial(_statistics, partial(gst.simulate, range=_POOLED_RANGE))
    critical = np.quantile(replicate(settings, "blocks null", null, 3 * count), 1 - LEVEL, axis=0)
    for opposite, ranges in _BLOCK_LAYOUTS.items():
        field = partial(_blocks, ranges)
        found = replicate(settings, opposite, partial(_statistics, field), count)
        fourier = rejection_rate(settings, opposite, field, count // 2, method="fourier")
        rows.append((opposite, *np.mean(found > critical, axis=0), fourier))
    method = (
        f"500 points; {count} replicates, and {count // 2} for the Fourier test. The Voronoi "
        f"statistic's critical values come from {3 * count} stationary fields."
    )
    header = ["Opposite the range of 1", "From k-means", "From west and east", "Fourier"]
    return Table("Power on each layout of the blocks", method, header, rows)


def _statistics(field: Field, seed: int) -> list[float]:
    """The Voronoi statistic when the search starts from k-means, and from the two halves."""
    points = field(n=500, rng=seed)
    xy, values = points.get_coordinates().to_numpy(), points[["value"]].to_numpy()
    roughness = Roughness.at(xy, "voronoi")
    sites = Sites.of(xy[roughness.defined])
    starts = kmeans_seeds(sites.xy, 2), np.array([[-1.25, 0], [1.25, 0]])
    return [TwoSample(roughness, 0, sites, start).statistics(values)[0] for start in starts]


def _blocks(ranges: tuple[float, ...], n: int, rng: int) -> GeoDataFrame:
    generator = np.random.default_rng(rng)
    xy = generator.uniform(-2.5, 2.5, (n, 2))
    values = blocks_field(generator, xy, ranges)[0]
    return GeoDataFrame({"value": values}, geometry=points_from_xy(*xy.T))


def _fourier(settings: Settings) -> Table:
    count = settings.replicates(400)
    rate = partial(rejection_rate, settings, count=count)
    shaped = STATIONARY["L-shaped area"]
    rows = [
        (f"Power, {name}", rate(name, field, method="fourier"), f"{_PAPER_POWER[name][1]:.2f}")
        for name, field in CHANGING.items()
    ]
    rows.append(("Size, L-shaped area", rate("L", shaped, method="fourier"), ""))
    variance_only = rate("L", shaped, method="fourier-variance", simulations=_SIMULATIONS)
    rows.append(("Size of the variance-only form, L-shaped area", variance_only, ""))
    method = f"500 points; {count} replicates a row."
    return Table("The Fourier test", method, ["", "Ours", "Paper"], rows)
