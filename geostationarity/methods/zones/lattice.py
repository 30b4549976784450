"""The nodes at which the gradient is tested."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, Delaunay

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.errors import InputError
from geostationarity.engine.space.neighbours import Nearest

# The paper's 60 × 60 nodes for 100 points.
_NODES_PER_SPACING = 6
# A study area that is small beside the data still gets this many nodes across.
_MIN_NODES_ACROSS = 30
# Each node keeps some 200 weights, so this many take about 200 MB.
_MAX_NODES = 120_000
# Unless a resolution is given, there are at most this many, or this many for each point.
_USUAL_NODES, _NODES_PER_POINT = 50_000, 2.5
_MAX_CELLS = 4_000_000
# A node lies in a gap, and is not tested, if its nearest point is further than this many mean
# spacings away, and also further than that point is from so many of its own neighbours.
_GAP_SPACINGS = 1.5
_GAP_NEIGHBOURS = 6
# A point is beside a node if it is one of its nearest few. A tiny area still gets enough points.
_BESIDE, _MIN_INFORMING = 3, 30


@dataclass(frozen=True, eq=False)
class Lattice:
    """Square cells from a south-west ``corner``, of which those with evidence have a node.

    ``node_of_cell`` is indexed by column, then row, and holds -1 where there is none. ``cells``
    gives each node's column and row. ``spacing`` is the side of the mean area for one point.
    """

    corner: Floats
    cell: float
    node_of_cell: Ints
    cells: Ints
    xy: Floats
    spacing: float

    def __len__(self) -> int:
        return len(self.xy)

    def node_at(self, xy: Floats) -> Ints:
        """The node of the cell that holds each place, or -1."""
        return self.node_in(np.floor((xy - self.corner) / self.cell))

    def informing(self, xy: Floats) -> Ints:
        """The rows of the points that lie among the nodes or beside them."""
        tree, rows = Nearest(xy), self.node_at(xy) >= 0
        rows[tree.query(self.xy, _BESIDE)[1]] = True
        rows[tree.query(self.xy.mean(axis=0), min(_MIN_INFORMING, len(xy)))[1]] = True
        return np.flatnonzero(rows)

    def node_in(self, cells: Floats | Ints) -> Ints:
        """The node at each column and row, or -1."""
        inside = ((cells >= 0) & (cells < self.node_of_cell.shape)).all(axis=1)
        nodes = np.full(len(cells), -1)
        nodes[inside] = self.node_of_cell[tuple(cells[inside].astype(np.intp).T)]
        return nodes


def lay_lattice(
    xy: Floats,
    bounds: Floats,
    contains: Callable[[Floats], Bools],
    resolution: float | None,
    unit: str = "m",
) -> Lattice:
    """Nodes in the study area that have points around them. ``bounds`` is [[x, y], [x, y]]."""
    hull = ConvexHull(xy)
    spacing = math.sqrt(hull.volume / len(xy))
    tree = Nearest(xy)
    low, high = np.maximum(bounds[0], xy.min(axis=0)), np.minimum(bounds[1], xy.max(axis=0))
    if (high <= low).any():
        raise _nowhere_to_look(None, unit)
    box = float(np.prod(high - low))
    wanted = resolution or min(_natural_cell(tree, spacing), math.sqrt(box) / _MIN_NODES_ACROSS)
    usual = np.clip(_NODES_PER_POINT * len(xy), _USUAL_NODES, _MAX_NODES)
    finest = max(min(box, hull.volume) / (_MAX_NODES if resolution else usual), box / _MAX_CELLS)
    cell = max(float(wanted), math.sqrt(finest))

    first = np.floor(low / cell)
    node_of_cell = np.full((np.floor(high / cell) - first + 1).astype(int), -1, dtype=np.int32)
    cells = np.argwhere(node_of_cell)
    centres = (first + cells + 0.5) * cell
    kept = Delaunay(xy[hull.vertices]).find_simplex(centres) >= 0
    kept[kept] = contains(centres[kept])
    kept[kept] = ~_in_gap(tree, centres[kept], spacing)
    if not kept.any():
        raise _nowhere_to_look(resolution, unit)
    node_of_cell[tuple(cells[kept].T)] = np.arange(kept.sum())
    clearance = min(cell, spacing / _NODES_PER_SPACING) / 2
    nodes = _clear_of_points(tree, centres[kept], clearance)
    return Lattice(first * cell, cell, node_of_cell, cells[kept], nodes, spacing)


def _natural_cell(tree: Nearest, spacing: float) -> float:
    """Finer for clustered sites. Uniform ones have their nearest about half a spacing away."""
    nearest = np.median(tree.query(tree.data, 2)[0][:, 1])
    return float(np.clip(2 * nearest, spacing / 2, spacing)) / _NODES_PER_SPACING


def _in_gap(tree: Nearest, places: Floats, spacing: float) -> Bools:
    distance, nearest = tree.query(places)
    far = distance > _GAP_SPACINGS * spacing
    radius = tree.query(tree.data[nearest[far]], _GAP_NEIGHBOURS + 1)[0][:, -1]
    far[far] = distance[far] > radius
    return far


def _clear_of_points(tree: Nearest, places: Floats, clearance: float) -> Floats:
    """Step back from any point too near: the kriged surface has a cusp there, and no gradient."""
    distance, nearest = tree.query(places)
    close = distance < clearance
    points = tree.data[nearest[close]]
    east, north = (places[close] - points).T
    angle = np.arctan2(north, east)
    moved = places.copy()
    moved[close] = points + clearance * np.column_stack([np.cos(angle), np.sin(angle)])
    return moved


def _nowhere_to_look(resolution: float | None, unit: str) -> InputError:
    if resolution is None:
        return InputError(
            "No part of the boundary has points around it, so there is nowhere to look for "
            "zones. Give a boundary that overlaps the points."
        )
    return InputError(
        f"At a resolution of {resolution:,g} {unit}, no cell in the study area has points around "
        "it. Give a finer resolution, or none."
    )
