"""A line as a barrier: a coordinate that jumps across it and dies out at its tips.

It is the imaginary part of the Cauchy integral of a weight w along the line, which jumps by w.
Between a few knots w is linear in x + iy, so the vertices between count only by how the line winds.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.compiled import compiled
from geostationarity.engine.space.barrier_sides import Band
from geostationarity.geo.fault_pieces import ends_of
from geostationarity.geo.plane import Geometries

# Faults share this many coordinates. Those that share one are as far apart as may be.
_CHANNELS = 4
_PIECES, _PIECES_BEYOND = 12, 4
# Beyond this many half lengths from a piece, four terms of a series are right to 1 in a million.
_NEAR = 4.0
# A point is on a line within this share of the map.
ON_LINE = 1e-5
# Places move by this share of the tolerance, so that none is exactly on a line.
_NUDGE = np.array([0.61803e-5, 0.27183e-5])


@dataclass(frozen=True, eq=False)
class Fault:
    """``path`` may run on past the line's own ends. It has the ``weights`` at its ``knots``.

    The coordinate fades from one ``radius`` of the ``centre`` to 0 at two.
    """

    path: Floats
    knots: Ints
    weights: Floats
    centre: Floats
    radius: float
    tolerance: float
    columns: slice

    def at(self, xy: Floats) -> tuple[Ints, Floats]:
        rows, x, y = self._within(xy, 2 * self.radius)
        values = _integral(x, y, self.path, self.knots, self.weights, self._boxes)
        return rows, _faded(values, x, y, self.centre, self.radius)[:, None]

    def band(self, xy: Floats) -> Band:
        rows, x, y = self._within(xy, self.radius)
        found = _feet(x, y, self.path, self.knots, self.weights, self._boxes, self.tolerance)
        inside = np.abs(found[1]) < 1
        return Band(rows[inside], *found[:, inside])

    def _within(self, xy: Floats, radius: float) -> tuple[Ints, Floats, Floats]:
        places = np.require(xy, float, ["C", "W"])
        return _in_circle(places, self.centre, radius, _NUDGE * self.tolerance)

    @cached_property
    def _boxes(self) -> Floats:
        """Around the path from each knot to the next, and its band."""
        starts, stops = self.knots[:-1], self.path[self.knots[1:]]
        low = np.minimum(np.minimum.reduceat(self.path, starts), stops) - self.tolerance
        high = np.maximum(np.maximum.reduceat(self.path, starts), stops) + self.tolerance
        return np.hstack([low, high])


@dataclass(frozen=True, eq=False)
class FaultMap:
    """A fault does not die out where it meets another or leaves the map.

    It meets one within ``gap``. It leaves the ``area`` if it ends outside the ``inner`` part.
    """

    lines: Geometries
    area: BaseGeometry
    inner: BaseGeometry
    span: float
    gap: float

    def faults(self, tolerance: float, first_column: int) -> list[Fault]:
        tolerance, tree = max(tolerance, ON_LINE * self.span), shapely.STRtree(self.lines)
        tips, outwards = (each.reshape(-1, 2, 2) for each in ends_of(self.lines, self.span / 20))
        is_inside = shapely.contains_xy(self.inner, tips[..., 0], tips[..., 1])
        found = []
        for number, column in enumerate(first_column + _channels(self.lines)):
            line = self.lines[number]
            ends: list[Floats] = [np.empty((0, 2))] * 2
            for end in range(0 if line.is_closed else 2):
                ends[end] = self._along_host(number, end, tips[number, end], tree)
                if not len(ends[end]) and not is_inside[number, end]:
                    ends[end] = self._away(tips[number, end], outwards[number, end])
            path, knots, weights = _weighted(line, *ends)
            centre = (path.min(axis=0) + path.max(axis=0)) / 2
            radius = 1.5 * float(np.hypot(*(path - centre).T).max()) + tolerance
            columns = slice(int(column), int(column) + 1)
            found.append(Fault(path, knots, weights, centre, radius, tolerance, columns))
        return found

    def _along_host(self, number: int, end: int, tip: Floats, tree: shapely.STRtree) -> Floats:
        """The longer way along a line that the tip meets, in the shelter of that line's jump."""
        line, point = self.lines[number], shapely.Point(tip)
        reach = min(self.gap, line.length / 4)
        near = tree.query(point, "dwithin", reach)
        hosts = list(self.lines[near[near != number]])
        rest = (0, line.length - 3 * reach) if end else (3 * reach, line.length)
        hosts.append(shapely.linestrings(_stretch(line, *rest)))
        host = min(hosts, key=point.distance)
        if host.distance(point) > reach:
            return np.empty((0, 2))
        at = host.project(point)
        return _stretch(host, at, 0 if at > host.length / 2 else host.length)

    def _away(self, tip: Floats, outwards: Floats) -> Floats:
        """Straight on if that leaves the map, else by the shortest way. It does not come back."""
        point, ways = shapely.Point(tip), [outwards]
        edge = shapely.get_coordinates(shapely.shortest_line(self.area.boundary, point))[0]
        if (distance := math.dist(edge, tip)) > ON_LINE * self.span:
            ways.append((edge - tip) / distance * (1 if self.area.contains(point) else -1))
        lengths = []
        for way in ways:
            ray = shapely.LineString([tip, tip + self.span * way])
            inside = [each for each in shapely.get_parts(ray & self.area) if each.length]
            spans = [np.hypot(*(shapely.get_coordinates(each) - tip).T) for each in inside]
            back = [each.min() for each in spans if each.max() > self.span / 12]
            lengths.append(min(back, default=self.span))
        best = 0 if lengths[0] > self.span / 4 else int(np.argmax(lengths))
        return (tip + lengths[best] * ways[best])[None][: int(lengths[best] > self.gap)]


def _measured(path: Floats) -> Floats:
    return np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T)))


def _at(path: Floats, along: Floats, wanted: Floats) -> Floats:
    return np.column_stack([np.interp(wanted, along, each) for each in path.T])


def _stretch(line: BaseGeometry, start: float, stop: float) -> Floats:
    """The vertices from one distance along a line to another."""
    path = shapely.get_coordinates(line)
    along = _measured(path)
    wanted = np.union1d([start, stop], along[(along - start) * (along - stop) < 0])
    return _at(path, along, wanted if start < stop else wanted[::-1])


def _weighted(line: BaseGeometry, before: Floats, after: Floats) -> tuple[Floats, Ints, Floats]:
    """The path, its knots and their weights, which are greatest away from its two ends."""
    path = np.vstack([before[::-1], shapely.get_coordinates(line), after])
    along = _measured(path)
    start, stop, total = along[len(before)], along[-1 - len(after)], along[-1]
    parts = (0, start, _PIECES_BEYOND), (start, stop, _PIECES), (stop, total, _PIECES_BEYOND)
    marks = np.unique(np.concatenate([np.linspace(a, b, count + 1) for a, b, count in parts]))
    rise = start or (stop - start) / (1 if stop < total else 2)
    fall = total - stop or (stop - start) / (1 if start else 2)
    weights = np.sin(np.pi / 2 * np.minimum(np.minimum(marks / rise, (total - marks) / fall), 1))
    every = np.union1d(along, marks)
    knots = np.searchsorted(every, marks)
    return _at(path, along, every), knots, np.ones(len(marks)) if line.is_closed else weights


def _channels(lines: Geometries) -> Ints:
    """The longest lines choose first."""
    marks = shapely.line_interpolate_point(lines[:, None], [0.1, 0.5, 0.9], normalized=True)
    places = shapely.get_coordinates(marks).reshape(-1, 3, 2) @ [1, 1j]
    channels, nearest = np.zeros(len(lines), dtype=int), np.full((_CHANNELS, len(lines)), np.inf)
    for number in np.argsort(-shapely.length(lines), kind="stable"):
        channels[number] = own = nearest[:, number].argmax()
        apart = np.abs(places[:, :, None] - places[number]).min(axis=(1, 2))
        nearest[own] = np.minimum(nearest[own], apart)
    return channels


@compiled
def _in_circle(
    xy: Floats, centre: Floats, radius: float, nudge: Floats
) -> tuple[Ints, Floats, Floats]:
    rows, count = np.empty(len(xy) + 1, dtype=np.int64), 0
    for row in range(len(xy)):
        rows[count] = row
        count += (xy[row, 0] - centre[0]) ** 2 + (xy[row, 1] - centre[1]) ** 2 < radius**2
    x, y = np.empty(count), np.empty(count)
    for at in range(count):
        x[at], y[at] = xy[rows[at], 0] + nudge[0], xy[rows[at], 1] + nudge[1]
    return rows[:count], x, y


@compiled
def _faded(values: Floats, x: Floats, y: Floats, centre: Floats, radius: float) -> Floats:
    for row in range(len(x)):
        beyond = math.sqrt((x[row] - centre[0]) ** 2 + (y[row] - centre[1]) ** 2) / radius - 1
        values[row] *= (1 - max(beyond, 0.0) ** 2) ** 2
    return values


@compiled
def _integral(
    x: Floats, y: Floats, path: Floats, knots: Ints, weights: Floats, boxes: Floats
) -> Floats:
    """Each piece from a to b adds Im[w(z) log((b − z) / (a − z))] / 2π at the place z.

    With u = (b − a) / (2z − a − b), the logarithm is −2 artanh u, whose series serves far away.
    """
    values = np.zeros(len(x))
    for piece in range(len(boxes)):
        first, last, box = knots[piece], knots[piece + 1], boxes[piece]
        a, b = complex(path[first, 0], path[first, 1]), complex(path[last, 0], path[last, 1])
        middle, half = (a + b) / 2, (b - a) / 2
        weight, rise = (
            (weights[piece] + weights[piece + 1]) / 2,
            weights[piece + 1] - weights[piece],
        )
        near = max(_NEAR * abs(half), math.hypot(box[2] - box[0], box[3] - box[1])) ** 2
        for row in range(len(x)):
            dx, dy = x[row] - middle.real, y[row] - middle.imag
            square = dx * dx + dy * dy
            u = half * complex(dx, -dy) * (1 / max(square, near))
            series = 1 + u * u * (1 / 3 + u * u * (1 / 5 + u * u * (1 / 7)))
            values[row] -= (square > near) * (2 * weight * (u * series).imag + rise * series.imag)
        for row in range(len(x)):
            dx, dy = x[row] - middle.real, y[row] - middle.imag
            if dx * dx + dy * dy > near:
                continue
            z, angle = complex(x[row], y[row]), 0.0
            step = 1 if _holds(box, x[row], y[row]) else last - first
            for at in range(first, last, step):
                turn = complex(path[at + step, 0], path[at + step, 1]) - z
                turn *= (complex(path[at, 0], path[at, 1]) - z).conjugate()
                angle += math.atan2(turn.imag, turn.real)
            own = weight + rise * (z - middle) * half.conjugate() / (2 * abs(half) ** 2 + 1e-300)
            values[row] += (own * complex(math.log(abs(b - z) / abs(a - z)), angle)).imag
    return values / (2 * math.pi)


@compiled
def _feet(
    xs: Floats,
    ys: Floats,
    path: Floats,
    knots: Ints,
    weights: Floats,
    boxes: Floats,
    tolerance: float,
) -> Floats:
    """(3, n): how far along and to the left of the path, in tolerances, and the weight there."""
    lengths = np.hypot(path[1:, 0] - path[:-1, 0], path[1:, 1] - path[:-1, 1]) / tolerance
    starts, found = np.cumsum(lengths) - lengths, np.ones((3, len(xs)))
    for row in range(len(xs)):
        x, y, best = xs[row], ys[row], 1.0
        for piece in range(len(boxes)):
            first, last = knots[piece], knots[piece + 1]
            for at in range(first, last if _holds(boxes[piece], x, y) else first):
                if lengths[at] < 1e-6:
                    continue
                px, py = (x - path[at, 0]) / tolerance, (y - path[at, 1]) / tolerance
                ux = (path[at + 1, 0] - path[at, 0]) / tolerance / lengths[at]
                uy = (path[at + 1, 1] - path[at, 1]) / tolerance / lengths[at]
                ahead, left = px * ux + py * uy, ux * py - uy * px
                foot = min(max(ahead, 0.0), lengths[at])
                distance = math.sqrt(left * left + (ahead - foot) ** 2)
                # At a corner both edges are as near, and the one that faces the place is right.
                if distance - 1e-6 * abs(left) < best:
                    best = distance - 1e-6 * abs(left)
                    cx, cy = path[last, 0] - path[first, 0], path[last, 1] - path[first, 1]
                    share = (x - path[first, 0]) * cx + (y - path[first, 1]) * cy
                    share /= cx * cx + cy * cy + 1e-300
                    found[0, row], found[1, row] = starts[at] + foot, math.copysign(distance, left)
                    found[2, row] = weights[piece] + (weights[piece + 1] - weights[piece]) * share
    return found


@compiled
def _holds(box: Floats, x: float, y: float) -> bool:
    return box[0] <= x <= box[2] and box[1] <= y <= box[3]
