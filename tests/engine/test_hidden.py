"""Bounded, repeated and noisy rows, against rejection sampling and dense linear algebra."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.censoring import PseudoObservations
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.fitting import Fitter
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.engine.observation.domain import ValueDomain
from geostationarity.engine.observation.observations import Intervals, Observations
from geostationarity.engine.observation.transform import Transform
from geostationarity.engine.solvers.gibbs import complete
from geostationarity.engine.solvers.vecchia import condition_all
from geostationarity.engine.space.neighbours import find_neighbours
from geostationarity.methods.kriging.regional import RegionalKriger

MODEL = VariogramModel(sill=1, range=0.6, nugget=0.1)
PLAIN = Transform(ValueDomain(span=(-9, 9)))
XY = np.random.default_rng(0).random((6, 2))
LOW = np.array([-np.inf, -np.inf, -0.5, 0.0, -np.inf, -1.0])
HIGH = np.array([0.0, 0.3, 0.5, np.inf, 0.5, np.inf])


@pytest.fixture(scope="module")
def accepted():
    white = np.random.default_rng(1).standard_normal((1_000_000, 6))
    fields = white @ np.linalg.cholesky(MODEL.among(XY)).T
    return fields[((fields > LOW) & (fields < HIGH)).all(axis=1)]


def test_pseudo_observations_give_the_mean_and_covariance_of_the_fields_that_obey_the_bounds(
    accepted,
):
    pseudo = PseudoObservations(
        Observations(XY, XY[:, 0], XY[:, :0], Intervals(np.arange(6), LOW, HIGH, np.zeros(6))),
        PLAIN,
        MODEL.variance,
    )
    pseudo.settle(MODEL, np.zeros(6))
    latent, prior = pseudo.latent(), MODEL.among(XY)
    gain = prior @ np.linalg.inv(prior + np.diag(latent.noise.own))
    np.testing.assert_allclose(gain @ latent.values, accepted.mean(axis=0), atol=0.02)
    np.testing.assert_allclose(prior - gain @ prior, np.cov(accepted.T), atol=0.02)


def test_completed_fields_are_those_that_obey_the_bounds(accepted):
    terms = condition_all(find_neighbours(XY, 5), MODEL)
    fields = complete(terms, np.zeros(6), LOW, HIGH, 4000, np.random.default_rng(2)).T
    assert ((fields >= LOW) & (fields <= HIGH)).all()
    np.testing.assert_allclose(fields.mean(axis=0), accepted.mean(axis=0), atol=0.03)
    np.testing.assert_allclose(np.cov(fields.T), np.cov(accepted.T), atol=0.03)


@pytest.mark.parametrize("bounds", [(4, np.inf), (-np.inf, -6), (2, 2.1), (-0.2, 0.4), (0.5, 3)])
def test_a_lone_site_is_drawn_from_its_truncated_normal(bounds):
    alone = VariogramModel(sill=1, range=1e-6)
    low, high = np.full((6, 2), bounds).T.copy()
    terms = condition_all(find_neighbours(XY, 5), alone)
    draws = complete(terms, np.zeros(6), low, high, 300, np.random.default_rng(3))
    assert stats.kstest(draws.ravel(), stats.truncnorm(*bounds).cdf).pvalue > 0.001


def test_repeats_and_known_errors_krige_as_the_dense_system_of_all_rows_does():
    generator = np.random.default_rng(4)
    xy, targets = generator.random((2, 40, 2))
    site = np.repeat(np.arange(40), generator.integers(1, 5, 40))
    errors = generator.choice([0, 0.5], len(site))
    values = generator.normal(size=40)[site] + generator.normal(0, 0.2, len(site))
    means = np.bincount(site, values) / np.bincount(site)
    data = Observations(xy, means, xy[:, :0], Intervals(site, values, values, errors))
    fit = ModelSelection(data, Family((PLAIN,))).with_known(MODEL)
    ours = RegionalKriger.single(fit).predict(targets, targets[:, :0])

    within, ones = fit.model.within, np.ones((len(site), 1))
    assert 0 < within < MODEL.nugget
    matrix = replace(MODEL, nugget=MODEL.nugget - within).among(xy)[np.ix_(site, site)]
    system = np.block([[matrix + np.diag(within + errors**2), ones], [ones.T, 0]])
    sides = np.vstack([MODEL.between(xy[site], targets), np.ones(40)])
    weights = np.linalg.solve(system, sides)
    np.testing.assert_allclose(ours.mean, values @ weights[:-1], atol=1e-6)
    np.testing.assert_allclose(ours.variance, MODEL.variance - (weights * sides).sum(0), atol=1e-6)


def field(n, seed):
    generator = np.random.default_rng(seed)
    xy, truth = generator.random((n, 2)), VariogramModel(sill=1, range=0.1, nugget=0.2)
    return xy, np.linalg.cholesky(truth.among(xy)) @ generator.standard_normal(n), generator


def test_with_most_values_below_a_limit_the_fit_finds_the_model_of_them_all():
    xy, values, _ = field(900, 5)
    whole = Fitter(Observations(xy, values, xy[:, :0])).fit(Family())
    limit = np.quantile(values, 0.6)
    shown = np.maximum(values, limit)
    intervals = Intervals(
        np.arange(900), np.where(values < limit, -np.inf, values), shown, 0 * shown
    )
    cut = Fitter(Observations(xy, shown, xy[:, :0], intervals)).fit(Family((PLAIN,)))
    lags = np.array([0.02, 0.06, 0.2])
    expected = whole.covariance.variogram(lags)
    np.testing.assert_allclose(cut.covariance.variogram(lags), expected, rtol=0.25)
    assert cut.coefficients[0] == pytest.approx(whole.coefficients[0], abs=0.15)


@pytest.mark.parametrize("rounded", [False, True])
def test_repeats_tell_how_much_of_the_nugget_is_the_measurements_own(rounded):
    xy, values, generator = field(200, 6)
    site = np.repeat(np.arange(200), 4)
    rows = values[site] + generator.normal(0, 0.7, 800)
    low, high = (np.round(rows) - 0.5, np.round(rows) + 0.5) if rounded else (rows, rows)
    data = Observations(
        xy, rows.reshape(-1, 4).mean(1), xy[:, :0], Intervals(site, low, high, 0 * low)
    )
    model = Fitter(data).fit(Family((PLAIN,)))
    assert model.within == pytest.approx(0.49, rel=0.15)
    assert model.covariance.nugget >= model.within
