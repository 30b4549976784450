"""A line as a barrier: a coordinate that jumps across it and dies out at its tips.

It is the imaginary part of the Cauchy integral of a weight w along the line, which jumps by w.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from shapely.geometry.base import BaseGeometry
from shapely.ops import substring

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.compiled import compiled
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.geo.plane import Geometries

# Faults share this many coordinates. Those that share one are as far apart as may be.
_CHANNELS = 3
_PIECES = 12
# As shares of the map: ends this near are joined, and a line may be simplified by this much.
_GAP, _DETAIL = 2e-3, 1e-5


@dataclass(frozen=True, eq=False)
class Fault:
    """``path`` may run on past the line's own ends. The coordinate fades to 0 at two ``radius``."""

    path: Floats
    weights: Floats
    centre: Floats
    radius: float
    tolerance: float
    columns: slice

    def at(self, xy: Floats) -> tuple[Ints, Floats]:
        rows = np.flatnonzero(np.abs(xy[:, 0] - self.centre[0]) < 2 * self.radius)
        beyond = np.hypot(*(xy[rows] - self.centre).T) / self.radius - 1
        rows, beyond = rows[beyond < 1], np.maximum(beyond[beyond < 1], 0)
        values = _integral(np.ascontiguousarray(xy[rows]), self.path, self.weights, self.tolerance)
        return rows, (values * (1 - beyond**2) ** 2)[:, None]


def joined(lines: Geometries, span: float) -> Geometries:
    """Whole faults from pieces, however they are ordered or directed, and without copies."""
    parts = shapely.get_parts(lines)
    xy, line = shapely.get_coordinates(parts, return_index=True)
    ends = np.flatnonzero((np.diff(line, prepend=-1) > 0) | (np.diff(line, append=len(parts)) > 0))
    # Ends are joined only across a gap that is small beside their own lines.
    pairs = Nearest(xy[ends]).query_pairs(_GAP * span, output_type="ndarray").astype(np.int32)
    gaps = np.hypot(*(xy[ends[pairs[:, 0]]] - xy[ends[pairs[:, 1]]]).T)
    pairs = pairs[gaps < shapely.length(parts)[line[ends[pairs]]].min(axis=1) / 3]
    links = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(ends), len(ends)))
    group = connected_components(links, directed=False)[1]
    xy[ends] = xy[ends[np.unique(group, return_index=True)[1][group]]]
    parts = shapely.from_wkb(
        np.unique(shapely.to_wkb(shapely.normalize(shapely.linestrings(xy, indices=line))))
    )
    merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts)))
    return merged[shapely.length(merged) > 0]


def faults(
    lines: Geometries, area: BaseGeometry, span: float, tolerance: float, first_column: int
) -> list[Fault]:
    """A fault does not die out where it meets another, or the edge of the ``area``."""
    tree, inner, found = shapely.STRtree(lines), area.buffer(-_GAP * span), []
    channels = _channels(shapely.get_coordinates(shapely.centroid(lines)))
    for number, line in enumerate(shapely.simplify(lines, _DETAIL * span)):
        own = shapely.get_coordinates(line.segmentize(line.length / _PIECES))
        ends = [own[:0], own[:0]]
        for at, (tip, before) in enumerate([own[:2], own[:-3:-1]] * (not line.is_closed)):
            point = shapely.Point(tip)
            hosts = np.setdiff1d(tree.query(point, "dwithin", _GAP * span), number)
            if len(hosts):
                ends[at] = _along(lines[hosts[0]], point)
            elif not inner.contains(point):
                outwards = (tip - before) / math.dist(tip, before)
                ends[at] = tip + np.outer(np.arange(1, 4) * span / 3, outwards)
        path = np.vstack([ends[0][::-1], own, ends[1]])
        along = np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T)))
        start, stop = along[len(ends[0])], along[-1 - len(ends[1])]
        rise = start or (stop - start) / (2 - bool(len(ends[1])))
        fall = along[-1] - stop or (stop - start) / (2 - bool(len(ends[0])))
        weights = np.sin(
            np.pi / 2 * np.minimum(np.minimum(along / rise, (along[-1] - along) / fall), 1)
        )
        kept, centre = np.diff(along, prepend=-1) > 0, (path.min(axis=0) + path.max(axis=0)) / 2
        weights = np.ones(len(path)) if line.is_closed else weights
        radius, column = float(np.hypot(*(path - centre).T).max()), first_column + channels[number]
        reach = max(tolerance, 1e-6 * span)
        found.append(
            Fault(path[kept], weights[kept], centre, 1.5 * radius, reach, slice(column, column + 1))
        )
    return found


def _along(host: BaseGeometry, point: shapely.Point) -> Floats:
    """The longer way along the host, where the jump dies out in the shelter of the host's own."""
    at = host.project(point)
    way = substring(host, at, 0 if at > host.length / 2 else host.length)
    return shapely.get_coordinates(way.segmentize(way.length / _PIECES * 2))


def _channels(centres: Floats) -> list[int]:
    channels: list[int] = []
    for number, centre in enumerate(centres):
        nearest = np.full(_CHANNELS, np.inf)
        np.minimum.at(
            nearest, np.array(channels, dtype=int), np.hypot(*(centres[:number] - centre).T)
        )
        channels.append(int(nearest.argmax()))
    return channels


@compiled
def _integral(xy: Floats, path: Floats, weights: Floats, tolerance: float) -> Floats:
    """Within the ``tolerance`` of the line, the jump is spread out into a ramp."""
    values = np.empty(len(xy))
    for row in range(len(xy)):
        total, nearest = 0.0, tolerance * tolerance
        bx, by = path[0, 0] - xy[row, 0], path[0, 1] - xy[row, 1]
        for at in range(1, len(path)):
            ax, ay, bx, by = bx, by, path[at, 0] - xy[row, 0], path[at, 1] - xy[row, 1]
            square, cross = (bx - ax) ** 2 + (by - ay) ** 2, ax * by - ay * bx
            share = -(ax * (bx - ax) + ay * (by - ay)) / square
            foot = min(max(share, 0.0), 1.0)
            nearest = min(nearest, (ax + foot * (bx - ax)) ** 2 + (ay + foot * (by - ay)) ** 2)
            rise = weights[at] - weights[at - 1]
            total += math.atan2(cross, ax * bx + ay * by) * (weights[at - 1] + rise * share)
            ratio = (bx * bx + by * by + 1e-300) / (ax * ax + ay * ay + 1e-300)
            total += math.log(ratio) / 2 * rise * cross / square
        values[row] = (
            0.0 if nearest == 0 else total / (2 * math.pi) * math.sqrt(nearest) / tolerance
        )
    return values
