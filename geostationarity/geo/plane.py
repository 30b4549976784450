"""The one local plane in which every distance is measured."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import shapely
from geopandas import GeoSeries
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS
from shapely.geometry.base import BaseGeometry

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.remedies import crs_setting, setting
from geostationarity.geo.antimeridian import Antimeridian, rebuilt, valid
from geostationarity.geo.azimuthal import Azimuthal
from geostationarity.geo.crs import (
    EARTH_RADIUS,
    check_labelling,
    describe,
    describe_extent,
    horizontal,
    is_on_globe,
    metres_per_unit,
)

Geometries = NDArray[np.object_]

# Coordinates are rounded to about this share of the extent. That is far above the noise of a
# change of CRS, so ties between distances break the same way in degrees as in feet.
_LATTICE = 1e-8
# An edge is split until, reprojected, it strays by about this share of the extent,
_EDGE_TOLERANCE = 1e-6
# but not into pieces below this many metres, which stray by a millimetre.
_SHORTEST_EDGE = 200.0
# Nor into many more pieces than this, however much larger than the data its polygon is.
_MOST_PIECES = 1000
# The edge of a projected map may be a curve, drawn in steps of this share of a turn.
_CUT_STEP = 1 / 3600
# Squared distances must neither overflow nor vanish.
_LARGEST_PLANAR = 1e100
_SMALLEST_PLANAR = 1e-100
# A study area needs a size that its coordinates can resolve, even round a single location:
# this many metres on the globe, or this share of the largest planar coordinate.
_SMALLEST_SPAN = 1.0
_PLANAR_PRECISION = 1e-7


@dataclass(frozen=True, eq=False)
class Plane:
    """Coordinates centred on the data: true metres if it has a CRS, else its own units."""

    crs: CRS | None
    span: float  # about the width of the data in the plane
    projection: Azimuthal | None = None
    antimeridian: Antimeridian | None = None
    origin: tuple[float, float] = (0.0, 0.0)  # of planar data, in its own coordinates

    @classmethod
    def around(cls, geometry: GeoSeries, notes: Notes) -> "Plane":
        """The plane for these points, whatever their order and their CRS."""
        crs = geometry.crs
        xy = shapely.get_coordinates(geometry.to_numpy())
        xy = xy[np.isfinite(xy).all(axis=1)]
        if len(xy) == 0:
            raise InputError(
                f"No point has coordinates. Check the geometry, or "
                f"{setting('x')} and {setting('y')}."
            )
        if not is_on_globe(crs):
            _check_planar(xy, crs)
            x, y = (xy.min(axis=0) + xy.max(axis=0)) / 2
            return cls(crs, _span(xy), origin=(float(x), float(y)))
        check_labelling(xy, crs)
        projection, span = Azimuthal.around(xy, crs, notes)
        return cls(crs, max(span, _SMALLEST_SPAN), projection, Antimeridian.of(crs, xy))

    @property
    def unit(self) -> str:
        return "map units" if self.projection is None else "m"

    def project(self, xy: ArrayLike, crs: Any = None) -> Floats:
        """Coordinates in ``crs``, by default the input's, in the plane. NaN stays NaN."""
        points = _pairs(xy)
        if self.projection is None:
            points = points - self.origin
        else:
            points = self.projection.forward(points, self._resolve(crs))
        step = 2.0 ** math.floor(math.log2(_LATTICE * self.span))
        with np.errstate(over="ignore"):
            points = np.round(points / step) * step + 0.0  # adding zero clears the sign of -0.0
        points[~np.isfinite(points).all(axis=1)] = np.nan
        return points

    def unproject(self, xy: ArrayLike, crs: Any = None) -> Floats:
        """Coordinates in the plane, in ``crs``: by default the input's, with its longitudes."""
        if self.projection is None:
            return _pairs(xy) + self.origin
        target = self._resolve(crs)
        points = self.projection.inverse(_pairs(xy), target)
        if self.antimeridian is not None and self.antimeridian.crs.srs == target.srs:
            return self.antimeridian.wrap(points)
        return points

    def to_plane(self, geometries: GeoSeries) -> Geometries:
        """Lines and polygons in the plane, with their edges bent as needed; polygons are valid."""
        shapes = shapely.force_2d(geometries.to_numpy())
        crs = None
        if self.projection is not None:
            crs = self._resolve(geometries.crs)
            self.projection.check_reach(shapes, crs)
            shapes = _densified(shapes, self._longest_edge / metres_per_unit(crs))
        projected = shapely.transform(shapes, partial(self.project, crs=crs), include_z=False)
        return _repaired(projected)

    def from_plane(self, geometries: Any) -> GeoSeries:
        """Lines and polygons in the input's CRS, cut where they cross the edge of its map."""
        shapes = _array(geometries)
        if self.projection is not None:
            shapes = _densified(shapes, self._longest_edge)
        if self.antimeridian is None:
            shapes = shapely.transform(shapes, self._placed)
        else:
            shapes = _array([self._on_map(shape, self.antimeridian) for shape in shapes])
        return GeoSeries(_repaired(shapes), crs=self.crs)

    @property
    def _longest_edge(self) -> float:
        # A chord of length L lies L² / 8R from its arc.
        return max(math.sqrt(8 * EARTH_RADIUS * _EDGE_TOLERANCE * self.span), _SHORTEST_EDGE)

    def _resolve(self, crs: Any) -> CRS:
        chosen = self.crs if crs is None else crs
        return chosen if isinstance(chosen, CRS) else CRS.from_user_input(chosen)

    def _placed(self, xy: Floats) -> Floats:
        return self._finite(self.unproject(xy))

    def _finite(self, xy: Floats) -> Floats:
        if not np.isfinite(xy).all():
            raise InputError(
                f"The study area reaches beyond what {describe(self.crs)} can show. "
                "Reproject the points to EPSG:4326, or give a smaller boundary."
            )
        return xy

    def _on_map(
        self, shape: BaseGeometry | None, antimeridian: Antimeridian
    ) -> BaseGeometry | None:
        if shape is None or shape.is_empty:
            return shape
        if shapely.get_dimensions(shape) == 0:
            return shapely.transform(shape, self._placed)
        if shapely.get_dimensions(shape) == 2:
            drawn = rebuilt(valid(shape), partial(self._fill, antimeridian))
        else:
            paths = (shapely.get_coordinates(part) for part in shapely.get_parts(shape))
            lines = [
                line
                for path in paths
                for line in antimeridian.line(self._trace(antimeridian, path))
            ]
            drawn = lines[0] if len(lines) == 1 else shapely.MultiLineString(lines)
        crs = self._resolve(None)
        if crs.is_geographic:
            return drawn
        drawn = shapely.segmentize(drawn, antimeridian.turn * _CUT_STEP)
        return shapely.transform(drawn, lambda xy: self._finite(antimeridian.project(xy, crs)))

    def _trace(self, antimeridian: Antimeridian, path: Floats) -> Floats:
        return self._finite(antimeridian.trace(path, partial(self.unproject, crs=antimeridian.crs)))

    def _fill(self, antimeridian: Antimeridian, ring: Floats) -> BaseGeometry:
        poles = shapely.contains_xy(
            shapely.Polygon(ring), self.project(antimeridian.poles, antimeridian.crs)
        )
        return antimeridian.ring(self._trace(antimeridian, ring), poles)


def _pairs(xy: ArrayLike) -> Floats:
    return np.asarray(xy, dtype=float).reshape(-1, 2)


def _array(geometries: Any) -> Geometries:
    listed = [geometries] if isinstance(geometries, BaseGeometry) else list(geometries)
    return np.array(listed, dtype=object)


def _densified(shapes: Geometries, longest_edge: float) -> Geometries:
    """All shapes get the same spacing, so that neighbours still share their vertices."""
    left, bottom, right, top = shapely.bounds(shapely.get_parts(shapes)).T
    widest = np.nanmax(np.hypot(right - left, top - bottom), initial=0)
    return shapely.segmentize(shapes, max(longest_edge, widest / _MOST_PIECES))


def _repaired(shapes: Geometries) -> Geometries:
    return _array([valid(s) if shapely.get_dimensions(s) == 2 else s for s in shapes])


def _span(xy: Floats) -> float:
    span = float(np.ptp(xy, axis=0).max())
    span = max(span, _PLANAR_PRECISION * float(np.abs(xy).max()))
    return span if span > _SMALLEST_PLANAR else 1.0


def _check_planar(xy: Floats, crs: CRS | None) -> None:
    if crs is not None and (crs.is_geocentric or horizontal(crs).is_vertical):
        raise InputError(
            f"Points in {describe(crs)} have no place on a map. "
            f"Reproject them, or set the true CRS with {crs_setting()}."
        )
    if np.abs(xy).max() > _LARGEST_PLANAR:
        raise InputError(
            f"The coordinates ({describe_extent(xy)}) are too large to measure distances with. "
            "Remove the rows whose coordinates stand for no data."
        )
