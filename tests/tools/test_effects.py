import json

import geopandas as gpd
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist

import geostationarity as gst

USES = {"marsh": 0.0, "town": 3.0, "forest": -2.0, "grass": 2.0, "$crops$": -1.0}
TRENDS = {
    "use": lambda values: values.map(USES),
    "depth": lambda values: 3 * np.exp(-(values**2)),
    "height": lambda values: 0.8 * values,
}


@pytest.fixture(scope="module")
def places():
    """A field that kriging alone predicts with an RMSE of about 0.15, and its covariates."""
    generator = np.random.default_rng(0)
    xy = 5000 * generator.random((600, 2))
    field = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 900)) @ generator.normal(size=600)
    patch = cdist(xy, 5000 * generator.random((25, 2))).argmin(axis=1)
    columns = {"field": 0.35 * field, "use": np.array(list(USES))[patch % 5]}
    columns |= {name: generator.uniform(-2, 2, 600) for name in ("depth", "height", "idle")}
    places = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*xy.T), crs=32632)
    return places.assign(value=places["field"] + sum(TRENDS[name](places[name]) for name in TRENDS))


@pytest.fixture(scope="module")
def model(places):
    return gst.fit_kriging(places[:300], "value", covariates=[*TRENDS, "idle"])


def test_classes_and_curves_leave_only_the_fields_own_error(places, model):
    found = model.predict(places[300:])
    assert np.sqrt(np.mean((found["expected"] - found["value"]) ** 2)) < 0.18
    assert model.n_regions == 1


def test_each_effect_has_its_shape_and_only_real_ones_help(model):
    found = [(each.kind, each.helped) for each in model.effects.values()]
    assert found == [("classes", True), ("curved", True), ("straight", True), ("straight", False)]
    assert "higher in 'town' than in 'forest'" in model.effects["use"].verdict
    assert "'use' (by class), 'depth' (a curve), 'height' (a straight line) and" in model.notes[-1]


@pytest.mark.parametrize("name", TRENDS)
def test_the_band_is_narrow_and_near_the_true_effect(places, model, name):
    table = model.effects[name].table
    true = TRENDS[name](table["value"]) - TRENDS[name](places[name][:300]).mean()
    assert (table["upper"] - table["lower"]).max() < 0.35
    assert (abs(table["effect"] - true) <= table["upper"] - table["lower"]).all()
    assert table["n_points"].sum() == 300
    json.dumps(model.effects[name].summary(), allow_nan=False)


def test_under_a_logarithm_the_effect_is_in_the_datas_units(places):
    points = places[:200].eval("value = 100 * exp(field + 0.8 * height)")
    model = gst.fit_kriging(points, "value", covariates="height", transform="log", regions=None)
    table, level = model.effects["height"].table, 100 * np.exp(points["field"]).mean()
    true = level * (np.exp(0.8 * table["value"]) - np.exp(0.8 * points["height"].mean()))
    np.testing.assert_allclose(table["effect"], true, rtol=0.05, atol=1)


def test_a_covariate_that_only_looks_like_the_field_does_not_help():
    points = gst.simulate(n=150, range=8)
    xy = points.get_coordinates()
    points["slope"] = xy @ xy.corrwith(points["value"])
    assert points["slope"].corr(points["value"]) > 0.4
    model = gst.fit_kriging(points, "value", covariates="slope", regions=None)
    assert not model.effects["slope"].helped


def test_an_unseen_class_gets_the_common_mean_and_wider_bounds(places, model):
    targets = places.iloc[[300] * 6].assign(use=[*USES, "glacier"])
    with pytest.warns(gst.DataWarning, match="glacier"):
        found = model.predict(targets)
    assert found["expected"].iloc[-1] == pytest.approx(found["expected"].iloc[:-1].mean(), abs=0.05)
    assert found["std"].iloc[-1] > 0.8 * np.std(list(USES.values())) > 5 * found["std"].iloc[0]


@pytest.mark.filterwarnings("ignore:Found . gross outlier")
def test_classes_and_curves_are_not_taken_for_nonstationarity(places):
    test = gst.stationarity_test(places[:300], "value", covariates=list(TRENDS), simulations=99)
    assert test.pvalue > 0.05
    assert (
        gst.stationarity_test(
            places[:300].assign(value=places["field"] + TRENDS["use"](places["use"])),
            "value",
            simulations=99,
        ).pvalue
        <= 0.05
    )


def test_the_charts_show_the_table(model):
    left, right = (figure := Figure()).subplots(1, 2)
    curve = model.effects["depth"].plot(left).lines[-1]
    np.testing.assert_array_equal(curve.get_ydata(), model.effects["depth"].table["effect"])
    labels = [
        each.get_text().split()[0] for each in model.effects["use"].plot(right).get_yticklabels()
    ]
    assert labels == sorted(USES, key=USES.get)
    figure.draw_without_rendering()


def test_without_covariates_there_are_no_effects(places):
    assert gst.fit_kriging(places[:40], "field", regions=None).effects == {}
