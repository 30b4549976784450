"""The mean of each polygon, and its share above a threshold, from joint draws at its nodes.

The nugget averages out over a polygon, but it counts in the share, and under a transform in the
mean. So it is integrated at each node, where drawing it would add a variance that is not there.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from geostationarity.core.arrays import Floats, chunks
from geostationarity.core.compiled import compiled
from geostationarity.core.montecarlo import Stream, stream
from geostationarity.core.parallel import Runner
from geostationarity.gaussian.moments import moments
from geostationarity.methods.kriging.distribution import MISS
from geostationarity.methods.kriging.joint import Joint

# Each draw is used with both signs. The fewest give a polygon's standard deviation to about 4%.
_FEWEST_DRAWS, _MOST_DRAWS, _VALUES_IN_ALL = 300, 2000, 10_000_000
_VALUES_PER_BATCH, _SMALLEST_BATCH = 2_000_000, 10
# The mean of a node, given its level and its nugget, is read from a table of this shape.
_LEVELS, _NUGGETS = 600, 16
# Nodes cannot show whether a sliver of this share is there or not.
_UNRESOLVED = 1e-3


@dataclass(frozen=True, eq=False)
class Blocks:
    """What is known of each polygon's mean and share: their expected values, and draws."""

    expected: Floats
    mean_errors: Floats
    share: Floats
    shares: Floats

    def columns(self, threshold: float | None) -> dict[str, Floats]:
        """What the user is given. Bounds always hold the expected value."""
        ends = [MISS / 2, 1 - MISS / 2]
        below, above = np.quantile(self.mean_errors, ends, axis=1)
        columns = {
            "expected": self.expected,
            "std": self.mean_errors.std(axis=1, dtype=float),
            "lower": self.expected + np.minimum(below, 0),
            "upper": self.expected + np.maximum(above, 0),
        }
        if threshold is None:
            return columns
        least, most = np.quantile(self.shares, ends, axis=1).astype(float)
        return columns | {
            "exceedance": (self.mean_errors > (threshold - self.expected)[:, None]).mean(axis=1),
            "share_above": self.share,
            "share_above_lower": np.minimum(np.where(least < _UNRESOLVED, 0, least), self.share),
            "share_above_upper": np.maximum(np.where(most > 1 - _UNRESOLVED, 1, most), self.share),
        }


def simulate_blocks(
    joint: Joint, weights: sparse.csr_array, threshold: float | None, seed: int, runner: Runner
) -> Blocks:
    """``weights`` has a row for each polygon and a column for each node, and its rows sum to 1."""
    at_nodes = joint.distribution.columns(threshold)
    expected = weights @ at_nodes["expected"]
    share = np.clip(weights @ at_nodes.get("exceedance", np.zeros(weights.shape[1])), 0, 1)
    draws = int(np.clip(_VALUES_IN_ALL // joint.size, _FEWEST_DRAWS, _MOST_DRAWS))
    batches = chunks(draws, max(_VALUES_PER_BATCH // joint.size, _SMALLEST_BATCH))
    simulate = partial(_batch, joint, weights, expected, threshold, seed)
    errors, shares = zip(*runner.map("Simulating", simulate, batches), strict=True)
    return Blocks(expected, np.hstack(errors), share, np.hstack(shares))


def _batch(
    joint: Joint,
    weights: sparse.csr_array,
    expected: Floats,
    threshold: float | None,
    seed: int,
    batch: slice,
) -> tuple[Floats, Floats]:
    generator = stream(seed, Stream.REALIZATIONS, batch.start)
    errors, nuggets = joint.draw(generator, batch.stop - batch.start)
    mean, transform = joint.distribution.mean, joint.distribution.transform
    reach = np.maximum(errors.max(axis=1), -errors.min(axis=1)) + nuggets[:, 0]
    levels = np.linspace((mean - reach).min(), (mean + reach).max(), _LEVELS)
    spreads = np.linspace(nuggets.min(), 1.01 * nuggets.max(), _NUGGETS)
    table = moments(transform, *np.meshgrid(levels, spreads**2))[0]
    means, shares = [], []
    for _ in range(2):
        recorded = _read_table(table, levels, spreads, mean, errors, nuggets)
        means.append(weights @ recorded - expected[:, None])
        if threshold is not None:
            shares.append(weights @ _above(mean - transform.threshold(threshold), errors, nuggets))
        np.negative(errors, out=errors)
    shares = shares or [np.empty((len(expected), 0))]
    return np.hstack(means).astype(np.float32), np.hstack(shares).astype(np.float32)


@compiled
def _read_table(
    table: Floats, levels: Floats, spreads: Floats, mean: Floats, errors: Floats, nuggets: Floats
) -> Floats:
    values = np.empty_like(errors)
    per_level, per_spread = 1 / (levels[1] - levels[0]), 1 / (spreads[1] - spreads[0])
    for node in range(len(mean)):
        for draw in range(errors.shape[1]):
            along = (mean[node] + errors[node, draw] - levels[0]) * per_level
            down = (nuggets[node, draw] - spreads[0]) * per_spread
            column = min(max(int(along), 0), len(levels) - 2)
            row = min(max(int(down), 0), len(spreads) - 2)
            along, down = along - column, down - row
            near, far = table[row, column], table[row + 1, column]
            near += along * (table[row, column + 1] - near)
            far += along * (table[row + 1, column + 1] - far)
            values[node, draw] = near + down * (far - near)
    return values


@compiled
def _above(excess: Floats, errors: Floats, nuggets: Floats) -> Floats:
    chances = np.empty_like(errors)
    for node in range(len(excess)):
        for draw in range(errors.shape[1]):
            score = (excess[node] + errors[node, draw]) / nuggets[node, draw]
            if abs(score) < 5:
                chances[node, draw] = math.erfc(-score / math.sqrt(2)) / 2
            else:
                chances[node, draw] = score > 0
    return chances
