"""What each segmentation method minimises."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.core.parallel import Runner
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.random_field import RandomField
from geostationarity.engine.space.neighbours import Neighbours, coarse_to_fine, find_neighbours
from geostationarity.methods.regions.pooling import CURVE_SITES, Sites
from geostationarity.methods.regions.search import RegionCost

# Half a log n for each of about three parameters, and one more for the search's own luck:
# together just above what the best split of a stationary field gains 49 times in 50.
_LIKELIHOOD_PENALTY = 1.5
_SEARCH_PENALTY = 1.0
# In a huge sample any difference is significant. A region must also gain this much a noise-free
# point, which is what two halves gain when their standard deviations differ by a tenth.
_MIN_GAIN_PER_POINT = 0.002
_POINTS_SAMPLED = 2000
# A region needs enough points for a covariance model of its own.
_MIN_POINTS = 15
_MIN_SHARE = 0.03
# A region may take these multiples of the whole map's range and nugget, and any variance.
_RANGE_FACTORS = (0.25, 0.5, 1.0, 2.0, 4.0)
_NUGGET_FACTORS = (0.2, 1.0, 5.0)
_MIN_VARIANCE = 1e-6
_RANDOM_STARTS = 8
_TURNS = (0.4, 2.4, 4.3)  # in radians
_ROWS_PER_TASK = 20_000
# An evenly thinned sample of this size places borders as well as they can be drawn.
_MOST_POINTS = 120_000
# In a dense survey a squared error counts for at most this many times the usual one among so many
# points around it. The errors along a step would otherwise make a region of their own.
_LARGEST_SQUARE = 8.0
_SURROUNDINGS = 100


@dataclass(frozen=True, eq=False)
class LocalModels:
    """What a table was made from: its ``rows`` of ``fields``, under each of the ``candidates``."""

    neighbours: Neighbours
    fields: Floats
    rows: Ints
    whole: VariogramModel
    candidates: list[VariogramModel]


@dataclass(frozen=True, eq=False)
class Objective:
    """``table`` has a row for each of ``xy``; see `Search`. ``penalty`` is for each region.

    Only a true likelihood has ``models``, which curved borders and averaging need.
    """

    xy: Floats
    table: Floats
    region_cost: RegionCost
    min_points: float
    penalty: float
    random_starts: int
    models: LocalModels | None

    @property
    def whole_cost(self) -> float:
        """The cost of leaving the map whole."""
        return float(self.region_cost(self.table.sum(axis=0)))


def likelihood_objective(fit: GaussianProcess, runner: Runner) -> Objective:
    """Minus the Vecchia log-likelihood, with a range, nugget and variance for each region."""
    return table_objective(fit.field, fit.fields, fit.family.free, runner)


def table_objective(
    field: RandomField, fields: Floats, free: list[str], runner: Runner
) -> Objective:
    """The same, averaged over the columns of ``fields``."""
    neighbours, covariance = field.neighbours, field.covariance
    candidates = [
        replace(covariance, range=covariance.range * longer, nugget=covariance.nugget * noisier)
        for longer in (_RANGE_FACTORS if "range" in free else (1.0,))
        for noisier in (_NUGGET_FACTORS if "nugget" in free else (1.0,))
    ]
    rows = np.sort(neighbours.order[:_MOST_POINTS])
    models = LocalModels(neighbours, fields, rows, covariance, candidates)
    orderings = [neighbours, *_reordered(neighbours)]
    tasks = [(each, rows[part]) for each in orderings for part in chunks(len(rows), _ROWS_PER_TASK)]
    tabulate = partial(_tabulate, models.fields, candidates)
    tables = np.concatenate(list(runner.map("Comparing local models", tabulate, tasks)))
    xy, table = neighbours.xy[rows], tables.reshape(len(orderings), len(rows), -1).mean(axis=0)
    return Objective(
        xy,
        _capped(xy, table) if len(rows) > CURVE_SITES else table,
        likelihood_cost,
        max(_MIN_POINTS, _MIN_SHARE * len(rows)),
        region_penalty(neighbours, covariance),
        _RANDOM_STARTS,
        models,
    )


def likelihood_cost(sums: Floats) -> Floats:
    """The cost under the best candidate, its variance profiled out."""
    return _profiled(sums)[0].min(axis=-1)


def best_models(sums: Floats) -> tuple[Ints, Floats]:
    """For each row of sums, the best candidate and the factor on its variance."""
    costs, scales = _profiled(sums)
    best = costs.argmin(axis=1)
    return best, scales[np.arange(len(best)), best]


def site_costs(table: Floats, sums: Floats) -> Floats:
    """Each row's cost under the best model of each region, whose ``sums`` are given."""
    best, scales = best_models(sums)
    factors, regions = np.zeros(sums.shape), np.arange(len(sums))
    factors[:, 0] = np.log(scales) / 2
    factors[regions, 1 + best] = 1 / (2 * scales)
    factors[regions, 1 + table.shape[1] // 2 + best] = 1 / 2
    return (factors @ table.T).T  # by columns, which makes sums over the few regions quick


def middle_squares(table: Floats) -> Floats:
    """The squared errors under the model of the whole map, which is the middle candidate."""
    return table[:, 1 + table.shape[1] // 4]


def _profiled(sums: Floats) -> tuple[Floats, Floats]:
    count, half = sums[..., :1], 1 + sums.shape[-1] // 2
    scales = np.maximum(sums[..., 1:half] / count, _MIN_VARIANCE)
    return (count * np.log(scales) + sums[..., half:]) / 2, scales


def region_penalty(
    neighbours: Neighbours, covariance: VariogramModel, *, exact: bool = False
) -> float:
    """The log-likelihood that a region must gain in the table, or in an ``exact`` likelihood."""
    n_points = min(len(neighbours.order), _MOST_POINTS)
    significant = _LIKELIHOOD_PENALTY * math.log(n_points) + _SEARCH_PENALTY
    # In heavy noise a few neighbours miss part of the field, so errors are correlated and chance
    # gains grow in step with the points.
    noisy_points = 0 if exact else n_points * covariance.nugget / covariance.variance
    counted = max(noise_free_points(neighbours, covariance), noisy_points)
    return max(significant, _MIN_GAIN_PER_POINT * counted)


def noise_free_points(neighbours: Neighbours, covariance: VariogramModel) -> float:
    """How many points without noise would tell as much about the field's variance as these.

    Close points differ mostly by their noise, so a dense survey counts for far fewer than it has.
    """
    n_points = min(len(neighbours.order), _MOST_POINTS)
    rows = neighbours.order[: n_points : max(n_points // _POINTS_SAMPLED, 1)]
    terms = RandomField(neighbours, covariance).conditionals(["sill"], rows)
    return float(2 * terms.information.mean() * n_points)  # a noise-free point's is one half


def _reordered(neighbours: Neighbours) -> list[Neighbours]:
    """The same points, if they are few, in the orders that turned copies of the map have.

    One order credits what a close pair tells to the later of the two. Several share it out, which
    places borders better. Unlike random orders, these hardly change when a point comes or goes.
    """
    n_points, count = neighbours.earlier.shape
    if n_points > CURVE_SITES:
        return []
    turned = np.outer(np.exp(1j * np.array(_TURNS)), neighbours.xy @ [1, 1j])
    orders = [coarse_to_fine(np.column_stack([each.real, each.imag])) for each in turned]
    found = [find_neighbours(neighbours.xy, count, order) for order in orders]
    return [replace(neighbours, order=each.order, earlier=each.earlier) for each in found]


def _tabulate(
    fields: Floats, candidates: list[VariogramModel], task: tuple[Neighbours, Ints]
) -> Floats:
    """For each point: 1, its squared standardised errors, and its log variances."""
    neighbours, rows = task
    table = np.ones((len(rows), 1 + 2 * len(candidates)))
    for column, candidate in enumerate(candidates, start=1):
        terms = RandomField(neighbours, candidate).conditionals(rows=rows)
        table[:, column] = (terms.whiten(fields) ** 2).mean(axis=1)
        table[:, column + len(candidates)] = np.log(terms.variance / candidate.sill)
    return table


def _capped(xy: Floats, table: Floats) -> Floats:
    squares = middle_squares(table)
    pooling = Sites.of(xy, len(xy) // _SURROUNDINGS).pooling
    mean_size = pooling.T @ (pooling @ np.sqrt(squares) / pooling.sum(axis=1))
    cap = _LARGEST_SQUARE * np.maximum(np.pi / 2 * mean_size**2, _MIN_VARIANCE)
    table[:, 1 : 1 + table.shape[1] // 2] *= (cap / np.maximum(squares, cap))[:, None]
    return table
