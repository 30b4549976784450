import json

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from matplotlib.figure import Figure

import geostationarity as gst
from geostationarity.methods.designs import stationary_field
from geostationarity.tools.common.covariance import for_engine

XY = np.random.default_rng(0).random((400, 2))
FIELD = stationary_field(
    np.random.default_rng(1), XY, for_engine(gst.Covariance(sill=1, range=0.1))
)
CORNER, SIDE = np.array([495_000, 5_000_000]), 10_000


def points(values, **columns):
    places = gpd.points_from_xy(*(CORNER + SIDE * XY).T)
    return gpd.GeoDataFrame({"z": values, **columns}, geometry=places, crs=32632)


@pytest.fixture(scope="module")
def ramp():
    return gst.segment(points(FIELD * 6 ** XY[:, 0]), "z", transform="none", max_regions=2)


def test_a_ramp_of_variance_is_called_gradual(ramp):
    assert ramp.change == json.loads(json.dumps(ramp.summary()))["change"] == "gradual"
    assert "better described as gradual" in ramp.verdict
    assert "east as in the" in ramp.roughness.verdict


def test_the_raster_is_the_true_roughness_over_that_of_the_whole_map(ramp, tmp_path):
    ramp.roughness.to_file(tmp_path / "rough.tif", resolution=200)
    with rasterio.open(tmp_path / "rough.tif") as raster:
        assert (raster.descriptions, raster.crs, raster.res) == (("roughness",), 32632, (200, 200))
        found = np.ravel(list(raster.sample(CORNER + SIDE * XY)))
    true = 6 ** XY[:, 0] / np.sqrt(np.mean(36 ** XY[:, 0]))
    assert np.nanmedian(np.abs(np.log(found / true))) < 0.15
    assert np.nanmean(found**2) == pytest.approx(1, abs=0.05)
    assert (tmp_path / "rough.qml").exists()
    with pytest.raises(gst.InputError, match="already exists"):
        ramp.roughness.to_file(tmp_path / "rough.tif")


@pytest.mark.parametrize("record", [lambda z: z, lambda z: np.maximum(z, 0), lambda z: 1 * (z > 0)])
def test_a_stationary_field_has_an_even_map_however_it_is_recorded(record):
    split = gst.segment(points(record(FIELD)), "z", max_regions=1)
    assert split.change is None
    assert split.roughness.highest / split.roughness.lowest < 1.3
    colours = split.roughness.plot(Figure().subplots()).images[0].norm
    assert colours.vmin < 0.8 < 1.25 < colours.vmax


def test_the_verdict_names_the_covariates_that_the_roughness_follows():
    generator = np.random.default_rng(2)
    height, other, is_clay = *generator.random((2, 400)), generator.random(400) < 0.5
    values = generator.normal(size=400) * 4**-height * np.where(is_clay, 2, 1)
    frame = points(values, height=height, other=other, soil=np.where(is_clay, "clay", "sand"))
    names = ["height", "other", "soil"]
    split = gst.segment(frame, "z", covariates=names, transform="none", n_regions=1)
    assert list(split.roughness.covariates["finding"]) == [
        "rougher at lower 'height'",
        "",
        "rougher where 'soil' is 'clay' than where it is 'sand'",
    ]
    ends = [(height > 2 / 3, height < 1 / 3), (other > 2 / 3, other < 1 / 3), (is_clay, ~is_clay)]
    ratios = [values[high].std() / values[low].std() for high, low in ends]
    assert list(split.roughness.covariates["ratio"]) == pytest.approx(ratios, rel=0.25)
    assert "The map is rougher at lower 'height' (p < 0.001)." in split.verdict
