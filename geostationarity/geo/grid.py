"""The cells of an output raster."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
import shapely
from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import LambertAzimuthalEqualAreaConversion
from rasterio import Affine
from rasterio.windows import Window

from geostationarity.core.arrays import Floats, chunks
from geostationarity.core.errors import InputError
from geostationarity.core.limits import MAX_OUTPUT_CELLS
from geostationarity.geo.area import StudyArea
from geostationarity.geo.azimuthal import Azimuthal
from geostationarity.geo.crs import horizontal, metres_per_unit
from geostationarity.geo.plane import Plane

_ROUND_NUMBERS = (1, 2, 2.5, 5, 10)
# UTM stretches by 1% at this many degrees from the middle of a zone, at the equator.
_UTM_HALF_WIDTH = 8.0
_UTM_LATITUDES = (-80.0, 84.0)
_POLAR_LATITUDE = 60.0
_ARCTIC, _ANTARCTIC, _UTM_NORTH, _UTM_SOUTH = 3995, 3031, 32600, 32700
# Vertices along the rim of the area, enough to find its bounds in another CRS.
_RIM_VERTICES = 4000
# An edge within this share of a cell from a grid line does not add a row or a column.
_CELL_SLACK = 1e-6
# For up to so many sites far apart, the raster may be this many times finer, and mostly empty.
_MOST_SITES, _FINER_FOR_SITES = 4, 8


@dataclass(frozen=True)
class Grid:
    """``transform`` takes a column and a row to the corner of that cell in ``crs``."""

    transform: Affine
    width: int
    height: int
    crs: CRS | None

    @classmethod
    def covering(
        cls,
        area: StudyArea,
        plane: Plane,
        resolution: float | None = None,
        *,
        cells_along: int = 250,
    ) -> "Grid":
        """A north-up grid over the area, with square cells of ``resolution`` metres.

        Without a CRS the resolution is in map units. By default it is a round number that gives
        about ``cells_along`` cells on the longer side.
        """
        crs, bounds = _frame(area, plane)
        unit = _unit_length(crs, plane)
        left, bottom, right, top = (float(edge) for edge in bounds)
        if resolution is None:
            side = max(right - left, top - bottom) * _share_to_resolve(area)
            resolution = _round_number(side * unit / cells_along)
        _check_resolution(resolution, (right - left) * unit, (top - bottom) * unit, plane.unit)
        size = float(resolution) / unit
        first_column, width = _cells_between(left, right, size)
        first_row, height = _cells_between(-top, -bottom, size)
        _check_size(width, height, resolution, plane.unit)
        transform = Affine(size, 0, first_column * size, 0, -size, -first_row * size)
        return cls(transform, width, height, crs)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom and top, for ``imshow`` with the first row on top."""
        corners = self._coordinates(np.array([0, self.width]), np.array([0, self.height]))
        if self.transform.b or self.transform.d:
            (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
        else:
            (left, top), (right, bottom) = corners[0], corners[-1]
        return float(left), float(right), float(bottom), float(top)

    def resampled(self, width: int, height: int) -> "Grid":
        """The same extent in another number of cells."""
        a, b, c, d, e, f = self.transform[:6]
        across, down = self.width / width, self.height / height
        transform = Affine(a * across, b * down, c, d * across, e * down, f)
        return Grid(transform, width, height, self.crs)

    def windows(self, size: int = 256) -> list[Window]:
        """Square blocks that tile the grid, row by row."""
        return [
            Window.from_slices(rows, columns)
            for rows in chunks(self.height, size)
            for columns in chunks(self.width, size)
        ]

    def centres(self, window: Window | None = None) -> Floats:
        """The centres of the cells in the grid's CRS, row by row."""
        if window is None:
            window = Window(0, 0, self.width, self.height)
        columns = window.col_off + np.arange(window.width) + 0.5
        rows = window.row_off + np.arange(window.height) + 0.5
        return self._coordinates(columns, rows)

    def in_plane(self, plane: Plane, window: Window | None = None) -> Floats:
        """The centres of the cells in the plane, row by row; NaN for those off the globe."""
        return plane.project(self.centres(window), self.crs)

    def _coordinates(self, columns: Floats, rows: Floats) -> Floats:
        a, b, c, d, e, f = self.transform[:6]
        x = a * columns + b * rows[:, None] + c
        y = d * columns + e * rows[:, None] + f
        return np.column_stack([x.ravel(), y.ravel()])


def _share_to_resolve(area: StudyArea) -> float:
    """Of the longer side: all of it, unless the area is a few small sites far apart."""
    corners = shapely.bounds(shapely.get_parts(area.polygon))
    widest = (corners[:, 2:] - corners[:, :2]).max()
    whole = corners[:, 2:].max(axis=0) - corners[:, :2].min(axis=0)
    if widest > whole.max() / 4 or len(corners) > _MOST_SITES:
        return 1.0
    return float(min(max(2 * widest, np.sqrt(whole.prod()) / _FINER_FOR_SITES) / whole.max(), 1))


def _frame(area: StudyArea, plane: Plane) -> tuple[CRS | None, Floats]:
    """The CRS of a raster over the area, and the area's bounds in it."""
    if plane.projection is None or plane.crs is None:
        return plane.crs, area.outline.bounds
    hull = area.polygon.convex_hull.exterior
    rim = shapely.get_coordinates(hull.segmentize(hull.length / _RIM_VERTICES))
    if plane.crs.is_projected and not _is_torn(plane.unproject(rim)):
        return plane.crs, area.outline.bounds
    crs = _suitable_crs(plane.unproject(rim, plane.projection.globe), plane.projection)
    xy = plane.unproject(rim, crs)
    return crs, np.concatenate([np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)])


def _is_torn(rim: Floats) -> bool:
    """Whether the rim leaps across the map, as it does in Web Mercator at 180°."""
    return bool(np.abs(np.diff(rim, axis=0)).max() > np.ptp(rim, axis=0).max() / 2)


def _suitable_crs(lonlat: Floats, centre: Azimuthal) -> CRS:
    if centre.globe.to_epsg() == 4326 and (code := _standard_code(lonlat, centre)):
        return CRS.from_epsg(code)
    longitude, latitude = round(centre.longitude, 1), round(centre.latitude, 1)
    conversion = LambertAzimuthalEqualAreaConversion(latitude, longitude)
    name = f"Lambert azimuthal equal area at {longitude}, {latitude}"
    return CRS(ProjectedCRS(conversion, name=name, geodetic_crs=centre.globe).to_wkt())


def _standard_code(lonlat: Floats, centre: Azimuthal) -> int | None:
    """The EPSG code of the UTM zone or the polar map that the rim fits in, if there is one."""
    south, north = lonlat[:, 1].min(), lonlat[:, 1].max()
    zone = int((centre.longitude + 180) // 6) % 60 + 1
    meridian = 6 * zone - 183
    sideways = np.abs((lonlat[:, 0] - meridian + 180) % 360 - 180).max()
    if sideways <= _UTM_HALF_WIDTH and _UTM_LATITUDES[0] <= south and north <= _UTM_LATITUDES[1]:
        return zone + (_UTM_NORTH if centre.latitude >= 0 else _UTM_SOUTH)
    if min(south, centre.latitude) >= _POLAR_LATITUDE:
        return _ARCTIC
    if max(north, centre.latitude) <= -_POLAR_LATITUDE:
        return _ANTARCTIC
    return None


def _unit_length(crs: CRS | None, plane: Plane) -> float:
    """Metres in one unit of the raster's CRS. Mercator's are true only at one latitude."""
    if plane.projection is None or crs is None:
        return 1.0
    conversion = horizontal(crs).coordinate_operation
    method = "" if conversion is None else conversion.method_name
    if method.startswith("Mercator") or "Pseudo Mercator" in method:
        south, north = plane.unproject([[0, -50], [0, 50]], crs)
        return round(100 / abs(float(north[1] - south[1])), 6)
    return metres_per_unit(crs)


def _round_number(value: float) -> float:
    exponent = math.floor(math.log10(value))
    candidates = [float(f"{number}e{exponent}") for number in _ROUND_NUMBERS]
    return min(candidates, key=lambda candidate: abs(math.log(candidate / value)))


def _cells_between(low: float, high: float, size: float) -> tuple[float, int]:
    """The first cell and the number of cells, on lines at whole multiples of ``size``."""
    if high - low < size:  # one cell on the area, rather than up to four that all miss it
        return (low + high) / (2 * size) - 0.5, 1
    first = math.floor(low / size + _CELL_SLACK)
    return first, math.ceil(high / size - _CELL_SLACK) - first


def _check_resolution(resolution: float, width: float, height: float, unit: str) -> None:
    is_number = isinstance(resolution, Real) and not isinstance(resolution, bool)
    if not is_number or not 0 < resolution < math.inf:
        raise InputError(
            f"The resolution {resolution!r} cannot be used. "
            f"Give the side of a cell in {'metres' if unit == 'm' else unit}, above zero."
        )
    size = float(resolution)
    _check_size(max(width / size, 1), max(height / size, 1), size, unit)


def _check_size(width: float, height: float, resolution: float, unit: str) -> None:
    if width * height <= MAX_OUTPUT_CELLS:
        return
    style = ",.0f" if max(width, height) < 1e15 else ".3g"
    hint = "metres, not degrees" if unit == "m" else unit
    raise InputError(
        f"A resolution of {float(resolution):g} {unit} gives {width:{style}} × {height:{style}} "
        f"cells, over the limit of {MAX_OUTPUT_CELLS:,}. Give a larger one: it is in {hint}."
    )
