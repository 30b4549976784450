"""Factors on the kriging variance of a series: by slice, by station, by region and by place."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.model.local_variance import LocalVariance, fit_local_variance
from geostationarity.engine.space.neighbours import Nearest, typical_spacing
from geostationarity.methods.kriging.layout import ONE_REGION, Layout, blend_weights

# A group's mean square is drawn towards 1 by one of these numbers of imagined errors.
_PRIOR_WEIGHTS = np.geomspace(3, 300, 9)
# Regions blend over the typical distance to this many stations, on each side of a border.
_BLEND_NEIGHBOURS = 4


class LeftOut(NamedTuple):
    """Readings, each at one of the ``stations`` and in one of the slices at ``times``.

    ``squares`` (2, n) are of their standardised errors without the whole station, and without the
    one reading.
    """

    stations: Floats
    times: Floats
    station: Ints
    slices: Ints
    squares: Floats


@dataclass(frozen=True, eq=False)
class SeriesVariance:
    """``by_slice`` has a row for new places, and a row for gaps in a station's own record.

    They differ because the two rest on different parts of the model. A gap also has the factor of
    its station, and a new place those of its region and of its surroundings.
    """

    times: Floats
    by_slice: Floats
    by_station: Floats
    layout: Layout
    by_region: Floats
    by_place: LocalVariance | None
    stations: Nearest
    same_place: float

    @classmethod
    def of(cls, left_out: LeftOut, layout: Layout | None, same_place: float) -> "SeriesVariance":
        """Without a ``layout``, all new places are alike."""
        stations, times, station, slices, squares = left_out
        overall = (squares.sum(axis=1) + _PRIOR_WEIGHTS[0]) / (len(slices) + _PRIOR_WEIGHTS[0])
        by_slice = np.array(
            [
                mean * _shrunk_means(each / mean, slices, len(times))
                for each, mean in zip(squares, overall, strict=True)
            ]
        )
        apart, in_gaps = squares / by_slice[:, slices]
        by_station = _shrunk_means(in_gaps, station, len(stations))
        by_region: Floats = np.ones(1)
        by_place = None
        if layout is not None:
            means = np.bincount(station, apart) / np.bincount(station)
            worth = worth_of_means(stations, means, len(slices) / len(stations))
            labels = layout.labels(stations)
            if layout.count > 1:
                by_region = _shrunk_means(means, labels, layout.count, worth)
            means /= by_region[labels]
            by_place = fit_local_variance(stations, means, worth)
        factors = by_slice, by_station, layout or ONE_REGION, by_region, by_place
        return cls(times, *factors, Nearest(stations), same_place)

    def at(self, places: Floats) -> Floats:
        """Without a third coordinate, only the factor of the place."""
        _, first, place = np.unique(places[:, :2] @ [1, 1j], return_index=True, return_inverse=True)
        if places.shape[1] == 2:
            return self._of_new_places(places[first])[place]
        factors, kind = self._of_places(places[first, :2])
        return factors[place] * self.by_slice[kind[place], nearest_slice(self.times, places[:, 2])]

    def in_slices(self, xy: Floats, times: Floats) -> Floats:
        """The (times, places) factors."""
        factors, kind = self._of_places(xy)
        return factors * self.by_slice[kind, nearest_slice(self.times, times)[:, None]]

    def _of_places(self, xy: Floats) -> tuple[Floats, Ints]:
        """And the row of ``by_slice`` that each takes."""
        distances, station = self.stations.query(xy)
        is_station = distances < self.same_place
        return np.where(
            is_station, self.by_station[station], self._of_new_places(xy)
        ), 1 * is_station

    def _of_new_places(self, xy: Floats) -> Floats:
        factors = np.ones(len(xy)) if self.by_place is None else self.by_place.at(xy)
        if self.layout.count == 1:
            return factors
        radius = typical_spacing(self.stations.data, _BLEND_NEIGHBOURS)
        return factors * (blend_weights(self.layout, xy, radius) @ self.by_region)


def worth_of_means(xy: Floats, mean_squares: Floats, most: float) -> float:
    """How many independent squares a station's mean square is worth, from 1 to ``most``.

    Errors persist and stations differ, so this follows how much neighbours disagree, and not how
    many slices there are: the log of a mean of k squares has a variance of about 2 / k.
    """
    logs = np.log(np.maximum(mean_squares, 1e-6))
    nearest = Nearest(xy).query(xy, np.arange(2, min(len(xy), 4) + 1))[1]
    scatter = np.mean((logs[nearest] - logs[:, None]) ** 2)
    return float(np.clip(4 / max(scatter, 1e-12), 1, max(most, 1)))


def nearest_slice(times: Floats, at: Floats) -> Ints:
    return np.searchsorted((times[1:] + times[:-1]) / 2, at)


def _shrunk_means(squares: Floats, group: Ints, count: int, worth: float = 1.0) -> Floats:
    """The variances are inverse gamma, with the weight that makes the squares likeliest."""
    sums = worth * np.bincount(group, squares, count)
    sizes = worth * np.bincount(group, minlength=count)
    shape = _PRIOR_WEIGHTS[:, None] / 2
    evidence = gammaln(shape + 1 + sizes / 2) - gammaln(shape + 1) + (shape + 1) * np.log(shape)
    evidence -= (shape + 1 + sizes / 2) * np.log(shape + sums / 2)
    weight = _PRIOR_WEIGHTS[evidence.sum(axis=1).argmax()]
    return (sums + weight) / (sizes + weight)
