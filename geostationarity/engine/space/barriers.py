"""Barriers as further coordinates, which differ from one side of a barrier to the other.

A covariance of all the coordinates is valid whatever they are, and a strength of 0 undoes one.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from geostationarity.core.arrays import Floats, Ints


class Barrier(Protocol):
    @property
    def columns(self) -> slice:
        """The coordinates that it adds to. Barriers far apart may share them."""

    def at(self, xy: Floats) -> tuple[Ints, Floats]:
        """The rows of ``xy`` that it reaches, and their coordinates at a strength of 1."""


@dataclass(frozen=True, eq=False)
class Barriers:
    """``gains`` has the log-likelihood that each earns, once the ``strengths`` are fitted."""

    each: tuple[Barrier, ...]
    strengths: Floats
    gains: Floats | None = None

    @property
    def width(self) -> int:
        return max(barrier.columns.stop for barrier in self.each)

    def coordinates(self, xy: Floats) -> Floats:
        found = np.zeros((len(xy), self.width))
        for barrier, strength in zip(self.each, self.strengths, strict=True):
            if strength:
                rows, values = barrier.at(xy)
                found[rows, barrier.columns] += strength * values
        return found
