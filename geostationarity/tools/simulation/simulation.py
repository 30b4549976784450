"""Simulated data whose truth is known: the designs of the papers and of the benchmarks."""

import math

import numpy as np
from geopandas import GeoDataFrame, points_from_xy

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.errors import InputError, check_choice, check_count
from geostationarity.core.limits import MAX_POINTS
from geostationarity.core.montecarlo import Rng, Stream, seed_from, stream
from geostationarity.core.parallel import one_blas_thread
from geostationarity.methods import designs
from geostationarity.tools.common.covariance import Covariance, for_engine
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.options import check_nugget

_SIDES = {"stationary": 5, "blocks": 5, "smooth-20": 20, "smooth-40": 40, "two-regions": 1}
_SIDES |= dict.fromkeys(designs.SHAPES, 1)
_DEFAULT_RANGES = {"stationary": 1.0, "two-regions": 0.3} | dict.fromkeys(designs.SHAPES, 0.4)
# These designs are drawn from their dense covariance matrix.
_DENSE = ("smooth-20", "smooth-40", "two-regions")
_MAX_DENSE = 6000


@documented
def simulate(
    design: str = "stationary",
    n: int = 500,
    *,
    range: float | None = None,
    nugget: float = 0.0,
    covariance: Covariance | None = None,
    sites: str = "uniform",
    rng: Rng = 0,
) -> GeoDataFrame:
    """Draw points from a field whose truth is known.

    Parameters
    ----------
    design : str, default "stationary"
        "stationary": an exponential covariance, or any given ``covariance``, on a square of side
        5. "blocks": four independent quadrants of that square, with ranges 1, 1/3, 1/2 and 2/3.
        "smooth-20" and "smooth-40": a range that changes gradually over a square of that side.
        "two-regions": the unit square, with range 0.1 on one side of a line.
        "island", "band" and "corner": the unit square, with an independent field of range 0.08
        in a disc, in a winding band or in the north-east.
    n : int, default 500
        The number of points.
    range : float, optional
        Of the stationary field (default 1), of the second of two regions (default 0.3), or of
        what surrounds an island, a band or a corner (default 0.4).
    nugget : float, default 0
        Variance of the noise added to the field, whose own variance is 1.
    covariance : Covariance, optional
        The model of the stationary field, in place of ``range``.
    sites : {"uniform", "clustered", "l-shaped"}, default "uniform"
        How the points are spread.
    {shared}

    Returns
    -------
    GeoDataFrame
        Points without a CRS, with the columns ``value`` and the true ``region``.

    Examples
    --------
    >>> sorted(simulate("blocks", 100)["region"].unique().tolist())
    [1, 2, 3, 4]
    """
    check_choice("design", design, tuple(_SIDES))
    check_choice("sites", sites, tuple(designs.SITES))
    check_count("points", n, 1, _MAX_DENSE if design in _DENSE else MAX_POINTS)
    check_nugget(nugget)
    if range is not None and design not in _DEFAULT_RANGES:
        raise InputError(f"The design {design!r} has its own ranges. Leave out the range.")
    if covariance is not None and (design != "stationary" or range is not None):
        raise InputError("A covariance goes only with the design 'stationary', and no range.")
    if covariance is None:
        scale = _DEFAULT_RANGES.get(design, 1.0) if range is None else range
        covariance = Covariance(sill=1, range=scale)
    generator = stream(seed_from(rng), Stream.DESIGNS)
    unit = designs.SITES[sites](generator, n)
    xy = unit if _SIDES[design] == 1 else _SIDES[design] * (unit - 0.5)
    with one_blas_thread():
        values, regions = _field(design, generator, xy, covariance)
    values += math.sqrt(nugget or 0) * generator.standard_normal(n)
    return GeoDataFrame({"value": values, "region": regions + 1}, geometry=points_from_xy(*xy.T))


def _field(
    design: str, generator: np.random.Generator, xy: Floats, covariance: Covariance
) -> tuple[Floats, Ints]:
    if design == "blocks":
        return designs.blocks_field(generator, xy)
    if design == "two-regions":
        matrix, sides = designs.two_region_covariance(xy, for_engine(covariance).range)
        return designs.exact_field(generator, matrix), sides
    if design in designs.SHAPES:
        inside = (designs.SHAPES[design](*xy.T) < 0).astype(int)
        ranges = for_engine(covariance).range, designs.SHAPE_RANGE
        return designs.independent_field(generator, xy, inside, ranges), inside
    one_region = np.zeros(len(xy), dtype=int)
    if design == "stationary":
        return designs.stationary_field(generator, xy, for_engine(covariance)), one_region
    matrix = designs.smooth_covariance(xy / _SIDES[design], _SIDES[design])
    return designs.exact_field(generator, matrix), one_region
