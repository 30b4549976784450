"""Z and M are columns, lines are points along them, and a polygon is a point inside it."""

import geopandas as gpd
import numpy as np
import pyogrio.raw
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal

import geostationarity as gst
from geostationarity.core.errors import DataWarning, Notes
from geostationarity.tools.common.inputs import load_sample, load_targets

RNG = np.random.default_rng(0)
X, Y, Z, M = RNG.uniform(0, 1000, (4, 40)) + np.array([[5e5], [5e6], [0], [0]])


def by_row(sample):
    return sample.per_row(sample.values)


def test_z_is_a_column_and_the_default_only_when_there_is_no_other():
    points = gpd.GeoDataFrame({"id": range(40)}, geometry=gpd.points_from_xy(X, Y, Z), crs=32632)
    assert_array_equal(by_row(load_sample(points, None)), Z)
    assert_array_equal(by_row(load_sample(points.assign(ph=M), "Z")), Z)
    assert_array_equal(by_row(load_sample(points.assign(ph=M), None)), M)
    assert_array_equal(by_row(load_sample(points.assign(Z=M), "z")), M)
    assert list(points.columns) == ["id", "geometry"]
    soundings = gpd.GeoDataFrame(geometry=shapely.multipoints(np.c_[X, Y, Z].reshape(2, 20, 3)))
    assert_array_equal(by_row(load_sample(soundings, "z")), Z)


@pytest.mark.parametrize("name", ['it is "m".gpkg', "route.shp"])
def test_m_is_read_from_a_file_and_the_result_can_be_written(tmp_path, name):
    texts = [f"POINT ZM ({x} {y} {z} {m})" for x, y, z, m in zip(X, Y, Z, M, strict=True)]
    shapes, path = (
        shapely.to_wkb(shapely.from_wkt(texts), flavor="iso"),
        tmp_path / name.replace('"', ""),
    )
    layer = {"layer": name[:-5]} if name.endswith("gpkg") else {}
    pyogrio.raw.write(
        str(path), shapes, [], [], geometry_type="Measured 3D Point", crs="EPSG:32632", **layer
    )
    assert_array_equal(gst.read_points(path)[["z", "m"]], np.c_[Z, M])
    gst.segment(path, "m", n_regions=1).to_file(tmp_path / "out.gpkg")
    assert_array_equal(gpd.read_file(tmp_path / "out.gpkg", layer="points")["m"], M)


def contours():
    """A cone that is 200 m high and falls 1 m in 24."""
    heights = np.arange(110, 200, 10)
    rings = [shapely.Point(5e5, 5e6).buffer(24 * (200 - height), 64).exterior for height in heights]
    return gpd.GeoDataFrame({"height": heights}, geometry=rings, crs=32632, index=[*"abcdefghi"])


@pytest.mark.parametrize("crs", [32632, 4326])
def test_contours_become_evenly_spaced_points_on_them(crs):
    with pytest.warns(DataWarning, match="along 9 lines, about 110 m apart"):
        sample = load_sample(contours().to_crs(crs), "height")
    points = sample.points.to_crs(32632)
    assert_allclose(
        200 - points.distance(shapely.Point(5e5, 5e6)) / 24, points["height"], atol=0.01
    )
    outermost = points.loc["a"].get_coordinates().to_numpy()
    assert_allclose(np.hypot(*np.diff(outermost, axis=0).T), 110, rtol=0.01)


def test_the_cone_is_recovered_because_contours_are_exact_where_counts_on_lines_are_not():
    xy = RNG.uniform(-1400, 1400, (100, 2))
    with pytest.warns(DataWarning, match="along 9 lines"):
        model = gst.fit_kriging(contours(), "height", regions=None)
        assert not load_sample(contours().assign(n=np.arange(9) % 3), "n").on_contours
    found = model.predict(gpd.GeoSeries.from_xy(5e5 + xy[:, 0], 5e6 + xy[:, 1], crs=32632))
    # A twentieth of the interval between the contours.
    assert np.median(np.abs(found["prediction"] - (200 - np.hypot(*xy.T) / 24))) < 0.5


def test_contours_are_exact_in_the_folds_too_and_not_rounded_to_their_interval():
    everywhere = contours().iloc[:1].envelope
    with pytest.warns(DataWarning, match="along 9 lines"):
        result = gst.cross_validate(
            contours(), "height", regions=everywhere, folds=2, holdout="random"
        )
    assert (result.residuals["lower"] < result.residuals["upper"]).all()


def test_z_is_interpolated_along_lines_even_across_180_and_other_rows_stay():
    tracks = [
        shapely.MultiLineString(
            [[(179.9, y, 0), (-179.9, y, 20)], [(-179.8, y, 30), (-179.7, y, 40)]]
        )
        for y in np.linspace(0, 0.3, 6)
    ]
    mixed = gpd.GeoDataFrame(geometry=[shapely.Point(180, 0.1, 10), *tracks, None], crs=4326)
    with pytest.warns(DataWarning):
        sample = load_sample(mixed, "z")
    points = sample.points[:-1]
    assert_allclose(points["z"], 100 * (points.geometry.x % 360 - 179.9), atol=1e-6)
    assert not points["z"].between(20.01, 29.99).any()
    assert list(sample.points.index.unique()) == list(range(8))


def test_a_polygon_stands_for_a_point_inside_it_and_a_target_line_for_its_middle():
    centres = gpd.GeoSeries.from_xy(X, Y, crs=32632)
    discs = gpd.GeoDataFrame({"v": Z}, geometry=centres.buffer(5))
    rings = discs.set_geometry(discs.difference(centres.buffer(4)))
    with pytest.warns(DataWarning, match="middle of 40 shapes"):
        whole, hollow = load_sample(discs, "v"), load_sample(rings, "v")
    assert_allclose(whole.plane.unproject(whole.row_xy), np.c_[X, Y], atol=0.01)
    assert shapely.contains_xy(rings.geometry, hollow.plane.unproject(hollow.row_xy)).all()
    bend = gpd.GeoSeries([shapely.LineString([(5e5, 5e6), (500_010, 5e6), (500_010, 5_000_010)])])
    with pytest.warns(DataWarning, match="middle of 1 shape"):
        target = load_targets(bend.set_crs(32632), whole, Notes())
    assert_allclose(whole.plane.unproject(target.xy), [[500_010, 5e6]], atol=0.01)
