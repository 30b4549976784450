"""What else could make a steep gradient: one odd value, a rough part of the map, a slope."""

import math

import numpy as np

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.methods.zones.candidates import lines
from geostationarity.methods.zones.gradient import Patch, trend_free_whitener, weigh
from geostationarity.methods.zones.lattice import Lattice
from geostationarity.methods.zones.scan import Scan, Scanner, Zone

OUTLIER, ROUGH, SLOPE = "outlier", "rough", "slope"

# A zone is judged from this many points around its peak.
_AROUND = 30
# It rests on one value if one of the nearest few explains more than any step does, and without
# that one T falls to this share.
_SUSPECTS = 10
_COLLAPSE = 0.3
# Directions of lines by the peak, one of which takes a true step out of the local variance.
_DIRECTIONS = 24
_OFFSETS = np.linspace(-1, 1, 5)  # in distances to the second nearest point
# Local variance over the model's that counts as rough: the 1% point for 30 values.
_ROUGH = 1.75
# A zone whose middle is this many spacings from its rim is too wide to show where a step is. It
# is a slope unless, among this many points, a step gains this much more: the best of many
# candidate steps seldom does so by chance. A narrow zone is a slope if it gains this much less.
_WIDE = 1.5
_AROUND_WIDE = 120
_STEP_OVER_SLOPE = 8.0


def find_doubts(scanner: Scanner, scan: Scan) -> list[str]:
    """For each zone, "", `OUTLIER`, `ROUGH` or `SLOPE`."""
    xy, peaks = scanner.neighbours.xy, scanner.lattice.xy[[zone.peak for zone in scan.zones]]
    surroundings = Nearest(xy).query(peaks, min(_AROUND, len(xy)))[1]
    return [
        _doubt(scanner, scan, zone.peak, around) or _slope(scanner, scan, zone)
        for zone, around in zip(scan.zones, surroundings, strict=True)
    ]


def _patch(scanner: Scanner, node: int, members: Ints) -> Patch:
    nodes, xy, noise = np.array([node]), scanner.neighbours.xy, scanner.neighbours.noise
    own = members, xy[members], scanner.design[members], noise and noise.subset(members)
    return Patch(nodes, scanner.lattice.xy[nodes], *own)


def _whitener(scanner: Scanner, scan: Scan, node: int, members: Ints) -> Floats:
    """For the points around a node, at the variance that holds there."""
    patch = _patch(scanner, node, members)
    whitener = trend_free_whitener(scan.covariance, patch.member_xy, patch.design, patch.noise)
    return whitener / np.sqrt(scanner.node_factors[node])


def _doubt(scanner: Scanner, scan: Scan, node: int, around: Ints) -> str:
    xy, whitener = scanner.neighbours.xy[around], _whitener(scanner, scan, node, around)
    white = whitener @ scanner.fields[around].mean(axis=1)
    sides = np.hstack([_lines_by(xy - scanner.lattice.xy[node]), scan.steps[around]])
    by_step = _gains(whitener @ sides, white).max()
    by_value = _gains(whitener[:, :_SUSPECTS], white)
    if by_value.max() > by_step:
        without = _height(scanner, scan.covariance, node, np.delete(around, by_value.argmax()))
        if without < _COLLAPSE * _height(scanner, scan.covariance, node, around):
            return OUTLIER
    freedom = len(around) - np.linalg.matrix_rank(scanner.design[around], 1e-9) - 1
    variance = (white @ white - by_step) / max(freedom, 1)
    return ROUGH if variance > _ROUGH and scan.heights[node] < scan.threshold * variance else ""


def is_wide(lattice: Lattice, zone: Zone) -> bool:
    cells, margin = lattice.cells[zone.nodes], math.ceil(_WIDE * lattice.spacing / lattice.cell) + 1
    (west, south), (east, north) = np.maximum(cells.min(0) - margin, 0), cells.max(0) + margin + 1
    around = lattice.node_of_cell[west:east, south:north]
    others = Nearest(lattice.xy[np.setdiff1d(around[around >= 0], zone.nodes)])
    return bool(others.query(lattice.xy[zone.nodes])[0].max() >= _WIDE * lattice.spacing)


def _slope(scanner: Scanner, scan: Scan, zone: Zone) -> str:
    lattice, everywhere = scanner.lattice, scanner.neighbours.xy
    peak = lattice.xy[zone.peak]
    around = Nearest(everywhere).query(peak, min(_AROUND_WIDE, len(everywhere)))[1]
    xy = everywhere[around]
    whitener = _whitener(scanner, scan, zone.peak, around)
    white = whitener @ scanner.fields[around].mean(axis=1)
    by_step = _gains(whitener @ lines(xy).sides().T, white).max()
    by_slope = np.sum((np.linalg.qr(whitener @ (xy - peak))[0].T @ white) ** 2)
    margin = _STEP_OVER_SLOPE if is_wide(lattice, zone) else -_STEP_OVER_SLOPE
    return SLOPE if by_step < by_slope + margin else ""


def _height(scanner: Scanner, covariance: VariogramModel, node: int, members: Ints) -> float:
    """T at a node, from these points alone."""
    weights = weigh(_patch(scanner, node, members), covariance, scanner.lattice.spacing).weights
    return float(((weights @ scanner.fields[members]) ** 2).sum())


def _lines_by(lags: Floats) -> Bools:
    """The sides of lines through a place and beside it, from its points' lags, nearest first."""
    angles = (np.arange(_DIRECTIONS) + 0.5) * np.pi / _DIRECTIONS
    across = lags @ np.stack([np.cos(angles), np.sin(angles)])
    return np.hstack([across > offset for offset in _OFFSETS * np.hypot(*lags[1])])


def _gains(shapes: Floats, white: Floats) -> Floats:
    """The sum of squares that each column of ``shapes`` would explain."""
    squares = (shapes**2).sum(axis=0)
    return (white @ shapes) ** 2 / np.maximum(squares, 1e-12 * squares.max() + 1e-300)
