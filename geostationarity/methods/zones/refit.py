"""Refit the covariance without the jump: steps go in the mean, and pairs across zones go."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.parallel import Runner
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.fitting import Fitter
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.observation.transform import Transform
from geostationarity.engine.space.neighbours import Nearest, Neighbours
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


def refine(scanner: Scanner, first: Scan, fit: GaussianProcess, runner: Runner) -> Scan:
    """Refit and scan in turn (§3.3), until the covariance settles or the zones repeat.

    The refits are not simulated, and each lowers the variance. So they may only widen the
    zones of the first scan, and add others on the edges of its steps. The result has those steps.
    """
    neighbours, steps = fit.fitter.neighbours, first.steps
    is_large = len(neighbours.xy) > MAX_SEARCHED
    if steps.shape[1] > 1 and not is_large:
        steps = _confirmed(scanner, fit, first)
    supported = on_edge(neighbours.xy, scanner.lattice, steps)
    for zone in first.zones:
        supported[zone.nodes] = True
    # Steps found in a sample of the points put some of the others on the wrong side.
    in_mean = steps[:, :0] if is_large else steps
    # A step hardly moves the covariance of so many points, and the highest T by chance still less.
    calibrated = first if is_large and scanner.method == "peak" else None
    scan = first
    seen = set() if in_mean.size else {np.zeros(neighbours.earlier.shape, bool).tobytes()}
    for done in range(1 if is_large else _MAX_ROUNDS):
        crossing = crossing_pairs(neighbours, scanner.lattice, scan.zones)
        if crossing.tobytes() in seen:
            break
        seen.add(crossing.tobytes())
        uncrossed = replace(neighbours, earlier=np.where(crossing, -1, neighbours.earlier))
        covariance = _refitted(fit, uncrossed, in_mean, scan.covariance)
        if _is_settled(scan.covariance, covariance, scanner.lattice.spacing):
            break
        part = runner.part(1 - 0.5**done, 1 - 0.5 ** (done + 1))
        scan = scanner.scan(covariance, part, calibrated=calibrated)
        scan = replace(scan, zones=[zone for zone in scan.zones if supported[zone.nodes].any()])
    return replace(scan, steps=steps)


def _confirmed(scanner: Scanner, fit: GaussianProcess, first: Scan) -> Floats:
    """A large step distorts the covariance, which then finds others. Search again beside it."""
    clearest = first.steps[:, :1]
    covariance = _refitted(fit, fit.fitter.neighbours, clearest, first.covariance)
    steps = scanner.step_search(covariance, fit.family).believed(scanner.fields)
    return steps if steps.size else clearest


def _refitted(
    fit: GaussianProcess, neighbours: Neighbours, steps: Floats, start: VariogramModel
) -> VariogramModel:
    """The covariance of one completed field, with ``steps`` in its mean."""
    data = fit.fitter.data
    values = fit.fields[:, 0] + fit.model.trend(data.covariates)
    covariates = np.column_stack([data.covariates, steps])
    completed = replace(data, values=values, covariates=covariates, intervals=None)
    family = replace(fit.family.settled(fit.model), transforms=(Transform(),))
    return Fitter(completed, neighbours).fit(family, start).covariance


def on_edge(xy: Floats, lattice: Lattice, steps: Floats) -> Bools:
    """The nodes whose nearest points are not all on one side of each step."""
    nearest = Nearest(xy).query(lattice.xy, _EDGE_POINTS)[1]
    return np.ptp(steps[nearest], axis=1).any(axis=1)


def crossing_pairs(neighbours: Neighbours, lattice: Lattice, zones: Sequence[Zone]) -> Bools:
    """Which of each point's earlier neighbours lie on the other side of a zone."""
    in_zone = np.zeros(len(lattice) + 1, dtype=bool)  # the last entry answers for "no node"
    for zone in zones:
        in_zone[zone.nodes] = True
    crossing = np.zeros(neighbours.earlier.shape, dtype=bool)
    xy, flagged = neighbours.xy, lattice.xy[in_zone[:-1]]
    lengths = np.hypot(*np.moveaxis(xy[neighbours.earlier] - xy[:, None], 2, 0))
    within_reach = lengths + 2 * lattice.cell > Nearest(flagged).query(xy)[0][:, None]
    rows, columns = np.nonzero(within_reach & (neighbours.earlier >= 0))
    starts, lags = xy[rows], xy[neighbours.earlier[rows, columns]] - xy[rows]
    for share in (np.arange(_SEGMENT_SAMPLES) + 0.5) / _SEGMENT_SAMPLES:
        crossing[rows, columns] |= in_zone[lattice.node_at(starts + share * lags)]
    return crossing


def _is_settled(before: VariogramModel, after: VariogramModel, spacing: float) -> bool:
    lags: Floats = _SETTLED_LAGS * spacing
    return bool(np.abs(after.variogram(lags) / before.variogram(lags) - 1).max() < _SETTLED)
