"""Refit the covariance without the jump: steps go in the mean, and pairs across zones go."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.parallel import Runner
from geostationarity.gaussian.covariance import Covariance
from geostationarity.gaussian.fitting import FIT_NEIGHBOURS, Family, Fitter
from geostationarity.gaussian.neighbours import Neighbours, find_neighbours
from geostationarity.gaussian.observations import Observations
from geostationarity.methods.zones.lattice import Lattice
from geostationarity.methods.zones.scan import Scan, Scanner, Zone
from geostationarity.methods.zones.steps import MAX_SEARCHED

# The paper always saw the zones settle in fewer than five rounds.
_MAX_ROUNDS = 4
# A refit that moves the variogram by less than this, at these many spacings, changes nothing.
_SETTLED = 0.03
_SETTLED_LAGS = np.array([0.5, 1.0, 2.0])
# Places along each pair's segment that are looked up on the lattice.
_SEGMENT_SAMPLES = 24
# A step's edge is about one spacing wide when judged from this many nearest points.
_EDGE_POINTS = 3


def refine(
    scanner: Scanner, first: Scan, data: Observations, family: Family, runner: Runner
) -> Scan:
    """Refit and scan in turn (§3.3), until the covariance settles or the zones repeat.

    The refits are not simulated, and each lowers the variance. So they may only widen the
    zones of the first scan, and add others on the edges of the steps that it found.
    """
    supported = on_edge(data.xy, scanner.lattice, first.steps)
    for zone in first.zones:
        supported[zone.nodes] = True
    # Steps found in a sample of the points put some of the others on the wrong side.
    steps = first.steps if len(data) <= MAX_SEARCHED else first.steps[:, :0]
    stepped = replace(data, covariates=np.column_stack([data.covariates, steps]))
    neighbours = find_neighbours(data.xy, FIT_NEIGHBOURS)
    scan = first
    seen = set() if steps.size else {np.zeros(neighbours.earlier.shape, bool).tobytes()}
    for done in range(_MAX_ROUNDS):
        crossing = crossing_pairs(neighbours, scanner.lattice, scan.zones)
        if crossing.tobytes() in seen:
            break
        seen.add(crossing.tobytes())
        uncrossed = replace(neighbours, earlier=np.where(crossing, -1, neighbours.earlier))
        covariance = Fitter(stepped, uncrossed).fit(family, scan.covariance).covariance
        if _is_settled(scan.covariance, covariance, scanner.lattice.spacing):
            break
        scan = scanner.scan(covariance, runner.part(1 - 0.5**done, 1 - 0.5 ** (done + 1)))
        scan = replace(scan, zones=[zone for zone in scan.zones if supported[zone.nodes].any()])
    return scan


def on_edge(xy: Floats, lattice: Lattice, steps: Floats) -> Bools:
    """The nodes whose nearest points are not all on one side of each step."""
    nearest = KDTree(xy).query(lattice.xy, k=_EDGE_POINTS)[1]
    return np.ptp(steps[nearest], axis=1).any(axis=1)


def crossing_pairs(neighbours: Neighbours, lattice: Lattice, zones: Sequence[Zone]) -> Bools:
    """Which of each point's earlier neighbours lie on the other side of a zone."""
    in_zone = np.zeros(len(lattice) + 1, dtype=bool)  # the last entry answers for "no node"
    for zone in zones:
        in_zone[zone.nodes] = True
    crossing = np.zeros(neighbours.earlier.shape, dtype=bool)
    for column, others in zip(crossing.T, neighbours.earlier.T, strict=True):
        lags = neighbours.xy[others] - neighbours.xy
        for share in (np.arange(_SEGMENT_SAMPLES) + 0.5) / _SEGMENT_SAMPLES:
            column |= in_zone[lattice.node_at(neighbours.xy + share * lags)]
    return crossing & (neighbours.earlier >= 0)


def _is_settled(before: Covariance, after: Covariance, spacing: float) -> bool:
    lags: Floats = _SETTLED_LAGS * spacing
    return bool(np.abs(after.variogram(lags) / before.variogram(lags) - 1).max() < _SETTLED)
