"""Polygons that cover the whole study area, as kriging regions."""

from dataclasses import dataclass

import numpy as np
import shapely

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.geo.plane import Geometries
from geostationarity.geo.polygon_layout import edge_dots, inside


@dataclass(frozen=True, eq=False)
class CoveringLayout:
    """A region for each polygon. A place beyond them all belongs to the nearest."""

    wkb: tuple[bytes, ...]

    @classmethod
    def of(cls, polygons: Geometries) -> "CoveringLayout":
        return cls(tuple(shapely.to_wkb(polygons)))

    @property
    def count(self) -> int:
        return len(self.wkb)

    def labels(self, xy: Floats) -> Ints:
        polygons, labels = shapely.from_wkb(self.wkb), np.full(len(xy), -1)
        for label in reversed(range(self.count)):
            labels[inside(polygons[label], xy)] = label
        beyond = np.flatnonzero(labels < 0)
        labels[beyond] = shapely.STRtree(polygons).nearest(shapely.points(xy[beyond]))
        return labels

    def depths(self, xy: Floats, radius: float) -> Floats:
        """How much farther the nearest other polygon is than each region's own."""
        polygons = shapely.from_wkb(self.wkb)
        dots = [edge_dots(polygon, radius) for polygon in polygons]
        within = np.column_stack([inside(polygon, xy) for polygon in polygons])
        gaps = Nearest(np.vstack(dots)).query(xy[~within.any(axis=1)])[0]
        farthest = gaps.max(initial=0) + radius
        to_edges = [Nearest(each).query(xy, radius=farthest)[0] for each in dots]
        distances = np.where(within, 0, np.minimum(np.column_stack(to_edges), farthest))
        ranked = np.sort(np.column_stack([distances, np.full(len(xy), farthest)]), axis=1)
        nearest, second = ranked[:, :1], ranked[:, 1:2]
        return np.where(distances == nearest, second, nearest) - distances
