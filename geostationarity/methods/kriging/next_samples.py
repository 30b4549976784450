"""Where to measure next: one place after another, the one that lowers the map's loss the most.

What a sample will explain of the variance at other places does not depend on its value. So the
loss that is to be expected afterwards has a closed form, and nothing needs to be simulated.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import owens_t

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.core.compiled import compiled
from geostationarity.core.parallel import Runner
from geostationarity.engine.model.kriging_errors import error_covariances
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.methods.kriging.distribution import Distribution
from geostationarity.methods.kriging.joint import Marginals
from geostationarity.methods.kriging.regional import RegionalKriger

# A sample is credited with what it says of its nearest nodes: this many pairs in all.
_PAIRS = 5_000_000
_ROWS_AT_ONCE = 600
# Losses are tabled by the correlation of a node's error with the new samples,
_CORRELATIONS = np.linspace(0, 1, 129)
# and by its distance from the threshold, in standard deviations.
_DISTANCES = np.linspace(0, 6, 601)
_LEAST_LEFT = 1e-4


@dataclass(frozen=True, eq=False)
class Loss:
    """A node's is its ``weight`` times the ``table``, at its ``row`` and a correlation."""

    table: Floats
    row: Ints
    weight: Floats

    @classmethod
    def of_error(cls, nodes: Distribution, areas: Floats) -> "Loss":
        """The standard deviation in the data's units. Its square would look only at high values."""
        table, rows = np.sqrt(1 - _CORRELATIONS[None] ** 2), np.zeros(len(areas), dtype=np.int64)
        return cls(table, rows, areas * nodes.columns()["std"])

    @classmethod
    def of_wrong_side(cls, nodes: Distribution, areas: Floats, threshold: float) -> "Loss":
        """The area that the map puts on the wrong side of the threshold."""
        distances = abs(nodes.mean - nodes.transform.threshold(threshold)) / np.sqrt(nodes.variance)
        rows = np.round(np.minimum(distances, _DISTANCES[-1]) / _DISTANCES[1]).astype(np.int64)
        return cls(2 * owens_t(_DISTANCES[:, None], np.tan(np.arccos(_CORRELATIONS))), rows, areas)

    def at(self, explained: Floats) -> Floats:
        """Each node's, once new samples explain these shares of the variances."""
        return _losses(self.table, self.row, self.weight, explained)


@dataclass(frozen=True, eq=False)
class Candidates:
    """Nodes, each with its ``nearest`` ones and the correlations of its error with theirs."""

    distribution: Distribution
    nearest: Ints
    correlations: Floats

    @classmethod
    def at(
        cls, kriger: RegionalKriger, xy: Floats, covariates: Floats, runner: Runner
    ) -> "Candidates":
        marginals = Marginals.at(kriger, xy, covariates, runner.part(0.0, 0.3))
        scales = marginals.scales / np.sqrt(marginals.distribution.variance)[:, None]
        size = min(len(xy), _PAIRS // len(xy))
        nearest = Nearest(xy).query(xy, size)[1].reshape(len(xy), size).astype(np.int32)
        everywhere = kriger.space.places(xy, covariates)
        correlations, done = np.zeros(nearest.shape), 0
        for region, tiles in enumerate(marginals.tiles):
            for tile in tiles:
                for part in chunks(len(tile.rows), _ROWS_AT_ONCE):
                    rows, number = tile.rows[part], np.zeros(len(xy), dtype=np.int32)
                    number[nearest[rows]] = 1
                    around = np.flatnonzero(number)
                    number[around] = np.arange(len(around))
                    places = everywhere[around], covariates[around], number[rows]
                    matrix = error_covariances(kriger.krigers[region], tile.members, *places)
                    matrix *= np.outer(scales[rows, region], scales[around, region])
                    correlations[rows] += np.take_along_axis(matrix, number[nearest[rows]], axis=1)
                    done += len(rows)
                    runner.part(0.3, 1.0).report(done / len(xy), "Weighing the places")
        return cls(marginals.distribution, nearest, correlations)


def choose_places(
    candidates: Candidates, loss: Loss, count: int, runner: Runner
) -> tuple[Ints, Floats]:
    """The nodes, best first, and the loss before the first and after each."""
    nearest, shared = candidates.nearest, candidates.correlations.copy()
    explained, gains = np.zeros((2, len(nearest)))
    losses, stale = loss.at(explained), np.arange(len(nearest), dtype=np.int32)
    chosen: list[int] = []
    totals = [losses.sum()]
    for number in range(count):
        runner.report(number / count, "Choosing places")
        tables = loss.table, loss.row, loss.weight
        gains[stale] = _gains(*tables, losses, explained, nearest, shared, stale)
        gains[chosen] = -np.inf
        chosen.append(best := int(gains.argmax()))
        stale, learnt = nearest[best], np.zeros(len(nearest))
        learnt[stale] = shared[best] / math.sqrt(max(1 - explained[best], _LEAST_LEFT))
        learnt = np.clip(learnt, -np.sqrt(1 - explained), np.sqrt(1 - explained))
        explained = np.minimum(explained + learnt**2, 1)
        _condition(shared, nearest, learnt, stale)
        losses = loss.at(explained)
        totals.append(losses.sum())
    runner.report(1.0, "Choosing places")
    return np.array(chosen), np.array(totals)


@compiled
def _tabled(table: Floats, row: int, explained: float) -> float:
    along = math.sqrt(min(explained, 1.0)) * (table.shape[1] - 1)
    column = min(int(along), table.shape[1] - 2)
    return table[row, column] + (along - column) * (table[row, column + 1] - table[row, column])


@compiled
def _losses(table: Floats, row: Ints, weight: Floats, explained: Floats) -> Floats:
    losses = np.empty(len(row))
    for node in range(len(row)):
        losses[node] = weight[node] * _tabled(table, row[node], explained[node])
    return losses


@compiled
def _gains(
    table: Floats,
    row: Ints,
    weight: Floats,
    losses: Floats,
    explained: Floats,
    nearest: Ints,
    shared: Floats,
    places: Ints,
) -> Floats:
    gains = np.zeros(len(places))
    for at, place in enumerate(places):
        precision = 1 / max(1 - explained[place], _LEAST_LEFT)
        for member, node in enumerate(nearest[place]):
            after = explained[node] + shared[place, member] ** 2 * precision
            gains[at] += losses[node] - weight[node] * _tabled(table, row[node], after)
    return gains


@compiled
def _condition(shared: Floats, nearest: Ints, learnt: Floats, places: Ints) -> None:
    for place in places:
        for member, node in enumerate(nearest[place]):
            shared[place, member] -= learnt[place] * learnt[node]
