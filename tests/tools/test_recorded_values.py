"""One stationary field, recorded in the ways that people record."""

import geopandas as gpd
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import geostationarity as gst

pytestmark = pytest.mark.filterwarnings("ignore::geostationarity.DataWarning")

FIELD = gst.simulate(n=700, range=0.9, nugget=0.04, rng=3)
Z, SEEN = FIELD["value"].to_numpy(), 300
LIMIT = np.where(FIELD.geometry.x < 0, *np.quantile(np.exp(Z), [0.25, 0.45]).round(2))
KINDS = {
    "zeros": ((8 * np.maximum(Z - np.median(Z), 0) ** 2).round(1), "zeros were taken", 0, np.inf),
    "shares": ((100 * expit(1.8 * Z + 1)).round(1), "between 0 and 100", 0, 100),
    "left": (-np.exp(0.8 * Z), "trail off towards low values", -np.inf, np.inf),
    "counts": (np.random.default_rng(0).poisson(np.exp(0.3 + Z)), "taken as counts", 0, np.inf),
    "binary": ((np.median(Z) < Z) * 1, "the chance of a 1", 0, 1),
    "rounded": ((Z / 0.7).round() * 0.7, "steps of 0.7", -np.inf, np.inf),
    "capped": (np.minimum(Z, 0.4), "the end of the scale", -np.inf, 0.4),
    "halved": (np.where(np.exp(Z) < LIMIT, LIMIT / 2, np.exp(Z)), "half of a detection", 0, np.inf),
}


def split(values):
    points = FIELD.assign(value=values)
    return points[:SEEN], points[SEEN:]


@pytest.mark.parametrize("kind", KINDS)
def test_the_verdict_the_notes_and_the_bounds_are_right(kind):
    values, words, lowest, highest = KINDS[kind]
    seen, unseen = split(values)
    test = gst.stationarity_test(seen, "value", simulations=99)
    assert test.pvalue > 0.02
    assert words in " ".join(test.notes)
    assert "describes these values badly" not in test.verdict

    model = gst.fit_kriging(seen, "value")
    out, truth = model.predict(unseen.geometry), unseen["value"]
    assert model.n_regions == 1
    assert lowest <= out["lower"].min() and out["upper"].max() <= highest
    assert out["upper"].max() - values.max() < 2 * np.ptp(values)
    assert np.mean((out["lower"] - 1e-9 <= truth) & (truth <= out["upper"] + 1e-9)) > 0.9
    assert np.mean((out["expected"] - truth) ** 2) < 0.85 * truth.var()
    total = model.predict(seen.geometry)["expected"].mean()
    assert total == pytest.approx(seen["value"].mean(), abs=0.05 * truth.std())

    again = gst.fit_kriging(seen, "value", covariance=model.covariance, transform=model.transform)
    repeated = again.predict(unseen.geometry)["expected"]
    assert np.abs(repeated - out["expected"]).mean() < 0.04 * truth.std()


def test_the_chance_of_any_rain_and_of_a_presence_come_true_as_often_as_they_say():
    for kind in ("zeros", "binary"):
        seen, unseen = split(KINDS[kind][0])
        out = gst.fit_kriging(seen, "value", regions=None).predict(unseen.geometry, threshold=0)
        for _, part in out.groupby(np.digitize(out["exceedance"], [0.2, 0.8])):
            came_true = (unseen["value"][part.index] > 0).mean()
            said = part["exceedance"].mean()
            # Neighbouring places come true together, so they count for about half as many.
            assert abs(came_true - said) < 2.5 * np.sqrt(said * (1 - said) / (len(part) / 2))
    np.testing.assert_allclose(out["expected"], out["exceedance"], atol=1e-9)


def test_limits_are_not_taken_for_values_however_they_are_marked():
    true = np.exp(Z)
    below = true < LIMIT
    seen, unseen = split(np.where(below, np.char.mod("<%g", LIMIT), true.astype(str)))
    out = gst.fit_kriging(seen, "value", regions=None).predict(unseen.geometry)
    whole = gst.fit_kriging(split(true)[0], "value", regions=None).predict(unseen.geometry)
    for column in ("lower", "prediction", "upper"):
        assert np.median(out[column] / whole[column]) == pytest.approx(1, abs=0.1)
    coded = gst.fit_kriging(
        split(np.where(below, -LIMIT, true))[0], "value", regions=None, censored="negative"
    )
    np.testing.assert_allclose(coded.predict(unseen.geometry)["upper"], out["upper"])


def test_a_mean_of_repeats_and_a_good_instrument_make_no_calm_region():
    generator, west = np.random.default_rng(1), FIELD.geometry.x[:200] < 0
    cores = FIELD.iloc[np.repeat(np.arange(200), np.where(west, 6, 1))]
    cores = cores.assign(value=cores["value"] + generator.normal(0, 1.5, len(cores)))
    assert gst.segment(cores, "value").n_regions == 1
    assert gst.segment(cores.dissolve(cores.index, "mean").explode(), "value").n_regions > 1

    error = np.where(west, 0.1, 1.0)
    wells = FIELD[:200].assign(value=Z[:200] + generator.normal(0, error), error=error)
    assert gst.stationarity_test(wells, "value", error="error", simulations=99).pvalue > 0.05
    assert gst.stationarity_test(wells, "value", simulations=99).pvalue <= 0.05


def test_values_that_no_transform_suits_are_said_to_be_so_beside_the_verdict():
    jumps = np.where(np.random.default_rng(2).random(700) < 0.5, 30, 0)
    test = gst.stationarity_test(FIELD.assign(value=Z + jumps), "value", simulations=19)
    assert "describes these values badly" in test.verdict


def test_the_published_tests_say_that_they_were_not_made_for_ties():
    test = gst.stationarity_test(split(KINDS["zeros"][0])[0], "value", method="fourier")
    assert "was published for exact values" in " ".join(test.notes)


RECORDS = [
    lambda z: np.maximum(z - 1, 0) ** 3,
    lambda z: np.exp(4 * z),
    lambda z: -np.exp(3 * z),
    lambda z: np.round(z / 2),
    lambda z: np.floor(np.exp(2 * z)),
    lambda z: 100 * np.clip(z, 0, 1),
    lambda z: (z > 1.2) * 1.0,
    lambda z: np.tan(z),
    lambda z: 1e9 + z.round(1) / 1000,
    lambda z: np.where(np.abs(z) < 0.5, 0, z),
]


@pytest.mark.slow
@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(
    record=st.sampled_from(RECORDS),
    count=st.sampled_from([25, 60, 140]),
    calm=st.sampled_from([1, 1e-6, 0]),
    seed=st.integers(0, 1000),
)
def test_whatever_the_values_bounds_are_finite_ordered_and_near_the_data(record, count, calm, seed):
    points = FIELD.sample(count, random_state=seed)
    latent = points["value"] - points["value"].mean()
    values = record(1.5 * latent * np.where(points.geometry.x < -0.5, calm, 1))
    try:
        model = gst.fit_kriging(points.assign(value=values), "value")
    except gst.InputError:
        assert np.ptp(values) == 0 or np.unique(values, return_counts=True)[1].max() > 0.8 * count
        return
    places = gpd.points_from_xy(*np.random.default_rng(seed).uniform(-3, 3, (2, 60)))
    out = model.predict(gpd.GeoSeries(places), threshold=float(np.median(values)))
    assert np.isfinite(out.drop(columns="geometry")).all(axis=None)
    assert (out["lower"] <= out["prediction"]).all() and (out["prediction"] <= out["upper"]).all()
    assert out["exceedance"].between(0, 1).all() and (out["std"] >= 0).all()
    assert out["lower"].min() >= 0 or values.min() < 0
    for column in ("lower", "upper", "expected"):
        assert np.abs(out[column] - np.median(values)).max() < 12 * np.ptp(values)


def test_equal_answers_at_one_place_are_repeats_and_not_copies():
    people = FIELD.iloc[np.repeat(np.arange(60), 8)]
    ill = np.random.default_rng(4).random(480) < expit(people["value"] - 2)
    model = gst.fit_kriging(people.assign(value=ill * 1), "value", regions=None)
    assert model.predict(FIELD.geometry[:60])["expected"].mean() == pytest.approx(
        ill.mean(), abs=0.04
    )


def test_zeros_and_a_pile_of_traces_are_not_taken_for_two_values():
    rain = np.select([Z < -0.3, Z < 0.1], [0, 0.1], 0.2 + 10 * np.abs(Z - 0.1) ** 1.5)
    model = gst.fit_kriging(split(rain)[0], "value", regions=None)
    assert "The values are only" not in " ".join(model.notes)
    assert "error bars" in model.suggest_samples(1).attrs["verdict"]


def test_no_value_is_taken_for_half_a_limit_where_non_detects_are_marked():
    seen = split(KINDS["halved"][0])[0]
    seen = seen.assign(below=seen["value"] == seen["value"].min())
    notes = " ".join(gst.fit_kriging(seen, "value", censored="below", regions=None).notes)
    assert "only known to lie below a limit" in notes
    assert "half of a detection" not in notes
