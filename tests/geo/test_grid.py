import pickle

import geopandas as gpd
import numpy as np
import pytest
import rasterio.transform
import shapely
from pyproj import CRS, Geod, Transformer
from rasterio import Affine

from geostationarity.core.errors import InputError, Notes
from geostationarity.geo.area import StudyArea
from geostationarity.geo.grid import Grid
from geostationarity.geo.plane import Plane

COLORADO = (-109, 37, -102, 41)


def study(box, crs=4326):
    xy = np.random.default_rng(0).uniform(box[:2], box[2:], (200, 2))
    points = gpd.GeoSeries(shapely.points(xy))
    points = points.set_crs(4326).to_crs(crs) if crs else points
    plane = Plane.around(points, Notes())
    return StudyArea.of(None, plane, plane.project(points.get_coordinates()), Notes()), plane


@pytest.mark.parametrize(
    ("box", "crs", "expected"),
    [
        (COLORADO, 4326, 32613),
        (COLORADO, 2232, 2232),
        (COLORADO, 3857, 3857),
        ((175, -20, 183, -15), 4326, 32760),
        ((175, -20, 183, -15), 3857, 32760),
        ((-180, 80, 180, 90), 4326, 3995),
        ((-180, -90, 180, -80), 4326, 3031),
        ((-133, 23, -52, 57), 4326, None),
    ],
)
def test_the_grid_is_north_up_in_a_suitable_crs_and_covers_the_area(box, crs, expected):
    area, plane = study(box, crs)
    grid = Grid.covering(area, plane)
    assert grid.crs.is_projected
    assert grid.crs.to_epsg(min_confidence=100) == expected
    assert grid.transform.a == -grid.transform.e > 0
    assert 170 < max(grid.width, grid.height) < 360
    left, right, bottom, top = grid.extent
    rim = plane.unproject(shapely.get_coordinates(area.polygon.segmentize(1e4)), grid.crs)
    assert shapely.intersects_xy(shapely.box(left, bottom, right, top).buffer(1), rim).all()


@pytest.mark.parametrize("crs", [4326, 32613, 2232, 3857, 3395])
def test_resolution_is_in_metres_on_the_ground(crs):
    grid = Grid.covering(*study(COLORADO, crs), 2000)
    middle = grid.width * (grid.height // 2) + grid.width // 2
    x, y = grid.centres()[[middle, middle + 1, middle + grid.width]].T
    lon, lat = Transformer.from_crs(grid.crs, 4326, always_xy=True).transform(x, y)
    assert Geod(ellps="WGS84").line_lengths(lon[[1, 0, 2]], lat[[1, 0, 2]]) == pytest.approx(
        [2000, 2000], rel=0.01
    )


def test_without_a_crs_resolution_is_in_map_units_and_round_by_default():
    area, plane = study((0, 0, 48, 20), None)
    assert Grid.covering(area, plane).crs is None
    assert Grid.covering(area, plane).transform.a == 0.2
    assert Grid.covering(area, plane, cells_along=50).transform.a == 1
    assert Grid.covering(area, plane, 0.3).transform.a == 0.3


def test_a_cell_larger_than_the_area_is_centred_on_it():
    area, plane = study(COLORADO)
    assert area.contains(Grid.covering(area, plane, 1e6).in_plane(plane)).tolist() == [True]


@pytest.mark.parametrize("resolution", [0, -5, np.nan, np.inf, "1km", True])
def test_a_resolution_that_is_not_a_length_is_refused(resolution):
    with pytest.raises(InputError, match="side of a cell in metres"):
        Grid.covering(*study(COLORADO), resolution)


@pytest.mark.parametrize("resolution", [0.01, 1e-320])
def test_a_resolution_meant_as_degrees_is_refused_with_the_size(resolution):
    with pytest.raises(InputError, match=r"gives \S+ × \S+ cells.*metres, not degrees"):
        Grid.covering(*study(COLORADO), resolution)


@pytest.mark.parametrize(
    "transform",
    [Affine(2, 0, 10, 0, -3, 50), Affine(2, 0, 10, 0, 3, 50), Affine(2, 1, 9, 1, -2, 5)],
)
def test_centres_agree_with_rasterio_and_windows_tile_the_grid(transform):
    grid = Grid(transform, 7, 5, None)
    rows, columns = np.divmod(np.arange(35), 7)
    truth = np.transpose(rasterio.transform.xy(transform, rows, columns))
    np.testing.assert_allclose(grid.centres(), truth)
    for window in grid.windows(3):
        block = truth.reshape(5, 7, 2)[window.toslices()]
        np.testing.assert_allclose(grid.centres(window), block.reshape(-1, 2))
    assert sum(window.width * window.height for window in grid.windows(3)) == 35


def test_extent_puts_the_first_row_on_top():
    assert Grid(Affine(2, 0, 10, 0, -3, 50), 7, 5, None).extent == (10, 24, 35, 50)
    assert Grid(Affine(2, 0, 10, 0, 3, 50), 7, 5, None).extent == (10, 24, 65, 50)


def test_cells_of_a_pickled_grid_in_another_crs_land_in_the_plane():
    _, plane = study(COLORADO, 2232)
    grid = Grid(Affine(1, 0, -106, 0, -1, 40), 2, 1, CRS.from_epsg(4326))
    places = gpd.GeoSeries.from_xy([-105.5, -104.5], [39.5, 39.5], crs=4326).to_crs(2232)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(grid)).in_plane(plane), plane.project(places.get_coordinates())
    )
