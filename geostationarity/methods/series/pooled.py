"""The score test and the regions, pooled over the slices of a series.

The slices, less the means of stations and of slices and prewhitened, are replicates of one field.
Real stations differ in their noise, which is no change of the map. So the null has the stations'
own noises, dealt out at random; resampling the slices would take every noisy station for evidence.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.montecarlo import Stream, pvalue, simulate_null, stream
from geostationarity.core.parallel import Runner
from geostationarity.engine.model.random_field import Cholesky, Conditionals, RandomField
from geostationarity.engine.model.replicates import FREE, centred, fit_replicates
from geostationarity.engine.space.space import PLANE
from geostationarity.methods.regions.objectives import Objective, table_objective
from geostationarity.methods.series.variance import worth_of_means
from geostationarity.methods.stationarity.null import Calibrated
from geostationarity.methods.stationarity.patterns import Patterns
from geostationarity.methods.stationarity.score import pooled_changes, statistic_of, what_varies

_MOST_CORRELATION = 0.95
_ROUNDS = 10
_FEWEST_IN_REGION = 8


@dataclass(frozen=True, eq=False)
class Replicates:
    """``fields`` is (stations, slices)."""

    field: RandomField
    fields: Floats

    @classmethod
    def of(cls, places: Floats, table: Floats) -> "Replicates":
        """``table`` has NaN for the gaps, but a value in every row and column."""
        for _ in range(_ROUNDS):
            table = table - np.nanmean(table, axis=0)
            table = table - np.nanmean(table, axis=1)[:, None]
        table, neighbours = _prewhitened(table), PLANE.earlier(places)
        generator, fields = stream(0, Stream.COMPLETIONS), np.nan_to_num(table)
        for _ in range(3):
            field = RandomField(neighbours, fit_replicates(neighbours, fields))
            fields = _filled(table, _precision(field.matrix()), generator)
            terms = field.conditionals()
            sizes = np.sqrt((terms.whiten(centred(terms, fields)) ** 2).mean(axis=0))
            sizes[sizes == 0] = 1
            table, fields = table / sizes, fields / sizes
        field = RandomField(neighbours, fit_replicates(neighbours, fields))
        return cls(field, centred(field.conditionals(), fields))

    def test(self, simulations: int, seed: int, runner: Runner) -> tuple[Calibrated, str]:
        terms, patterns = self.field.conditionals(FREE), Patterns.over(self.field.neighbours)
        changes, information = pooled_changes(terms, FREE, patterns.at(self.field.neighbours.xy))
        shares = _shares(terms, changes, self.fields)
        observed = float(statistic_of(shares, patterns.weights))
        signal = self.field.covariance.between(*[self.field.neighbours.places] * 2)
        draw = partial(
            _null,
            terms,
            changes,
            patterns.weights,
            Cholesky.of(signal),
            self._noises(signal),
            max(self.fields.shape[1] - 1, 1),
        )
        null = simulate_null(draw, simulations, n_values=self.fields.size, seed=seed, runner=runner)
        varies = what_varies(shares.sum(axis=0), information, patterns.weights)
        return Calibrated(observed, pvalue(observed, null), null), varies

    def objective(self, runner: Runner) -> tuple[Objective, float]:
        """Of the mean slice, and the share of one slice's chance variation that is left in it."""
        found = table_objective(self.field, self.fields, FREE, runner)
        squares = (self.field.whiten(self.fields)[0] ** 2).mean(axis=1)
        share = 1 / worth_of_means(found.xy, squares, self.fields.shape[1])
        fewest = max(_FEWEST_IN_REGION, found.min_points * share**0.5)
        return replace(found, penalty=found.penalty * share, models=None, min_points=fewest), share

    def _noises(self, signal: Floats) -> Floats:
        """Each station's own, by the fixed point of its restricted likelihood."""
        noises = np.full(len(signal), max(self.field.covariance.noise, signal[0, 0] / 100))
        for _ in range(_ROUNDS):
            precision = _precision(signal + np.diag(noises))
            noises *= ((precision @ self.fields) ** 2).mean(axis=1) / precision.diagonal()
            noises = np.maximum(noises, 1e-8 * signal[0, 0])
        return noises


def as_table(station: Ints, slices: Ints, values: Floats, shape: tuple[int, int]) -> Floats:
    """The mean at each station in each slice, with NaN where there is none."""
    cell, size = station * shape[1] + slices, shape[0] * shape[1]
    counts = np.bincount(cell, minlength=size)
    return (np.bincount(cell, values, size) / np.where(counts, counts, np.nan)).reshape(shape)


def _prewhitened(table: Floats) -> Floats:
    products, count = table[:, 1:] * table[:, :-1], table.shape[1]
    if np.isnan(products).all() or not np.nanmean(table**2):
        return table
    seen = np.nanmean(products) / np.nanmean(table**2)
    # Taking out each station's mean lowers the correlation by about this much.
    kept = np.clip(seen + (1 + seen) / (count - 1), 0, _MOST_CORRELATION)
    new = (table[:, 1:] - kept * table[:, :-1]) / np.sqrt(1 - kept**2)
    return np.column_stack([table[:, 0], np.where(np.isnan(new), table[:, 1:], new)])


def _precision(matrix: Floats) -> Floats:
    """With the mean integrated out."""
    inverse = Cholesky.of(matrix).solve(np.eye(len(matrix)))
    return inverse - np.outer(inverse.sum(axis=0), inverse.sum(axis=0)) / inverse.sum()


def _filled(table: Floats, precision: Floats, generator: np.random.Generator) -> Floats:
    fields = np.nan_to_num(table)
    for column, gaps in enumerate(np.isnan(table).T):
        if gaps.any():
            factor = Cholesky.of(precision[np.ix_(gaps, gaps)])
            mean = -factor.solve(precision[gaps] @ fields[:, column])
            fields[gaps, column] = mean + factor.unwhiten(generator.normal(size=gaps.sum()))
    return fields


def _shares(terms: Conditionals, changes: Floats, fields: Floats) -> Floats:
    """Each station's scores, averaged over the slices, along each tested change."""
    fields = centred(terms, fields)
    fields = fields / np.sqrt(np.maximum((terms.whiten(fields) ** 2).mean(axis=0), 1e-300))
    return (terms.scores(fields, averaged=True)[:, None] @ changes)[:, 0]


def _null(
    terms: Conditionals,
    changes: Floats,
    weights: Floats,
    signal: Cholesky,
    noises: Floats,
    n_slices: int,
    generator: np.random.Generator,
    count: int,
) -> Floats:
    statistics = np.empty(count)
    for number in range(count):
        white = generator.standard_normal((2, len(noises), n_slices))
        fields = (
            signal.colour(white[0]) + np.sqrt(generator.permutation(noises))[:, None] * white[1]
        )
        statistics[number] = statistic_of(_shares(terms, changes, fields), weights)
    return statistics
