import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from matplotlib.figure import Figure

from geostationarity import abrupt_change_zones
from geostationarity.core.errors import InputError, counted
from geostationarity.methods.designs import stationary_field
from geostationarity.tools.common.covariance import Covariance, for_engine

MODEL = Covariance(sill=1, range=0.1)
XY = np.random.default_rng(0).random((120, 2))
NOISE = stationary_field(np.random.default_rng(1), XY, for_engine(MODEL))
WEST = XY[:, 0] < 0.4
# A square of 10 km on the central meridian of a UTM zone.
CORNER, SIDE = np.array([495_000, 5_000_000]), 10_000


def points(values, xy=XY):
    return gpd.GeoDataFrame({"z": values}, geometry=gpd.points_from_xy(*xy.T))


def utm_points(values):
    return points(values, CORNER + SIDE * XY).set_crs(32632)


def find(frame, **options):
    return abrupt_change_zones(frame, "z", **{"simulations": 99, "transform": "none", **options})


@pytest.fixture(scope="module")
def stepped():
    return find(utm_points(NOISE + 5 * WEST))


def test_zones_lie_on_the_step_and_point_uphill(stepped):
    zones = stepped.zones
    assert stepped.pvalue == 0.01
    assert "changes abruptly" in stepped.verdict
    assert zones.crs == "EPSG:32632"
    assert np.abs(zones["peak_x"][zones["caution"] == ""] - 499_000).max() < 1300
    assert zones.contains(gpd.GeoSeries.from_xy(zones["peak_x"], zones["peak_y"], crs=32632)).all()
    assert zones["direction"][0] == pytest.approx(270, abs=45)
    assert 2 < zones["gradient"][0] < 20  # 5 units over about the spacing of 1 km
    assert zones["pvalue"].between(stepped.pvalue, 0.05).all()


def test_the_refit_takes_the_jump_out_of_the_covariance(stepped):
    assert stepped.covariance.variogram(1000) == pytest.approx(MODEL.variogram(0.1), rel=0.4)


def test_a_stationary_field_has_no_zones(tmp_path):
    found = find(points(NOISE))
    assert found.pvalue == (1 + (found.null_distribution >= found.statistic).sum()) / 100
    assert found.zones.empty
    assert "no evidence against" in found.verdict
    found.to_file(tmp_path / "none.gpkg")
    assert gpd.read_file(tmp_path / "none.gpkg", layer="zones").empty
    assert "No zone" in found.plot(Figure().subplots()).get_title()


@pytest.mark.parametrize("method", ["peak", "cluster"])
def test_a_known_covariance_is_used_as_it_is(method):
    found = find(points(NOISE + 4 * WEST), covariance=MODEL, method=method, transform="auto")
    assert (found.covariance, found.transform, found.pvalue) == (MODEL, "none", 0.01)
    assert found.zones["peak_x"][0] == pytest.approx(0.4, abs=0.1)


def test_result_is_the_same_in_degrees_shuffled_and_rescaled(stepped):
    frame = utm_points(1e6 + 1000 * (NOISE + 5 * WEST)).to_crs(4326).sample(frac=1, random_state=0)
    found = find(frame)
    assert found.statistic == pytest.approx(stepped.statistic, rel=1e-5)
    assert found.null_distribution == pytest.approx(stepped.null_distribution, rel=1e-5)
    for name, factor in {"pvalue": 1, "direction": 1, "gradient": 1000}.items():
        assert list(found.zones[name]) == pytest.approx(list(factor * stepped.zones[name]), 1e-4)
    assert found.zones.to_crs(32632).symmetric_difference(stepped.zones).area.max() < 10


def test_gradient_is_in_the_units_of_the_data_under_a_transform(stepped):
    found = find(utm_points(100 * np.exp((NOISE + 5 * WEST) / 1000)), transform="log")
    assert list(found.zones["gradient"]) == pytest.approx(
        list(stepped.zones["gradient"] / 10), 0.01
    )


def test_tasks_can_go_to_other_processes_and_progress_never_goes_back(stepped):
    class Pickling(ThreadPoolExecutor):
        def submit(self, *task):
            return super().submit(*pickle.loads(pickle.dumps(task)))

    done = []
    with Pickling(2) as executor:
        frame = utm_points(NOISE + 5 * WEST)
        found = find(frame, executor=executor, progress=lambda share, _: done.append(share))
    assert found.summary() == stepped.summary()
    assert done == sorted(done)
    assert done[-1] == 1


def test_zones_are_clipped_to_the_boundary():
    boundary = shapely.Point(0.4, 0.5).buffer(0.25)
    zones = find(points(NOISE + 8 * WEST), boundary=boundary).zones
    assert len(zones) > 0
    assert zones.is_valid.all()
    assert zones.within(boundary.buffer(1e-9)).all()


def test_a_step_outside_the_boundary_is_no_evidence_inside():
    assert find(points(NOISE + 8 * WEST), boundary=shapely.box(0.65, 0, 1, 1)).zones.empty


def test_a_step_that_a_covariate_explains_is_not_a_zone():
    assert find(points(NOISE + 5 * WEST).assign(west=WEST * 1.0), covariates="west").zones.empty


def test_a_steady_slope_is_not_a_zone():
    assert find(points(NOISE + 10 * XY[:, 0])).zones.empty


@pytest.mark.filterwarnings("ignore:Found . gross outlier")
def test_one_odd_value_is_set_aside_or_flagged():
    values = NOISE.copy()
    values[np.hypot(*(XY - 0.5).T).argmin()] = 12
    fitted = find(points(values))
    assert fitted.zones.empty
    assert any("1 isolated outlier (value: 12)" in note for note in fitted.notes)
    known = find(points(values), covariance=MODEL)
    assert set(known.zones["caution"]) == {"outlier"}
    assert "may not be a step" in known.verdict


def test_points_beside_a_huge_step_are_not_outliers():
    found = find(points(NOISE + 40 * WEST), simulations=19)
    assert not any("outlier" in note for note in found.notes)


def test_the_rough_half_of_a_map_is_not_sold_as_a_step():
    found = find(points(NOISE * np.where(WEST, 5, 1)))
    assert found.zones.empty
    assert any("scatter more in some parts" in note for note in found.notes)


def test_a_step_is_found_beside_a_rough_part():
    found = find(points(NOISE * np.where(XY[:, 0] > 0.7, 4, 1) + 6 * WEST))
    assert any("scatter more in some parts" in note for note in found.notes)
    assert found.zones["peak_x"][0] == pytest.approx(0.4, abs=0.1)


def test_the_transform_does_not_bend_to_the_step():
    found = find(points(NOISE + 8 * WEST), transform="auto", simulations=19)
    assert found.transform == "none"
    assert found.covariance.variogram(0.1) == pytest.approx(MODEL.variogram(0.1), rel=0.4)


@pytest.mark.parametrize("record", [lambda z: np.maximum(z - 1, 0), lambda z: z.round()])
def test_a_step_is_found_in_zeros_and_in_rounded_values(record):
    found = find(points(record(NOISE + 6 * WEST)), simulations=19)
    assert found.zones["peak_x"][0] == pytest.approx(0.4, abs=0.1)


@pytest.mark.filterwarnings("ignore:Found . gross outlier")
def test_an_odd_value_with_a_large_known_error_is_no_zone():
    middle = np.arange(120) == np.hypot(*(XY - 0.5).T).argmin()
    frame = points(NOISE + 12 * middle).assign(error=np.where(middle, 10, 0.01))
    assert len(find(frame, covariance=MODEL).zones) > 0
    assert find(frame, covariance=MODEL, error="error").zones.empty


def test_classes_and_a_curved_effect_leave_only_the_step_that_they_do_not_explain():
    height = np.sin(5 * XY[:, 1]) + XY[:, 0]
    frame = points(NOISE + 5 * (XY[:, 1] > 0.5) + 3 * height**2)
    frame = frame.assign(height=height, soil=np.where(XY[:, 1] > 0.5, "clay", "sand"))
    options = {"covariates": ["height", "soil"], "simulations": 39}
    assert find(frame, **options).zones.empty
    found = find(frame.assign(z=frame["z"] + 8 * WEST), **options)
    assert found.zones["peak_x"][0] == pytest.approx(0.4, abs=0.1)


def test_the_clearest_zone_has_the_pvalue_of_the_verdict():
    found = find(points(NOISE + 2.5 * WEST), simulations=499)
    assert found.zones["pvalue"][0] == found.pvalue
    assert found.zones["pvalue"].is_monotonic_increasing


def test_files_hold_the_zones_and_the_field_that_they_came_from(stepped, tmp_path):
    stepped.to_file(tmp_path / "zones.gpkg")
    stepped.to_file(tmp_path / "field.tif")
    written = gpd.read_file(tmp_path / "zones.gpkg", layer="zones")
    assert list(written["direction"]) == list(stepped.zones["direction"])
    with rasterio.open(tmp_path / "field.tif") as raster:
        assert raster.descriptions == ("statistic", "gradient", "direction")
        heights = raster.read(1)
        where = raster.xy(*np.unravel_index(np.nanargmax(heights), heights.shape))
    assert np.nanmax(heights) == pytest.approx(written["statistic"][0])
    assert written.geometry[0].contains(shapely.Point(where))
    with pytest.raises(InputError, match="already exists"):
        stepped.to_file(tmp_path / "zones.gpkg")


def test_summary_is_strict_json_and_the_map_draws(stepped):
    assert json.loads(json.dumps(stepped.summary(), allow_nan=False))["n_zones"] > 0
    sound = counted((stepped.zones["caution"] == "").sum(), "zone")
    assert f"{sound} of abrupt change" in stepped.plot(Figure().subplots()).get_title()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "womble"}, "Unknown method"),
        ({"covariance": "exponential"}, "with a Matérn covariance"),
        ({"covariance": MODEL, "nugget": 0.1}, "Both a covariance"),
        ({"resolution": 0}, "cannot be used"),
        ({"resolution": 50}, "50 map units, .* finer resolution"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        find(points(NOISE), **options)


def test_a_wide_zone_on_a_steady_slope_is_doubtful():
    """A given model that knows of no slope finds all of it steep."""
    model = Covariance(sill=0.3, range=0.4, smoothness=2, nugget=1)
    ramp = 9 * np.clip((XY[:, 0] - 0.1) / 0.8, 0, 1)
    found = find(points(ramp + np.random.default_rng(0).normal(size=120)), covariance=model)
    assert list(found.zones["caution"]) == ["slope"]
    assert "steady slope" in found.verdict
