from dataclasses import replace
from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from pyproj import Geod

import geostationarity as gst
from geostationarity.core import palette
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.errors import InputError
from geostationarity.drawing.area_map import draw_areas
from geostationarity.drawing.basemap import MAX_DRAWN_POINTS, drawn_sites
from geostationarity.drawing.map_view import MapView
from geostationarity.drawing.region_map import draw_regions
from geostationarity.drawing.surface_map import draw_surface
from geostationarity.geo.grid import Grid
from geostationarity.geo.voronoi import region_shapes
from geostationarity.methods.kriging.layout import VoronoiLayout
from geostationarity.tools.common.inputs import load_sample

# Read as mathtext, this name is a syntax error.
COLUMN = r"$\frac$ per m²"


def sample_at(x, y, crs, boundary=None):
    """Points in a box four units wide and two high around ``x`` and ``y``."""
    east, north, values = np.random.default_rng(0).uniform(-1, 1, (3, 60))
    east = x + 2 * east if crs is None else (x + 2 * east + 180) % 360 - 180
    points = gpd.GeoDataFrame({COLUMN: values}, geometry=gpd.points_from_xy(east, y + north))
    return load_sample(points.set_crs(crs) if crs else points, COLUMN, boundary=boundary)


def draw_halves(sample, doubtful=(), **keywords):
    """A southern region and a northern one."""
    seeds = np.array([[0, -0.1], [0, 0.1]]) * sample.plane.span
    table = {"region": [1, 2], "position": ["south", "north"]}
    regions = gpd.GeoDataFrame(
        table, geometry=region_shapes(VoronoiLayout(seeds), sample.area, sample.plane)
    )
    labels = pd.Series(1 + (sample.row_xy[:, 1] > 0))
    firmness = pd.Series(np.where(labels.index.isin(doubtful), 0.5, 1.0))
    return draw_regions(sample, regions, labels, firmness, Figure().subplots(), **keywords)


def colours_at(ax, places):
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    columns, rows = ax.transData.transform(places).astype(int).T
    return pixels[rows, columns]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def dots(ax):
    return [each for each in ax.collections if isinstance(each, PathCollection)]


def scale_bar(ax):
    (bar,) = (each for each in ax.artists if isinstance(each, AnchoredSizeBar))
    return bar.size_bar.get_children()[0].get_width(), bar.txt_label.get_text()


@pytest.mark.parametrize(("longitude", "crs"), [(10, None), (180, None), (10, 3857)])
def test_the_points_over_the_regions_are_where_the_users_layer_has_them(longitude, crs):
    sample = sample_at(longitude, 65, 4326)
    ax = draw_halves(sample, crs=crs)
    theirs = sample.points.to_crs(crs or 4326).get_coordinates().to_numpy()
    ours, theirs = (ax.transData.transform(xy) for xy in (dots(ax)[0].get_offsets(), theirs))
    np.testing.assert_allclose(np.sort(ours, axis=0), np.sort(theirs, axis=0), atol=0.01)
    assert np.ptp(ours[:, 0]) > 0.5 * ax.bbox.width


def test_without_a_crs_the_scale_is_in_map_units():
    assert scale_bar(draw_halves(sample_at(0, 0, None))) == (pytest.approx(1), "1 map unit")


def test_no_border_is_drawn_along_180_degrees():
    sample = sample_at(180, 0, 4326)
    ax = draw_halves(sample)
    borders = next(each for each in ax.collections if isinstance(each, LineCollection))
    x, y = np.concatenate(borders.get_segments()).T
    assert np.ptp(x) > 3
    assert np.ptp(y) < 0.04


def test_regions_have_their_own_tints_and_holes_have_none():
    boundary = shapely.box(-3, -3, 3, 3) - shapely.box(-2.8, 2, -2, 2.8)
    sample = sample_at(0, 0, None, boundary)
    ax = draw_halves(sample)
    south, north, hole = colours_at(ax, [[2.8, -2.8], [2.8, 2.8], [-2.4, 2.4]])
    for number, tint in ((1, south), (2, north)):
        strength = (1 - tint).sum() / (1 - np.array(to_rgb(palette.region_colour(number)))).sum()
        expected = 1 - strength * (1 - np.array(to_rgb(palette.region_colour(number))))
        assert strength > 0.1
        np.testing.assert_allclose(tint, expected, atol=0.01)
    assert (hole == 1).all()
    assert legend(ax) == ["Region 1, south", "Region 2, north", "Measured point"]


def test_a_region_outside_the_boundary_is_left_out():
    ax = draw_halves(sample_at(0, 0, None, shapely.box(-2, 0.3, 2, 1)))
    assert legend(ax) == ["Region 2, north", "Measured point"]


def test_doubtful_points_are_hollow_and_outliers_are_marked():
    sample = sample_at(0, 0, None)
    ax = draw_halves(sample, doubtful=[3, 7], outliers=np.arange(60) == 5)
    solid, hollow, marked = dots(ax)
    assert len(solid.get_offsets()) == 58
    places = sample.points.get_coordinates().to_numpy()
    np.testing.assert_allclose(np.sort(hollow.get_offsets(), 0), np.sort(places[[3, 7]], 0), 1e-6)
    assert (hollow.get_facecolor() == 1).all()
    np.testing.assert_allclose(marked.get_offsets(), places[sample.site_of_row == 5], 1e-6)
    assert legend(ax)[-2:] == ["Its region is uncertain", "Outlier, set aside"]


def test_a_million_points_are_thinned_and_the_legend_says_so():
    xy = np.random.default_rng(1).uniform(-1, 1, (1_000_000, 2))
    ax = draw_halves(replace(sample_at(0, 0, None), xy=xy, values=xy[:, 0]))
    assert len(dots(ax)[0].get_offsets()) == MAX_DRAWN_POINTS
    assert legend(ax)[-1] == "10,000 of 1,000,000 points"


@pytest.mark.parametrize(
    ("longitude", "crs", "drawn_in"),
    [(0, None, None), (10, 4326, None), (180, 4326, None), (10, 4326, 32632), (10, 4326, 3857)],
)
def test_each_cell_of_a_surface_is_drawn_where_it_lies(longitude, crs, drawn_in):
    sample = sample_at(longitude, 50 if crs else 0, crs)
    grid = Grid.covering(sample.area, sample.plane, cells_along=6)
    values = np.random.default_rng(2).integers(0, 2, (grid.height, grid.width)).astype(float)
    values[0, 0] = np.nan
    ramp, ax = ["#ff0000", "#0000ff"], Figure().subplots()
    draw_surface(sample, grid, values, COLUMN, ramp, ax, crs=drawn_in)
    for overlay in (*ax.collections[-2:], *ax.artists):
        overlay.set_visible(False)
    centres = gpd.GeoSeries.from_xy(*grid.centres().T, crs=grid.crs)
    centres = (centres.to_crs(drawn_in or crs) if crs else centres).get_coordinates().to_numpy()
    shares = (ax.transData + ax.transAxes.inverted()).transform(centres)
    seen = ((shares > 0.01) & (shares < 0.99)).all(axis=1)
    red, green, _ = colours_at(ax, centres[seen]).T
    assert seen.sum() > 12
    np.testing.assert_array_equal(np.where(green == 1, np.nan, 1 - red), values.ravel()[seen])


def test_a_constant_surface_can_be_drawn():
    sample = sample_at(0, 0, None)
    grid = Grid.covering(sample.area, sample.plane, cells_along=4)
    values = np.ones((grid.height, grid.width))
    ax = draw_surface(sample, grid, values, "std", palette.VALUE_RAMP, Figure().subplots())
    assert (colours_at(ax, [[0, 0]]) < 1).any()


def flat_map(sample, **keywords):
    grid = Grid.covering(sample.area, sample.plane, cells_along=8)
    values, ax = np.zeros((grid.height, grid.width)), Figure().subplots()
    return draw_surface(sample, grid, values, "v", palette.VALUE_RAMP, ax, **keywords)


@pytest.mark.parametrize(
    ("longitude", "crs", "drawn_in"),
    [(10, 4326, None), (180, 4326, None), (10, 32632, None), (10, 32632, 4326), (180, 4326, 32660)],
)
def test_the_users_own_layer_shows_on_top_of_the_map(longitude, crs, drawn_in):
    points = sample_at(longitude, 65, 4326).points.to_crs(crs)
    ax = flat_map(load_sample(points, COLUMN), crs=drawn_in)
    ours = ax.transData.transform(dots(ax)[0].get_offsets())
    layer = points.to_crs(drawn_in or crs)
    layer.plot(ax=ax, color="#ff0000", markersize=30)
    places = layer.get_coordinates().to_numpy()
    np.testing.assert_array_equal(colours_at(ax, places), np.tile([1, 0, 0], (60, 1)))
    assert np.ptp(ours[:, 0]) > 0.5 * ax.bbox.width
    ours, theirs = (ax.transData.transform(xy) for xy in (dots(ax)[0].get_offsets(), places))
    np.testing.assert_allclose(np.sort(ours, axis=0), np.sort(theirs, axis=0), atol=0.01)


@pytest.mark.parametrize(("longitude", "drawn_in"), [(10, None), (180, None), (10, 3857)])
def test_the_scale_bar_is_true_both_ways_in_any_crs(longitude, drawn_in):
    sample = sample_at(longitude, 65, 4326)
    ax = flat_map(sample, crs=drawn_in)
    ax.figure.draw_without_rendering()
    (bar,) = (each for each in ax.artists if isinstance(each, AnchoredSizeBar))
    pixels = bar.size_bar.get_children()[0].get_window_extent().width
    metres = 1000 * float(bar.txt_label.get_text().removesuffix(" km"))
    for bearing in (0, 90):
        ends = [Geod(ellps="WGS84").fwd(longitude, 65, bearing, s * metres / 2) for s in (-1, 1)]
        ends = gpd.GeoSeries.from_xy(*np.transpose(ends)[:2], crs=4326).to_crs(drawn_in or 4326)
        drawn = ax.transData.transform(ends.get_coordinates().to_numpy())
        assert np.hypot(*(drawn[1] - drawn[0])) == pytest.approx(pixels, rel=0.02)


def test_north_is_where_the_meridian_runs():
    sample = sample_at(90, -75, 4326)
    assert MapView.of(sample.plane, sample.area).north() == pytest.approx(0, abs=0.01)
    assert MapView.of(sample.plane, sample.area, 3031).north() == pytest.approx(90, abs=0.5)


def test_a_map_round_the_pole_is_not_drawn_in_degrees_and_has_no_north():
    east, north, values = np.random.default_rng(0).uniform(-1, 1, (3, 60))
    places = gpd.points_from_xy(180 * east, 86 + 3 * north, crs=4326)
    sample = load_sample(gpd.GeoDataFrame({"v": values}, geometry=places), "v")
    view = MapView.of(sample.plane, sample.area)
    assert (view.crs.to_epsg(), view.north()) == (3995, None)
    with pytest.raises(InputError, match="in one piece"):
        flat_map(sample, crs=4326)


@pytest.mark.parametrize(("crs", "drawn_in"), [(None, 4326), (4326, "nonsense")])
def test_a_crs_that_cannot_be_drawn_in_is_refused(crs, drawn_in):
    with pytest.raises(InputError, match="crs"):
        flat_map(sample_at(0, 0, crs), crs=drawn_in)


def test_a_point_has_the_colour_of_a_cell_with_its_value_and_cut_ends_say_so():
    sample = sample_at(0, 0, None)
    grid = Grid.covering(sample.area, sample.plane, cells_along=8)
    values = np.resize([-0.5, 0.5], (grid.height, grid.width))
    ax = Figure().subplots()
    draw_surface(sample, grid, values, "v", palette.VALUE_RAMP, ax, like_points=True)
    expected = ax.images[0].to_rgba(sample.values[drawn_sites(sample)])
    np.testing.assert_allclose(dots(ax)[0].get_facecolors(), expected)
    ticks = [label.get_text() for label in ax.child_axes[0].get_yticklabels()]
    assert (ticks[0], ticks[-1]) == ("≤ −0.5", "≥ 0.5")


def test_no_label_covers_a_small_polygon_or_another_label():
    squares = [shapely.box(x, 0, x + 0.06, 0.06) for x in np.arange(0, 0.8, 0.1)]
    areas = gpd.GeoDataFrame({"expected": np.arange(8.0)}, geometry=squares)
    areas.attrs["threshold"] = None
    labels, ax = dict(enumerate("12345678")), Figure().subplots()
    colours = ColourRange(0, 8), palette.VALUE_RAMP
    draw_areas(sample_at(0, 0, None), areas, labels, *colours, "v", None, ax)
    ax.figure.draw_without_rendering()
    extents = [text.get_window_extent().transformed(ax.transData.inverted()) for text in ax.texts]
    boxes = [shapely.box(*extent.extents) for extent in extents]
    assert len(boxes) >= 6
    assert not any(a.intersects(b) for a, b in combinations([*boxes, *squares], 2))


@pytest.mark.parametrize("given", ["std", np.empty(2, dtype=object)])
def test_a_band_or_several_axes_in_place_of_one_are_refused(given):
    known = gst.Covariance(sill=1, range=0.5, nugget=0.1)
    grid = gst.fit_kriging(gst.simulate(n=30), "value", covariance=known).grid(1)
    with pytest.raises(gst.InputError, match="one matplotlib Axes"):
        grid.plot(given)
