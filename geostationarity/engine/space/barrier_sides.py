"""Which side of a roughly placed line a place is on.

The true line is offset from the drawn one by up to the tolerance. The offset is a hidden Markov
chain along the line: it holds for a while, and is then drawn anew. Each point in the band has odds
of being on the left, and so of the line running to its right.
"""

from typing import NamedTuple

import numpy as np

from geostationarity.core.arrays import Floats, Ints

_OFFSETS = 16
# The offset holds for about this many tolerances.
_PERSISTENCE = 7.0

NO_EVIDENCE = np.empty((0, 3))


class Band(NamedTuple):
    """Places within the tolerance of a line: how many tolerances along it, and to its left.

    A place's coordinate on the left exceeds that on the right by ``jumps``.
    """

    rows: Ints
    along: Floats
    across: Floats
    jumps: Floats


NO_BAND = Band(np.empty(0, dtype=int), *np.empty((3, 0)))


def chances(band: Band, evidence: Floats) -> Floats:
    """Of the left side. The rows of ``evidence`` are along, across and log odds, in order along."""
    along, across, odds = evidence.T
    likelihoods = 1 + _passed(across) * np.expm1(odds)[:, None]
    before = _filtered(along, likelihoods, band.along, "right")
    after = _filtered(-along[::-1], likelihoods[::-1], -band.along, "left")
    posterior = before * after
    return (posterior * _passed(band.across)).sum(axis=1) / posterior.sum(axis=1)


def _passed(across: Floats) -> Floats:
    """(n, offsets): the share of each interval of offsets that lies to the right of each place."""
    return np.clip((across[:, None] + 1) * _OFFSETS / 2 - np.arange(_OFFSETS), 0, 1)


def _filtered(along: Floats, likelihoods: Floats, wanted: Floats, ties: str) -> Floats:
    """The offset's density at ``wanted``, from the evidence so far. Without any, it is 1."""
    along, densities = np.append(-np.inf, along), np.ones((len(along) + 1, _OFFSETS))
    for at, kept in enumerate(np.exp(-np.diff(along) / _PERSISTENCE)):
        density = (1 + kept * (densities[at] - 1)) * likelihoods[at]
        densities[at + 1] = density / density.mean()
    last = np.searchsorted(along, wanted, ties) - 1  # type: ignore[call-overload]
    return 1 + np.exp((along[last] - wanted) / _PERSISTENCE)[:, None] * (densities[last] - 1)
