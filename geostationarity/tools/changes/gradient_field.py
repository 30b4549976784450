"""The gradient field and its zones, taken from the plane to the user's map and units."""

from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame
from rasterio.windows import Window
from shapely.geometry.base import BaseGeometry

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.observation.transform import Transform
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.geo.antimeridian import valid
from geostationarity.geo.grid import Grid
from geostationarity.geo.plane import Plane
from geostationarity.methods.zones.detect import Detection
from geostationarity.methods.zones.lattice import Lattice
from geostationarity.sample.sample import Sample

BANDS = ("statistic", "gradient", "direction")

# A transformed gradient goes back to the data's units at the level of this many nearest points.
_LEVEL_POINTS = 4
# A zone's gradient is the mean within this many spacings of its peak, which evens out the cusps
# that the kriged surface has at the points.
_PEAK_RADIUS = 0.5
# By default a raster has this many cells for each of the lattice's, and no fewer than these.
_OVERSAMPLING, _MIN_CELLS_ALONG = 2, 250
# North is found by a move of this many degrees of latitude.
_NORTH_STEP = 1e-3


@dataclass(frozen=True, eq=False)
class GradientField:
    """``slopes`` are along the plane's axes, in the data's units per km or per map unit."""

    sample: Sample
    lattice: Lattice
    detection: Detection
    slopes: Floats
    resolution: float | None

    @classmethod
    def of(
        cls,
        sample: Sample,
        lattice: Lattice,
        detection: Detection,
        transform: Transform,
        resolution: float | None,
    ) -> "GradientField":
        nearest = Nearest(sample.xy).query(lattice.xy, _LEVEL_POINTS)[1]
        to_data_units = np.exp(-transform.log_slope(sample.values))[nearest].mean(axis=1)
        length = 1000 if sample.plane.unit == "m" else 1
        slopes = detection.test.gradient * to_data_units[:, None] * length
        return cls(sample, lattice, detection, slopes, resolution)

    def uphill(self) -> Floats:
        """The slope around the peak of each zone, as (zones, 2)."""
        lattice = self.lattice
        peaks = lattice.xy[[zone.peak for zone in self.detection.located.zones]]
        around = Nearest(lattice.xy).query_ball_point(peaks, _PEAK_RADIUS * lattice.spacing)
        return np.reshape([self.slopes[nodes].mean(axis=0) for nodes in around], (-1, 2))

    def shapes(self) -> list[BaseGeometry]:
        """The zones in the plane, clipped to the study area."""
        zones, area = self.detection.located.zones, self.sample.area.polygon
        return [valid(_cells(self.lattice, zone.nodes) & area) for zone in zones]

    def grid(self) -> Grid:
        along = max(_OVERSAMPLING * max(self.lattice.node_of_cell.shape), _MIN_CELLS_ALONG)
        area, plane = self.sample.area, self.sample.plane
        return Grid.covering(area, plane, self.resolution, cells_along=along)

    def on(self, grid: Grid, window: Window) -> Floats:
        """The `BANDS` on a window of the grid: NaN outside the study area, and in gaps."""
        xy = grid.in_plane(self.sample.plane, window)
        nodes = self.lattice.node_at(xy)
        known = (nodes >= 0) & self.sample.area.contains(xy)
        slopes = self.slopes[nodes[known]]
        bands = np.full((len(BANDS), len(xy)), np.nan)
        bands[0, known] = self.detection.located.heights[nodes[known]]
        bands[1, known] = np.hypot(*slopes.T)
        bands[2, known] = _azimuths(self.sample.plane, xy[known], slopes)
        return bands.reshape(-1, window.height, window.width)


def zone_table(field: GradientField) -> GeoDataFrame:
    located, plane, area = field.detection.located, field.sample.plane, field.sample.area
    peaks = [zone.peak for zone in located.zones]
    peak_xy, slopes = field.lattice.xy[peaks], field.uphill()
    x, y = plane.unproject(peak_xy).T
    columns = {
        "zone": np.arange(1, len(peaks) + 1),
        "pvalue": np.array([zone.pvalue for zone in located.zones], dtype=float),
        "statistic": located.heights[peaks],
        "gradient": np.hypot(*slopes.T),
        "direction": _azimuths(plane, peak_xy, slopes),
        "peak_x": x,
        "peak_y": y,
        "caution": np.array(field.detection.doubts, dtype=str),
        "step": np.array(
            [_step(field.sample, *each) for each in zip(peak_xy, slopes, strict=True)]
        ),
    }
    # Reprojection bends edges a little, so the zones are clipped once more.
    clipped = [valid(shape & area.outline) for shape in plane.from_plane(field.shapes())]
    return GeoDataFrame(columns, geometry=clipped, crs=plane.crs)


def _step(sample: Sample, peak: Floats, uphill: Floats) -> float:
    """The median of the nearest values on the upper side of a peak, less that on the lower."""
    offsets = sample.xy - peak
    distances, is_above = np.hypot(*offsets.T), offsets @ uphill > 0
    sides = [np.flatnonzero(side) for side in (is_above, ~is_above)]
    if not all(map(len, sides)):
        return 0.0
    upper, lower = (rows[np.argsort(distances[rows])[:_LEVEL_POINTS]] for rows in sides)
    return float(abs(np.median(sample.values[upper]) - np.median(sample.values[lower])))


def _cells(lattice: Lattice, nodes: Ints) -> BaseGeometry:
    cells = lattice.cells[nodes]
    whole = shapely.union_all(shapely.box(*cells.T, *(cells + 1).T)).simplify(0)
    return shapely.transform(whole, lambda corners: lattice.corner + corners * lattice.cell)


def _azimuths(plane: Plane, xy: Floats, slopes: Floats) -> Floats:
    """Degrees clockwise from true north, which away from its centre is not up in the plane."""
    angles = np.arctan2(*slopes.T)
    if plane.projection is not None and len(xy):
        globe = plane.projection.globe
        lonlat = plane.unproject(xy, globe)
        sign = np.where(lonlat[:, 1] > 0, -1, 1)  # towards the equator, so never past a pole
        lonlat[:, 1] += sign * _NORTH_STEP
        angles -= np.arctan2(*(plane.project(lonlat, globe) - xy).T * sign)
    return np.degrees(angles) % 360
