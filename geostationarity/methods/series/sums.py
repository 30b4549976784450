"""Weighted sums over slices, in the data's units: one slice, a mean, a change or a trend."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from geostationarity.core.arrays import Floats, chunks
from geostationarity.core.compiled import compiled
from geostationarity.core.montecarlo import Stream, stream
from geostationarity.core.parallel import Runner
from geostationarity.core.threshold import chance_name, is_lower
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.random_field import Cholesky
from geostationarity.engine.observation.domain import ValueDomain
from geostationarity.engine.observation.transform import Transform
from geostationarity.methods.kriging.blocks import Blocks, simulate_blocks
from geostationarity.methods.kriging.distribution import MISS, Distribution
from geostationarity.methods.kriging.joint import Draws, Joint
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.methods.series.kriger import at_each_time
from geostationarity.methods.series.slices import EachSlice, Slices

_DRAWS, _JOINT_DRAWS, _LEVELS = 400, 320, 4000
_VALUES_AT_ONCE = 1_000_000
# A place stays on its side of a barrier, so each draw has one deviate of that for all slices.
_SIDES = ndtri((0.5 + np.arange(_DRAWS) * (5**0.5 - 1) / 2) % 1)


@dataclass(frozen=True, eq=False)
class SumOfSlices(Slices):
    """Of Σ weights × a new reading at each of the times.

    In a volume, the share beyond a threshold is of all the slices, and not of their sum.
    """

    weights: Floats
    is_volume: bool = False

    @property
    def is_level(self) -> bool:
        """Whether it is on the scale of the values, as a change or a trend is not."""
        return bool((self.weights > 0).all())

    @property
    def whole(self) -> Model:
        model = super().whole
        if len(self.times) == 1:
            return model
        domain = model.transform.domain
        limits = (domain.floor, domain.ceiling) if self.is_level else ()
        return replace(model, transform=Transform(ValueDomain(*limits)))

    def predict(self, xy: Floats, covariates: Floats) -> "Distribution | _Sums":
        if len(self.times) == 1:
            return self.kriger.predict_slices(xy, covariates, self.times)
        return _Sums(self, xy, covariates)

    def blocks(
        self,
        xy: Floats,
        covariates: Floats,
        weights: sparse.csc_array,
        threshold: float | None,
        seed: int,
        runner: Runner,
    ) -> Blocks:
        """Each polygon's mean of the sum, and its share in which the sum passes the threshold."""
        joint = Joint.at(
            self.kriger, *at_each_time(xy, covariates, self.times), runner.part(0, 0.4)
        )
        if len(self.times) == 1 or self.is_volume:
            by_node = sparse.csc_array(sparse.hstack([share * weights for share in self.weights]))
            return simulate_blocks(joint, by_node, threshold, seed, runner.part(0.4, 1.0))
        expected = self.weights @ joint.distribution.columns()["expected"].reshape(-1, len(xy))
        work = partial(_polygon_sums, self.weights, weights, threshold)
        at_once = max(_VALUES_AT_ONCE // joint.size, 10)
        batches = joint.map(work, _JOINT_DRAWS, at_once, seed, runner.part(0.4, 1.0))
        means, shares = map(np.hstack, zip(*(done for _, done in batches), strict=True))
        centre = weights @ expected
        return Blocks(centre, means - centre[:, None], shares.mean(axis=1), shares)


@dataclass(frozen=True, eq=False)
class _Sums:
    """At each place, series are drawn whose errors persist as those of left-out stations do."""

    of: SumOfSlices
    xy: Floats
    covariates: Floats

    def columns(self, threshold: float | None = None) -> dict[str, Floats]:
        size = max(_VALUES_AT_ONCE // max(len(self.of.times), _DRAWS), 1)
        deviates = _deviates(self.of.kriger.persistence.among(self.of.times), self.of.weights)
        parts = [
            self._part(at, deviates, threshold) for at in chunks(len(self.xy), size) or [slice(0)]
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _part(self, at: slice, deviates: Floats, threshold: float | None) -> dict[str, Floats]:
        weights = self.of.weights
        found = self.of.kriger.predict_slices(self.xy[at], self.covariates[at], self.of.times)
        mean, std = (each.reshape(len(weights), -1) for each in (found.mean, found.variance**0.5))
        known, sums = np.isfinite(mean[0]), np.full((mean.shape[1], _DRAWS), np.nan)
        if known.any():
            levels = np.linspace(np.nanmin(mean - 5 * std), np.nanmax(mean + 5 * std), _LEVELS)
            tables = np.array([each.inverse(levels) for each in found.variants])
            each = at_each_time(self.xy[at][known], self.covariates[at][known], self.of.times)
            side = self.of.kriger.side_doubts(*each).reshape(len(weights), -1)
            rest = np.sqrt(np.maximum(std[:, known] ** 2 - side**2, 0))
            places = np.array([mean[:, known] - levels[0], rest, side]) / (levels[1] - levels[0])
            sums[known] = _add_up(places, deviates, _SIDES, weights, tables)
        lower, median, upper = np.quantile(sums, [MISS / 2, 0.5, 1 - MISS / 2], axis=1)
        columns = {"prediction": median, "std": sums.std(axis=1), "lower": lower, "upper": upper}
        if threshold is not None:
            columns[chance_name(threshold)] = np.where(
                known, _beyond(sums, threshold).mean(axis=1), np.nan
            )
        means = np.mean([each.moments(mean, std**2)[0] for each in found.variants], axis=0)
        return columns | {"expected": weights @ means}


def _deviates(correlations: Floats, weights: Floats) -> Floats:
    """(slices, draws) normals whose weighted sums are evenly spaced quantiles, so that few do."""
    generator, along = stream(0, Stream.REALIZATIONS), correlations @ weights
    drawn = Cholesky.of(correlations).colour(generator.normal(size=(len(weights), _DRAWS // 2)))
    drawn, size = np.hstack([drawn, -drawn[:, ::-1]]), np.sqrt(weights @ along)
    wanted = size * ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
    return np.ascontiguousarray(drawn + np.outer(along / size**2, wanted - weights @ drawn))


@compiled
def _add_up(
    places: Floats, deviates: Floats, sides: Floats, weights: Floats, tables: Floats
) -> Floats:
    """The three (slices, places) arrays count the columns of ``tables``, which take turns."""
    mean, std, side = places[0], places[1], places[2]
    sums, last = np.zeros((mean.shape[1], deviates.shape[1])), tables.shape[1] - 2
    for place in range(len(sums)):
        for at in range(len(weights)):
            for draw in range(deviates.shape[1]):
                along = mean[at, place] + std[at, place] * deviates[at, draw]
                along += side[at, place] * sides[draw]
                row, column = draw * 3 % len(tables), min(max(int(along), 0), last)
                low, high = tables[row, column], tables[row, column + 1]
                sums[place, draw] += weights[at] * (low + (along - column) * (high - low))
    return sums


def _polygon_sums(
    by_slice: Floats, by_node: sparse.csc_array, threshold: float | None, draws: Draws
) -> tuple[Floats, Floats]:
    latent = draws.nuggets * draws.generator.standard_normal(draws.errors.shape)
    values = draws.transform.inverse(latent + draws.mean[:, None] + draws.errors)
    sums = np.tensordot(by_slice, values.reshape(len(by_slice), by_node.shape[1], -1), axes=1)
    return by_node @ sums, by_node @ _beyond(sums, 0.0 if threshold is None else threshold)


def _beyond(values: Floats, threshold: float) -> Floats:
    return 1.0 * (values < threshold if is_lower(threshold) else values > threshold)


Mapped = RegionalKriger | SumOfSlices | EachSlice
