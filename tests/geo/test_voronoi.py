import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import affinity, box

from geostationarity.core.errors import Notes
from geostationarity.geo.area import StudyArea
from geostationarity.geo.plane import Plane
from geostationarity.geo.voronoi import region_shapes
from geostationarity.methods.kriging.layout import VoronoiLayout
from geostationarity.methods.regions.tracing import traced

# A CRS to lay the square from -1 to 1 out in, its centre and scale there, and the user's CRS.
PLACES = {
    "planar": (None, (0, 0), 1, None),
    "planar millions": (None, (5e6, 4e6), 100, None),
    "degrees": (4326, (-105, 39), 3, 4326),
    "feet": (32613, (5e5, 43e5), 2e5, 2232),
    "0 to 360": (4326, (180, -17), 3, 4326),
    "across 180": (32760, (8e5, 81e5), 3e5, 4326),
    "across 180 in Web Mercator": (32760, (8e5, 81e5), 3e5, 3857),
    "across 180 in Robinson": (32760, (8e5, 81e5), 3e5, "ESRI:54030"),
    "across the edge of a Pacific map": (4326, (-30, 35), 3, "+proj=merc +lon_0=150"),
    "round the pole": (3031, (0, 0), 3e5, 4326),
    "beside the pole": (3413, (1e5, 5e4), 3e5, 4326),
}
SQUARE = box(-1, -1, 1, 1)
CORNERS = shapely.MultiPoint(shapely.get_coordinates(SQUARE))

lattice = st.integers(-4, 4).map(lambda step: step / 4)
coordinate = st.one_of(lattice, st.floats(-1.5, 1.5))
position = st.tuples(coordinate, coordinate)
discs = st.builds(lambda xy, r: shapely.Point(xy).buffer(r, 2), position, st.floats(0.05, 0.4))
boundaries = st.builds(
    lambda holes, islands: shapely.union_all([SQUARE - shapely.union_all(holes), *islands]),
    st.lists(discs, min_size=1, max_size=3),
    st.lists(discs, max_size=3),
)


def on_a_line(start, end, count):
    return np.linspace(start, end, count)


def on_a_circle(count):
    angles = np.arange(count) * 2 * np.pi / count
    return np.column_stack([np.cos(angles), np.sin(angles)]) / 2


seed_sets = st.one_of(
    st.lists(position, min_size=1, max_size=8).map(np.array),
    st.builds(on_a_line, position, position, st.integers(2, 5)),
    st.builds(on_a_circle, st.integers(3, 8)),
)


def lay_out(place, boundary):
    crs, (x, y), scale, users_crs = PLACES[place]
    corners, outline = (
        gpd.GeoSeries([affinity.affine_transform(shape, [scale, 0, 0, scale, x, y])], crs=crs)
        for shape in (CORNERS, boundary)
    )
    corners = corners.to_crs(users_crs) if crs else corners
    plane = Plane.around(corners, Notes())
    centres = plane.project(outline.representative_point().get_coordinates(), crs)
    return StudyArea.of(outline, plane, centres, Notes()), plane


def check_partition(regions, seeds, area, plane):
    shapes, outline = regions.to_numpy(), area.outline
    assert regions.crs == plane.crs
    assert regions.geom_type.tolist() == ["MultiPolygon"] * len(seeds)
    assert regions.is_valid.all()
    assert shapely.area(shapes).sum() == pytest.approx(outline.area, rel=1e-9)
    assert (shapely.union_all(shapes) ^ outline).area < 1e-9 * outline.area
    check_shared_vertices(shapes)

    probes = np.random.default_rng(0).uniform(-0.5, 0.5, (200, 2)) * plane.span
    distances = np.linalg.norm(probes[:, None] - seeds, axis=2)
    for shape, distance in zip(shapes, distances.T, strict=True):
        held = shapely.contains_xy(shape, plane.unproject(probes))
        assert (distance[held] <= distances[held].min(axis=1) + 1e-9 * plane.span).all()


def check_shared_vertices(shapes):
    """Neighbours do not overlap, and a vertex of one on the other's edge is a vertex of both."""
    for index, shape in enumerate(shapes):
        for other in shapes[:index]:
            assert not shapely.relate_pattern(shape, other, "T********")
            shared = shapely.get_coordinates(shape & other).tolist()
            for each in (shape, other):
                assert set(map(tuple, shared)) <= set(map(tuple, shapely.get_coordinates(each)))


@pytest.mark.parametrize("place", PLACES)
@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(boundary=boundaries, seeds=seed_sets)
def test_regions_are_valid_do_not_overlap_and_cover_the_boundary(place, boundary, seeds):
    area, plane = lay_out(place, boundary)
    seeds = seeds * plane.span / 3
    check_partition(region_shapes(VoronoiLayout(seeds), area, plane), seeds, area, plane)


@pytest.mark.parametrize("place", ["planar", "across 180", "round the pole"])
@pytest.mark.parametrize(
    "seeds",
    [[[0, 0]], [[-1, 0], [1, 0]], on_a_line((0, -1), (0, 1), 4), on_a_circle(4), on_a_circle(6)],
    ids=["one", "two", "collinear", "square", "cocircular"],
)
def test_seeds_that_break_voronoi_routines_each_get_a_region(place, seeds):
    area, plane = lay_out(place, SQUARE - box(0.2, 0.3, 0.4, 0.5))
    seeds = np.array(seeds) * plane.span / 4
    regions = region_shapes(VoronoiLayout(seeds), area, plane)
    check_partition(regions, seeds, area, plane)
    assert not regions.is_empty.any()


@pytest.mark.parametrize("place", PLACES)
def test_curved_regions_with_holes_and_parts_tile_the_boundary(place):
    area, plane = lay_out(place, SQUARE - box(0.2, 0.3, 0.4, 0.5))
    unit, probes = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 400, 2))
    waves = np.column_stack([np.sin(11 * unit[:, 0]), np.cos(9 * unit[:, 1]), np.full(400, 0.6)])
    layout = traced(unit * plane.span, waves)
    shapes, outline = region_shapes(layout, area, plane).to_numpy(), area.outline
    assert shapely.is_valid(shapes).all()
    assert shapely.area(shapes).sum() == pytest.approx(outline.area, rel=1e-9)
    check_shared_vertices(shapes)
    for label, shape in enumerate(shapes):
        held = shapely.contains_xy(shape, plane.unproject(probes * plane.span))
        assert set(layout.labels(probes[held] * plane.span)) == {label}


def test_regions_come_in_seed_order_and_a_cell_off_the_area_is_empty():
    area, plane = lay_out("planar", SQUARE)
    regions = region_shapes(
        VoronoiLayout(np.array([[1.0, 0], [9, 9], [0, 0], [1, 0]])), area, plane
    )
    assert regions[0].equals(box(0.5, -1, 1, 1))
    assert regions[2].equals(box(-1, -1, 0.5, 1))
    assert regions.is_empty.tolist() == [False, True, False, True]


def test_a_boundary_from_minus_180_is_cut_for_points_that_count_from_0():
    points = gpd.GeoSeries.from_xy([252, 258], [38, 40], crs=4326)
    plane = Plane.around(points, Notes())
    seeds = plane.project(points.get_coordinates())
    area = StudyArea.of(box(-109, 37, -101, 41), plane, seeds, Notes())
    regions = region_shapes(VoronoiLayout(seeds), area, plane)
    assert shapely.contains_xy(regions.to_numpy(), [-108, -102], [38, 40]).all()
