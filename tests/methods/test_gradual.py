import numpy as np
import pytest
from scipy.special import logsumexp

from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.engine.observation.observations import Observations
from geostationarity.methods.designs import stationary_field
from geostationarity.methods.gradual.comparison import kind_of_change
from geostationarity.methods.gradual.following import following
from geostationarity.methods.gradual.fractures import evidence_of_fracture
from geostationarity.methods.gradual.scatter import Scatter
from geostationarity.methods.gradual.variance_field import VarianceField

XY = np.random.default_rng(0).random((1000, 2))
WEST = XY[:, 0] < 0.5
MODEL = VariogramModel(sill=1, range=0.2)
FIELD, OTHER = (stationary_field(np.random.default_rng(seed), XY, MODEL) for seed in (1, 2))


def drift_of(errors, xy=XY):
    return VarianceField.of(xy, Scatter.from_errors(errors[:, None], np.ones(len(xy))))


def fitted(values):
    fit = ModelSelection(Observations(XY, values, np.empty((1000, 0))), Family()).with_known(MODEL)
    return fit, VarianceField.of(XY, Scatter.of(fit))


def test_the_surface_recovers_a_known_variance_between_the_points():
    generator = np.random.default_rng(3)
    xy, places = generator.random((20_000, 2)), generator.random((200, 2))
    drift = drift_of(np.exp(np.sin(5 * xy[:, 0]) / 2) * generator.normal(size=20_000), xy)
    misses = drift.surface().at(places) - np.sin(5 * places[:, 0])
    assert np.sqrt(np.mean(misses**2)) < 0.1
    assert drift.dispersion == pytest.approx(1, abs=0.1)


def test_the_evidence_is_the_likelihood_averaged_over_the_prior():
    generator = np.random.default_rng(4)
    errors = np.exp(0.5 * XY[:200, 0]) * generator.normal(size=200)
    drift = drift_of(errors, XY[:200])
    kind, amplitude = drift.kinds[3], 3
    spreads = np.sqrt(kind.variances[1:, amplitude, None] * drift.dispersion)
    logs = kind.modes[:, 1:] @ (spreads * generator.normal(size=(len(spreads), 4000)))
    heights = -100 * np.log(errors**2 @ np.exp(-logs) / (errors @ errors)) - logs.sum(axis=0) / 2
    expected = logsumexp(heights / drift.dispersion) - np.log(4000)
    assert kind.evidence[amplitude] == pytest.approx(expected, abs=0.3)


def test_heavy_tails_are_no_drift():
    drift = drift_of(np.random.default_rng(5).standard_t(4, 1000))
    assert drift.dispersion > 1.5
    assert drift.evidence < 1


@pytest.mark.parametrize(
    ("stds", "labels", "expected"),
    [
        (np.where(WEST, 0.5, 1.5), WEST, "regions"),
        (0.4 + 1.4 * XY[:, 0], WEST, "gradual"),
        (0.4 + 1.4 * XY[:, 0], WEST & False, "gradual"),
        (1, WEST & False, None),
    ],
)
def test_a_step_of_variance_is_regions_and_a_ramp_is_gradual(stds, labels, expected):
    assert kind_of_change(*fitted(stds * FIELD), labels * 1, curved=False) == expected


def test_independent_halves_are_a_fracture_and_one_field_is_not():
    assert evidence_of_fracture(*fitted(np.where(XY @ [1, 0.6] < 0.8, FIELD, OTHER))) > np.log(3)
    assert evidence_of_fracture(*fitted(FIELD)) < 0


def test_the_roughness_follows_its_cause_and_seldom_a_smooth_bystander():
    generator = np.random.default_rng(6)
    cause = np.sin(6 * XY[:, 0]) + np.sin(5 * XY[:, 1])
    drift = drift_of(np.exp(0.3 * cause) * generator.normal(size=1000))
    found = following(drift, cause, is_class=False)
    assert found.pvalue < 0.05
    assert found.ratio > 1.5
    assert following(drift, -cause, is_class=False).ratio == pytest.approx(1 / found.ratio)
    waves = np.cos(XY @ generator.normal(0, 5, (2, 400)) + generator.uniform(0, 7, 400))
    bystanders = waves.reshape(1000, 40, 10).sum(axis=2).T
    assert sum(following(drift, each, is_class=False).pvalue <= 0.05 for each in bystanders) <= 5


@pytest.mark.parametrize("is_class", [False, True])
def test_a_constant_or_nearly_constant_covariate_is_no_finding(is_class):
    drift = drift_of(np.random.default_rng(7).normal(size=100), XY[:100])
    assert following(drift, np.ones(100), is_class=is_class).pvalue == 1
    for rare in (np.arange(100) < 3, np.arange(100) >= 3):
        found = following(drift, rare * 1.0, is_class=is_class)
        assert found.pvalue > 0.05
        assert np.isfinite(found.ratio)
