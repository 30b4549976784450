"""Draw lines and polygons properly across the edge of the map, and round a pole."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from geostationarity.core.arrays import Floats
from geostationarity.geo.crs import convert, full_turn, horizontal, projection_parameters

# EPSG codes of the projection parameters that name a central meridian.
_CENTRAL_MERIDIAN = {"8802", "8812", "8822", "8833"}
# A projection is torn if a hair's breadth across its far meridian spans this many units.
_TEAR = 1000.0
_HAIR = 1e-9
# Near a pole a short straight edge is a long curve in longitude, so edges are halved until
# each spans less than this share of a turn. One through the pole never does, hence the limit.
_LONGEST_STEP = 1 / 1440
_MOST_HALVINGS = 24


@dataclass(frozen=True)
class Antimeridian:
    """A map that runs one ``turn`` east from the longitude ``west`` of the geographic ``crs``."""

    crs: CRS
    west: float
    turn: float

    @classmethod
    def of(cls, crs: CRS, xy: Floats) -> "Antimeridian | None":
        """The edge of the map that ``xy`` is drawn on, or None if the map has no such edge."""
        if not crs.is_geographic:
            return cls._of_projection(crs)
        turn = full_turn(crs)
        lowest, highest = xy[:, 0].min(), xy[:, 0].max()
        if highest > turn / 2 and lowest >= 0:
            return cls(crs, 0.0, turn)
        if lowest < -turn / 2 and highest <= 0:
            return cls(crs, -turn, turn)
        return cls(crs, -turn / 2, turn)

    @classmethod
    def _of_projection(cls, crs: CRS) -> "Antimeridian | None":
        angles = horizontal(crs).geodetic_crs
        meridians = [each for each in projection_parameters(crs) if each.code in _CENTRAL_MERIDIAN]
        if angles is None or not meridians:
            return None
        turn = full_turn(angles)
        west = turn * (meridians[0].value * meridians[0].unit_conversion_factor / math.tau - 0.5)
        across = np.array([[west - _HAIR, turn / 12], [west + _HAIR, turn / 12]])
        left, right = convert(across, angles, crs)
        # A transverse map tears along the equator instead, and only on the far side.
        return cls(angles, west, turn) if math.dist(left, right) > _TEAR else None

    @property
    def poles(self) -> Floats:
        return np.array([[0, self.turn / 4], [0, -self.turn / 4]])

    def wrap(self, lonlat: Floats) -> Floats:
        """Bring longitudes onto the map."""
        turns = np.floor((lonlat[:, 0] - self.west) / self.turn)
        turns[lonlat[:, 0] == self.west + self.turn] = 0
        return self._shifted(lonlat, -turns)

    def project(self, lonlat: Floats, crs: CRS) -> Floats:
        """Convert from just inside the edges, since PROJ may put both on the same side."""
        longitude = np.clip(lonlat[:, 0], self.west + _HAIR, self.west + self.turn - _HAIR)
        return convert(np.column_stack([longitude, lonlat[:, 1]]), self.crs, crs)

    def trace(self, path: Floats, to_lonlat: Callable[[Floats], Floats]) -> Floats:
        """Convert a path, adding vertices wherever its longitude changes fast."""
        lonlat = to_lonlat(path)
        for _ in range(_MOST_HALVINGS):
            steps = np.diff(lonlat[:, 0]) / self.turn
            long = np.flatnonzero(np.abs(steps - np.round(steps)) > _LONGEST_STEP)
            if len(long) == 0:
                break
            middles = (path[long] + path[long + 1]) / 2
            path = np.insert(path, long + 1, middles, axis=0)
            lonlat = np.insert(lonlat, long + 1, to_lonlat(middles), axis=0)
        return lonlat

    def turns(self, lonlat: Floats) -> Floats:
        """The whole turns to add to each vertex so that every edge goes the short way round."""
        jumps = np.round(np.diff(lonlat[:, 0]) / self.turn)
        return np.concatenate([[0.0], -np.cumsum(jumps)])

    def line(self, lonlat: Floats) -> list[BaseGeometry]:
        """The pieces of a path on the map."""
        pieces = [self._clipped(shapely.LineString(copy)) for copy in self._copies(lonlat)]
        return [part for part in shapely.get_parts(pieces) if part.length > 0]

    def ring(self, lonlat: Floats, poles: Sequence[bool]) -> BaseGeometry:
        """The inside of a ring on the map, given whether it holds the north and south poles."""
        copies = self._copies(lonlat)
        winds = self.turns(lonlat)[-1] != 0
        if winds:
            north = poles[0] if poles[0] != poles[1] else lonlat[:, 1].mean() > 0
            return self._cap(copies, self.poles[0 if north else 1, 1])
        pieces = [self._clipped(valid(shapely.Polygon(copy))) for copy in copies]
        inside = valid(shapely.union_all(pieces))
        return self._map.difference(inside) if all(poles) else inside

    def _cap(self, copies: list[Floats], pole: float) -> BaseGeometry:
        """Join the copies of a ring round a pole end to end, and close them along the pole."""
        if copies[0][-1, 0] < copies[0][0, 0]:
            copies = copies[::-1]
        edge = np.concatenate(copies)
        corners = [[edge[-1, 0], pole], [edge[0, 0], pole]]
        return valid(self._clipped(valid(shapely.Polygon(np.concatenate([edge, corners])))))

    def _copies(self, lonlat: Floats) -> list[Floats]:
        """The unbroken path, repeated at each whole turn where it meets the map."""
        turns = self.turns(lonlat)
        laps = (lonlat[:, 0] - self.west) / self.turn + turns
        shifts = range(-math.floor(laps.max()), 1 - math.floor(laps.min()))
        return [self._shifted(lonlat, turns + shift) for shift in shifts]

    def _shifted(self, lonlat: Floats, turns: Floats) -> Floats:
        return np.column_stack([lonlat[:, 0] + turns * self.turn, lonlat[:, 1]])

    @property
    def _map(self) -> BaseGeometry:
        return shapely.box(self.west, -self.turn / 4, self.west + self.turn, self.turn / 4)

    def _clipped(self, geometry: BaseGeometry) -> BaseGeometry:
        return geometry if self._map.covers(geometry) else geometry.intersection(self._map)


def valid(geometry: BaseGeometry) -> BaseGeometry:
    """The valid polygon or multipolygon that covers the same ground, without lines or points."""
    if isinstance(geometry, shapely.Polygon | shapely.MultiPolygon):
        if geometry.is_valid:
            return geometry
        return shapely.make_valid(geometry, method="structure", keep_collapsed=False)
    if isinstance(geometry, shapely.GeometryCollection) and not geometry.is_empty:
        return valid(shapely.union_all([valid(part) for part in geometry.geoms]))
    return shapely.Polygon()


def rebuilt(polygons: BaseGeometry, fill: Callable[[Floats], BaseGeometry]) -> BaseGeometry:
    """Put polygons together again from ``fill(ring)``, the inside of each of their rings."""
    parts = []
    for polygon in shapely.get_parts(polygons):
        if not polygon.is_empty:
            shell, *holes = (fill(shapely.get_coordinates(r)) for r in shapely.get_rings(polygon))
            parts.append(shell.difference(shapely.union_all(holes)) if holes else shell)
    return valid(shapely.union_all(parts))
