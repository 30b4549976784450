"""Barriers as further coordinates, which differ from one side of a barrier to the other.

A covariance of all the coordinates is valid whatever they are, and a strength of 0 undoes one.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.space.barrier_sides import NO_EVIDENCE, Band, chances


class Barrier(Protocol):
    @property
    def columns(self) -> slice:
        """The coordinates that it adds to. Barriers far apart may share them."""

    def at(self, xy: Floats) -> tuple[Ints, Floats]:
        """The rows of ``xy`` that it reaches, and their coordinates at a strength of 1."""

    def band(self, xy: Floats) -> Band:
        """The rows that could lie on either side of it."""


@dataclass(frozen=True, eq=False)
class Barriers:
    """Once the ``strengths`` are fitted, ``gains`` has the log odds that each barrier is one.

    ``evidence`` has, by a barrier's number, what the points in its band say of where it runs.
    Unless the barriers are ``rough``, each place is on one side for sure. A step of 1 in the
    coordinates counts as much as the distance ``range``.
    """

    each: tuple[Barrier, ...]
    strengths: Floats
    rough: bool = False
    gains: Floats | None = None
    evidence: dict[int, Floats] = field(default_factory=dict)
    range: float = 0.0

    @property
    def width(self) -> int:
        return max(barrier.columns.stop for barrier in self.each)

    def coordinates(self, xy: Floats) -> Floats:
        found = np.zeros((len(xy), self.width))
        for number in np.flatnonzero(self.strengths).tolist():
            rows, values = self.unit(number, xy)
            found[rows, self.each[number].columns] += self.strengths[number] * values
        return found

    def unit(self, number: int, xy: Floats) -> tuple[Ints, Floats]:
        """One barrier's `at`, with each place in its band at the mean of its two sides."""
        rows, values = self.each[number].at(xy)
        if self.rough or number in self.evidence:
            band, left = self.sides(number, xy)
            moved = band.jumps * (left - (band.across > 0))
            values[np.searchsorted(rows, band.rows), 0] += moved
        return rows, values

    def sides(self, number: int, xy: Floats) -> tuple[Band, Floats]:
        """A barrier's band, and the chance that each place in it is on the left."""
        band = self.each[number].band(xy)
        left = chances(band, self.evidence.get(number, NO_EVIDENCE))
        return band, left if self.rough else np.round(left)

    def doubts(self, xy: Floats) -> tuple[Ints, Floats, Floats]:
        """The rows whose side is unsure, their chances of the left, and the (rows, width) jumps.

        Where bands meet, the barrier that is most in doubt counts.
        """
        doubt, lefts, jumps = np.zeros((3, len(xy)))
        columns = np.zeros(len(xy), dtype=int)
        for number in np.flatnonzero(self.strengths * self.rough).tolist():
            band, left = self.sides(number, xy)
            jump = self.strengths[number] * band.jumps
            more = left * (1 - left) * jump**2 > doubt[band.rows]
            rows, left, jump = band.rows[more], left[more], jump[more]
            doubt[rows], lefts[rows], jumps[rows] = left * (1 - left) * jump**2, left, jump
            columns[rows] = self.each[number].columns.start
        rows = np.flatnonzero(doubt)
        return rows, lefts[rows], np.eye(self.width)[columns[rows]] * jumps[rows, None]
