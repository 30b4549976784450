"""The user's own polygons as kriging regions."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.geo.plane import Geometries

# Distances to a border are measured to dots along it, this many to the blending radius.
_DOTS_PER_RADIUS = 20
_MAX_DOTS = 200_000


@dataclass(frozen=True, eq=False)
class PolygonLayout:
    """A region for each polygon, in the plane, and a last one for everywhere else.

    The polygons are kept as WKB: a prepared geometry must not be shared between threads.
    """

    wkb: tuple[bytes, ...]

    @classmethod
    def of(cls, polygons: Geometries) -> "PolygonLayout":
        return cls(tuple(shapely.to_wkb(polygons)))

    @property
    def count(self) -> int:
        return len(self.wkb) + 1

    def labels(self, xy: Floats) -> Ints:
        labels = np.full(len(xy), self.count - 1)
        for label in reversed(range(len(self.wkb))):
            labels[inside(shapely.from_wkb(self.wkb[label]), xy)] = label
        return labels

    def depths(self, xy: Floats, radius: float) -> Floats:
        depths = np.empty((len(xy), self.count))
        for label, polygon in enumerate(shapely.from_wkb(self.wkb)):
            dots = Nearest(edge_dots(polygon, radius))
            distances = np.minimum(dots.query(xy, radius=radius)[0], radius)
            depths[:, label] = np.where(inside(polygon, xy), distances, -distances)
        # "Everywhere else" fades in only as the polygons' own weights fade out, so that it has
        # no say along a border between two of them.
        depths[:, -1] = -2 * np.minimum(depths[:, :-1].max(axis=1), 0) - radius
        return depths


def inside(polygon: BaseGeometry, xy: Floats) -> Bools:
    shapely.prepare(polygon)
    return shapely.intersects_xy(polygon, xy[:, 0], xy[:, 1])


def edge_dots(polygon: BaseGeometry, radius: float) -> Floats:
    spacing = max(radius / _DOTS_PER_RADIUS, polygon.length / _MAX_DOTS)
    return shapely.get_coordinates(shapely.segmentize(polygon, spacing))
