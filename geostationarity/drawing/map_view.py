"""The coordinates that a map is drawn in, so that the user's own layers can be laid over it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from geopandas import GeoSeries
from matplotlib.axes import Axes
from pyproj import CRS
from pyproj.exceptions import CRSError
from shapely.affinity import affine_transform
from shapely.geometry.base import BaseGeometry

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.remedies import crs_setting
from geostationarity.geo.area import StudyArea
from geostationarity.geo.crs import describe, full_turn, is_on_globe
from geostationarity.geo.grid import Grid
from geostationarity.geo.plane import Plane

# Edges are drawn in pieces of this share of the map's width, so that they can bend.
_PIECE = 0.01
# The scale is measured over this share of the map's width.
_STEP = 1e-3
# On a map across 180°, nothing is drawn past this share of a turn from its middle: a line over
# the far side of the globe would streak across the map.
_FARTHEST = 0.4


@dataclass(frozen=True, eq=False)
class MapView:
    """Takes the plane to ``crs``. Longitudes run on past 180° rather than leap."""

    plane: Plane
    area: BaseGeometry  # in the plane
    crs: CRS | None

    @classmethod
    def of(cls, plane: Plane, area: StudyArea, crs: Any = None) -> "MapView":
        """By default in the points' CRS, or if that tears the area apart, in that of a raster."""
        view = cls(plane, area.polygon, plane.crs if crs is None else _checked(crs, plane))
        if view.is_whole:
            return view
        if crs is not None:
            raise InputError(
                f"The study area cannot be drawn in one piece in {describe(view.crs)}. "
                "Give another crs, or leave it out."
            )
        return cls(plane, area.polygon, Grid.covering(area, plane).crs)

    @classmethod
    def over(cls, grid: Grid, crs: Any) -> "MapView":
        """For a raster that came without points."""
        centres = grid.resampled(100, 100).centres()
        plane = Plane.around(GeoSeries.from_xy(*centres.T, crs=grid.crs), Notes())
        rim = affine_transform(
            shapely.box(0, 0, grid.width, grid.height), grid.transform.to_shapely()
        )
        return cls.of(plane, StudyArea(plane.to_plane(GeoSeries([rim], crs=grid.crs))[0], rim), crs)

    @property
    def centre(self) -> Floats:
        """Of the area, in the plane."""
        return np.reshape(self.area.bounds, (2, 2)).mean(axis=0)

    @property
    def is_whole(self) -> bool:
        rim = self.place(self._rim())
        return bool(np.abs(np.diff(rim, axis=0)).max() < np.ptp(rim, axis=0).max() / 2)

    @property
    def aspect(self) -> float:
        """How much longer a unit of y is drawn than one of x."""
        if self._turn is None:
            return 1.0
        across, up = self.unit_lengths(self.centre)
        return up / across

    def place(self, xy: Floats) -> Floats:
        """Points of the plane on the map."""
        placed = self.plane.unproject(xy, self.crs)
        if self._turn is not None:
            placed = np.column_stack([self._continued(placed[:, 0]), placed[:, 1]])
        return placed

    def shapes(self, shapes: Any) -> Any:
        """Lines and polygons of the plane on the map."""
        return shapely.transform(shapely.segmentize(shapes, _PIECE * self._width), self.place)

    def coordinate_in_words(self, value: float) -> str:
        in_degrees = self._turn == 360
        if in_degrees and abs(value) > 180:
            value = (value + 180) % 360 - 180
        return f"{value:.10g}{'°' * in_degrees}".replace("-", "−")

    def unit_lengths(self, at: Floats) -> Floats:
        """The lengths in the plane of a unit of x and of y, at a point of the plane."""
        step = _STEP * self._width
        here, *beside = self.place(at + np.array([[0, 0], [step, 0], [0, step]]))
        return step * np.linalg.norm(np.linalg.pinv(np.array(beside) - here), axis=1)

    def north(self) -> float | None:
        """As drawn at the centre, in degrees clockwise from up. A map round a pole has none."""
        if (projection := self.plane.projection) is None:
            return 0.0
        poles = self.plane.project([[0, 90], [0, -90]], projection.globe)
        if shapely.contains_xy(self.area.convex_hull, *poles.T).any():
            return None
        longitude, latitude = self.plane.unproject(self.centre, projection.globe)[0]
        step = _STEP * min(90 - abs(latitude), 10)
        along = [[longitude, latitude - step], [longitude, latitude + step]]
        south, north = self.place(self.plane.project(along, projection.globe))
        across, up = north - south
        return math.degrees(math.atan2(across, up * self.aspect))

    def join_at_antimeridian(self, ax: Axes) -> None:
        """Make the user's longitudes of -179° fall beside those of 179°, if the map has both."""
        turn, rim = self._turn, self._rim()
        if turn is None or np.allclose(self.place(rim), self.plane.unproject(rim, self.crs)):
            return
        middle = self._middle

        def forward(x: Any) -> Any:
            east = (np.asarray(x) - middle + turn / 2) % turn - turn / 2
            return np.where(np.abs(east) <= _FARTHEST * turn, middle + east, np.nan)

        ax.set_xscale("function", functions=(forward, np.asarray))

    @property
    def _turn(self) -> float | None:
        return full_turn(self.crs) if self.crs is not None and self.crs.is_geographic else None

    @property
    def _width(self) -> float:
        return float(np.ptp(np.reshape(self.area.bounds, (2, 2)), axis=0).max())

    @property
    def _middle(self) -> float:
        return float(self.plane.unproject(self.centre, self.crs)[0, 0])

    def _continued(self, longitudes: Floats) -> Floats:
        assert self._turn is not None
        return longitudes - self._turn * np.round((longitudes - self._middle) / self._turn)

    def _rim(self) -> Floats:
        rim = self.area.convex_hull.exterior
        return shapely.get_coordinates(rim.segmentize(_PIECE * self._width))


def _checked(crs: Any, plane: Plane) -> CRS:
    try:
        chosen = CRS.from_user_input(crs)
    except CRSError:
        raise InputError(f"Unknown crs {crs!r}. Give a code such as 'EPSG:3857'.") from None
    if chosen != plane.crs and not (plane.projection is not None and is_on_globe(chosen)):
        raise InputError(
            f"Points with {describe(plane.crs)} cannot be drawn in {describe(chosen)}. "
            f"Leave out the crs, or give the points theirs with {crs_setting()}."
        )
    return chosen
