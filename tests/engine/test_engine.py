"""The engine against closed forms and dense linear algebra."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats
from scipy.spatial.distance import cdist

from geostationarity import Covariance, InputError
from geostationarity.engine.covariance.matern import Matern
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.fitting import Fitter
from geostationarity.engine.model.likelihood import Likelihood
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.observation.transform import candidate_transforms
from geostationarity.engine.solvers.simulation import Simulator
from geostationarity.engine.solvers.vecchia import condition_all
from geostationarity.engine.space.neighbours import coarse_to_fine, find_neighbours

FULL = VariogramModel(
    sill=2,
    range=0.3,
    nugget=0.2,
    smoothness=1.2,
    anisotropy=2,
    azimuth=30,
    broad_sill=0.5,
    broad_range=2,
)


def field(covariance, n, seed=0):
    generator = np.random.default_rng(seed)
    xy = generator.random((n, 2))
    return xy, np.linalg.cholesky(covariance.among(xy)) @ generator.standard_normal(n)


def dense_log_likelihood(covariance, xy, values):
    return stats.multivariate_normal(cov=covariance.among(xy)).logpdf(values)


@pytest.mark.parametrize("smoothness", [0.2, 0.5, 0.77, 1.0, 1.5, 3.0, 10.0])
def test_matern_is_the_bessel_formula(smoothness):
    distance = np.geomspace(1e-6, 60, 3000)
    scaled = np.sqrt(2 * smoothness) * distance
    exact = scaled**smoothness * special.kv(smoothness, scaled)
    exact /= 2 ** (smoothness - 1) * special.gamma(smoothness)
    np.testing.assert_allclose(Matern(smoothness).at(distance), exact, atol=2e-9)
    assert Matern(smoothness).at(np.zeros(1)) == pytest.approx(1)


def test_the_range_lies_along_the_azimuth():
    model = VariogramModel(sill=1, range=6, anisotropy=3, azimuth=30)
    along, across = np.array([[0.5, 0.75**0.5], [0.75**0.5, -0.5]])
    np.testing.assert_allclose(
        model.between(np.zeros((1, 2)), np.array([6 * along, 2 * across])), np.exp(-1)
    )


@pytest.mark.parametrize("wrong", [{"sill": 0}, {"range": -1}, {"nugget": np.nan}, {"range": "2"}])
def test_an_impossible_covariance_is_refused(wrong):
    with pytest.raises(InputError):
        Covariance(**{"sill": 1, "range": 1, **wrong})


def test_neighbours_are_the_nearest_predecessors():
    xy = np.random.default_rng(1).normal(size=(400, 2)) ** 3
    found = find_neighbours(xy, 7)
    assert sorted(found.order) == list(range(400))
    for rank, point in enumerate(found.order):
        before = found.order[:rank]
        nearest = before[np.argsort(cdist(xy[[point]], xy[before])[0])[:7]]
        assert set(found.earlier[point]) - {-1} == set(nearest)


def test_the_first_points_of_the_order_span_the_map():
    xy = np.random.default_rng(2).random((5000, 2))
    assert cdist(xy, xy[coarse_to_fine(xy)[:64]]).min(axis=1).max() < 0.15


def test_with_all_neighbours_the_likelihood_and_trend_are_the_dense_ones():
    xy, values = field(FULL, 40)
    design = np.column_stack([np.ones(40), xy[:, 0]])
    likelihood, columns = Likelihood.of(find_neighbours(xy, 39)), np.column_stack([design, values])
    fit = likelihood.regress(likelihood.terms(FULL), columns, np.full(2, np.inf))
    precision = np.linalg.inv(FULL.among(xy))
    uncertainty = np.linalg.inv(design.T @ precision @ design)
    coefficients = uncertainty @ design.T @ precision @ values
    np.testing.assert_allclose(fit.coefficients, coefficients)
    np.testing.assert_allclose(fit.root @ fit.root.T, uncertainty, 1e-6)
    exact = dense_log_likelihood(FULL, xy, values - design @ coefficients)
    assert fit.log_likelihood == pytest.approx(exact + np.linalg.slogdet(uncertainty)[1] / 2)

    shrunk = likelihood.regress(likelihood.terms(FULL), columns, np.array([3.0, 0.5]))
    law = stats.multivariate_normal(cov=FULL.among(xy) + design * [3.0, 0.5] @ design.T)
    assert shrunk.log_likelihood == pytest.approx(law.logpdf(values))


@pytest.mark.parametrize("model", ["matern", "spherical", "exponential", "gaussian"])
@pytest.mark.parametrize("n_extra", [0, 2])
def test_scores_and_information_are_the_dense_derivatives(model, n_extra):
    full = replace(FULL, model=model, n_extra=n_extra)
    xy, values = field(FULL, 30)
    xy = np.hstack([xy, np.random.default_rng(1).random((30, n_extra))])
    terms = condition_all(find_neighbours(xy[:, :2], 29).at(xy), full, list(full.parameters))
    moved = [
        [full.with_parameters({name: value + step}) for step in (1e-5, -1e-5)]
        for name, value in full.parameters.items()
    ]
    heights = np.array([[dense_log_likelihood(each, xy, values) for each in two] for two in moved])
    np.testing.assert_allclose(
        terms.scores(values).sum(axis=0), -np.diff(heights)[:, 0] / 2e-5, 2e-3
    )
    slopes = [(up.among(xy) - down.among(xy)) / 2e-5 for up, down in moved]
    relative = np.linalg.solve(full.among(xy), slopes)
    information = np.einsum("pij,qji->pq", relative, relative) / 2
    np.testing.assert_allclose(terms.information.sum(axis=0), information, atol=1e-3)


def test_a_sample_of_terms_estimates_the_whole_likelihood():
    xy, values = field(FULL, 1500)
    neighbours = find_neighbours(xy, 15)
    whole, sampled = Likelihood.of(neighbours), Likelihood.of(neighbours, max_terms=400)
    assert len(sampled.rows) <= 400
    assert sampled.weights.sum() == 1500
    logs = [each.weights @ np.log(each.terms(FULL).variance) for each in (whole, sampled)]
    assert logs[1] == pytest.approx(logs[0], rel=0.03)
    squares = sampled.squares(sampled.terms(FULL), values[sampled.sites, None])
    assert squares == pytest.approx(1500, rel=0.25)


def test_simulated_fields_have_the_models_covariance():
    xy = np.random.default_rng(3).random((300, 2))
    root = Simulator.at(xy, FULL).colour(np.eye(300))
    assert np.abs(root @ root.T - FULL.among(xy)).max() < 0.04 * FULL.variance


def test_the_fit_reaches_the_dense_maximum():
    truth = VariogramModel(sill=2, range=0.2, nugget=0.3, anisotropy=2.5, azimuth=60)
    xy, values = field(truth, 200)
    model = Fitter(Observations(xy, values + 7, xy[:, :0])).fit(Family())
    residuals, fitted = values + 7 - model.coefficients[0], model.covariance
    start = list(fitted.parameters.values())

    def cost(free):
        matrix = fitted.with_parameters(dict(zip(fitted.parameters, free, strict=True))).among(xy)
        return (np.linalg.slogdet(matrix)[1] + residuals @ np.linalg.solve(matrix, residuals)) / 2

    bounds = [(value - 2, value + 2) for value in start]
    assert cost(start) - optimize.minimize(cost, start, bounds=bounds).fun < 1


def test_the_fit_recovers_anisotropy_nugget_and_trend():
    truth = VariogramModel(sill=2, range=0.15, nugget=0.3, smoothness=1, anisotropy=3, azimuth=120)
    xy, values = field(truth, 1200)
    height = np.random.default_rng(5).normal(1000, 100, (1200, 1))
    model = Fitter(Observations(xy, values + 0.02 * height[:, 0], height)).fit(Family())
    assert model.covariance.azimuth == pytest.approx(120, abs=8)
    assert model.covariance.anisotropy == pytest.approx(3, rel=0.3)
    assert model.covariance.nugget == pytest.approx(0.3, rel=0.3)
    assert np.diff(model.trend(np.array([[1000.0], [1001.0]]))) == pytest.approx(0.02, rel=0.05)


@pytest.mark.parametrize(
    ("name", "bend"),
    [
        ("none", lambda z: z + 20),
        ("log", np.exp),
        ("sqrt", lambda z: (z - z.min() + 0.3) ** 2),
        ("flexible", lambda z: np.exp(z) - 1),
    ],
)
def test_auto_finds_the_transform_that_made_the_data(name, bend):
    xy, values = field(VariogramModel(sill=1, range=0.1), 400)
    data = Observations(xy, bend(values), xy[:, :0])
    assert (
        Fitter(data).fit(Family(candidate_transforms(data.values, "auto"))).transform.name == name
    )


def test_a_known_nugget_is_kept_and_under_auto_is_in_the_datas_units():
    xy, values = field(VariogramModel(sill=1, range=0.1), 200)
    fitter = Fitter(Observations(xy, 50 * np.exp(values), xy[:, :0]))
    family = Family(candidate_transforms(fitter.data.values, "log"), nugget=0.02)
    assert fitter.fit(family).covariance.nugget == 0.02
    automatic = replace(
        family, transforms=candidate_transforms(fitter.data.values, "auto"), nugget=9
    )
    expected = 9 / np.median(fitter.data.values) ** 2
    assert fitter.fit(automatic).covariance.nugget == pytest.approx(expected, rel=1e-3)


def test_log_counts_the_values_that_it_cannot_take():
    with pytest.raises(InputError, match=r"2 such values.*lowest is -3.*'auto'"):
        candidate_transforms(np.array([1.0, 0.0, -3.0]), "log")


def test_each_conditional_of_a_large_sample_is_its_own_dense_solve():
    xy = np.random.default_rng(0).random((2500, 2))
    terms = condition_all(find_neighbours(xy, 15), FULL)
    for members, weights, variance in zip(
        terms.members, terms.weights, terms.variance, strict=True
    ):
        if len(set(members)) == len(members):
            row = np.linalg.inv(FULL.among(xy[members]))[-1]
            np.testing.assert_allclose([*weights, variance], [*row, 1] / row[-1], atol=1e-10)
