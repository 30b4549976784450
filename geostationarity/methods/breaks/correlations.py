"""Families of noise on a grid, each a variogram for a batch of parameters at given lags."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from geostationarity.core.arrays import Floats, Ints

# (parameters, one row a replicate; lags, one row each) -> semivariances, one row a replicate
Variogram = Callable[[Floats, Ints], Floats]

# Ranges are held below this many block lengths, past which a window cannot tell them apart.
_LONGEST_RANGE = 8
# A correlation between neighbours beyond this belongs to the long-range families.
_STRONGEST_LINK = 0.95

# The misfit that a family must save to be preferred to independent noise. Semivariances share
# cells, so these are not χ² points. Smooth noise must win clearly: with a nugget it mimics
# exponential noise at short lags, and then predicts too little discrepancy.
_PENALTY = 6.0
_NUGGET_PENALTY = 1.5
_SMOOTH_PENALTY = 16.0

_PROFILED_RANGES = 16


@dataclass(frozen=True)
class CorrelationShape:
    """A variogram up to its scale, with the start and the bounds of its parameters."""

    name: str
    variogram: Variogram
    penalty: float
    start: Floats
    lower: Floats
    upper: Floats


def families(block: int) -> list[CorrelationShape]:
    # Each row is a parameter's start, lower bound and upper bound.
    link = (0.3, -_STRONGEST_LINK, _STRONGEST_LINK)
    links = np.array([link, link, link])
    noisy = np.array([link, link, link, (0.1, 0, 5)])
    found = [CorrelationShape("independent", _independent, 0.0, *np.empty((3, 0)))]
    with_nugget = _PENALTY + _NUGGET_PENALTY
    for mirror in (1, -1):
        found += [
            CorrelationShape(
                "autoregressive", partial(_autoregressive, mirror), _PENALTY, *links.T
            ),
            CorrelationShape(
                "autoregressive", partial(_with_nugget, mirror), with_nugget, *noisy.T
            ),
        ]
    return found + _matern_families(block)


def with_fixed_ranges(block: int) -> list[CorrelationShape]:
    """The Matérn families, with one row of parameters for each of a ladder of fixed ranges."""
    fixed = []
    for family in _matern_families(block):
        bounds = np.array([family.start, family.lower, family.upper])
        ladder = np.repeat(bounds[:, None], _PROFILED_RANGES, axis=1)
        ladder[..., 1] = np.geomspace(family.lower[1], family.upper[1], _PROFILED_RANGES)
        fixed.append(CorrelationShape(family.name, family.variogram, family.penalty, *ladder))
    return fixed


def _matern_families(block: int) -> list[CorrelationShape]:
    decay = 1 / (_LONGEST_RANGE * block)
    anisotropy = (0, -2, 2)
    rough = np.array([(0.3, 0, 100), (0.3, decay, 3), anisotropy, anisotropy])
    smooth = np.array([(0.3, 0, 1000), (0.6, 2 * decay, 3), anisotropy, anisotropy])
    return [
        CorrelationShape("exponential", partial(_matern, False), _PENALTY, *rough.T),
        CorrelationShape("smooth (Matérn 3/2)", partial(_matern, True), _SMOOTH_PENALTY, *smooth.T),
    ]


def _independent(parameters: Floats, lags: Ints) -> Floats:
    return np.tile(lags.any(axis=1).astype(float), (len(parameters), 1))


def _matern(is_smooth: bool, parameters: Floats, lags: Ints) -> Floats:
    """Parameters: the nugget over the rest at one cell, 1 / range, and two of anisotropy."""
    nugget, decay, stretch, shear = parameters.T[..., None]
    down, right = lags.T
    squared = np.sqrt(1 + stretch**2 + shear**2) * (down**2 + right**2)
    squared += stretch * (down**2 - right**2) + 2 * shear * down * right

    def rise(scaled: Floats) -> Floats:
        return 1 - np.exp(-scaled) * (1 + scaled if is_smooth else 1)

    return nugget * lags.any(axis=1) + rise(decay * np.sqrt(squared)) / rise(decay)


def _with_nugget(mirror: int, parameters: Floats, lags: Ints) -> Floats:
    return _autoregressive(mirror, parameters[:, :3], lags) + parameters[:, 3:] * lags.any(axis=1)


def _autoregressive(mirror: int, parameters: Floats, lags: Ints) -> Floats:
    """The paper's eq. 5.1 or its mirror image.

    Parameters: the correlations one row and one column apart, and the diagonal coefficient a₃.
    """
    by_row, by_column, diagonal = parameters.T[..., None]
    first, second = by_row - diagonal * by_column, by_column - diagonal * by_row
    both = by_row * by_column
    above, beside = (first - both * second) / (1 - both**2), (second - both * first) / (1 - both**2)
    down, right = np.abs(lags.T)
    steps = np.arange(np.abs(lags).max() + 1)
    # Against the grain of the recursion, correlations are products.
    against = (by_row**steps)[:, :, None] * (by_column**steps)[:, None, :]
    along = against.copy()
    for total in range(2, 2 * steps[-1] + 1):
        rows = steps[max(1, total - steps[-1]) : total]
        columns = total - rows
        along[:, rows, columns] = (
            above * along[:, rows - 1, columns]
            + beside * along[:, rows, columns - 1]
            + diagonal * along[:, rows - 1, columns - 1]
        )
    is_along = mirror * lags[:, 0] * lags[:, 1] > 0
    return 1 - np.where(is_along, along[:, down, right], against[:, down, right])
