"""The mean of each polygon, and its share above a threshold, from joint draws at its nodes.

The nugget averages out over a polygon, but it counts in the share, and under a transform in the
mean. So it is integrated at each node, where drawing it would add a variance that is not there.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.compiled import compiled
from geostationarity.core.parallel import Runner
from geostationarity.core.threshold import chance_name, is_lower, side
from geostationarity.methods.kriging.distribution import MISS
from geostationarity.methods.kriging.joint import Draws, Joint

# Each draw is used with both signs. The fewest give a polygon's standard deviation to about 4.5%.
_FEWEST_DRAWS, _MOST_DRAWS, _VALUES_IN_ALL = 250, 2000, 6_000_000
_VALUES_PER_BATCH, _SMALLEST_BATCH = 2_000_000, 10
# The mean of a node, given its level and its nugget, is read from a table of this shape.
_LEVELS, _NUGGETS = 600, 16
# Its chance of exceeding is read from the normal distribution, in steps of this size.
_STEP = 0.004
_CHANCES = np.concatenate([[0], ndtr(_STEP * np.arange(-1200, 1201)), [1]])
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
        excess = self.mean_errors - (threshold - self.expected)[:, None]
        name = f"share_{side(threshold)}"
        return columns | {
            chance_name(threshold): (excess < 0 if is_lower(threshold) else excess > 0).mean(
                axis=1
            ),
            name: self.share,
            f"{name}_lower": np.minimum(np.where(least < _UNRESOLVED, 0, least), self.share),
            f"{name}_upper": np.maximum(np.where(most > 1 - _UNRESOLVED, 1, most), self.share),
        }


def simulate_blocks(
    joint: Joint, weights: sparse.csc_array, threshold: float | None, seed: int, runner: Runner
) -> Blocks:
    """``weights`` has a row for each polygon and a column for each node, and its rows sum to 1."""
    at_nodes = joint.distribution.columns(threshold)
    expected = weights @ at_nodes["expected"]
    share = np.clip(
        weights @ at_nodes.get(chance_name(threshold), np.zeros(weights.shape[1])), 0, 1
    )
    draws = int(np.clip(_VALUES_IN_ALL // joint.size, _FEWEST_DRAWS, _MOST_DRAWS))
    simulate = partial(_batch, weights, expected, threshold)
    at_once = max(_VALUES_PER_BATCH // joint.size, _SMALLEST_BATCH)
    batches = [done for _, done in joint.map(simulate, draws, at_once, seed, runner)]
    errors, shares = zip(*batches, strict=True)
    return Blocks(expected, np.hstack(errors), share, np.hstack(shares))


def _batch(
    weights: sparse.csc_array, expected: Floats, threshold: float | None, draws: Draws
) -> tuple[Floats, Floats]:
    mean, errors, nuggets, transform, _ = draws
    margin = np.maximum(errors.max(axis=1), -errors.min(axis=1)) + nuggets[:, 0]
    levels = np.linspace((mean - margin).min(), (mean + margin).max(), _LEVELS)
    spreads = np.linspace(nuggets.min(), 1.01 * nuggets.max(), _NUGGETS)
    table = transform.moments(*np.meshgrid(levels, spreads**2))[0]
    cut = np.inf if threshold is None else transform.threshold(threshold)
    means, shares = np.zeros((2, len(expected), 2 * errors.shape[1]))
    nodes, by_node = (mean, errors, nuggets), (weights.indptr, weights.indices, weights.data)
    _add_up(nodes, by_node, (table, levels, spreads), cut, _CHANCES, means, shares)
    shares = shares[:, :0] if threshold is None else shares
    if is_lower(threshold):
        shares = np.maximum(weights.sum(axis=1)[:, None] - shares, 0)
    return (means - expected[:, None]).astype(np.float32), shares.astype(np.float32)


@compiled
def _add_up(
    nodes: tuple[Floats, Floats, Floats],
    by_node: tuple[Ints, Ints, Floats],
    recording: tuple[Floats, Floats, Floats],
    cut: float,
    normal: Floats,
    means: Floats,
    shares: Floats,
) -> None:
    """Add each node's mean and chance, under both signs of each draw, to those of its polygons."""
    (mean, errors, nuggets), (starts, polygons, weights) = nodes, by_node
    table, levels, spreads = recording
    per_level, per_spread = 1 / (levels[1] - levels[0]), 1 / (spreads[1] - spreads[0])
    values, chances = np.empty(means.shape[1]), np.empty(means.shape[1])
    for node in range(len(mean)):
        for draw in range(errors.shape[1]):
            down = (nuggets[node, draw] - spreads[0]) * per_spread
            row, per_step = min(int(down), len(spreads) - 2), 1 / (_STEP * nuggets[node, draw])
            for sign in range(2):
                level = mean[node] + (1 - 2 * sign) * errors[node, draw]
                along = (level - levels[0]) * per_level
                column = min(max(int(along), 0), len(levels) - 2)
                near, far = table[row, column], table[row + 1, column]
                near += (along - column) * (table[row, column + 1] - near)
                far += (along - column) * (table[row + 1, column + 1] - far)
                values[2 * draw + sign] = near + (down - row) * (far - near)
                step = min(max((level - cut) * per_step + len(normal) / 2, 0), len(normal) - 1)
                chances[2 * draw + sign] = normal[int(step)]
        for entry in range(starts[node], starts[node + 1]):
            polygon, weight = polygons[entry], weights[entry]
            for draw in range(len(values)):
                means[polygon, draw] += weight * values[draw]
                shares[polygon, draw] += weight * chances[draw]
