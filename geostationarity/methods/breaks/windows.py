"""Sums over rectangles around every node of a grid."""

import numpy as np

from geostationarity.core.arrays import Bools, Floats

# A part of a window needs this share of the valid cells that such a part typically has.
_MIN_VALID = 0.25
_MIN_CELLS = 2

# A width or a test needs this many nodes whose windows are full enough.
MIN_NODES = 30


def block_length(n_cells: int) -> int:
    """The side k of a quadrant, in cells (the paper's Remark 4)."""
    return int(2 * n_cells**0.2 + 1e-9)


def density(valid: Bools) -> float:
    """The share of valid cells in the 5 × 5 square around a typical valid cell."""
    around = box_sums(padded(valid.astype(np.float32), 2), 5, 5)
    return float(np.median(around[valid])) / 25


def cells_needed(valid: Bools, area: int) -> float:
    """How many of ``area`` cells must be valid for their mean to be used."""
    return max(_MIN_VALID * density(valid) * area, _MIN_CELLS)


def padded(grid: Floats, margin: int, fill: float = 0.0) -> Floats:
    """``grid`` inside a frame of ``margin`` cells."""
    *batch, rows, columns = grid.shape
    framed = np.full((*batch, rows + 2 * margin, columns + 2 * margin), fill, grid.dtype)
    framed[..., margin : margin + rows, margin : margin + columns] = grid
    return framed


def shifted(framed: Floats, margin: int, down: int, right: int) -> Floats:
    """For each place inside the frame, the value ``down`` rows and ``right`` columns on."""
    rows, columns = framed.shape[-2:]
    return framed[
        ..., margin + down : rows - margin + down, margin + right : columns - margin + right
    ]


def box_sums(grid: Floats, rows: int, columns: int) -> Floats:
    """The sum of every ``rows`` × ``columns`` rectangle that fits in the grid."""
    down = _running_sums(grid.swapaxes(-1, -2), rows).swapaxes(-1, -2)
    return _running_sums(down, columns)


def _running_sums(values: Floats, length: int) -> Floats:
    # Doubling is as quick as a summed-area table and keeps its digits in single precision.
    if length == 1:
        return values
    half = length // 2
    sums = _running_sums(values, half)
    sums = sums[..., :-half] + sums[..., half:]
    if length % 2:
        sums = sums[..., :-1] + values[..., length - 1 :]
    return sums


def quadrant_sums(grid: Floats, side: int) -> list[Floats]:
    """Sums of the four ``side`` × ``side`` squares that meet at each node, clockwise."""
    sums = box_sums(padded(grid, side), side, side)
    before, after = slice(None, -side), slice(side, None)
    corners = [(before, before), (before, after), (after, after), (after, before)]
    return [sums[..., rows, columns] for rows, columns in corners]


def half_sums(grid: Floats, side: int) -> list[Floats]:
    """Sums of the upper, lower, left and right halves of the window around each node."""
    upper_left, upper_right, lower_right, lower_left = quadrant_sums(grid, side)
    return [
        upper_left + upper_right,
        lower_left + lower_right,
        upper_left + lower_left,
        upper_right + lower_right,
    ]


def coarsened(grid: Floats, factor: int) -> Floats:
    """Sums over disjoint blocks of ``factor`` × ``factor`` cells, from the upper left."""
    if factor == 1:
        return grid
    *batch, rows, columns = grid.shape
    sums = np.zeros((*batch, -(-rows // factor), -(-columns // factor)), grid.dtype)
    for down in range(factor):
        for right in range(factor):
            part = grid[..., down::factor, right::factor]
            sums[..., : part.shape[-2], : part.shape[-1]] += part
    return sums
