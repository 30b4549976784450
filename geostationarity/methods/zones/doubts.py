"""What else could make a steep gradient: one odd value, a rough part of the map, a slope."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.gaussian.conditionals import condition_all
from geostationarity.gaussian.covariance import Covariance
from geostationarity.gaussian.factor import whitening_matrix
from geostationarity.methods.zones.candidates import curve_sides, line_sides
from geostationarity.methods.zones.gradient import Patch, trend_free_whitener, weigh
from geostationarity.methods.zones.lattice import Lattice
from geostationarity.methods.zones.refit import crossing_pairs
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
# A part of the map is rough if a variance of its own gains this much, in twice the
# log-likelihood. Squared errors are held between these quantiles, so that a few cannot do it.
_UNEVEN_GAIN = 16.0
_TAMED = (0.2, 0.97)
# That search uses up to this many points. A peak is in the part if one of its nearest few is.
_MAX_POINTS = 1000
_TOUCHING = 4
# It leaves out points predicted from across a zone by one of their nearest few.
_MAIN_PREDICTORS = 6
# A zone whose middle is this many spacings from its rim is too wide to show where a step is. It
# is a slope unless, among this many points, a step gains this much more: the best of many
# candidate steps seldom does so by chance.
_WIDE = 1.5
_AROUND_WIDE = 120
_STEP_OVER_SLOPE = 8.0


@dataclass(frozen=True, eq=False)
class Doubts:
    """For each zone, "", `OUTLIER`, `ROUGH` or `SLOPE`; and whether the variance is uneven."""

    by_zone: list[str]
    uneven: bool


def find_doubts(scanner: Scanner, scan: Scan, steps: Floats) -> Doubts:
    xy, peaks = scanner.neighbours.xy, scanner.lattice.xy[[zone.peak for zone in scan.zones]]
    spread = _away_from_zones(scanner, scan)
    errors = _errors(scanner, scan.covariance, steps)[spread]
    part = _rough_part(xy[spread], errors)
    in_part = part[KDTree(xy[spread]).query(peaks, k=_TOUCHING)[1]].any(axis=1)
    surroundings = KDTree(xy).query(peaks, k=min(_AROUND, len(xy)))[1]
    least = float(np.mean(errors[part] ** 2)) if part.any() else 0.0
    by_zone = [
        _doubt(scanner, scan, steps, zone.peak, around, least if is_in else None)
        or _slope(scanner, scan, zone)
        for zone, around, is_in in zip(scan.zones, surroundings, in_part, strict=True)
    ]
    return Doubts(by_zone, uneven=bool(part.any()))


def _doubt(
    scanner: Scanner, scan: Scan, steps: Floats, node: int, around: Ints, of_part: float | None
) -> str:
    """``of_part`` is the relative variance of the map's rough part, if the node is in it."""
    xy, design = scanner.neighbours.xy[around], scanner.design[around]
    whitener = trend_free_whitener(scan.covariance, xy, design)
    white = whitener @ scanner.values[around]
    sides = np.hstack([_lines_by(xy - scanner.lattice.xy[node]), steps[around]])
    by_step = _gains(whitener @ sides, white).max()
    by_value = _gains(whitener[:, :_SUSPECTS], white)
    if by_value.max() > by_step:
        without = _height(scanner, scan.covariance, node, np.delete(around, by_value.argmax()))
        if without < _COLLAPSE * _height(scanner, scan.covariance, node, around):
            return OUTLIER
    variance = (white @ white - by_step) / max(len(around) - design.shape[1] - 1, 1)
    is_rough = of_part is not None or variance > _ROUGH
    explained = scan.heights[node] < scan.threshold * max(variance, of_part or 0)
    return ROUGH if is_rough and explained else ""


def is_wide(lattice: Lattice, zone: Zone) -> bool:
    others = KDTree(np.delete(lattice.xy, zone.nodes, axis=0))
    return bool(others.query(lattice.xy[zone.nodes])[0].max() >= _WIDE * lattice.spacing)


def _slope(scanner: Scanner, scan: Scan, zone: Zone) -> str:
    lattice, everywhere = scanner.lattice, scanner.neighbours.xy
    if not is_wide(lattice, zone):
        return ""
    peak = lattice.xy[zone.peak]
    around = KDTree(everywhere).query(peak, k=min(_AROUND_WIDE, len(everywhere)))[1]
    xy = everywhere[around]
    whitener = trend_free_whitener(scan.covariance, xy, scanner.design[around])
    white = whitener @ scanner.values[around]
    by_step = _gains(whitener @ line_sides(xy).T, white).max()
    by_slope = np.sum((np.linalg.qr(whitener @ (xy - peak))[0].T @ white) ** 2)
    return SLOPE if by_step < by_slope + _STEP_OVER_SLOPE else ""


def _height(scanner: Scanner, covariance: Covariance, node: int, members: Ints) -> float:
    """T at a node, from these points alone."""
    nodes, xy, design = np.array([node]), scanner.neighbours.xy[members], scanner.design[members]
    patch = Patch(nodes, scanner.lattice.xy[nodes], members, xy, design)
    weights = weigh(patch, covariance, scanner.lattice.spacing).weights
    return float(((weights @ scanner.values[members]) ** 2).sum())


def _lines_by(lags: Floats) -> Bools:
    """The sides of lines through a place and beside it, from its points' lags, nearest first."""
    angles = (np.arange(_DIRECTIONS) + 0.5) * np.pi / _DIRECTIONS
    across = lags @ np.stack([np.cos(angles), np.sin(angles)])
    return np.hstack([across > offset for offset in _OFFSETS * np.hypot(*lags[1])])


def _gains(shapes: Floats, white: Floats) -> Floats:
    """The sum of squares that each column of ``shapes`` would explain."""
    squares = (shapes**2).sum(axis=0)
    return (white @ shapes) ** 2 / np.maximum(squares, 1e-12 * squares.max() + 1e-300)


def _away_from_zones(scanner: Scanner, scan: Scan) -> Ints:
    """Well-spread points whose errors a step does not inflate; any points, if those are few."""
    order = scanner.neighbours.order
    main = replace(scanner.neighbours, earlier=scanner.neighbours.earlier[:, :_MAIN_PREDICTORS])
    clear = order[~crossing_pairs(main, scanner.lattice, scan.zones)[order].any(axis=1)]
    return (clear if len(clear) >= _AROUND else order)[:_MAX_POINTS]


def _errors(scanner: Scanner, covariance: Covariance, steps: Floats) -> Floats:
    """Each point's standardised error given the earlier ones: independent if the model holds."""
    whitener = whitening_matrix(condition_all(scanner.neighbours, covariance))
    design, white = whitener @ np.column_stack([scanner.design, steps]), whitener @ scanner.values
    return white - design @ np.linalg.lstsq(design, white, rcond=None)[0]


def _rough_part(xy: Floats, errors: Floats) -> Bools:
    """The side of a line or a curve on which errors are clearly larger. Mostly there is none."""
    sides = np.vstack([line_sides(xy), curve_sides(xy)])
    squares = np.clip(errors**2, *np.quantile(errors**2, _TAMED)) + 1e-12
    counts, sums = sides.sum(axis=1), np.einsum("cn,n->c", sides, squares)
    inside, outside = sums / counts, (squares.sum() - sums) / (len(xy) - counts)
    gains = len(xy) * np.log(squares.mean())
    gains -= counts * np.log(inside) + (len(xy) - counts) * np.log(outside)
    best = gains.argmax()
    if gains[best] < _UNEVEN_GAIN:
        return np.zeros(len(xy), dtype=bool)
    return sides[best] if inside[best] > outside[best] else ~sides[best]
