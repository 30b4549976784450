"""What each segmentation method minimises."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.core.montecarlo import Stream, stream
from geostationarity.core.parallel import Runner
from geostationarity.gaussian.conditionals import batch_rows, condition_all
from geostationarity.gaussian.covariance import Covariance
from geostationarity.gaussian.neighbours import Neighbours, find_neighbours
from geostationarity.gaussian.parameters import SILL
from geostationarity.methods.clean_fit import CleanFit
from geostationarity.methods.regions.pooling import SEARCH_SITES
from geostationarity.methods.regions.roughness import (
    Roughness,
    gaussian_cost,
    min_region_points,
    moment_table,
)
from geostationarity.methods.regions.search import RegionCost

# Eq. 14 of Tzeng, Chen and Huang charges 4 log n a region.
_PAPER_PENALTY = 4.0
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
_RANDOM_ORDERS = 3
_BATCHES_PER_TASK = 3


@dataclass(frozen=True, eq=False)
class Objective:
    """``table`` has a row for each of ``xy``; see `Search`. ``penalty`` is for each region.

    Borders are ``averaged`` over the likely splits only if the cost is a true likelihood.
    """

    xy: Floats
    table: Floats
    region_cost: RegionCost
    min_points: float
    penalty: float
    random_starts: int
    averaged: bool


def roughness_objective(fit: CleanFit) -> Objective:
    """The paper's: one normal distribution of the local statistic in each region."""
    data = fit.fitter.data
    roughness = Roughness.at(data.xy)
    roughness.require_enough()
    values = roughness.of(fit.model.residuals(data)[:, None], fit.model.covariance.nugget)[:, 0]
    return Objective(
        data.xy[roughness.defined],
        moment_table(values),
        gaussian_cost,
        min_region_points(len(values)),
        _PAPER_PENALTY * np.log(len(values)),
        random_starts=0,
        averaged=False,
    )


def likelihood_objective(fit: CleanFit, seed: int, runner: Runner) -> Objective:
    """Minus the Vecchia log-likelihood, with a range, nugget and variance for each region."""
    data, neighbours, covariance = fit.fitter.data, fit.fitter.neighbours, fit.model.covariance
    nugget_factors = _NUGGET_FACTORS if fit.family.nugget is None else (1.0,)
    candidates = [
        replace(covariance, range=covariance.range * longer, nugget=covariance.nugget * noisier)
        for longer in _RANGE_FACTORS
        for noisier in nugget_factors
    ]
    orderings = [neighbours, *_reordered(neighbours, seed)]
    batches = batch_rows(neighbours)
    tasks = [
        (ordering, batches[part])
        for ordering in orderings
        for part in chunks(len(batches), _BATCHES_PER_TASK)
    ]
    tabulate = partial(_tabulate, fit.model.residuals(data), candidates)
    tables = np.concatenate(list(runner.map("Comparing local models", tabulate, tasks)))
    return Objective(
        data.xy,
        tables.reshape(len(orderings), len(data), -1).mean(axis=0),
        likelihood_cost,
        max(_MIN_POINTS, _MIN_SHARE * len(data)),
        region_charge(neighbours, covariance),
        _RANDOM_STARTS,
        averaged=True,
    )


def likelihood_cost(sums: Floats) -> Floats:
    """The cost under the best candidate, its variance profiled out."""
    count = sums[..., :1]
    squared_errors, log_variances = np.split(sums[..., 1:], 2, axis=-1)
    scale = np.maximum(squared_errors / count, _MIN_VARIANCE)
    return (count * np.log(scale) + log_variances).min(axis=-1) / 2


def region_charge(neighbours: Neighbours, covariance: Covariance) -> float:
    """The log-likelihood that a region must gain."""
    n_points = len(neighbours.order)
    significant = _LIKELIHOOD_PENALTY * math.log(n_points) + _SEARCH_PENALTY
    # In heavy noise a few neighbours miss part of the field, so errors are correlated and chance
    # gains grow in step with the points.
    noisy_points = n_points * covariance.nugget / covariance.variance
    counted = max(noise_free_points(neighbours, covariance), noisy_points)
    return max(significant, _MIN_GAIN_PER_POINT * counted)


def noise_free_points(neighbours: Neighbours, covariance: Covariance) -> float:
    """How many points without noise would tell as much about the field's variance as these.

    Close points differ mostly by their noise, so a dense survey counts for far fewer than it has.
    """
    n_points = len(neighbours.order)
    rows = neighbours.order[:: max(n_points // _POINTS_SAMPLED, 1)]
    terms = condition_all(neighbours, covariance, [SILL], rows)
    return float(2 * terms.information.mean() * n_points)  # a noise-free point's is one half


def _reordered(neighbours: Neighbours, seed: int) -> list[Neighbours]:
    """The same points in random orders, if they are few.

    One order credits what a close pair tells to the later of the two. Several share it out,
    which places borders better.
    """
    n_points, count = neighbours.earlier.shape
    if n_points > SEARCH_SITES:
        return []
    generator = stream(seed, Stream.POINT_ORDERS)
    orders = [generator.permutation(n_points) for _ in range(_RANDOM_ORDERS)]
    return [find_neighbours(neighbours.xy, count, order) for order in orders]


def _tabulate(
    residuals: Floats, candidates: list[Covariance], task: tuple[Neighbours, list[Ints]]
) -> Floats:
    """For each point: 1, its squared standardised errors, and its log variances."""
    neighbours, batches = task
    parts = []
    for rows in batches:
        terms = [condition_all(neighbours, candidate, rows=rows) for candidate in candidates]
        squares = [each.whiten(residuals[:, None]) ** 2 for each in terms]
        logs = [np.log(each.variance / candidates[0].sill) for each in terms]
        parts.append(np.column_stack([np.ones(len(rows)), *squares, *logs]))
    return np.concatenate(parts)
