"""The test for a step in a smooth trend: the strongest evidence anywhere on the grid."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from geostationarity.core.arrays import Bools, Floats, chunks
from geostationarity.core.errors import InputError
from geostationarity.core.montecarlo import Stream, simulate_null, stream
from geostationarity.core.parallel import Runner
from geostationarity.methods.breaks.cleaning import (
    rounding_step,
    standardised,
    without_plane,
)
from geostationarity.methods.breaks.contrast import Contrast
from geostationarity.methods.breaks.evidence import Evidence, evidence, strength, widths_for
from geostationarity.methods.breaks.spikes import grain, without_spikes
from geostationarity.methods.breaks.windows import MIN_NODES

# Grids of more cells than this are calibrated on tiles of about this size.
TILE_CELLS = 50_000

# Grids are simulated a few at a time, so that the work stays in the processor's cache.
_CELLS_AT_ONCE = 60_000

# Real noise is never equally strong everywhere, and calibrating on noise that is would make
# p-values too small. So it swells and fades in patches this wide, by up to e to this power.
_PATCH_CELLS = 6
_PATCH_CONTRAST = 0.9

# The tail is fitted to this share of the tiles' maxima.
_TAIL_SHARE = 0.25


@dataclass(frozen=True)
class StepScan:
    """The cleaned grid, and the evidence for steps in it at each width."""

    grid: Floats
    valid: Bools
    levels: list[Evidence]

    @property
    def statistic(self) -> float:
        return max(float(level.strength.max()) for level in self.levels)

    def discrepancy(self) -> Floats:
        """For each cell, the strongest evidence at the nodes around it; NaN where untested."""
        rows, columns = self.valid.shape
        best = np.full((rows, columns), np.nan, np.float32)
        for level in self.levels:
            nodes = np.where(level.usable, level.strength, np.nan)
            nodes = np.fmax(nodes[:-1], nodes[1:])
            blocks = np.fmax(nodes[:, :-1], nodes[:, 1:])
            cells = blocks.repeat(level.stride, axis=0).repeat(level.stride, axis=1)
            best = np.fmax(best, cells[:rows, :columns])
        return np.where(self.valid, best, np.nan)


def scan(values: Floats) -> StepScan:
    valid = np.isfinite(values)
    contrasts = _contrasts(valid, widths_for(int(valid.sum())))
    if not contrasts:
        raise InputError(
            f"The {valid.sum():,} cells with data are too few or too scattered to compare "
            "neighbouring windows. Use more data or larger cells."
        )
    grid = standardised(values)
    rounding = rounding_step(grid[valid])
    grids = without_spikes(without_plane(grid[None], valid).astype(np.float32), valid)
    grains = grain(grids, valid)
    levels = [evidence(grids[0], grains, contrast, rounding) for contrast in contrasts]
    return StepScan(grids[0], valid, levels)


def null_distribution(scanned: StepScan, simulations: int, seed: int, runner: Runner) -> Floats:
    """The statistic on patchy white noise with the same gaps."""
    widths = [level.width for level in scanned.levels]
    tiles = _tiles(scanned.valid)
    maxima, cells = simulate_null(
        partial(_tile_maxima, tiles, widths),
        simulations,
        n_values=tiles[0].size,
        seed=seed,
        runner=runner,
    ).T
    if len(tiles) == 1:
        return maxima
    n_tiles = scanned.valid.sum() / cells.mean()
    return _maxima_of_many(maxima, n_tiles, stream(seed, Stream.NULL_LIMIT))


def _contrasts(valid: Bools, widths: list[int]) -> list[Contrast]:
    contrasts = (Contrast.on(valid, width) for width in widths)
    return [contrast for contrast in contrasts if np.count_nonzero(contrast.usable) >= MIN_NODES]


def _tiles(valid: Bools) -> list[Bools]:
    """Cut the mask into nearly equal, nearly square parts of at most `TILE_CELLS`."""
    if valid.size <= TILE_CELLS:
        return [valid]
    axis = int(np.argmax(valid.shape))
    halves = np.array_split(valid, 2, axis=axis)
    return [tile for half in halves for tile in _tiles(half)]


def _tile_maxima(
    tiles: list[Bools], widths: list[int], generator: np.random.Generator, count: int
) -> Floats:
    """Rows of (statistic, valid cells) for ``count`` simulations of one tile."""
    cells = np.array([np.count_nonzero(tile) for tile in tiles])
    chosen = generator.choice(len(tiles), p=cells / cells.sum())
    valid = tiles[chosen]
    contrasts = _contrasts(valid, widths)
    amplitude = valid * _patchiness(valid.shape)
    maxima = np.zeros(count)
    for part in chunks(count, max(1, _CELLS_AT_ONCE // valid.size)):
        noise = generator.standard_normal((part.stop - part.start, *valid.shape), np.float32)
        grids = without_spikes(noise * amplitude, valid)
        grains = grain(grids, valid)
        for contrast in contrasts:
            maxima[part] = np.maximum(
                maxima[part], strength(grids, grains, contrast).max(axis=(1, 2))
            )
    return np.column_stack([maxima, np.full(count, cells[chosen])])


def _patchiness(shape: tuple[int, ...]) -> Floats:
    rows, columns = np.indices(shape, dtype=np.float32, sparse=True)
    frequency = np.pi / _PATCH_CELLS
    return np.exp(_PATCH_CONTRAST * np.sin(frequency * rows) * np.sin(frequency * columns))


def _maxima_of_many(maxima: Floats, n_tiles: float, generator: np.random.Generator) -> Floats:
    """Draw the largest of ``n_tiles`` independent tiles, given the maxima of single tiles.

    The upper tail of the squared maxima is taken as exponential, to reach past those simulated.
    """
    tail = -np.expm1(np.log(generator.random(len(maxima))) / n_tiles)
    squares = maxima**2
    threshold = np.quantile(squares, 1 - _TAIL_SHARE)
    decay = np.mean(squares[squares >= threshold] - threshold)
    beyond = threshold + decay * np.log(_TAIL_SHARE / tail)
    return np.sqrt(np.where(tail < _TAIL_SHARE, beyond, np.quantile(squares, 1 - tail)))
