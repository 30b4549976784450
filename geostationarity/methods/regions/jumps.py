"""Straight borders at which the values jump, which only a dense survey can show.

Noise hides a change of covariance long before it hides that two sides have nothing to do with
each other. So the map is cut along one line after another, and the sides are taken as independent.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import solve_triangular

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.engine.model.random_field import Cholesky
from geostationarity.methods.kriging.layout import CellUnionLayout
from geostationarity.methods.regions.line_scan import LineScan
from geostationarity.methods.regions.objectives import (
    LocalModels,
    Objective,
    likelihood_cost,
    region_penalty,
)
from geostationarity.methods.regions.pooling import Sites
from geostationarity.methods.regions.tracing import mirrored

_MIN_POINTS = 5000
# Lines are tried at this many offsets to a window's width: at first, and then around the best.
_COARSE_OFFSETS = 3
_FINE_OFFSETS = 12
_FINE_ANGLES = np.linspace(-1, 1, 11)
_RIVALS_PER_ANGLE = 8
# Points within this many widths of a cut are left out of later ones, which would find it again.
_CLEARANCE = 1.5
# The best lines of this many directions, so many steps of the scan apart, are judged exactly.
_FINALISTS = 3
_DISTINCT_STEPS = 3
# That is done on this many points beside the line, but none within this share of a window's width:
# the line is not placed so well.
_POINTS_JUDGED = 1000
_GAP = 0.25
# The finished lines are laid out in this many pieces to the size of the map.
_PIECES = 300


@dataclass(frozen=True, eq=False)
class Cut:
    """Lines through one ``region``, the best first, as rows of a unit normal and an offset.

    ``odds`` has a row for each line: the log odds of a jump on each stretch of it.
    """

    region: int
    lines: Floats
    odds: Floats


@dataclass(frozen=True, eq=False)
class JumpSplit:
    """Each cut makes a new region of the part of its own that lies beyond its line."""

    cuts: list[Cut]
    cost: float
    xy: Floats
    borders = "straight"

    def layout(self) -> CellUnionLayout:
        lines = [cut.lines[0] for cut in self.cuts]
        centre = (self.xy.min(axis=0) + self.xy.max(axis=0)) / 2
        ticks = np.linspace(-1, 1, 2 * _PIECES + 1)[:, None] * np.ptp(self.xy, axis=0).max()
        segments, sides = [], []
        for done, (cut, line) in enumerate(zip(self.cuts, lines, strict=True)):
            normal = line[:2]
            corners = centre + (line[2] - centre @ normal) * normal + ticks * normal[::-1] * [1, -1]
            middles = (corners[:-1] + corners[1:]) / 2
            within = self._labels(middles, lines[:done]) == cut.region
            nudge = 1e-6 * ticks[-1] * normal
            segments.append(np.stack([corners[:-1], corners[1:]], axis=1)[within])
            both = [self._labels(middles[within] + way * nudge, lines) for way in (1, -1)]
            sides.append(np.column_stack(both))
        return mirrored(np.concatenate(segments), np.concatenate(sides))

    def resampled(self, xy: Floats, generator: np.random.Generator) -> Iterator[Ints]:
        while True:
            odds = [cut.odds @ generator.exponential(size=cut.odds.shape[1]) for cut in self.cuts]
            lines = [cut.lines[each.argmax()] for cut, each in zip(self.cuts, odds, strict=True)]
            yield self._labels(xy, lines)

    def _labels(self, xy: Floats, lines: list[Floats]) -> Ints:
        labels = np.zeros(len(xy), dtype=int)
        for new, (cut, line) in enumerate(zip(self.cuts, lines, strict=False), start=1):
            labels[(labels == cut.region) & (xy @ line[:2] > line[2])] = new
        return labels


def jump_splits(objective: Objective, most: int) -> list[JumpSplit]:
    """Splits in two, in three and so on, for as long as some line is a jump."""
    models, xy = objective.models, objective.xy
    if models is None or len(xy) < _MIN_POINTS:
        return []
    scan = LineScan.of(xy, models.fields[models.rows].mean(axis=1), models.whole)
    labels, clear = np.zeros(len(xy), dtype=int), np.ones(len(xy), dtype=bool)
    splits = [JumpSplit([], objective.whole_cost, xy)]
    scanned: dict[int, list[tuple[float, Cut]]] = {}
    whole: list[Cut] = []
    spared = objective.penalty - region_penalty(models.neighbours, models.whole, exact=True)
    while len(splits) < most:
        cuts, offers = splits[-1].cuts, []
        for region in range(len(splits)):
            own = labels == region
            if np.count_nonzero(own & clear) < 2 * objective.min_points:
                continue
            sparing = partial(_judged, objective, models, own, clear, scan.width)
            judge = partial(sparing, spared)
            if region not in scanned:
                scanned[region] = list(map(judge, _finalists(objective, scan, own & clear, region)))
                if not cuts:
                    whole = [cut for _, cut in scanned[region]]
                else:  # a faint jump is placed better by the scan of its whole length
                    scanned[region] += [judge(replace(cut, region=region)) for cut in whole]
            # A border that runs on through the next region was not searched for.
            continued = [sparing(objective.penalty, replace(cut, region=region)) for cut in cuts]
            offers += [*scanned[region], *continued]
        gain, cut = max(offers, key=lambda offer: offer[0], default=(0.0, None))
        if cut is None or gain < objective.penalty / 2:
            break
        own, beyond = labels == cut.region, xy @ cut.lines[0, :2] - cut.lines[0, 2]
        labels[own & (beyond > 0)] = len(splits)
        clear[own & (np.abs(beyond) < _CLEARANCE * scan.width)] = False
        del scanned[cut.region]
        splits.append(JumpSplit([*cuts, cut], splits[-1].cost - gain, xy))
    return splits[1:]


def _finalists(objective: Objective, scan: LineScan, rows: Bools, region: int) -> Iterator[Cut]:
    """The lines through these points that the scan and the table together like best."""
    scan = replace(scan, xy=scan.xy[rows], values=scan.values[rows])
    angles, sites = scan.angles(), Sites.of(scan.xy)
    lines, odds = scan.best_lines(angles, _COARSE_OFFSETS, 1, objective.min_points)
    if len(lines) == 0:
        return
    merits = odds.sum(axis=1) + _gains(sites.xy, sites.pooling @ objective.table[rows], lines)
    lines = lines[np.argsort(-merits, kind="stable")]
    for _ in range(_FINALISTS):
        near = np.arctan2(lines[0, 1], lines[0, 0]) + angles[1] * _FINE_ANGLES
        found = scan.best_lines(near, _FINE_OFFSETS, _RIVALS_PER_ANGLE, objective.min_points)
        if len(found[0]):
            yield Cut(region, *found)
        lines = lines[np.abs(lines[:, :2] @ lines[0, :2]) < np.cos(_DISTINCT_STEPS * angles[1])]
        if len(lines) == 0:
            return


def _judged(
    objective: Objective,
    models: LocalModels,
    own: Bools,
    clear: Bools,
    width: float,
    spared: float,
    cut: Cut,
) -> tuple[float, Cut]:
    """The log-likelihood gained if the two sides are independent, and have their own models.

    A jump has no parameters to fit, so it is ``spared`` the part of a region's penalty that only
    guards against the table's luck.
    """
    beyond = objective.xy @ cut.lines[0, :2] - cut.lines[0, 2]
    rows = np.flatnonzero(own & clear & (np.abs(beyond) > _GAP * width))
    if np.bincount(beyond[rows] > 0, minlength=2).min() < objective.min_points:
        return -np.inf, cut
    rows = rows[np.argsort(np.abs(beyond[rows]), kind="stable")[:_POINTS_JUDGED]]
    jump = _independence_odds(models, models.rows[rows], beyond[rows] > 0)
    gain = float(_gains(objective.xy[own], objective.table[own], cut.lines[:1])[0])
    return jump + (max(gain, spared) if jump > 0 else gain), cut


def _independence_odds(models: LocalModels, rows: Ints, side: Bools) -> float:
    """The exact log-likelihood of two independent sides less that of one field, at any variance."""
    neighbours = models.neighbours
    matrix, fields = models.whole.among(neighbours.places[rows]), models.fields[rows]
    if neighbours.noise is not None:
        excess = neighbours.noise.subset(rows).excess(models.whole.noise)
        matrix[np.diag_indices_from(matrix)] += excess

    def cost(*parts: Bools) -> float:
        squares, logs = 0.0, 0.0
        for part in filter(np.any, parts):
            lower = Cholesky.of(matrix[np.ix_(part, part)]).lower
            squares += (solve_triangular(lower, fields[part], lower=True) ** 2).sum()
            logs += np.log(lower.diagonal()).sum()
        return float(len(rows) / 2 * np.log(squares + 1e-300) + logs)

    return cost(side | ~side) - cost(side, ~side)


def _gains(xy: Floats, table: Floats, lines: Floats) -> Floats:
    """How much the table's cost falls if each side of each line has its own model."""
    total, beyond = table.sum(axis=0), (lines[:, :2] @ xy.T > lines[:, 2:]) @ table
    with np.errstate(divide="ignore", invalid="ignore"):  # a side may have no site
        costs = likelihood_cost(beyond) + likelihood_cost(total - beyond)
    return np.nan_to_num(likelihood_cost(total) - costs, posinf=0)
