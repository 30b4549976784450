"""What else could make a steep gradient: one odd value, or a rough part of the map."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.gaussian.conditionals import condition_all
from geostationarity.gaussian.covariance import Covariance
from geostationarity.gaussian.factor import whitening_matrix
from geostationarity.methods.zones.candidates import curve_sides, line_sides
from geostationarity.methods.zones.gradient import Patch, trend_free_whitener, weigh
from geostationarity.methods.zones.scan import Scan, Scanner

OUTLIER, ROUGH = "outlier", "rough"

# A zone is judged from this many points around its peak.
_AROUND = 30
# It rests on one value if, without the oddest of the nearest few, T falls to this share.
_SUSPECTS = 10
_COLLAPSE = 0.3
# Lines through the peak, one of which takes a true step out of the local variance.
_DIRECTIONS = 24
# Local variance over the model's that counts as rough: the 1% point for 30 values.
_ROUGH = 1.75
# A part of the map is rough if a variance of its own gains this much, in twice the
# log-likelihood. Squared errors are held between these quantiles, so that a few cannot do it.
_UNEVEN_GAIN = 16.0
_TAMED = (0.2, 0.97)
# That search uses up to this many points. A peak is in the part if one of its nearest few is.
_MAX_POINTS = 1000
_TOUCHING = 4


@dataclass(frozen=True, eq=False)
class Doubts:
    """For each zone, "", `OUTLIER` or `ROUGH`; and whether the variance differs over the map."""

    by_zone: list[str]
    uneven: bool


def find_doubts(scanner: Scanner, scan: Scan, steps: Floats) -> Doubts:
    xy, peaks = scanner.neighbours.xy, scanner.lattice.xy[[zone.peak for zone in scan.zones]]
    spread = scanner.neighbours.order[:_MAX_POINTS]
    errors = _errors(scanner, scan.covariance, steps)[spread]
    part = _rough_part(xy[spread], errors)
    in_part = part[KDTree(xy[spread]).query(peaks, k=_TOUCHING)[1]].any(axis=1)
    surroundings = KDTree(xy).query(peaks, k=min(_AROUND, len(xy)))[1]
    by_zone = []
    for zone, peak, around, is_in in zip(scan.zones, peaks, surroundings, in_part, strict=True):
        whitener = trend_free_whitener(scan.covariance, xy[around], scanner.design[around])
        variance = _local_variance(whitener, xy[around] - peak, scanner.values[around])
        if is_in:
            variance = max(variance, float(np.mean(errors[part] ** 2)))
        explained = scan.heights[zone.peak] < scan.threshold * variance
        if _rests_on_one_value(scanner, scan.covariance, whitener, peak, around):
            by_zone.append(OUTLIER)
        else:
            by_zone.append(ROUGH if explained and (is_in or variance > _ROUGH) else "")
    return Doubts(by_zone, uneven=bool(part.any()))


def _rests_on_one_value(
    scanner: Scanner, covariance: Covariance, whitener: Floats, peak: Floats, around: Ints
) -> bool:
    def height(members: Ints) -> float:
        xy, design = scanner.neighbours.xy[members], scanner.design[members]
        patch = Patch(np.arange(1), peak[None], members, xy, design)
        weights = weigh(patch, covariance, scanner.lattice.spacing).weights
        return float(((weights @ scanner.values[members]) ** 2).sum())

    left_out = _gains(whitener[:, :_SUSPECTS], whitener @ scanner.values[around])
    return height(np.delete(around, left_out.argmax())) < _COLLAPSE * height(around)


def _local_variance(whitener: Floats, lags: Floats, values: Floats) -> float:
    """The variance around a peak over the model's, apart from the best step through it."""
    angles = (np.arange(_DIRECTIONS) + 0.5) * np.pi / _DIRECTIONS
    sides = lags @ np.stack([np.cos(angles), np.sin(angles)]) > 0
    white = whitener @ values
    left = white @ white - _gains(whitener @ sides, white).max()
    return float(left / (len(values) - 2))


def _gains(shapes: Floats, white: Floats) -> Floats:
    """The sum of squares that each column of ``shapes`` would explain."""
    squares = (shapes**2).sum(axis=0)
    return (white @ shapes) ** 2 / np.maximum(squares, 1e-12 * squares.max() + 1e-300)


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
