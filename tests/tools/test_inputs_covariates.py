"""Covariates come from columns or rasters, at the points and at the targets."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from numpy.testing import assert_allclose, assert_array_equal

from geostationarity.core.errors import DataWarning, InputError, Notes
from geostationarity.tools.common.inputs import load_sample, load_targets

RNG = np.random.default_rng(0)
LON, LAT = RNG.uniform(-108, -102, 40), RNG.uniform(37, 41, 40)
POINTS = gpd.GeoDataFrame(
    {"rain": RNG.gamma(8, 5, 40), "slope": RNG.random(40)},
    geometry=gpd.points_from_xy(LON, LAT),
    crs=4326,
)


def height(lon, lat):
    return 50 * lon + 200 * lat


def save_heights(path, crs="EPSG:4326", west=-110):
    cells = height(west + 0.5 + np.arange(10), 42.5 - np.arange(8)[:, None])
    profile = {"crs": crs, "transform": rasterio.Affine(1, 0, west, 0, -1, 43), "dtype": "float64"}
    with rasterio.open(path, "w", "GTiff", 10, 8, 1, **profile) as dataset:
        dataset.write(cells, 1)
    return path


@pytest.fixture
def dem(tmp_path):
    return save_heights(tmp_path / "dem.tif")


def targets_for(sample, targets):
    return load_targets(targets, sample, Notes())


def test_columns_and_rasters_can_be_mixed_in_any_crs(dem):
    sample = load_sample(POINTS.to_crs(32613), "rain", covariates=["Slope", str(dem)])
    assert sample.covariate_names == ("slope", "dem")
    assert sample.covariate_rasters[0] is None
    assert_allclose(sample.per_row(sample.covariates), np.c_[POINTS["slope"], height(LON, LAT)])


def test_without_covariates_the_matrix_has_no_columns():
    sample = load_sample(POINTS, "rain")
    assert sample.covariates.shape == (40, 0)
    assert targets_for(sample, POINTS[:3]).covariates.shape == (3, 0)


@pytest.mark.parametrize("column", ["height", "dem"])
def test_a_column_serves_at_the_points_and_its_raster_at_the_targets(dem, column):
    surveyed = height(LON, LAT) + 3
    sample = load_sample(POINTS.assign(**{column: surveyed}), "rain", covariates={"height": dem})
    assert_array_equal(sample.per_row(sample.covariates)[:, 0], surveyed)
    assert_allclose(targets_for(sample, POINTS[:1]).covariates, [[surveyed[0] - 3]])
    assert targets_for(sample, POINTS[:1].assign(Height="7")).covariates == 7


def test_a_column_in_feet_beside_a_raster_in_metres_is_warned_of(dem):
    with pytest.warns(DataWarning, match="same unit"):
        load_sample(POINTS.assign(dem=height(LON, LAT) / 0.3048), "rain", covariates=dem)


def test_a_raster_without_a_crs_takes_that_of_the_points(tmp_path):
    sample = load_sample(POINTS, "rain", covariates=save_heights(tmp_path / "dem.tif", crs=None))
    mercator = POINTS.to_crs(3857).get_coordinates().to_numpy()
    assert_allclose(sample.covariate_rasters[0].sample(mercator, 3857), height(LON, LAT))


def test_rows_without_a_covariate_are_skipped_and_counted(tmp_path):
    east = save_heights(tmp_path / "east.tif", west=-107)
    with pytest.warns(DataWarning, match=f"{np.sum(LON < -107)} without a value of 'east'"):
        sample = load_sample(POINTS, "rain", covariates=east)
    assert_array_equal(sample.site_of_row < 0, LON < -107)


def test_a_raster_that_misses_every_point_is_refused(tmp_path):
    with pytest.raises(InputError, match="no value at any of the 40 points"):
        load_sample(POINTS, "rain", covariates=save_heights(tmp_path / "far.tif", west=20))


@pytest.mark.parametrize(
    ("covariates", "cause"),
    [
        ("one", "'one' is constant"),
        (["slope", "percent"], "'percent' is collinear with 'slope'"),
        (["slope", "SLOPE"], "given twice"),
        ("rain", "both the column"),
        ("inches", "follow exactly"),
        ("coded", "nodata=-9999"),
        ("slop", "Did you mean 'slope'"),
        ("absent.tif", "no file"),
        (3, "Cannot use 3"),
    ],
)
def test_covariates_that_cannot_make_a_trend_are_refused(covariates, cause):
    points = POINTS.assign(
        one=1,
        percent=100 * POINTS["slope"] + 1e6,
        inches=POINTS["rain"] / 2.54,
        coded=np.r_[-9999, LAT[1:]],
    )
    with pytest.raises(InputError, match=cause):
        load_sample(points, "rain", covariates=covariates)


def test_targets_in_any_form_and_crs_land_on_the_same_places(tmp_path):
    sample = load_sample(POINTS, "rain")
    POINTS.to_crs(32613).to_file(tmp_path / "wells.gpkg")
    unlabelled = POINTS.set_crs(None, allow_override=True)
    for targets in [POINTS.geometry.to_crs(3857), tmp_path / "wells.gpkg", unlabelled]:
        assert_allclose(targets_for(sample, targets).xy, sample.row_xy, atol=0.01)
    assert targets_for(sample, POINTS[:0]).xy.shape == (0, 2)


def test_targets_without_a_location_or_a_covariate_keep_their_rows(dem):
    sample = load_sample(POINTS, "rain", covariates=dem)
    places = [shapely.Point(-105, 39), None, shapely.Point(-112, 39)]
    with pytest.warns(DataWarning, match="1 of 3 targets"):
        targets = targets_for(sample, gpd.GeoSeries(places, index=[5, 5, 2], crs=4326))
    assert list(targets.points.index) == [5, 5, 2]
    assert list(np.isnan(targets.xy[:, 0])) == [False, True, False]
    assert_allclose(targets.covariates[:, 0], [height(-105, 39), np.nan, np.nan])


def test_misplaced_targets_are_refused_or_warned_of():
    sample = load_sample(POINTS, "rain")
    with pytest.raises(InputError, match="set_crs"):
        targets_for(sample, POINTS.to_crs(32613).set_crs(None, allow_override=True))
    with pytest.warns(DataWarning, match="far from every point"):
        targets_for(sample, gpd.GeoSeries([shapely.Point(5, 39)], crs=4326))


def test_targets_that_lack_a_covariate_with_no_raster_are_refused():
    sample = load_sample(POINTS, "rain", covariates="slope")
    with pytest.raises(InputError, match="no column 'slope'"):
        targets_for(sample, POINTS.geometry)
