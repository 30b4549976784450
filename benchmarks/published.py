"""The published tests on their papers' designs."""

from functools import partial

import numpy as np
from geopandas import GeoDataFrame, points_from_xy

import geostationarity as gst
from benchmarks.fields import CHANGING, STATIONARY, rejection_rate
from benchmarks.harness import Settings, Table, one_thread, replicate
from geostationarity.core.choices import VORONOI_METHODS
from geostationarity.methods.designs import blocks_field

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
# Up to symmetry, a layout is fixed by the range that lies diagonally opposite the range of 1.
_LAYOUTS = {"2/3": (1, 1 / 3, 1 / 2, 2 / 3), "1/3": (1, 1 / 2, 2 / 3, 1 / 3)}


def run(settings: Settings) -> list[Table]:
    tables = (_colorado, _voronoi_size, _voronoi_power, _fourier)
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
    rate = partial(rejection_rate, settings, count=count, simulations=_SIMULATIONS, nugget=0)
    fields = {f"blocks, 1 opposite {far}": partial(_blocks, own) for far, own in _LAYOUTS.items()}
    rows = [
        (
            name,
            *(rate(name, field, method=method) for method in VORONOI_METHODS),
            f"{_PAPER_POWER[name.partition(',')[0]][0]:.2f}",
        )
        for name, field in (fields | CHANGING).items()
        if name != "blocks"
    ]
    return Table(
        "Power of the Voronoi test",
        f"500 points; nugget known; {_SIMULATIONS} simulations; {count} replicates.",
        ["Design", *VORONOI_METHODS, "Paper"],
        rows,
    )


def _colorado(settings: Settings) -> Table:
    count, rows = settings.replicates(80), []
    for method in VORONOI_METHODS:
        found = replicate(settings, "Colorado", partial(_regions_in_colorado, method), count)
        rows.append((method, *(found.count(number) for number in (2, 3, 4))))
    method = f"{count} random subsets of 254 of the 259 stations; logarithms, and no nugget."
    return Table("Regions in Colorado", method, ["Method", "Two", "Three", "Four"], rows)


def _regions_in_colorado(method: str, seed: int) -> int:
    points = gst.datasets.colorado()[0].sample(254, random_state=seed)
    with one_thread() as executor:
        options = {"transform": "log", "nugget": 0, "max_regions": 4, "executor": executor}
        return gst.segment(points, "precip", method=method, **options).n_regions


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
