"""The azimuthal equidistant projection: true distance and bearing from the centre of the data."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Geod

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.remedies import crs_setting
from geostationarity.geo.crs import (
    columns,
    convert,
    describe,
    describe_extent,
    full_turn,
    globe_of,
    is_possible,
)

# Stretching of distances that is worth a note, and that can pass for a changing range.
_NOTABLE_STRETCH = 0.02
_HARMFUL_STRETCH = 0.10
# The point opposite the centre spreads over a whole circle, so the plane stops short of it.
_REACH = math.radians(178)
# A centre nearer a pole than this share of the extent has no steady longitude: take the pole.
_AT_POLE = 1e-3
# Projections are often used a zone or two beyond their stated area, but not this many degrees.
_FAR_FROM_AREA_OF_USE = 20.0


@dataclass(frozen=True, eq=False)
class Azimuthal:
    """Metres east and north of a centre, along geodesics of the ellipsoid.

    This uses pyproj's geodesics and not its "aeqd", which is built on the same ones but moves
    anything within half a millimetre of the centre onto it, and differs in the last digits.
    """

    globe: CRS
    geod: Geod
    longitude: float
    latitude: float

    @classmethod
    def around(cls, xy: Floats, crs: CRS, notes: Notes) -> tuple["Azimuthal", float]:
        """The projection centred on the points, and the width in metres that they span."""
        globe = globe_of(crs)
        lonlat = convert(xy, crs, globe)
        _check_converted(xy, lonlat, crs)
        directions = _directions(lonlat)
        longitude, latitude = _centre(directions)
        _warn_if_misplaced(longitude, latitude, crs, notes)
        centre = _directions(np.array([[longitude, latitude]]))[0]
        chord = np.linalg.norm(directions - centre, axis=1).max()
        radius = 2 * math.asin(min(chord / 2, 1.0))
        ellipsoid: Any = globe.ellipsoid
        geod = Geod(a=ellipsoid.semi_major_metre, b=ellipsoid.semi_minor_metre)
        _report_stretch(radius, geod.a, notes)
        # Three digits keep the noise of a change of CRS out of everything derived from this.
        return cls(globe, geod, longitude, latitude), float(f"{2 * radius * geod.a:.3g}")

    @property
    def reach(self) -> float:
        """How far from the centre the plane goes, in metres."""
        return _REACH * self.geod.b

    def forward(self, xy: Floats, crs: CRS) -> Floats:
        lonlat = convert(xy, crs, self.globe)
        bearing, _, distance = self.geod.inv(*self._centres(len(xy)), *columns(lonlat))
        angle = np.radians(bearing)
        return np.column_stack([np.sin(angle) * distance, np.cos(angle) * distance])

    def inverse(self, xy: Floats, crs: CRS) -> Floats:
        polar = np.column_stack([np.degrees(np.arctan2(*xy.T)), np.hypot(*xy.T)])
        longitude, latitude, _ = self.geod.fwd(*self._centres(len(xy)), *columns(polar))
        return convert(np.column_stack([longitude, latitude]), self.globe, crs)

    def check_reach(self, shapes: Any, crs: CRS) -> None:
        """Refuse shapes that are off the globe, or that the projection would turn inside out."""
        xy = shapely.get_coordinates(shapes)
        if len(xy) == 0:
            return
        if not is_possible(xy, crs) or np.isnan(convert(xy, crs, self.globe)).any():
            raise InputError(
                f"The polygons ({describe_extent(xy)}) cannot be in {describe(crs)}. "
                "Save them with their true CRS."
            )
        opposite = convert(np.array([[self.longitude + 180, -self.latitude]]), self.globe, crs)
        if crs.is_geographic:
            opposite = opposite + np.outer([-2, -1, 0, 1], [full_turn(crs), 0])
        if any(shapely.intersects_xy(shapes, x, y).any() for x, y in opposite):
            raise InputError(
                f"The polygons ({describe_extent(xy)}) reach the side of the globe opposite the "
                f"points, which lie around longitude {self.longitude:.4g}, latitude "
                f"{self.latitude:.4g}. Clip them to the study area."
            )

    def _centres(self, count: int) -> Any:
        return columns(np.tile([self.longitude, self.latitude], (count, 1)))


def _directions(lonlat: Floats) -> Floats:
    longitude, latitude = np.radians(lonlat).T
    across = np.cos(latitude)
    return np.column_stack(
        [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    )


def _centre(directions: Floats) -> tuple[float, float]:
    """The middle of the points' extent, as seen from above their mean position."""
    # Sorting makes the sum the same in any row order.
    mean = np.array([np.sort(axis).mean() for axis in directions.T])
    size = float(np.linalg.norm(np.ptp(directions, axis=0)))
    longitude, latitude = _lonlat(mean, size)
    east_north_up = [[longitude + 90, 0], [longitude, latitude + 90], [longitude, latitude]]
    frame = _directions(np.array(east_north_up))
    seen = np.array([(directions * axis).sum(axis=1) for axis in frame])
    if seen[2].min() <= 0:  # more than a hemisphere has no outline to take the middle of
        return longitude, latitude
    return _lonlat((seen.min(axis=1) + seen.max(axis=1)) / 2 @ frame, size)


def _lonlat(direction: Floats, size: float) -> tuple[float, float]:
    x, y, z = direction
    if math.hypot(x, y) <= _AT_POLE * size * abs(z):
        return 0.0, math.copysign(90.0, z)
    return math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))


def _check_converted(xy: Floats, lonlat: Floats, crs: CRS) -> None:
    lost = np.count_nonzero(~(np.abs(lonlat[:, 1]) <= 90))
    if lost or not is_possible(xy, crs):
        raise InputError(
            f"The coordinates ({describe_extent(xy)}) put {counted(int(lost) or 1, 'point')} off "
            f"the globe in {describe(crs)}. Correct them, or set the true CRS with {crs_setting()}."
        )


def _warn_if_misplaced(longitude: float, latitude: float, crs: CRS, notes: Notes) -> None:
    area = crs.area_of_use
    if area is None or not crs.is_projected:
        return
    width = (area.east - area.west) % 360 or 360
    sideways = abs((longitude - area.west - width / 2 + 180) % 360 - 180) - width / 2
    sideways *= math.cos(math.radians(latitude))
    if max(sideways, area.south - latitude, latitude - area.north) > _FAR_FROM_AREA_OF_USE:
        notes.warn(
            f"The points lie around longitude {longitude:.1f}, latitude {latitude:.1f}, far from "
            f"where {describe(crs)} is used. Check the CRS, and that x and y are not swapped."
        )


def _report_stretch(radius: float, globe_radius: float, notes: Notes) -> None:
    """Circles round the centre are too long by radius / sin(radius), with radius in radians."""
    reach = f"The points lie up to {radius * globe_radius / 1000:,.0f} km from their centre"
    if radius > _REACH - math.radians(1):
        raise InputError(
            f"{reach}, all round the globe, and cannot be laid on one plane. "
            "Analyse one continent or ocean at a time."
        )
    stretch = 1 / np.sinc(radius / math.pi) - 1
    if stretch > _HARMFUL_STRETCH:
        notes.warn(
            f"{reach}, an extent too large for a plane: distances at the edge are stretched by "
            f"{stretch:.0%}, which can pass for a change in the field. Analyse smaller parts."
        )
    elif stretch > _NOTABLE_STRETCH:
        notes.add(f"{reach}, so distances at the edge are stretched by up to {stretch:.0%}.")
