import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import geostationarity as gst

POINTS, STATE = gst.datasets.colorado()
PLAINS, MOUNTAINS = POINTS.geometry.x > -104.3, POINTS.geometry.x < -105.7


@pytest.fixture(scope="module")
def split():
    return gst.segment(POINTS, "precip", boundary=STATE)


@pytest.mark.parametrize("n_regions", [None, 2])
def test_the_papers_method_splits_the_plains_from_the_mountains(n_regions):
    paper = {"method": "voronoi", "transform": "log", "nugget": 0}
    labels = gst.segment(POINTS, "precip", n_regions=n_regions, **paper).labels
    plains = labels[PLAINS].mode()[0]
    assert (labels[PLAINS] == plains).mean() > 0.85
    assert (labels[MOUNTAINS] == plains).mean() < 0.05


def test_regions_tile_the_boundary_and_hold_their_points(split):
    shapes, outline = split.regions.geometry.to_numpy(), STATE.union_all()
    assert shapely.is_valid(shapes).all()
    assert shapely.area(shapes).sum() == pytest.approx(outline.area, rel=1e-9)
    assert shapely.union_all(shapes).symmetric_difference(outline).area < 1e-9
    joined = gpd.sjoin(POINTS, split.regions[["region", "geometry"]])
    assert (joined["region"] == split.labels[joined.index]).all()
    assert list(split.regions["n_points"]) == list(split.labels.value_counts().sort_index())
    assert list(split.regions["mean"]) == pytest.approx(
        POINTS["precip"].groupby(split.labels).mean()
    )
    assert split.criteria.idxmin() == split.n_regions


@pytest.mark.parametrize("method", ["likelihood", "voronoi"])
def test_labels_are_the_same_in_any_crs_and_row_order(method):
    expected = gst.segment(POINTS, "precip", method=method, max_regions=3).labels
    for crs in (2232, 3857):
        moved = POINTS.to_crs(crs).sample(frac=1, random_state=0)
        result = gst.segment(moved, "precip", method=method, max_regions=3, boundary=STATE)
        assert result.labels.sort_index().equals(expected)
        assert result.regions.crs == moved.crs


def to_border(points):
    return (points.geometry.x + points.geometry.y / 2 - 0.75).abs()


@pytest.mark.slow
def test_firmness_is_low_at_the_border_and_foretells_how_often_a_label_is_right():
    fields = [gst.simulate("two-regions", 300, range=0.5, rng=seed) for seed in range(6)]
    splits = [gst.segment(points, "value", n_regions=2) for points in fields]
    firmness = np.concatenate([split.firmness for split in splits])
    labels = np.concatenate([split.labels for split in splits])
    right = labels == np.concatenate([points["region"] for points in fields])
    near = np.concatenate([to_border(points) < 0.03 for points in fields])
    assert firmness[near].mean() < 0.9
    for group in (firmness < 0.9, firmness >= 0.9):
        assert right[group].mean() == pytest.approx(firmness[group].mean(), abs=0.15)


@pytest.mark.parametrize("n", [500, 1500])
def test_two_regions_are_found_and_points_far_from_the_border_are_firm(n):
    points = gst.simulate("two-regions", n, range=0.5)
    result = gst.segment(points, "value", max_regions=3)
    right = result.labels == points["region"]
    assert result.n_regions == 2
    assert right.mean() > 0.93
    assert result.firmness[to_border(points) > 0.2].mean() > 0.98
    assert result.regions["roughness"][0] / result.regions["roughness"][1] == pytest.approx(
        2, abs=0.4
    )


def test_stationary_fields_are_left_whole():
    fields = [gst.simulate(n=200, rng=seed) for seed in range(8)]
    assert sum(gst.segment(each, "value", max_regions=2).n_regions > 1 for each in fields) <= 1


def test_a_skipped_row_stays_in_the_output_without_a_region():
    points = gst.simulate(n=60)
    points.loc[3, "value"] = np.nan
    with pytest.warns(gst.DataWarning, match="Skipped 1 of 60"):
        result = gst.segment(points, "value", n_regions=2)
    assert list(np.flatnonzero(result.points["region"].isna())) == [3]
    assert list(result.points["region_1"]) == list(points["region"])


def test_more_regions_than_the_points_allow_are_refused():
    with pytest.raises(gst.InputError, match="Cannot make 20 regions"):
        gst.segment(gst.simulate(n=40), "value", n_regions=20)


def test_the_raster_agrees_with_the_polygons(split, tmp_path):
    split.to_file(tmp_path / "regions.tif", resolution=5000)
    with rasterio.open(tmp_path / "regions.tif") as raster:
        numbers, polygons = raster.read(1), split.regions.to_crs(raster.crs)
    for number, area in zip(polygons["region"], polygons.area, strict=True):
        assert (numbers == number).sum() * 5000**2 == pytest.approx(area, rel=0.02)


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_sorting_the_points_afterwards_does_not_change_a_result():
    points = gst.simulate("two-regions", 60)
    split = gst.segment(points, "value", n_regions=2)
    before = split.points
    points.sort_values("value", inplace=True)
    assert split.points.equals(before)
