"""A shore as a barrier: coordinates in which straight distance is the distance through the water.

Distances from landmarks, along a mesh that follows the shore exactly, are scaled to a few
coordinates (de Silva and Tenenbaum, 2004), which are linear within each triangle.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from shapely.geometry.base import BaseGeometry

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.space.neighbours import Nearest

_CELLS, _LANDMARKS, _COORDINATES = 64, 100, 5
# Corners of the mesh this many cells apart are joined if the water between is open.
_SHORTCUT = 2.3
# Waters that do not meet count as this many times the map's size apart.
_APART = 3.0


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
        triangles = _triangles(water, size / _CELLS)
        corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
        keys = np.round(corners.reshape(-1, 2) / size, 10) @ [1, 1j]
        _, first, number = np.unique(keys, return_index=True, return_inverse=True)
        nodes, numbers = corners.reshape(-1, 2)[first], number.reshape(-1, 3)
        mesh = cls(nodes, numbers, nodes, shapely.STRtree(triangles))
        near = np.unique(numbers[mesh.locate(xy[:: len(xy) // 2000 + 1])])
        span = float(np.hypot(*np.ptp(xy, axis=0)))
        values = _scaled(_graph(water, nodes, numbers, size / _CELLS), near, _APART * size) / span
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

    def _shares(self, xy: Floats, triangle: Ints) -> Floats:
        x, y = (self.nodes[self.corners[triangle]] - xy[:, None]).transpose(2, 0, 1)
        areas = np.roll(x, 1, 1) * np.roll(y, 2, 1) - np.roll(x, 2, 1) * np.roll(y, 1, 1)
        total = areas.sum(axis=1, keepdims=True)
        return np.divide(areas, total, out=np.full(areas.shape, 1 / 3), where=total != 0)


def _triangles(water: BaseGeometry, cell: float) -> np.ndarray:
    left, bottom, right, top = water.bounds
    # An odd offset keeps the cells' edges off any straight shore.
    xs, ys = (
        np.arange(low - 0.37 * cell, high + cell, cell)
        for low, high in ((left, right), (bottom, top))
    )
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


def _scaled(graph: coo_array, candidates: Ints, farthest: float) -> Floats:
    """Each landmark is the candidate that lies farthest from the earlier ones."""
    edges, landmarks, squares = (graph + graph.T).tocsr(), [int(candidates[0])], []
    nearest = np.full(edges.shape[0], np.inf)
    for _ in range(min(_LANDMARKS, len(candidates))):
        distances = dijkstra(edges, indices=landmarks[-1])
        nearest = np.minimum(nearest, distances)
        squares.append(np.minimum(distances, farthest) ** 2)
        landmarks.append(int(candidates[nearest[candidates].argmax()]))
    table = np.array(squares)
    among = table[:, landmarks[:-1]]
    centred = among - among.mean(axis=0) - among.mean(axis=1)[:, None] + among.mean()
    eigenvalues, axes = (each[..., -_COORDINATES:] for each in np.linalg.eigh(-centred / 2))
    kept = eigenvalues > 1e-4 * eigenvalues[-1]
    axes = axes[:, kept] * np.sign(axes[0, kept] + 1e-12) / np.sqrt(eigenvalues[kept])
    values = -(table.T - among.mean(axis=1)) @ axes / 2
    # Water that holds no point is apart from all the rest.
    values[np.isinf(nearest)] = farthest
    return values
