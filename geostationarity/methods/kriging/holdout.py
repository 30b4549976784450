"""Which points are held out together, so that they are as hard to predict as the map's cells.

The aim is that of Linnenbrink and others (2024): to match the distances to the nearest data.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.montecarlo import Stream, stream
from geostationarity.engine.space.neighbours import Nearest, coarse_to_fine

# No model is fitted to fewer points.
MIN_TRAINING = 10
# The errors of one block go together, so folds are left unscored only past this many blocks.
_ENOUGH_BLOCKS = 200
# Random folds will do unless the cells lie this many times as far from the data as they put the
# held-out points. The second number, over the root of the points, allows for chance.
_UNEVEN, _UNEVEN_BY_CHANCE = 1.25, 1.5
# The numbers of blocks that are tried: the fewest, and the factor from each to the next.
_FEWEST_BLOCKS, _BLOCKS_STEP = 4, 1.3
# Blocks that the user insists on hold at least this many points on average.
_POINTS_PER_BLOCK = 8
_FARTHEST_FIRST = 2000
# Weights are the same within a band of distances. Each band needs enough points and blocks.
_MOST_BANDS, _POINTS_PER_BAND, _BLOCKS_PER_BAND = 10, 25, 3
_LEAST_WEIGHT = 0.02
_LEVELS = (np.arange(50) + 0.5) / 50


@dataclass(frozen=True, eq=False)
class Holdout:
    """Every site has a ``block``, and whole blocks share a ``fold``.

    The ``scored`` sites have ``distances`` to the nearest site of another fold, and ``weights``
    whose mean is 1.
    """

    block: Ints
    fold: Ints
    scored: Ints
    distances: Floats
    weights: Floats

    @property
    def folds(self) -> int:
        return int(self.fold.max()) + 1

    @property
    def blocks(self) -> int:
        return int(self.block.max()) + 1

    @property
    def mean_distance(self) -> float:
        return float(np.average(self.distances, weights=self.weights))

    @property
    def fewest_training(self) -> int:
        return len(self.fold) - int(np.bincount(self.fold).max())


@dataclass(frozen=True, eq=False)
class Splitter:
    """Splits the sites ``xy`` into at most ``folds``, and picks about ``enough`` to be scored."""

    xy: Floats
    folds: int
    enough: int
    seed: int

    def at_random(self) -> Holdout:
        return self.by_block(np.arange(len(self.xy)))

    def by_block(self, block: Ints) -> Holdout:
        """``block`` numbers the sites that stay together from 0, with no gaps."""
        generator, blocks = stream(self.seed, Stream.FOLDS), int(block.max()) + 1
        folds = min(self.folds, blocks)
        fold = (generator.permutation(blocks) % folds)[block]
        share = max(self.enough / len(block), _ENOUGH_BLOCKS / blocks)
        used = min(max(math.ceil(folds * share), 2), folds)
        scored = np.flatnonzero(fold < used)
        if len(scored) > 2 * self.enough:
            scored = np.sort(generator.choice(scored, self.enough, replace=False))
            if np.ptp(fold[scored]) == 0:  # the baselines borrow their errors from another fold
                scored = np.union1d(scored, np.unique(fold, return_index=True)[1][:used])
        distances = np.empty(len(scored))
        for number in range(used):
            tree = Nearest(self.xy[fold != number])
            held = fold[scored] == number
            distances[held] = tree.query(self.xy[scored[held]])[0]
        return Holdout(block, fold, scored, distances, np.ones(len(scored)))

    def like_the_map(self, gaps: Floats, *, in_blocks: bool = False) -> Holdout:
        """``gaps`` are the distances from the map's cells to the data.

        Evenly spread points get random folds, or small blocks if they must be ``in_blocks``.
        """
        random, count = self.at_random(), len(self.xy)
        is_even = gaps.mean() < (_UNEVEN + _UNEVEN_BY_CHANCE / count**0.5) * random.mean_distance
        if is_even and not in_blocks:
            return random
        centres = self.xy[_far_apart_first(self.xy)]

        @cache
        def with_blocks(blocks: int) -> Holdout:
            return self.by_block(Nearest(centres[:blocks]).query(self.xy)[1])

        most = max(count // (_POINTS_PER_BLOCK if in_blocks else 2), _FEWEST_BLOCKS)
        steps = math.ceil(math.log(most / _FEWEST_BLOCKS, _BLOCKS_STEP)) + 1
        ladder = np.unique(np.geomspace(_FEWEST_BLOCKS, most, steps).round().astype(int)).tolist()
        at = bisect_left(
            ladder, True, key=lambda each: with_blocks(each).mean_distance < gaps.mean()
        )
        near = ladder[-1:] if is_even else ladder[max(at - 2, 0) : at + 2]
        fewest = max(MIN_TRAINING, count // 10)
        usable = [each for each in map(with_blocks, near) if each.fewest_training >= fewest]
        best = min(usable, key=lambda each: _mismatch(each.distances, gaps), default=random)
        return best if is_even else _weighted(best, gaps)


def _far_apart_first(xy: Floats) -> Ints:
    """An order in which each cluster has a point before any has two."""
    order = coarse_to_fine(xy)
    first = order[:_FARTHEST_FIRST].copy()
    (x, y), apart, at = xy[first].T, np.full(len(first), np.inf), 0
    for place in range(len(first)):
        order[place] = first[at]
        apart = np.minimum(apart, (x - x[at]) ** 2 + (y - y[at]) ** 2)
        at = int(apart.argmax())
    return order


def _mismatch(distances: Floats, gaps: Floats) -> float:
    """Between the quantiles of their roots, as errors tend to grow like that root."""
    return float(
        np.abs(np.quantile(distances, _LEVELS) ** 0.5 - np.quantile(gaps, _LEVELS) ** 0.5).mean()
    )


def _weighted(holdout: Holdout, gaps: Floats) -> Holdout:
    """Each band of distances counts for its share of the map."""
    distances = holdout.distances
    most = min(_MOST_BANDS, len(distances) // _POINTS_PER_BAND, holdout.blocks // _BLOCKS_PER_BAND)
    edges = np.quantile(distances, np.linspace(0, 1, max(most, 2) + 1)[1:-1])
    band = np.searchsorted(edges, distances)
    wanted = np.bincount(np.searchsorted(edges, gaps), minlength=len(edges) + 1) / len(gaps)
    weights = np.maximum(wanted[band] * len(band) / np.bincount(band)[band], _LEAST_WEIGHT)
    return replace(holdout, weights=weights / weights.mean())
