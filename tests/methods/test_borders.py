"""Borders of any shape: how they are held, traced and found."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import stats

from geostationarity.core.parallel import SERIAL
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.space.neighbours import find_neighbours
from geostationarity.methods import designs
from geostationarity.methods.kriging.layout import CellUnionLayout, VoronoiLayout, blend_weights
from geostationarity.methods.regions.jumps import _independence_odds, jump_splits
from geostationarity.methods.regions.objectives import LocalModels, likelihood_objective
from geostationarity.methods.regions.tracing import traced

SITES, PLACES = np.random.default_rng(0).random((2, 1500, 2))


def from_middle(xy):
    return np.hypot(*(xy - 0.5).T)


def disc_scores(xy):
    return np.column_stack([from_middle(xy), np.full(len(xy), 0.3)])


def test_a_traced_disc_is_round_and_depths_are_distances_to_its_circle():
    layout = traced(SITES, disc_scores(SITES))
    depth = 0.3 - from_middle(PLACES)
    clear = np.abs(depth) > 0.004
    assert np.array_equal(layout.labels(PLACES)[clear], depth[clear] > 0)
    expected = np.clip(np.column_stack([-depth, depth]), -0.1, 0.1)
    np.testing.assert_allclose(layout.depths(PLACES, 0.1), expected, atol=0.004)
    ring = shapely.line_merge(shapely.multilinestrings(layout.borders(PLACES)[0]))
    assert ring.is_closed
    assert ring.length == pytest.approx(2 * np.pi * 0.3, rel=0.01)


def test_a_ragged_border_is_drawn_smooth_and_a_speck_is_dropped():
    scores = np.eye(2)[(from_middle(SITES) < 0.3).astype(int)]
    speck = SITES.sum(axis=1).argmin()
    scores[speck] = 0, 1
    layout = traced(SITES, scores)
    assert layout.labels(SITES[[speck]]) == 0
    length = shapely.multilinestrings(layout.borders(SITES)[0]).length
    assert length == pytest.approx(2 * np.pi * 0.3, rel=0.04)


def test_three_traced_regions_meet_and_run_on_beyond_the_sites():
    seeds = VoronoiLayout(np.array([[0.2, 0.3], [0.8, 0.3], [0.5, 0.8]]))
    layout = traced(SITES, seeds.depths(SITES, 1.0))
    wider = 1.6 * PLACES - 0.3
    assert np.mean(layout.labels(PLACES) == seeds.labels(PLACES)) > 0.995
    assert np.mean(layout.labels(wider) == seeds.labels(wider)) > 0.96


def test_a_union_of_single_cells_has_the_depths_of_its_cells():
    cells = VoronoiLayout(SITES[:5])
    union = CellUnionLayout(cells.seeds, np.arange(5))
    own = np.arange(len(PLACES)), cells.labels(PLACES)
    expected = cells.depths(PLACES, 0.05)[own]
    np.testing.assert_allclose(union.depths(PLACES, 0.05)[own], expected, atol=1e-3)


def test_blend_weights_cross_a_curved_border_without_a_step():
    path = np.linspace([0.5, 0.5], [1.0, 0.7], 2000)
    weights = blend_weights(traced(SITES, disc_scores(SITES)), path, 0.05)[:, 1]
    assert (weights[0], weights[-1]) == (1, 0)
    assert np.abs(np.diff(weights)).max() < 0.005


def test_the_odds_of_a_jump_are_a_ratio_of_normal_densities():
    xy, covariance = SITES[:40], VariogramModel(sill=2, range=0.3, nugget=0.2)
    values, side, rows = PLACES[:40, 0] - 0.5, SITES[:40, 0] > 0.4, np.arange(40)
    models = LocalModels(find_neighbours(xy, 5), values[:, None], rows, covariance, [])

    def height(matrix):
        scale = values @ np.linalg.solve(matrix, values) / 40
        return stats.multivariate_normal(cov=scale * matrix).logpdf(values)

    joined = covariance.among(xy)
    expected = height(joined * np.equal.outer(side, side)) - height(joined)
    assert _independence_odds(models, rows, side) == pytest.approx(expected)


def test_a_slanted_jump_is_found_where_the_covariance_does_not_change():
    generator = np.random.default_rng(1)
    xy = generator.random((5000, 2))
    side = (xy @ [0.8, 0.6] > 0.6).astype(int)
    whole = designs.stationary_field(generator, xy, VariogramModel(sill=1, range=0.2, nugget=0.05))
    fit = ModelSelection(Observations(xy, whole, np.empty((5000, 0))), Family()).plain()
    objective = likelihood_objective(fit, SERIAL)
    gains = [objective.whole_cost - split.cost for split in jump_splits(objective, 2)]
    assert max(gains, default=0) < objective.penalty

    flipped = replace(objective.models, fields=np.where(side, -whole, whole)[:, None])
    (split,) = jump_splits(replace(objective, models=flipped), 2)
    assert objective.whole_cost - split.cost > 2 * objective.penalty
    agreeing = np.mean(split.layout().labels(xy) == side)
    assert max(agreeing, 1 - agreeing) > 0.99
