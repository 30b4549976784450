"""A correlation as a function of distance, and the table from which compiled code reads it.

The table is over the squared distance, in cubic pieces that the leading bits of that number pick
out, so no root, logarithm or Bessel function is taken. It is good to about 1e-9.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.core.compiled import compiled

_PIECE_BITS = 6
_SHIFT = 52 - _PIECE_BITS
_NEAREST, _FARTHEST = 2.0**-52, 2.0**12
_FIRST_PIECE = int(np.float64(_NEAREST).view(np.int64)) >> _SHIFT
_LAST_PIECE = int(np.float64(_FARTHEST).view(np.int64)) >> _SHIFT
PIECE_ENDS = (np.arange(_FIRST_PIECE, _LAST_PIECE + 2, dtype=np.int64) << _SHIFT).view(np.float64)


@dataclass(frozen=True)
class Correlation(ABC):
    """A model needs only `at`. One with a ``smoothness`` to fit gives its own `tables` too."""

    # It is positive definite in up to this many dimensions.
    max_dimensions: ClassVar[float] = math.inf

    @abstractmethod
    def at(self, distance: Floats) -> Floats:
        """The correlation at ``distance``, in ranges. It must vanish within 64 of them."""

    @property
    def scale(self) -> float:
        """The table's distance at one range."""
        return 1.0

    @property
    def log_smoothness(self) -> float:
        return 0.0

    @property
    def tables(self) -> Floats:
        """(2, pieces, 4) cubics of the correlation, and of its derivative by `log_smoothness`."""
        return _interpolated(self)


@cache
def _interpolated(correlation: Correlation) -> Floats:
    along = np.array([0, 0.25, 0.75, 1])
    squares = PIECE_ENDS[:-1, None] + np.diff(PIECE_ENDS)[:, None] * along
    values = correlation.at(np.sqrt(squares))
    values[values < 1e-30] = 0  # denormal numbers would slow every product
    tables = np.zeros((2, *values.shape))
    tables[0] = np.linalg.solve(np.vander(along), values.T).T
    tables[0, 0], tables[0, -1] = (0, 0, 0, 1), 0
    return tables


@compiled
def _locate(square: float) -> tuple[int, float]:
    """The piece that holds a squared distance, and how far along it."""
    bits = np.float64(min(max(square, _NEAREST), _FARTHEST)).view(np.int64)
    return (bits >> _SHIFT) - _FIRST_PIECE, (bits & (2**_SHIFT - 1)) * 2.0**-_SHIFT  # type: ignore[return-value]


@compiled
def read(table: Floats, square: float) -> float:
    piece, along = _locate(square)
    row = np.uint64(piece)
    return ((table[row, 0] * along + table[row, 1]) * along + table[row, 2]) * along + table[row, 3]


@compiled
def read_slope(table: Floats, square: float) -> float:
    """The derivative by the log of the squared distance."""
    piece, along = _locate(square)
    row = np.uint64(piece)
    per_piece = (3 * table[row, 0] * along + 2 * table[row, 1]) * along + table[row, 2]
    return per_piece * (2**_PIECE_BITS + (piece & (2**_PIECE_BITS - 1)) + along)


@compiled
def read_all(table: Floats, squares: Floats) -> Floats:
    values = np.empty(len(squares))
    for index in range(len(squares)):
        values[index] = read(table, squares[index])
    return values
