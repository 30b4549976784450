from dataclasses import replace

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

from geostationarity.core import palette
from geostationarity.drawing.basemap import MAX_DRAWN_POINTS
from geostationarity.drawing.region_map import draw_regions
from geostationarity.drawing.surface_map import draw_surface
from geostationarity.geo.grid import Grid
from geostationarity.geo.voronoi import region_shapes
from geostationarity.methods.kriging.layout import VoronoiLayout
from geostationarity.tools.inputs import load_sample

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


@pytest.mark.parametrize("longitude", [10, 180])
def test_the_scale_bar_measures_true_distances_both_ways(longitude):
    sample = sample_at(longitude, 65, 4326)
    ax = draw_halves(sample)
    length, label = scale_bar(ax)
    assert label == f"{length / 1000:g} km"
    assert ax.get_aspect() == 1
    lonlat = sample.points.get_coordinates().to_numpy()
    true = Geod(ellps="WGS84").inv(*lonlat[:-1].T, *lonlat[1:].T)[2]
    drawn = np.hypot(*np.diff(sample.row_xy, axis=0).T)
    np.testing.assert_allclose(drawn, true, rtol=0.005)
    assert np.ptp(ax.get_xlim()) < 1.3 * true.max()
    assert set(map(tuple, dots(ax)[0].get_offsets())) == set(map(tuple, sample.row_xy))


def test_without_a_crs_the_scale_is_in_map_units():
    assert scale_bar(draw_halves(sample_at(0, 0, None))) == (1, "1 map unit")


def test_no_border_is_drawn_along_180_degrees():
    sample = sample_at(180, 0, 4326)
    ax = draw_halves(sample)
    borders = next(each for each in ax.collections if isinstance(each, LineCollection))
    x, y = np.concatenate(borders.get_segments()).T
    assert np.ptp(x) > 0.8 * sample.plane.span
    assert np.ptp(y) < 0.01 * sample.plane.span


def test_regions_have_their_own_tints_and_holes_have_none():
    boundary = shapely.box(-3, -3, 3, 3) - shapely.box(-2.8, 2, -2, 2.8)
    sample = sample_at(0, 0, None, boundary)
    ax = draw_halves(sample)
    south, north, hole = colours_at(
        ax, sample.plane.project([[2.8, -2.8], [2.8, 2.8], [-2.4, 2.4]])
    )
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
    assert set(map(tuple, hollow.get_offsets())) == set(map(tuple, sample.row_xy[[3, 7]]))
    assert (hollow.get_facecolor() == 1).all()
    assert marked.get_offsets().tolist() == [sample.xy[5].tolist()]
    assert legend(ax)[-2:] == ["Its region is uncertain", "Outlier, set aside"]


def test_a_million_points_are_thinned_and_the_legend_says_so():
    xy = np.random.default_rng(1).uniform(-1, 1, (1_000_000, 2))
    ax = draw_halves(replace(sample_at(0, 0, None), xy=xy, values=xy[:, 0]))
    assert len(dots(ax)[0].get_offsets()) == MAX_DRAWN_POINTS
    assert legend(ax)[-1] == "10,000 of 1,000,000 points"


@pytest.mark.parametrize(("longitude", "crs"), [(0, None), (10, 4326), (180, 4326)])
def test_each_cell_of_a_surface_is_drawn_where_it_lies(longitude, crs):
    sample = sample_at(longitude, 50 if crs else 0, crs)
    grid = Grid.covering(sample.area, sample.plane, cells_along=6)
    values = np.random.default_rng(2).integers(0, 2, (grid.height, grid.width)).astype(float)
    values[0, 0] = np.nan
    ax = draw_surface(sample, grid, values, COLUMN, ["#ff0000", "#0000ff"], Figure().subplots())
    for overlay in ax.collections[1:]:
        overlay.set_visible(False)
    centres = grid.in_plane(sample.plane)
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    seen = shapely.contains_xy(shapely.box(left, bottom, right, top), centres)
    ax.artists[0].set_visible(False)
    red, green, _ = colours_at(ax, centres[seen]).T
    assert seen.sum() > 12
    np.testing.assert_array_equal(np.where(green == 1, np.nan, 1 - red), values.ravel()[seen])


def test_a_constant_surface_can_be_drawn():
    sample = sample_at(0, 0, None)
    grid = Grid.covering(sample.area, sample.plane, cells_along=4)
    values = np.ones((grid.height, grid.width))
    ax = draw_surface(sample, grid, values, "std", palette.VALUE_RAMP, Figure().subplots())
    assert (colours_at(ax, [[0, 0]]) < 1).any()
