import geopandas as gpd
import numpy as np
import pytest
import rasterio
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from pykrige import OrdinaryKriging
from shapely import box

import geostationarity as gst

POINTS, STATE = gst.datasets.colorado()
BANDS = ["prediction", "std", "lower", "upper"]
HALVES = gpd.GeoSeries([box(-3, -3, 0, 3), box(0, -3, 3, 3)])


def at(x, y, crs=None):
    return gpd.GeoDataFrame(geometry=gpd.points_from_xy(*np.broadcast_arrays(x, y)), crs=crs)


@pytest.fixture(scope="module")
def model():
    return gst.fit_kriging(POINTS, "precip", boundary=STATE)


@pytest.fixture(scope="module")
def uneven():
    points = gst.simulate(n=900, range=0.5, nugget=0.05)
    points["value"] *= np.where(points.geometry.x > 0, 4, 1)
    return points


def test_a_given_model_agrees_with_pykrige():
    points, targets = gst.simulate(n=150, nugget=0.1), gst.simulate(n=50, rng=1)
    covariance = gst.Covariance(sill=1.3, range=0.8, nugget=0.1, anisotropy=2, azimuth=60)
    ours = gst.fit_kriging(points, "value", covariance=covariance).predict(targets)
    peer = OrdinaryKriging(
        *points.get_coordinates().to_numpy().T,
        points["value"],
        variogram_model="exponential",
        variogram_parameters={"psill": 1.3, "range": 3 * 0.8, "nugget": 0.1},
        anisotropy_scaling=2,
        anisotropy_angle=90 - 60,
    )
    mean, variance = peer.execute("points", *targets.get_coordinates().to_numpy().T)
    np.testing.assert_allclose(ours["prediction"], mean, atol=1e-6)
    np.testing.assert_allclose(ours["std"] ** 2, variance, atol=1e-6)


@pytest.mark.parametrize("regions", ["auto", HALVES], ids=["found", "given"])
def test_regions_give_each_side_its_own_honest_error_bars(uneven, regions):
    train, test = uneven[:400], uneven[400:]
    found = gst.fit_kriging(train, "value", regions=regions).predict(test)
    covered = found["value"].between(found["lower"], found["upper"])
    east = found.geometry.x > 0
    assert covered.groupby(east).mean().between(0.9, 0.99).all()
    assert found["std"][east].median() / found["std"][~east].median() == pytest.approx(4, rel=0.3)


@pytest.mark.parametrize("regions", ["auto", HALVES[:1]], ids=["found", "given"])
def test_the_map_has_no_seam_at_a_border(uneven, regions):
    model = gst.fit_kriging(uneven[:300], "value", regions=regions)
    line = model.predict(at(np.linspace(-1, 1, 4001), 0.3))
    assert np.ptp(line["std"]) > 0.8
    assert line[BANDS].diff().abs().max().max() < 0.05


def test_a_prediction_does_not_depend_on_the_other_targets(uneven):
    model = gst.fit_kriging(uneven, "value", regions=None)
    targets = at(*np.random.default_rng(0).uniform(-3, 3, (2, 200)))
    np.testing.assert_allclose(
        model.predict(targets[5:8])[BANDS], model.predict(targets)[BANDS][5:8]
    )


def test_targets_keep_their_index_crs_and_rows_without_a_place(model):
    targets = POINTS[:4].to_crs(3857).set_axis(["a", "b", "a", "c"])
    targets.iloc[1, targets.columns.get_loc("geometry")] = None
    with pytest.warns(gst.DataWarning):
        found = model.predict(targets, threshold=40)
    assert list(found.index) == ["a", "b", "a", "c"]
    assert found.crs == targets.crs
    assert list(found["prediction"].isna()) == [False, True, False, False]
    assert found["prediction"].iloc[0] == pytest.approx(model.predict(POINTS[:1])["prediction"][0])
    assert list(found["exceedance"] > 0.5) == list(found["prediction"] > 40)


def test_a_segmentation_of_other_points_is_carried_over(model):
    split = gst.segment(POINTS.to_crs(32613), "precip", n_regions=2)
    part = POINTS.cx[-107:, :]
    counts = gst.fit_kriging(part, "precip", regions=split).parameters["n_points"]
    expected = split.labels[part.index].value_counts().sort_index()
    assert list(counts) == pytest.approx(list(expected), abs=1)


def test_the_geotiff_holds_the_predictions_inside_the_boundary_only(model, tmp_path):
    model.grid(resolution=2000 * 5).to_file(tmp_path / "map.tif")
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert list(raster.descriptions) == [*BANDS, "expected"]
        cells = raster.read()[:4].reshape(4, -1)
        rows, columns = np.indices(raster.shape).reshape(2, -1)
        centres = at(*raster.xy(rows, columns), raster.crs)
    inside = centres.to_crs(STATE.crs).within(STATE.union_all())
    assert (np.isfinite(cells[0]) != inside).sum() <= 1
    valid = np.isfinite(cells[0])
    np.testing.assert_allclose(cells[:, valid].T, model.predict(centres[valid])[BANDS], rtol=1e-5)


def test_elevation_from_a_raster_improves_predictions():
    elevation = {"elevation": gst.datasets.colorado_elevation()}
    plain = gst.fit_kriging(POINTS[::2], "precip", regions=None)
    trend = gst.fit_kriging(POINTS[::2], "precip", regions=None, covariates=elevation)
    test = POINTS[1::2].cx[-109:-102, 37:41]
    errors = [
        each.predict(test[["geometry"]])["prediction"] - test["precip"] for each in (plain, trend)
    ]
    assert errors[1].std() < 0.95 * errors[0].std()


def test_a_map_needs_its_covariate_everywhere():
    model = gst.fit_kriging(POINTS, "precip", regions=None, covariates="elevation")
    with pytest.raises(gst.InputError, match="Give it as a raster"):
        model.grid()


def test_gaps_are_filled_and_valid_cells_kept(tmp_path):
    rows, columns = np.indices((30, 40))
    truth = (np.sin(rows / 5) + np.cos(columns / 6)).astype("float32")
    gappy = truth.copy()
    gappy[10:15, 20:26] = gappy[:2, :2] = np.nan
    path, transform = tmp_path / "image.tif", rasterio.Affine(30, 0, 5e5, 0, -30, 4e6)
    with rasterio.open(path, "w", "GTiff", 40, 30, 1, "EPSG:32613", transform, "float32") as raster:
        raster.write(gappy, 1)
    grid = gst.fit_kriging(path, regions=None).grid(like=path, keep_measured=True)
    filled, valid = grid.read(), np.isfinite(gappy)
    assert grid.transform == transform
    np.testing.assert_array_equal(filled[valid], truth[valid])
    np.testing.assert_allclose(filled[~valid], truth[~valid], atol=0.05)


def test_rainfall_with_zeros_gets_no_negative_bound():
    points = gst.simulate(n=200, nugget=0.2)
    points["value"] = (points["value"] - points["value"].quantile(0.15)).clip(lower=0)
    assert np.nanmin(gst.fit_kriging(points, "value").grid(0.2).read("lower")) == 0


def test_two_scales_of_variation_are_found_only_where_they_exist():
    fine = {"sill": 1, "range": 0.08, "smoothness": 2}
    fields = [gst.Covariance(**fine), gst.Covariance(**fine, broad_sill=6, broad_range=4)]
    samples = [gst.simulate(n=1500, covariance=covariance) for covariance in fields]
    fitted = [gst.fit_kriging(each, "value", regions=None).covariance for each in samples]
    assert [each.broad_sill > 0 for each in fitted] == [False, True]


def test_polygons_without_points_are_refused(uneven):
    with pytest.raises(gst.InputError, match="No region polygon holds 10 points"):
        gst.fit_kriging(uneven[:100], "value", regions=gpd.GeoSeries([box(0, 0, 0.1, 0.1)]))


@pytest.mark.parametrize("boundary", [STATE, None], ids=["clipped", "unclipped"])
def test_regions_read_back_from_their_file_give_the_segmentations_map(boundary, tmp_path):
    """88 stations lie outside the state, and so outside the stored polygons."""
    split = gst.segment(POINTS, "precip", boundary=STATE, n_regions=2)
    split.to_file(tmp_path / "regions.gpkg")
    direct, stored = (
        gst.fit_kriging(POINTS, "precip", regions=regions, boundary=boundary)
        for regions in (split, tmp_path / "regions.gpkg")
    )
    assert list(stored.parameters["region"]) == [1, 2]
    targets = at(*np.random.default_rng(0).uniform([-109, 37], [-102, 41], (300, 2)).T, 4326)
    np.testing.assert_allclose(stored.predict(targets)["std"], direct.predict(targets)["std"], 0.05)


def test_beyond_polygons_that_cover_the_area_the_nearest_rules_without_a_seam(uneven):
    inner = gpd.GeoSeries([box(-1, -1, 0, 1), box(0, -1, 1, 1)])
    model = gst.fit_kriging(uneven[:400], "value", regions=inner, boundary=box(-1, -1, 1, 1))
    east = (uneven.geometry.x[:400] > 0).sum()
    assert list(model.parameters["n_points"]) == [400 - east, east]
    line = model.predict(at(np.linspace(-1.5, 1.5, 6001), np.linspace(0.5, 2, 6001)))
    assert line[BANDS].diff().abs().max().max() < 0.05


def test_a_covariance_on_another_scale_is_warned_of(model):
    assert model.transform == "log"
    with pytest.warns(gst.DataWarning, match="times as much as the given covariance"):
        gst.fit_kriging(POINTS, "precip", covariance=model.covariance)
    again = gst.fit_kriging(POINTS, "precip", covariance=model.covariance, transform="log")
    assert again.covariance == model.covariance


def test_a_covariate_in_the_wrong_unit_is_warned_of():
    model = gst.fit_kriging(POINTS, "precip", regions=None, covariates="elevation")
    in_feet = POINTS.nlargest(3, "elevation").eval("elevation = elevation * 3.28")
    with pytest.warns(gst.DataWarning, match="3 targets, 'elevation' lies far outside"):
        model.predict(in_feet)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"column": POINTS["precip"]}, "this Series as the name of a column.*assign"),
        ({"column": "precip", "censored": POINTS["precip"] < 20}, "this Series as the name"),
        ({"column": "precip", "error": 2.5}, "2.5 as the name of a column"),
        ({"column": "precip", "regions": 3}, r"3 as the regions.*segment\(\) with n_regions="),
        ({"column": "precip", "regions": "elevation"}, "'elevation' as the regions. Give polygons"),
    ],
)
def test_values_in_place_of_a_name_or_polygons_are_refused_in_a_line(given, said):
    with pytest.raises(gst.InputError, match=said) as refusal:
        gst.fit_kriging(POINTS, **given)
    assert "\n" not in str(refusal.value)


def test_shapely_points_are_targets_in_the_crs_of_the_points(model):
    expected = model.predict(POINTS[:2])["prediction"].tolist()
    assert model.predict(list(POINTS.geometry[:2]))["prediction"].tolist() == expected
    assert model.predict(POINTS.geometry[0])["prediction"].tolist() == pytest.approx(expected[:1])


def test_a_raster_with_gaps_is_filled_on_its_own_grid(tmp_path):
    values = np.random.default_rng(0).normal(size=(8, 9)).astype("float32")
    values[2:4, 3:6] = np.nan
    cells = rasterio.Affine(30, 0, 500_000, 0, -30, 4_400_000)
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 9, 8, 1, 32613, cells, "float32") as file:
        file.write(values, 1)
    grid = gst.krige(tmp_path / "a.tif", fill_gaps=True, regions=None)
    filled, dotted = grid.read(), grid.plot(Figure().add_subplot()).findobj(PathCollection)
    assert not dotted
    assert np.isfinite(filled).all()
    assert np.array_equal(filled[np.isfinite(values)], values[np.isfinite(values)])


@pytest.mark.filterwarnings("ignore:The points lie in 2 groups")
def test_the_roughness_at_a_gaps_edge_counts_for_less_deep_in_the_gap():
    generator = np.random.default_rng(0)
    x, y = generator.random((2, 3200))
    is_east = np.arange(len(x)) % 2
    values = generator.normal(size=len(x)) * (1 + 3 * is_east)
    points = gpd.GeoDataFrame({"v": values}, geometry=gpd.points_from_xy(x + 4 * is_east, y))
    model = gst.fit_kriging(points, "v", transform="none", regions=gpd.GeoSeries([box(0, 0, 5, 1)]))
    places = at([0.5, 2.45, 2.55, 4.5], 0.5)
    west, west_of_middle, east_of_middle, east = model.predict(places)["std"]
    assert (west, east) == pytest.approx((1, 4), rel=0.3)
    assert east_of_middle / west_of_middle == pytest.approx(1, abs=0.15)
