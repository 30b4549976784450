"""Where the regions lie, and how their predictions are blended near borders."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial import Delaunay
from scipy.spatial.distance import cdist

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.space.neighbours import Nearest

# Four extra seeds close the outer cells, so many times the map's size away that they change none.
_FRAME = 10 * np.array([[-1.0, -1.1], [1.2, -1.0], [1.0, 1.3], [-1.4, 1.0]])
# The nearest piece of a border is found from dots along it, this many to the blending radius.
_DOTS_PER_RADIUS = 8
_DOTS_TRIED = 4
_MAX_DOTS = 50_000


class Layout(Protocol):
    """Regions that share out the whole plane."""

    @property
    def count(self) -> int: ...

    def labels(self, xy: Floats) -> Ints:
        """The region of each place, from 0."""

    def depths(self, xy: Floats, radius: float) -> Floats:
        """(n, count) distances to each region's border, negative outside; exact to ``radius``."""


@dataclass(frozen=True, eq=False)
class VoronoiLayout:
    seeds: Floats

    @property
    def count(self) -> int:
        return len(self.seeds)

    def labels(self, xy: Floats) -> Ints:
        return cdist(xy, self.seeds).argmin(axis=1)

    def depths(self, xy: Floats, radius: float) -> Floats:
        squared, apart = cdist(xy, self.seeds, "sqeuclidean"), cdist(self.seeds, self.seeds)
        depths = np.empty_like(squared)
        for seed in range(self.count):
            others = apart[seed] > 0
            to_bisectors = (squared[:, others] - squared[:, [seed]]) / (2 * apart[seed, others])
            depths[:, seed] = to_bisectors.min(axis=1, initial=radius)
        return depths


@dataclass(frozen=True, eq=False)
class CellUnionLayout:
    """Regions of any shape: each is the union of the Voronoi cells of the seeds that it owns."""

    seeds: Floats
    owners: Ints

    @property
    def count(self) -> int:
        return int(self.owners.max()) + 1

    def labels(self, xy: Floats) -> Ints:
        return self.owners[Nearest(self.seeds).query(xy)[1]]

    def depths(self, xy: Floats, radius: float) -> Floats:
        edges, sides = self.borders(xy)
        starts, steps = edges[:, 0], edges[:, 1] - edges[:, 0]
        lengths = np.hypot(*steps.T)
        pieces = (lengths / max(radius / _DOTS_PER_RADIUS, lengths.sum() / _MAX_DOTS)).astype(
            int
        ) + 1
        edge = np.repeat(np.arange(len(edges)), pieces)
        along = (np.arange(len(edge)) - (np.cumsum(pieces) - pieces)[edge] + 0.5) / pieces[edge]
        dots = starts[edge] + along[:, None] * steps[edge]
        bound = radius + (lengths / pieces).max(initial=0)
        distances = np.full((len(xy), self.count), radius, dtype=float)
        for region in range(self.count):
            own = np.flatnonzero((sides == region).any(axis=1)[edge])
            gaps, found = Nearest(dots[own]).query(xy, _DOTS_TRIED, radius=bound)
            near, nearest = np.nonzero(np.isfinite(gaps))[0], edge[own[found[np.isfinite(gaps)]]]
            exact = _to_segments(xy[near] - starts[nearest], steps[nearest])
            np.minimum.at(distances[:, region], near, exact)
        return np.where(self.labels(xy)[:, None] == np.arange(self.count), distances, -distances)

    def borders(self, cover: Floats) -> tuple[Floats, Ints]:
        """The (m, 2, 2) edges between regions, to well beyond ``cover``, and the two they part."""
        everything = np.vstack([self.seeds, cover])
        centre, size = self.seeds.mean(axis=0), np.ptp(everything, axis=0).max()
        mesh = Delaunay(np.vstack([(self.seeds - centre) / size, _FRAME]))
        corners = _circumcentres(mesh.points[mesh.simplices]) * size + centre
        triangle, opposite = np.nonzero(mesh.neighbors > np.arange(len(corners))[:, None])
        ends = mesh.simplices[triangle[:, None], (opposite[:, None] + [1, 2]) % 3]
        sides = np.append(self.owners, [-1] * len(_FRAME))[ends]
        edges = corners[np.column_stack([triangle, mesh.neighbors[triangle, opposite]])]
        kept = (sides[:, 0] != sides[:, 1]) & (sides.min(axis=1) >= 0)
        kept &= (edges[:, 0] != edges[:, 1]).any(axis=1)
        return edges[kept], sides[kept]


def _circumcentres(triangles: Floats) -> Floats:
    points = triangles[..., 0] + 1j * triangles[..., 1]
    b, c = points[:, 1] - points[:, 0], points[:, 2] - points[:, 0]
    centres = points[:, 0] + b * c * np.conj(b - c) / (2j * (np.conj(b) * c).imag)
    return np.column_stack([centres.real, centres.imag])


def _to_segments(offsets: Floats, steps: Floats) -> Floats:
    """Distances from places to segments, both measured from the segments' starts."""
    along = np.clip((offsets * steps).sum(axis=1) / (steps**2).sum(axis=1), 0, 1)
    return np.hypot(*(offsets - along[:, None] * steps).T)


SeedLayout = VoronoiLayout | CellUnionLayout
ONE_REGION = VoronoiLayout(np.zeros((1, 2)))


def blend_weights(layout: Layout, xy: Floats, radius: float) -> Floats:
    """Weights that pass smoothly from 1, ``radius`` inside a region, to 0 as far outside."""
    position = np.clip((layout.depths(xy, radius) / radius + 1) / 2, 0, 1)
    weights = position**2 * (3 - 2 * position)
    return weights / weights.sum(axis=1, keepdims=True)
