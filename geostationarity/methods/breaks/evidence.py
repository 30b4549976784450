"""How far the step at each node stands out from the roughness on either side of it.

Distances here are in nodes of a `Contrast`, whose inner window is four nodes across.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Bools, Floats
from geostationarity.methods.breaks.cleaning import PRECISION
from geostationarity.methods.breaks.contrast import Contrast
from geostationarity.methods.breaks.local_scale import (
    flank,
    flanks,
    rougher_flank,
    sample,
    variance_from_grain,
)
from geostationarity.methods.breaks.spikes import Grain
from geostationarity.methods.breaks.windows import block_length, padded, shifted

# Window half-widths h in cells. Narrow windows see a step in a rough field, wide ones a small
# step in white noise. Beyond 8 cells a hillside would pass for a step.
_WIDTHS = (2, 4, 8)
_MAX_SHARE_OF_BLOCK = 0.4

# A break is a line, so three windows in a row are summed: these lead from one to the next.
_LINKS = [(0, 4), (1, 4), (2, 4), (3, 3), (4, 2), (4, 1)]
_LINKS += [(right, -down) for down, right in _LINKS]
_LINK_MARGIN = 4

# The grain is weighted above the flanks, so that it usually sets the noise. The statistic is
# then distributed alike whether or not the noise varies from place to place.
_GRAIN_WEIGHT = 1.3

# One window may supply at most this share of the sum, or a spot would pass for a line.
_MAX_SHARE_OF_CHAIN = 0.6

# Nodes per independent sum, and the number of sums that the white-noise spread counts for.
_NODES_PER_CHAIN = 20
_SPREAD_PRIOR = 10

# This share of what the trend adds over one width counts as noise, so a step must be over half
# of it to be significant. The curve of a smooth hill leaves much less.
_TREND_NOISE = 0.12
# Likewise a step must be about two units of rounding.
_ROUNDING_NOISE = 0.2


@dataclass(frozen=True)
class Evidence:
    """The strongest step at each node for one width, in standard deviations of the noise."""

    width: int
    stride: int
    usable: Bools
    strength: Floats
    uphill: Floats  # (2, rows, columns): the unit vector towards the higher side


def widths_for(n_cells: int) -> list[int]:
    widest = max(_WIDTHS[0], _MAX_SHARE_OF_BLOCK * block_length(n_cells))
    return [width for width in _WIDTHS if width <= widest]


def strength(grids: Floats, grain: Grain, contrast: Contrast) -> Floats:
    """`Evidence.strength` alone, for a batch of simulated grids."""
    best = np.zeros((len(grids), *contrast.usable.shape), np.float32)
    for _, rising, falling in _directions(grids, grain, contrast, PRECISION):
        np.maximum(best, np.maximum(rising, falling, out=rising), out=best)
    return best


def evidence(grid: Floats, grain: Grain, contrast: Contrast, rounding: float) -> Evidence:
    best = np.zeros(contrast.usable.shape, np.float32)
    uphill = np.zeros((2, *best.shape), np.float32)
    for normal, rising, falling in _directions(grid[None], grain, contrast, rounding):
        for sign, candidate in ((1, rising[0]), (-1, falling[0])):
            np.copyto(uphill, sign * np.array(normal)[:, None, None], where=candidate > best)
            np.maximum(best, candidate, out=best)
    return Evidence(contrast.width, contrast.stride, contrast.usable, best, uphill)


def _directions(
    grids: Floats, grain: Grain, contrast: Contrast, rounding: float
) -> Iterator[tuple[tuple[float, float], Floats, Floats]]:
    """For each direction, its normal and the evidence of a rise and of a fall along that."""
    steps, trend = contrast.measure(grids)
    # For two standard normal components, the mean of this is 1.
    sizes = np.sqrt((steps[0] ** 2 + steps[1] ** 2) * float(2 / np.pi))
    beside = flanks(sizes, contrast.usable)
    around = flank(beside, 0, 0)
    within = padded(variance_from_grain(grain, sizes, contrast) * _GRAIN_WEIGHT / 3, _LINK_MARGIN)
    bias = _TREND_NOISE * trend + _ROUNDING_NOISE * rounding * contrast.precision[0]
    # Unlike noise, a bias adds up over the three windows.
    squared_bias = np.where(contrast.usable, (3 * bias) ** 2, np.inf)
    framed = [padded(component, _LINK_MARGIN) for component in steps]
    for down, right in _LINKS:
        length = float(np.hypot(down, right))
        normal = (right / length, -down / length)
        across = normal[0] * framed[0] + normal[1] * framed[1]
        windows = _chain(across, down, right)
        total = windows[0] + windows[1] + windows[2]
        spread = _spread(total, around, contrast.usable)
        variances = _chain(within, down, right)
        variance = variances[0] + variances[1] + variances[2]
        np.maximum(variance, rougher_flank(beside, normal) ** 2, out=variance)
        noise = np.sqrt(variance * spread**2 + squared_bias)
        rising, falling = _rise_and_fall(windows, total)
        yield normal, rising / noise, falling / noise


def _chain(framed: Floats, down: int, right: int) -> list[Floats]:
    return [shifted(framed, _LINK_MARGIN, link * down, link * right) for link in (-1, 0, 1)]


def _rise_and_fall(windows: list[Floats], total: Floats) -> tuple[Floats, Floats]:
    """The total and its negative, each cut down to what two of the three windows bear out."""
    highest = np.maximum(np.maximum(windows[0], windows[1]), windows[2])
    lowest = np.minimum(np.minimum(windows[0], windows[1]), windows[2])
    rising = np.minimum(total, (total - highest) / (1 - _MAX_SHARE_OF_CHAIN))
    falling = np.minimum(-total, (lowest - total) / (1 - _MAX_SHARE_OF_CHAIN))
    return rising, falling


def _spread(total: Floats, noise: Floats, usable: Bools) -> Floats:
    """The robust spread of total / noise over the grid: autocorrelation sets it, by direction."""
    squares = (sample(total, usable) / sample(noise, usable)) ** 2
    middle = squares.shape[1] // 2
    median = np.partition(squares, middle, axis=1)[:, middle, None]
    # 14 medians of a squared normal variable are 2.5 standard deviations.
    variance = np.minimum(squares, 14 * median).mean(axis=1)
    chains = int(np.count_nonzero(usable)) / _NODES_PER_CHAIN
    white = 3.0
    variance = (chains * variance + _SPREAD_PRIOR * white) / (chains + _SPREAD_PRIOR)
    return np.sqrt(variance)[:, None, None]
