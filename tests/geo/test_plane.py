import pickle
from concurrent.futures import ThreadPoolExecutor

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import CRS, Geod, Transformer

from geostationarity.core.errors import DataWarning, InputError, Notes
from geostationarity.geo.plane import Plane

WGS84 = Geod(ellps="WGS84")
SITE_GRID = 'LOCAL_CS["Mine grid",UNIT["metre",1]]'


def scatter(west, south, east, north, crs=4326, n=200):
    xy = np.random.default_rng(0).uniform((west, south), (east, north), (n, 2))
    return gpd.GeoSeries(shapely.points(xy), crs=crs)


def in_plane(points):
    return Plane.around(points, Notes()).project(points.get_coordinates())


COLORADO = scatter(-109, 37, -102, 41)


@pytest.mark.parametrize("crs", [32613, 2232, 3857, 5070, "OGC:CRS84", "EPSG:32613+5703"])
def test_coordinates_are_the_same_to_the_bit_in_any_crs(crs):
    assert in_plane(COLORADO.to_crs(crs)).tobytes() == in_plane(COLORADO).tobytes()


def test_coordinates_are_the_same_in_any_row_order():
    order = np.random.default_rng(1).permutation(len(COLORADO))
    np.testing.assert_array_equal(in_plane(COLORADO[order]), in_plane(COLORADO)[order])


def test_coordinates_are_the_same_with_longitudes_from_0_to_360():
    np.testing.assert_array_equal(in_plane(COLORADO.translate(360)), in_plane(COLORADO))


def test_coordinates_are_the_same_when_the_map_is_turned_to_lie_across_180():
    xy = COLORADO.get_coordinates().to_numpy()
    turned = gpd.GeoSeries(shapely.points((xy[:, 0] + 465) % 360 - 180, xy[:, 1]), crs=4326)
    assert turned.x.min() < -179 < 179 < turned.x.max()
    np.testing.assert_array_equal(in_plane(turned), in_plane(COLORADO))


@pytest.mark.parametrize(("crs", "south", "north"), [(3413, 86, 90), (3031, -90, -86)])
def test_coordinates_round_a_pole_are_the_same_in_a_polar_projection(crs, south, north):
    points = scatter(-180, south, 180, north)
    np.testing.assert_array_equal(in_plane(points.to_crs(crs)), in_plane(points))


def test_a_grid_centred_on_the_pole_is_not_spun_by_rounding():
    steps = np.arange(-5, 6) * 1e4
    points = gpd.GeoSeries(shapely.points(*np.meshgrid(steps, steps)).ravel(), crs=3031)
    np.testing.assert_array_equal(in_plane(points.to_crs(4326)), in_plane(points))


@pytest.mark.parametrize("box", [(-109, 37, -102, 41), (176, -20, 184, -15), (-180, 86, 180, 90)])
def test_distances_are_those_on_the_ground(box):
    points = scatter(*box)
    lon, lat = points.x.to_numpy(), points.y.to_numpy()
    truth = WGS84.inv(lon[1:], lat[1:], lon[:-1], lat[:-1])[2]
    np.testing.assert_allclose(np.hypot(*np.diff(in_plane(points), axis=0).T), truth, rtol=2e-3)


def test_the_plane_is_the_azimuthal_equidistant_projection_of_proj():
    plane = Plane.around(COLORADO, Notes())
    lon, lat = plane.unproject([0, 0])[0]
    aeqd = CRS(proj="aeqd", lon_0=lon, lat_0=lat, datum="WGS84")
    truth = Transformer.from_crs(4326, aeqd, always_xy=True).transform(COLORADO.x, COLORADO.y)
    np.testing.assert_allclose(in_plane(COLORADO), np.transpose(truth), atol=0.01)
    assert plane.unit == "m"


def test_distances_on_mars_are_martian():
    mars = "+proj=longlat +R=3396190"
    xy = in_plane(gpd.GeoSeries(shapely.points([[10, 0], [11, 0]]), crs=mars))
    assert np.linalg.norm(xy[1] - xy[0]) == pytest.approx(3396190 * np.pi / 180)


@pytest.mark.parametrize("crs", [None, SITE_GRID])
def test_planar_coordinates_in_the_millions_are_only_centred(crs):
    points = scatter(0, 0, 1000, 500, crs)
    far = points.translate(5e6, 4e6)
    plane = Plane.around(far, Notes())
    assert (plane.unit, plane.crs) == ("map units", points.crs)
    np.testing.assert_array_equal(in_plane(far), in_plane(points))
    np.testing.assert_allclose(plane.unproject(in_plane(far)), far.get_coordinates(), 0, 1e-5)


@pytest.mark.parametrize("points", [COLORADO, COLORADO.translate(360), COLORADO.to_crs(2232)])
def test_unproject_gives_back_the_users_coordinates(points):
    plane = Plane.around(points, Notes())
    np.testing.assert_allclose(plane.unproject(in_plane(points)), points.get_coordinates(), 1e-7)


@pytest.mark.parametrize("points", [COLORADO, COLORADO.to_crs(32613), scatter(0, 0, 1, 1, None)])
def test_missing_coordinates_stay_missing_and_any_number_of_rows_works(points):
    plane = Plane.around(points, Notes())
    good = points.get_coordinates().to_numpy()[0]
    xy = plane.project([[np.nan, good[1]], [np.inf, good[1]], good])
    assert np.isnan(xy[:2]).all()
    np.testing.assert_array_equal(xy[2:], plane.project([good]))
    assert plane.unproject(plane.project(np.empty((0, 2)))).shape == (0, 2)


def test_a_pickled_plane_gives_the_same_coordinates_on_many_threads():
    points = COLORADO.to_crs(2232)
    plane = pickle.loads(pickle.dumps(Plane.around(points, Notes())))
    with ThreadPoolExecutor(4) as threads:
        for xy in threads.map(plane.project, [points.get_coordinates().to_numpy()] * 8):
            np.testing.assert_array_equal(xy, in_plane(points))


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (scatter(-109, 37, -102, 41, 32613), "look like degrees.*set_crs..EPSG:4326"),
        (scatter(5, 50, 6, 51, 3857), "look like degrees.*set_crs..EPSG:4326"),
        (scatter(2e5, 4e6, 7e5, 5e6), "look like metres.*set_crs"),
        (scatter(37, -109, 41, -102), "latitude is over 90.*swapped.*set_crs"),
        (scatter(100, 85, 110, 90.5), "points are out of range.*set_crs"),
        (scatter(5e7, 4e6, 6e7, 5e6, 32613), "200 points off the globe.*set_crs"),
        (scatter(0, 0, 1e300, 1, None), "too large"),
        (scatter(1e6, 4e6, 2e6, 5e6, 4978), "no place on a map"),
        (gpd.GeoSeries([shapely.Point(), None]), "No point has coordinates"),
        (gpd.GeoSeries(shapely.points([[0, 0], [0, 0], [180, 0]]), crs=4326), "round the globe"),
    ],
)
def test_coordinates_that_cannot_be_what_they_claim_are_refused(points, message):
    with pytest.raises(InputError, match=message):
        Plane.around(points, Notes())


def test_a_small_plot_at_the_origin_of_its_own_projection_is_not_taken_for_degrees():
    points = scatter(0, 0, 50, 50, "+proj=tmerc +lon_0=5 +lat_0=52 +datum=WGS84")
    np.testing.assert_allclose(np.ptp(in_plane(points), axis=0), 50, atol=1)


def test_swapped_eastings_and_northings_are_warned_about():
    with pytest.warns(DataWarning, match="not swapped"):
        Plane.around(scatter(4.1e6, 2e5, 4.5e6, 7e5, 32613), Notes())


def test_a_state_gets_no_note_a_continent_a_note_and_a_hemisphere_a_warning():
    notes = Notes()
    Plane.around(COLORADO, notes)
    assert not list(notes)
    Plane.around(scatter(-133, 23, -52, 57), notes)
    assert "stretched" in next(iter(notes))
    with pytest.warns(DataWarning, match="too large for a plane"):
        Plane.around(scatter(-80, -60, 80, 60), Notes())


def test_the_edges_of_a_box_in_degrees_follow_the_parallels():
    plane = Plane.around(COLORADO, Notes())
    box = plane.to_plane(gpd.GeoSeries([shapely.box(-109, 37, -102, 41)], crs=4326))[0]
    on_edge = shapely.points(plane.project([[-105.31, 37], [-104.77, 41]]))
    assert shapely.distance(box.exterior, on_edge).max() < 2


@pytest.mark.parametrize(
    ("box", "parts", "west", "east"),
    [
        ((176, -20, 184, -15), 1, 175, 185),
        ((-184, -20, -176, -15), 1, -185, -175),
        ((179.9, -20, 180, -15), 2, -180, 180),
        ((-180, 88, 180, 90), 1, -180, 180),
        ((0, -90, 360, -88), 1, 0, 360),
    ],
)
def test_a_ring_across_180_or_round_a_pole_keeps_its_ground(box, parts, west, east):
    plane = Plane.around(scatter(*box), Notes())
    ring = shapely.Point(0, 0).buffer(4e5) - shapely.Point(1e3, 1e3).buffer(1e5)
    drawn = plane.from_plane([ring])[0]
    assert drawn.is_valid
    assert shapely.get_num_geometries(drawn) == parts
    assert west <= drawn.bounds[0] < drawn.bounds[2] <= east
    probes = np.random.default_rng(2).uniform(-5e5, 5e5, (500, 2))
    np.testing.assert_array_equal(
        shapely.contains_xy(drawn, plane.unproject(probes)), shapely.contains_xy(ring, probes)
    )


@pytest.mark.parametrize("crs", [4326, 3857, 8857])
def test_lines_and_polygons_are_cut_at_the_edge_of_the_map(crs):
    plane = Plane.around(scatter(176, -20, 184, -15).to_crs(32760).to_crs(crs), Notes())
    shapes = [shapely.LineString([(-2e5, 0), (2e5, 1e5)]), shapely.box(-2e5, -2e5, 2e5, 2e5)]
    drawn = plane.from_plane(shapes)
    assert drawn.crs == crs
    assert drawn.count_geometries().tolist() == [2, 2]
    line, polygon = plane.to_plane(drawn)
    assert line.length == pytest.approx(shapes[0].length, rel=1e-5)
    assert polygon.area == pytest.approx(shapes[1].area, rel=1e-4)


def test_no_shapes_and_empty_shapes_pass_through():
    plane = Plane.around(COLORADO, Notes())
    assert len(plane.to_plane(plane.from_plane([]))) == 0
    empty, missing = plane.to_plane(plane.from_plane([shapely.Polygon(), None]))
    assert empty.is_empty
    assert missing is None
