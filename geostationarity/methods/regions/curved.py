"""Curved borders: sites take their labels freely, and pay for the length of the border."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.choices import CLOSE_CALL
from geostationarity.engine.model.random_field import RandomField
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.methods.kriging.layout import CellUnionLayout
from geostationarity.methods.regions.objectives import LocalModels, Objective, best_models
from geostationarity.methods.regions.pooling import CURVE_SITES, nearest_seed
from geostationarity.methods.regions.potts import Potts, limited
from geostationarity.methods.regions.tracing import traced

# A faint contrast shows only over many points, so the search is repeated on ever fewer cells.
_COARSER = 4
_FEWEST_SITES = 100
# Borders are drawn on the finest cells that keep this share of the best gain.
_KEPT_GAIN = 0.8
# A curve must beat a straight line by more than a close call.
_CURVE_PENALTY = CLOSE_CALL
# Points along a border fit neither side, and would make a region of their own. So one more region
# must add this share of what the others have gained.
_FURTHER_GAIN = 0.04
# Borders are sharpened by predicting each point from this many of each region's points.
_PREDICTORS = 6
_SHARPENINGS = 6
_STRONGEST_SHARP = 4.0
# Only points with this share of their neighbours in a region are tried in it.
_WITHIN_REACH = 0.02
# Neighbours' errors are related, which independent weights miss. With this much smooth noise in
# the log odds as well, firmness is about the chance of being right.
_SHARED_NOISE = 0.5
_BOOTSTRAP_STEPS = 12


@dataclass(frozen=True, eq=False)
class CurvedSplit:
    """``models`` are given if the sites are the points themselves."""

    potts: Potts
    shares: Floats
    cost: float
    models: LocalModels | None
    borders = "curved"

    @property
    def labels(self) -> Ints:
        return self.potts.scores(self.shares).argmax(axis=1)

    @property
    def border_penalty(self) -> float:
        members = np.eye(self.shares.shape[1])[self.labels]
        return self.potts.border_penalty(members) + _CURVE_PENALTY

    def layout(self) -> CellUnionLayout:
        return traced(self.potts.xy, self.potts.scores(self._sharpened[0]))

    def resampled(self, xy: Floats, generator: np.random.Generator) -> Iterator[Ints]:
        site = Nearest(self.potts.xy).query(xy)[1]
        (start, evidence), kernel = self._sharpened, self.potts.kernel
        while True:
            shared = kernel @ (kernel @ generator.normal(size=start.shape))
            weighted = evidence * generator.exponential(size=(len(start), 1))
            shares, drawn = start, weighted + _SHARED_NOISE * shared / shared.std()
            for _ in range(_BOOTSTRAP_STEPS):
                shares = self.potts.step(shares, drawn)
            yield self.potts.scores(shares).argmax(axis=1)[site]

    @cached_property
    def _sharpened(self) -> tuple[Floats, Floats]:
        """The shares and their evidence, once points are judged by their own region's points.

        In the table a calm point beside a rough region is predicted from rough neighbours, and
        looks rough. That moves the border into the calm side.
        """
        potts, shares = self.potts, self.shares
        evidence = potts.evidence(shares)
        if self.models is None:
            return shares, evidence
        for _ in range(_SHARPENINGS):
            evidence = limited(_costs_within(self.models, potts, shares), _STRONGEST_SHARP)
            shares = potts.step(potts.step(shares, evidence), evidence)
        return shares, evidence


class CurvedSearch:
    """Each call of `next` gives the best split with one region more, starting from two."""

    def __init__(self, objective: Objective) -> None:
        sizes = [min(len(objective.xy), CURVE_SITES)]
        while sizes[-1] >= _COARSER * _FEWEST_SITES:
            sizes.append(sizes[-1] // _COARSER)
        self._objective = objective
        self._levels = [Potts.on(objective, size) for size in reversed(sizes)]
        self._last = self._split(self._levels[0], np.ones((sizes[-1], 1)))
        self._whole_cost, self._penalty = self._last.cost, _CURVE_PENALTY

    def next(self, seeds: Floats | None) -> CurvedSplit:
        """``seeds`` are those of the best straight split, which serves as one of the starts."""
        count = self._last.shares.shape[1] + 1
        found: list[CurvedSplit] = []
        for potts in self._levels:
            starts = [potts.with_one_more(_labels_at(self._last, potts.xy), count - 1)]
            if seeds is not None:
                starts.append(nearest_seed(potts.xy, seeds))
            if found:
                starts.append(_labels_at(found[-1], potts.xy))
            splits = [self._settled(potts, labels, count) for labels in starts]
            found.append(min(splits, key=lambda split: split.cost))
        best = min(split.cost for split in found)
        slack = (1 - _KEPT_GAIN) * max(self._whole_cost - best, 0)
        finest = [split for split in found if split.cost <= best + slack][-1]
        self._penalty += _FURTHER_GAIN * max(self._whole_cost - self._last.cost, 0)
        self._last = replace(finest, cost=best + self._penalty)
        return self._last

    def _settled(self, potts: Potts, labels: Ints, count: int) -> CurvedSplit:
        shares = np.eye(count)[labels]
        return self._split(potts, potts.settle(shares) if shares.any(axis=0).all() else shares)

    def _split(self, potts: Potts, shares: Floats) -> CurvedSplit:
        cost = potts.cost(potts.scores(shares).argmax(axis=1), shares.shape[1])
        on_points = len(potts.xy) == len(self._objective.xy)
        return CurvedSplit(potts, shares, cost, self._objective.models if on_points else None)


def _labels_at(split: CurvedSplit, xy: Floats) -> Ints:
    return split.labels[Nearest(split.potts.xy).query(xy)[1]]


def _costs_within(models: LocalModels, potts: Potts, shares: Floats) -> Floats:
    """Minus each point's log density in each region, given the nearest other points of it."""
    xy, labels = potts.xy, shares.argmax(axis=1)
    near = potts.kernel @ np.eye(shares.shape[1])[labels] > _WITHIN_REACH
    near[np.arange(len(xy)), labels] = True
    costs = np.where(near, 0.0, np.inf)
    doubtful = near.sum(axis=1) > 1
    for region, (best, scale) in enumerate(zip(*best_models(shares.T @ potts.table), strict=True)):
        own, rows = np.flatnonzero(labels == region), np.flatnonzero(near[:, region] & doubtful)
        if len(rows) == 0:
            continue
        count = min(_PREDICTORS, len(own) - 1)
        nearest = own[Nearest(xy[own]).query(xy[rows], count + 1)[1]]
        others = np.full((len(xy), count), -1, dtype=models.neighbours.earlier.dtype)
        others[rows] = np.where(labels[rows, None] == region, nearest[:, 1:], nearest[:, :-1])
        neighbours = replace(models.neighbours, earlier=others)
        terms = RandomField(neighbours, models.candidates[best]).conditionals(rows=rows)
        squares = (terms.whiten(models.fields) ** 2).mean(axis=1)
        costs[rows, region] = (squares / scale + np.log(terms.variance * scale)) / 2
    return costs
