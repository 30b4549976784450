"""The papers' simulation designs, on a unit square or scaled to their own side."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial.distance import cdist

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.random_field import Cholesky, Simulator

# Up to this many points a stationary field is drawn exactly, from its dense matrix.
_MAX_EXACT = 2000
# South-west, south-east, north-west, north-east.
_BLOCK_RANGES = (1, 1 / 3, 1 / 2, 2 / 3)
_FIRST_RANGE = 0.1
_BLEND_WIDTH = 0.01
SHAPE_RANGE = 0.08
# About how far a place on the unit square lies outside each shape.
SHAPES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "island": lambda x, y: np.hypot(x - 0.5, y - 0.5) - 0.28,
    "band": lambda x, y: np.abs(y - 0.5 - 0.2 * np.sin(2 * np.pi * x)) - 0.16,
    "corner": lambda x, y: 0.45 - np.minimum(x, y),
}


def uniform_sites(generator: np.random.Generator, count: int) -> Floats:
    return generator.random((count, 2))


def clustered_sites(generator: np.random.Generator, count: int) -> Floats:
    """A third uniform, a third round each of two centres (Bandyopadhyay and Subba Rao, eq. 14)."""
    part = generator.integers(3, size=(count, 1))
    centre, spread = np.where(part == 1, 0.75, 0.25), 0.1
    bounds = (-centre / spread, (1 - centre) / spread)
    from scipy.stats import truncnorm  # slow to import

    gathered = truncnorm.rvs(*bounds, centre, spread, size=(count, 2), random_state=generator)
    return np.where(part == 0, uniform_sites(generator, count), gathered)


def l_shaped_sites(generator: np.random.Generator, count: int) -> Floats:
    """Uniform on the square without its north-east quarter."""
    corners = np.array([[0, 0], [1, 0], [0, 1]])
    return (corners[generator.integers(3, size=count)] + uniform_sites(generator, count)) / 2


SITES: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "uniform": uniform_sites,
    "clustered": clustered_sites,
    "l-shaped": l_shaped_sites,
}


def stationary_field(
    generator: np.random.Generator, xy: Floats, covariance: VariogramModel
) -> Floats:
    if len(xy) > _MAX_EXACT:
        return Simulator.at(xy, covariance).draw(generator, 1)[:, 0]
    return exact_field(generator, covariance.among(xy))


def exact_field(generator: np.random.Generator, matrix: Floats) -> Floats:
    matrix[np.diag_indices_from(matrix)] += 1e-10 * matrix.max()
    lower = Cholesky.of(matrix).lower
    return lower @ generator.standard_normal(len(matrix))


def blocks_field(
    generator: np.random.Generator, xy: Floats, ranges: Sequence[float] = _BLOCK_RANGES
) -> tuple[Floats, Ints]:
    """Four independent quadrants round the origin, and each point's quadrant."""
    block = (xy[:, 0] > 0) + 2 * (xy[:, 1] > 0)
    return independent_field(generator, xy, block, ranges), block


def independent_field(
    generator: np.random.Generator, xy: Floats, labels: Ints, ranges: Sequence[float]
) -> Floats:
    """An exponential field of its own, with its own range, in each region."""
    values = np.empty(len(xy))
    for number in np.unique(labels):
        covariance = VariogramModel(sill=1, range=ranges[number])
        values[labels == number] = stationary_field(generator, xy[labels == number], covariance)
    return values


def smooth_covariance(unit: Floats, side: float) -> Floats:
    """Tzeng, Chen and Huang, eq. 15, at ``side * unit`` for ``unit`` in [-1/2, 1/2]²."""
    along, across = np.log(unit[:, 0] + 0.75), (unit**2).sum(axis=1)
    xx, xy, yy = along**2 + across**2 / 2, along * across / 2, across**2 + along**2 / 2
    root = (xx * yy - xy**2) ** 0.25
    xx, xy, yy = (np.add.outer(entry, entry) / 2 for entry in (xx, xy, yy))
    determinant = xx * yy - xy**2
    dx, dy = (side * np.subtract.outer(axis, axis) for axis in unit.T)
    form = (yy * dx**2 - 2 * xy * dx * dy + xx * dy**2) / determinant
    return np.outer(root, root) / np.sqrt(determinant) * np.exp(-np.sqrt(form))


def two_region_covariance(unit: Floats, second_range: float) -> tuple[Floats, Ints]:
    """Eq. 16 on the unit square, split by x + y/2 = 3/4, and each point's side."""
    beyond = (unit[:, 0] + unit[:, 1] / 2 - 0.75) / np.hypot(1, 0.5)
    return blended_covariance(unit, beyond, _FIRST_RANGE, second_range), (beyond > 0).astype(int)


def blended_covariance(
    unit: Floats, beyond: Floats, first_range: float, second_range: float
) -> Floats:
    """Eq. 16 for any border. ``beyond`` is how far each point lies inside the second region."""
    second = 1 / (1 + np.exp(-beyond / _BLEND_WIDTH))
    parts = ((1 - second, first_range), (second, second_range))
    distance = cdist(unit, unit)
    matrix = np.zeros_like(distance)
    for weights, scale in parts:
        for other_weights, other_scale in parts:
            mean_square = (scale**2 + other_scale**2) / 2
            link = np.sqrt(scale * other_scale / mean_square)
            decay = np.sqrt(mean_square) / (scale * other_scale)
            matrix += link * np.outer(weights, other_weights) * np.exp(-decay * distance)
    return matrix
