import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import geostationarity as gst
from geostationarity.tools.common.results import workings

UNIT = gst.simulate("island", 800, rng=1)
POINTS = UNIT.set_geometry(UNIT.scale(2, 2, origin=(0, 0)).translate(10, 50), crs=4326)
BOX = shapely.box(10, 50, 12, 52)


@pytest.fixture(scope="module")
def split():
    return gst.segment(POINTS, "value", boundary=BOX, max_regions=3)


def agreement(labels, truth):
    return max(np.mean(labels == truth), np.mean(labels != truth))


def test_an_island_is_one_region_and_a_hole_in_the_other(split):
    assert (split.n_regions, split.borders) == (2, "curved")
    assert agreement(split.labels, POINTS["region"]) > 0.93
    shapes = split.regions.set_index("position").geometry
    assert [len(part.interiors) for part in shapes["outer part"].geoms] == [1]
    assert shapes["centre"].within(BOX)


def test_curved_regions_tile_the_boundary_and_hold_their_points(split):
    shapes = split.regions.geometry.to_numpy()
    assert shapely.is_valid(shapes).all()
    assert shapely.coverage_is_valid(shapes)
    assert shapely.area(shapes).sum() == pytest.approx(BOX.area, rel=1e-9)
    joined = gpd.sjoin(POINTS[["geometry"]], split.regions[["region", "geometry"]])
    assert joined["region"].sort_index().tolist() == split.labels.tolist()


def test_the_raster_agrees_with_curved_polygons(split, tmp_path):
    split.to_file(tmp_path / "regions.tif", resolution=2000)
    with rasterio.open(tmp_path / "regions.tif") as raster:
        numbers, polygons = raster.read(1), split.regions.to_crs(raster.crs)
    assert np.bincount(numbers.ravel())[1:] * 2000**2 == pytest.approx(polygons.area, rel=0.02)


def test_labels_are_least_firm_where_they_are_wrong(split):
    right = split.labels == POINTS["region"]
    right = right == (right.mean() > 0.5)
    assert split.firmness[right].mean() > 0.93
    assert split.firmness[~right].mean() < 0.85


def test_kriging_finds_the_same_regions_and_takes_them_to_other_points(split):
    sizes = split.regions["n_points"].tolist()
    assert gst.fit_kriging(POINTS, "value").parameters["n_points"].tolist() == sizes
    model = gst.fit_kriging(POINTS[:300].to_crs(3857), "value", regions=split)
    expected = split.labels[:300].value_counts().sort_index()
    assert model.parameters["n_points"].tolist() == expected.tolist()


@pytest.mark.parametrize(("borders", "expected"), [("auto", "straight"), ("curved", "curved")])
def test_a_straight_border_stays_straight_unless_curves_are_asked_for(borders, expected):
    points = gst.simulate("two-regions", 300, range=0.5, rng=2)
    result = gst.segment(points, "value", borders=borders, max_regions=2)
    assert result.borders == result.summary()["borders"] == expected
    assert agreement(result.labels, points["region"]) > 0.9


def test_straight_borders_make_convex_regions_even_of_an_island():
    square = shapely.box(0, 0, 1, 1)
    result = gst.segment(UNIT[:300], "value", borders="straight", n_regions=2, boundary=square)
    assert result.regions.convex_hull.area.sum() == pytest.approx(1)


@pytest.mark.filterwarnings("ignore::geostationarity.DataWarning")
@pytest.mark.parametrize("sites", ["few", "grid", "two transects", "three towns"])
def test_curved_regions_can_be_forced_on_awkward_sites(sites):
    generator = np.random.default_rng(0)
    xy = {
        "few": generator.random((30, 2)),
        "grid": np.argwhere(np.ones((12, 12))),
        "two transects": np.argwhere(np.ones((60, 2))) * [1, 10],
        "three towns": generator.random((120, 2)) + 1000 * np.eye(3, 2)[np.arange(120) % 3],
    }[sites]
    values = generator.normal(size=len(xy))
    points = gpd.GeoDataFrame({"value": values}, geometry=gpd.points_from_xy(*xy.T))
    result = gst.segment(points, "value", borders="curved", n_regions=3)
    assert sorted(set(result.labels)) == [1, 2, 3]
    assert result.regions.is_valid.all()
    own = result.regions.geometry.to_numpy()[result.labels - 1]
    assert shapely.dwithin(own, points.geometry.to_numpy(), 1e-6).all()


def test_borders_that_cannot_be_had_are_refused():
    with pytest.raises(gst.InputError, match="wavy"):
        gst.segment(UNIT, "value", borders="wavy")
    with pytest.raises(gst.InputError, match="voronoi method has straight borders"):
        gst.segment(UNIT, "value", method="voronoi", borders="curved")


def test_a_rough_island_is_not_mistaken_for_long_tails():
    """Its values are normal, but the extreme ones all lie inside it."""
    xy = np.random.default_rng(0).random((500, 2))
    stds = np.where(np.hypot(*(xy - 0.5).T) < 0.28, 3, 1)
    noise = gpd.GeoDataFrame(geometry=gpd.points_from_xy(*xy.T))
    noise["value"] = stds * np.random.default_rng(1).normal(size=500)
    shuffled = noise.assign(value=np.random.default_rng(2).permutation(noise["value"]))

    def kept_of_the_tails(points):
        curve = workings(gst.fit_kriging(points, "value", regions=None)).kriger.whole.transform
        return (
            np.ptp(curve.forward(np.array([-6.0, 6])))
            / np.ptp(curve.forward(np.array([-1.0, 1])))
            / 6
        )

    assert kept_of_the_tails(noise) > 1.2 * kept_of_the_tails(shuffled)
