from dataclasses import replace

import numpy as np
import pytest

from geostationarity.core.parallel import SERIAL
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.family import Family
from geostationarity.engine.space.neighbours import find_neighbours
from geostationarity.methods.designs import stationary_field
from geostationarity.methods.zones.candidates import lines
from geostationarity.methods.zones.lattice import lay_lattice
from geostationarity.methods.zones.refit import crossing_pairs
from geostationarity.methods.zones.scan import Scanner, Zone
from geostationarity.methods.zones.steps import StepSearch

MODEL = VariogramModel(sill=1, range=0.1, nugget=0.05)
XY = np.random.default_rng(0).random((100, 2))
CONSTANT = np.ones((100, 1))


@pytest.fixture(scope="module")
def search():
    return StepSearch.of(XY, np.arange(100), CONSTANT, MODEL, Family())


@pytest.fixture(scope="module")
def lattice():
    square = np.array([[0.0, 0.0], [1.0, 1.0]])
    return lay_lattice(XY, square, lambda xy: np.ones(len(xy), dtype=bool), 0.05)


def null_fields(count):
    white = np.random.default_rng(1).standard_normal((100, count))
    return np.linalg.cholesky(MODEL.among(XY)) @ white


@pytest.mark.parametrize("raised", [XY.sum(axis=1) < 0.8, np.hypot(*(XY - 0.5).T) < 0.3])
def test_search_recovers_a_step_and_the_variance_without_it(search, raised):
    values = stationary_field(np.random.default_rng(2), XY, MODEL) + 6 * raised
    assert abs(np.corrcoef(search.believed(values[:, None])[:, 0], raised)[0, 1]) > 0.95
    assert search.fit(values[:, None]).scale[0] == pytest.approx(1, abs=0.4)


def test_the_step_taken_is_the_best_by_generalised_least_squares():
    xy, white = XY[:16], np.random.default_rng(3).normal(size=(16, 8))  # few enough to be exact
    lower = np.linalg.cholesky(MODEL.among(xy))
    fields = lower @ white
    search = StepSearch.of(xy, np.arange(16), CONSTANT[:16], MODEL, Family())

    def explained(step, field):
        columns = np.linalg.solve(lower, np.column_stack([np.ones(16), step]))
        return -np.linalg.lstsq(columns, white[:, field], rcond=None)[1][0]

    for field, taken in enumerate(search.fit(fields).tried[:, :, 0]):
        best_line = max(explained(side, field) for side in lines(xy).sides())
        assert explained(taken, field) >= best_line - 1e-9


def test_a_field_gains_the_same_alone_in_a_batch_and_rescaled(search):
    fields = null_fields(5)
    alone = search.fit(7 - 1000 * fields[:, 3:4])
    assert alone.gains[:, 0] == pytest.approx(search.fit(fields).gains[:, 3])


def test_a_step_that_a_covariate_explains_gains_nothing():
    raised = XY[:, :1] < 0.4
    search = StepSearch.of(XY, np.arange(100), np.hstack([CONSTANT, raised]), MODEL, Family())
    fields = null_fields(3)
    assert search.fit(fields + 9 * raised).gains == pytest.approx(search.fit(fields).gains)


@pytest.mark.parametrize("method", ["peak", "cluster"])
def test_a_stationary_field_is_like_the_replicates(lattice, method):
    fields = null_fields(30).T[:, :, None]
    scanner = Scanner.of(XY, fields[0], CONSTANT, lattice, method=method, simulations=19, seed=0)
    scans = [
        replace(scanner, fields=values, seed=seed).scan(MODEL, SERIAL)
        for seed, values in enumerate(fields)
    ]
    assert sum(scan.pvalue <= 0.05 for scan in scans) <= 5
    if method == "peak":
        assert np.mean([scan.pvalue for scan in scans]) == pytest.approx(0.525, abs=0.16)


def test_the_refit_drops_the_pairs_across_a_zone_and_no_others(lattice):
    strip = np.flatnonzero(np.abs(lattice.xy[:, 0] - 0.5) < 0.05)
    neighbours = find_neighbours(XY, 10)
    crossing = crossing_pairs(neighbours, lattice, [Zone(strip, strip[0], 0.01)])
    own, other = XY[:, None, 0] - 0.5, XY[neighbours.earlier, 0] - 0.5
    inland = (np.abs(XY[:, 1:] - 0.5) < 0.4) & (np.abs(XY[neighbours.earlier, 1] - 0.5) < 0.4)
    assert crossing[(own * other < 0) & inland & (neighbours.earlier >= 0)].all()
    assert not crossing[(own * other > 0) & (np.minimum(abs(own), abs(other)) > 0.05)].any()
