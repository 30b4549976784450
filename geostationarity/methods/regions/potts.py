"""Soft labels that follow their own evidence and their neighbours: a mean-field Potts model."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.methods.regions.objectives import (
    Objective,
    likelihood_cost,
    middle_squares,
    site_costs,
)
from geostationarity.methods.regions.pooling import Sites

_NEIGHBOURS = 20
# The log odds that unanimous neighbours add. Below 2 no region holds together without evidence,
# and well above it borders freeze where they start.
_PULL = 2.4
# No site's own evidence counts for more than these log odds, so one odd value moves no border.
_STRONGEST = 2.0
_STEPS = 30
_SETTLED = 0.01
# What a site pays if all its neighbours lie across a border. Free labels gain up to 0.35 of
# this measure from noise.
_BORDER_PENALTY = 0.4
# A region is first split at one of these quantiles of its roughness, smoothed so many times.
_QUANTILES = np.array([0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.96])
_SMOOTHINGS = (2, 8)


@dataclass(frozen=True, eq=False)
class Potts:
    """``kernel @ values`` averages over each site's neighbours. ``table`` has a row a site.

    Labels are soft: ``shares`` has a row for each site, which sums to 1 over the regions.
    """

    xy: Floats
    table: Floats
    kernel: sparse.csr_array
    min_points: float

    @classmethod
    def on(cls, objective: Objective, most_sites: int) -> "Potts":
        sites = Sites.of(objective.xy, most_sites)
        table = sites.pooling @ objective.table
        return cls(sites.xy, table, _kernel(sites.xy), objective.min_points)

    def evidence(self, shares: Floats) -> Floats:
        """How much worse each site fits each region's model than the one it fits best."""
        return limited(site_costs(self.table, shares.T @ self.table), _STRONGEST)

    def step(self, shares: Floats, evidence: Floats) -> Floats:
        """New shares; or the same ones, if a region would become too small."""
        odds = np.exp(_PULL * np.asfortranarray(self.kernel @ shares) - evidence, order="F")
        moved = odds / odds.sum(axis=1, keepdims=True)
        sizes = np.bincount(moved.argmax(axis=1), self.table[:, 0], minlength=shares.shape[1])
        return moved if sizes.min() >= self.min_points else shares

    def settle(self, shares: Floats) -> Floats:
        """Fit the regions' models and move the labels in turn."""
        for _ in range(_STEPS):
            before, shares = shares, self.step(shares, self.evidence(shares))
            if np.abs(shares - before).max() < _SETTLED:
                break
        return shares

    def scores(self, shares: Floats) -> Floats:
        """The shares smoothed once more. A site belongs to the region with its highest score."""
        return self.kernel @ shares + shares / 4

    def cost(self, labels: Ints, count: int) -> float:
        """Minus the log-likelihood, and the penalty for the borders."""
        return float(self._costs(labels[None], count)[0])

    def border_penalty(self, members: Floats) -> float:
        return _BORDER_PENALTY * float(((1 - members) * (self.kernel @ members)).sum())

    def with_one_more(self, labels: Ints, count: int) -> Ints:
        """The best way to take the rougher part of one of ``count`` regions as a new one."""
        roughness, trials = np.sqrt(middle_squares(self.table) / self.table[:, 0]), []
        for done in range(1, max(_SMOOTHINGS) + 1):
            roughness = self.kernel @ roughness
            for region in np.unique(labels) if done in _SMOOTHINGS else ():
                own = labels == region
                levels = np.quantile(roughness[own], _QUANTILES)
                trials += [np.where(own & (roughness > level), count, labels) for level in levels]
        return trials[self._costs(np.array(trials), count + 1).argmin()]

    def _costs(self, trials: Ints, count: int) -> Floats:
        """The `cost` of each row of labels."""
        members = (trials.T[:, :, None] == np.arange(count)).reshape(len(self.xy), -1).astype(float)
        sums = (members.T @ self.table).reshape(len(trials), count, -1)
        penalties = np.einsum("ij,ij->j", 1 - members, self.kernel @ members).reshape(-1, count)
        with np.errstate(divide="ignore", invalid="ignore"):
            costs = (likelihood_cost(sums) + _BORDER_PENALTY * penalties).sum(axis=1)
        return np.where(sums[..., 0].min(axis=1) < self.min_points, np.inf, costs)


def limited(costs: Floats, most: float) -> Floats:
    """Each row of costs less its least, and at most ``most``."""
    return np.minimum(costs - costs.min(axis=1, keepdims=True), most)


def _kernel(xy: Floats) -> sparse.csr_array:
    """Symmetric weights that fall off with distance and sum to about 1, however sites cluster."""
    count = min(_NEIGHBOURS, len(xy) - 1)
    distances, others = Nearest(xy).query(xy, np.arange(2, count + 2))
    weights = np.exp(-2 * (distances / distances[:, -1:]) ** 2)
    starts = np.arange(len(xy) + 1) * count
    kernel = sparse.csr_array((weights.ravel(), others.ravel(), starts), shape=(len(xy),) * 2)
    kernel = (kernel + kernel.T).tocsr()
    own = np.repeat(np.arange(len(xy)), np.diff(kernel.indptr))
    for _ in range(3):
        scale = kernel.sum(axis=1) ** -0.5
        kernel.data *= scale[own] * scale[kernel.indices]
    return kernel
