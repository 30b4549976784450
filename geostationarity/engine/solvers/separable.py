"""Fields in space and time, as sums of maps that each follow a first-order autoregression."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.parallel import Runner
from geostationarity.engine.covariance.space_time import Part, SpaceTimeModel
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.solvers.simulation import Simulator

# Times that do not keep to the steps, as depths may not, are rounded to this share of one.
_FINEST = 0.25


@dataclass(frozen=True, eq=False)
class _Maps:
    """Independent maps of one part, of variance 1. A ``count`` of 1 is a level that all share."""

    count: int
    pattern: Simulator | None = None

    @classmethod
    def of(cls, sites: Floats, covariance: SpaceTimeModel, part: Part, runner: Runner) -> "_Maps":
        if not covariance.site_size < part.range < math.inf:
            return cls(1 if part.range == math.inf else len(sites))
        extra = sites @ covariance.beyond_the_plane(part)
        model = VariogramModel(
            sill=1, range=part.range, smoothness=covariance.smoothness, n_extra=extra.shape[1]
        )
        places = np.hstack([sites[:, :2], extra])
        return cls(len(sites), Simulator.without_nugget(places, model, runner))

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        if self.pattern is None:
            return generator.standard_normal((self.count, count))
        return self.pattern.draw(generator, count)


@dataclass(frozen=True, eq=False)
class SeparableSimulator:
    """Conditioning on a few neighbours would forget what lasts through a long record.

    An autoregression runs backwards as it does forwards. So whole maps are drawn only through the
    targets' times, ``_mapped``, and before and after them only the stations, which are the first
    sites. Each of ``_parts`` has both kinds of map.
    """

    _parts: list[tuple[Part, _Maps, _Maps]]
    _site: Ints
    _times: Floats
    _rows: Sequence[Ints]
    _mapped: range

    @classmethod
    def without_nugget(
        cls, observed: Floats, targets: Floats, covariance: SpaceTimeModel, runner: Runner
    ) -> "SeparableSimulator":
        places, finest = np.vstack([observed, targets]), _FINEST * covariance.step
        _, first, site = np.unique(places[:, :2] @ [1, 1j], return_index=True, return_inverse=True)
        order, n_stations = np.argsort(first), np.count_nonzero(first < len(observed))
        sites, parts = places[first[order]], []
        times, time = np.unique(np.round(places[:, 2] / finest) * finest, return_inverse=True)
        for part in covariance.parts:
            whole = stations = _Maps.of(sites, covariance, part, runner)
            if part.span < math.inf:
                stations = _Maps.of(sites[:n_stations], covariance, part, runner)
            parts.append((part, whole, stations))
        rows = np.split(np.argsort(time, kind="stable"), np.cumsum(np.bincount(time))[:-1])
        mapped = range(time[len(observed) :].min(), time[len(observed) :].max() + 1)
        return cls(parts, np.argsort(order)[site], times, rows, mapped)

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        """An (n, count) array, one field a column."""
        fields, start = np.zeros((len(self._site), count)), self._mapped.start
        for (sill, _, span), whole, stations in self._parts:
            first = math.sqrt(sill) * whole.draw(generator, count)
            site = self._site if whole.count > 1 else np.zeros_like(self._site)
            if span == math.inf:
                fields += first[site]
                continue
            fields[self._rows[start]] += first[site[self._rows[start]]]
            for way, stop in ((1, len(self._times)), (-1, -1)):
                state = first
                for at in range(start + way, stop, way):
                    maps, rows = whole if at in self._mapped else stations, self._rows[at]
                    kept = math.exp(-abs(self._times[at] - self._times[at - way]) / span)
                    new = math.sqrt(sill * (1 - kept**2)) * maps.draw(generator, count)
                    state = kept * state[: maps.count] + new
                    fields[rows] += state[site[rows]]
        return fields
