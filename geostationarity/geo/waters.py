"""A shore as a barrier: coordinates that add the detour round the land to the straight distance.

Distances d from landmarks follow a mesh that fits the shore exactly. With h the straight distance,
g(d) − g(h) is scaled to a few coordinates (de Silva and Tenenbaum, 2004). g is a square that levels
off, so that the coordinates go to near places that land parts, and not to the longest ways.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu
from shapely.geometry.base import BaseGeometry

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.space.barrier_sides import NO_BAND, Band
from geostationarity.engine.space.neighbours import Nearest

_CELLS, _LANDMARKS, _SCALED, _COORDINATES = 64, 200, 32, 12
# The mesh is fine this far beyond the points, as a share of their extent.
_MARGIN = 0.25
# A coordinate is kept if it has this share of the first one's variance.
_LEAST_SHARE = 0.003
# Corners of the mesh this many cells apart are joined if the water between is open.
_SHORTCUT = 2.3
# In open water, a way along the mesh is longer than the straight one by up to this factor,
# and half a cell.
_ZIGZAG = 1.03
# g levels off at this share of the map, which is the coordinates' unit.
_LEVELS_OFF = 0.3
# Waters that do not meet are this many units apart.
_APART = 30.0
# The coordinates are smoothed through the water over this many units.
_SPREAD = 0.6


@dataclass(frozen=True, eq=False)
class Water:
    """``corners`` numbers each triangle's ``nodes``, which have the ``values``."""

    nodes: Floats
    corners: Ints
    values: Floats
    triangles: shapely.STRtree

    @classmethod
    def of(cls, water: BaseGeometry, xy: Floats) -> "Water":
        """The coordinates are best among the points ``xy``."""
        size = float(np.ptp(np.reshape(water.bounds, (2, 2)), axis=0).max())
        span = float(np.ptp(xy, axis=0).max())
        cell, unit = min(size, (1 + 2 * _MARGIN) * span) / _CELLS, _LEVELS_OFF * span
        fine = xy.min(axis=0) - _MARGIN * span, xy.max(axis=0) + _MARGIN * span
        triangles = _triangles(water, cell, 2 * size / _CELLS, fine)
        corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
        keys = np.round(corners.reshape(-1, 2) / size, 10) @ [1, 1j]
        _, first, number = np.unique(keys, return_index=True, return_inverse=True)
        nodes, numbers = corners.reshape(-1, 2)[first], number.reshape(-1, 3)
        mesh = cls(nodes, numbers, nodes, shapely.STRtree(triangles))
        near = np.unique(numbers[mesh.locate(xy[:: len(xy) // 2000 + 1])])
        values = _scaled(
            _graph(water, nodes, numbers, cell) / unit, nodes / unit, near, cell / unit
        )
        values = _leading(_diffused(values, nodes / unit, numbers), near, values[near].var(0).sum())
        return cls(nodes, numbers, values, mesh.triangles)

    @property
    def columns(self) -> slice:
        return slice(0, self.values.shape[1])

    def locate(self, xy: Floats) -> Ints:
        """The triangle that holds each place, or for one on land the nearest."""
        points, found = shapely.points(xy), np.full(len(xy), -1)
        rows, candidates = self.triangles.query(points)
        inside = self._shares(xy[rows], candidates).min(axis=1) > -1e-9
        found[rows[inside]] = candidates[inside]
        if (on_land := found < 0).any():
            found[on_land] = self.triangles.query_nearest(points[on_land], all_matches=False)[1]
        return found

    def at(self, xy: Floats) -> tuple[Ints, Floats]:
        triangle = self.locate(xy)
        shares = np.maximum(self._shares(xy, triangle), 0)
        shares /= shares.sum(axis=1, keepdims=True)
        return np.arange(len(xy)), np.einsum(
            "nc,nck->nk", shares, self.values[self.corners[triangle]]
        )

    def band(self, xy: Floats) -> Band:
        return NO_BAND

    def _shares(self, xy: Floats, triangle: Ints) -> Floats:
        x, y = (self.nodes[self.corners[triangle]] - xy[:, None]).transpose(2, 0, 1)
        areas = np.roll(x, 1, 1) * np.roll(y, 2, 1) - np.roll(x, 2, 1) * np.roll(y, 1, 1)
        total = areas.sum(axis=1, keepdims=True)
        return np.divide(areas, total, out=np.full(areas.shape, 1 / 3), where=total != 0)


def _triangles(
    water: BaseGeometry, cell: float, coarse_cell: float, fine: tuple[Floats, Floats]
) -> np.ndarray:
    """The cells are coarse outside the box whose corners are ``fine``."""
    ticks = []
    for low, high, first, last in zip(*np.reshape(water.bounds, (2, 2)), *fine, strict=True):
        # An odd offset keeps the cells' edges off any straight shore.
        start, stop = max(low, first) - 0.37 * cell, min(high, last) + cell
        within = np.arange(start, max(stop, start + cell), cell)
        before = np.arange(start, min(low, start) - coarse_cell, -coarse_cell)
        after = np.arange(within[-1], max(high, within[-1]) + coarse_cell, coarse_cell)
        ticks.append(np.concatenate([before[:0:-1], within, after[1:]]))
    xs, ys = ticks
    grid = [shapely.LineString([(x, ys[0]), (x, ys[-1])]) for x in xs]
    grid += [shapely.LineString([(xs[0], y), (xs[-1], y)]) for y in ys]
    pieces = shapely.get_parts(shapely.polygonize([shapely.union_all([water.boundary, *grid])]))
    shapely.prepare(water)
    pieces = pieces[shapely.contains(water, shapely.point_on_surface(pieces))]
    return shapely.get_parts(shapely.constrained_delaunay_triangles(pieces))


def _graph(water: BaseGeometry, nodes: Floats, corners: Ints, cell: float) -> coo_array:
    edges = np.vstack([corners[:, :2], corners[:, 1:], corners[:, ::2]])
    hubs = np.flatnonzero(shapely.contains_xy(water.buffer(-1e-6 * cell, quad_segs=1), nodes))
    pairs = hubs[Nearest(nodes[hubs]).query_pairs(_SHORTCUT * cell, output_type="ndarray")]
    if len(pairs):
        edges = np.vstack(
            [edges, pairs[shapely.contains(water, shapely.linestrings(nodes[pairs]))]]
        )
    first, second = np.unique(np.sort(edges, axis=1), axis=0).astype(np.int32).T
    return coo_array(
        (np.hypot(*(nodes[first] - nodes[second]).T), (first, second)), (len(nodes),) * 2
    )


def _scaled(graph: coo_array, nodes: Floats, candidates: Ints, cell: float) -> Floats:
    """Each landmark is the candidate that lies farthest from the earlier ones."""
    edges, landmarks = (graph + graph.T).tocsr(), [int(candidates[0])]
    table = np.empty((min(_LANDMARKS, len(candidates)), len(nodes)), dtype=np.float32)
    nearest = np.full(len(nodes), np.inf)
    for row in table:
        ways = dijkstra(edges, indices=landmarks[-1])
        straight = np.hypot(*(nodes - nodes[landmarks[-1]]).T)
        row[:] = _levelled(np.maximum(ways / _ZIGZAG - cell / 2, straight)) - _levelled(straight)
        nearest = np.minimum(nearest, ways)
        landmarks.append(int(candidates[nearest[candidates].argmax()]))
    among = table[:, landmarks[:-1]].astype(float)
    centred = among - among.mean(axis=0) - among.mean(axis=1)[:, None] + among.mean()
    eigenvalues, axes = (each[..., -_SCALED:] for each in np.linalg.eigh(-centred / 2))
    kept = eigenvalues > max(_LEAST_SHARE * eigenvalues[-1], 1e-4)
    axes = axes[:, kept] * np.sign(axes[0, kept] + 1e-12) / np.sqrt(eigenvalues[kept])
    values = (among.mean(axis=1) @ axes - table.T @ axes.astype(np.float32)) / 2
    values = values if kept.any() else np.zeros((len(nodes), 1))
    # Water that holds no point is apart from all the rest.
    values[np.isinf(nearest), 0] += _APART
    return values


def _diffused(values: Floats, nodes: Floats, corners: Ints) -> Floats:
    """Solve u − s² ∇²u = values by finite elements, with no flow through the shore.

    That irons out the mesh, and steepens the coordinates at headlands and narrows, as mixing does.
    """
    sides = nodes[np.roll(corners, 1, axis=1)] - nodes[np.roll(corners, 2, axis=1)]
    areas = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) / 2
    areas = np.maximum(areas, 1e-6 * (sides**2).sum(axis=(1, 2))) + 1e-14
    parts = _SPREAD**2 * sides @ sides.transpose(0, 2, 1) / (4 * areas[:, None, None])
    parts += areas[:, None, None] / 3 * np.eye(3)
    rows, columns = np.repeat(corners, 3, axis=1).ravel(), np.tile(corners, 3).ravel()
    matrix = coo_array((parts.ravel(), (rows.astype(np.int32), columns.astype(np.int32))))
    masses = np.bincount(corners.ravel(), np.repeat(areas / 3, 3))
    return splu(matrix.tocsc()).solve(masses[:, None] * values)


def _leading(values: Floats, near: Ints, variance: float) -> Floats:
    """The principal components among the nodes ``near`` the points, with this total variance."""
    centred = values - values[near].mean(axis=0)
    sizes, axes = np.linalg.eigh(centred[near].T @ centred[near] / len(near))
    count = int(np.clip((sizes > _LEAST_SHARE * sizes[-1]).sum(), 1, _COORDINATES))
    return centred @ axes[:, -count:] * np.sqrt((variance + 1e-12) / (sizes.sum() + 1e-12))


def _levelled(distances: Floats) -> Floats:
    """Twice the variogram of a smooth Matérn field: d² at first, and 2 in the end."""
    within = np.minimum(distances, _APART)
    return 2 - 2 * (1 + within) * np.exp(-within)
