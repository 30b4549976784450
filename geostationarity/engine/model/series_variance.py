"""Factors on the kriging variance of a series: one for each slice, and one for each place."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.model.local_variance import LocalVariance, fit_local_variance
from geostationarity.engine.space.neighbours import Nearest

# A group's mean square is drawn towards 1 by one of these numbers of imagined errors.
_PRIOR_WEIGHTS = np.geomspace(3, 300, 9)


@dataclass(frozen=True, eq=False)
class SeriesVariance:
    """``by_slice`` has a row for new places, and a row for gaps in a station's own record.

    They differ because the two rest on different parts of the model.
    """

    times: Floats
    by_slice: Floats
    by_station: Floats
    by_place: LocalVariance | None
    stations: Nearest
    same_place: float

    @classmethod
    def of(
        cls,
        stations: Floats,
        station: Ints,
        times: Floats,
        at: Floats,
        squares: Floats,
        same_place: float,
    ) -> "SeriesVariance":
        """``squares`` (2, n) are the errors without the whole station, and without one reading."""
        slices = nearest_slice(times, at)
        overall = (squares.sum(axis=1) + _PRIOR_WEIGHTS[0]) / (len(at) + _PRIOR_WEIGHTS[0])
        by_slice = np.array(
            [
                mean * _shrunk_means(each / mean, slices, len(times))
                for each, mean in zip(squares, overall, strict=True)
            ]
        )
        apart, in_gaps = squares / by_slice[:, slices]
        means = np.bincount(station, apart) / np.bincount(station)
        by_station = _shrunk_means(in_gaps, station, len(stations))
        by_place = fit_local_variance(stations, means, means)
        return cls(times, by_slice, by_station, by_place, Nearest(stations), same_place)

    def at(self, places: Floats) -> Floats:
        """Without a third coordinate, only the factor of the place."""
        factors = np.ones(len(places)) if self.by_place is None else self.by_place.at(places)
        if places.shape[1] == 2:
            return factors
        distances, station = self.stations.query(places[:, :2])
        is_station = distances < self.same_place
        factors[is_station] = self.by_station[station[is_station]]
        return factors * self.by_slice[1 * is_station, nearest_slice(self.times, places[:, 2])]


def nearest_slice(times: Floats, at: Floats) -> Ints:
    return np.searchsorted((times[1:] + times[:-1]) / 2, at)


def _shrunk_means(squares: Floats, group: Ints, count: int) -> Floats:
    """The variances are inverse gamma, with the weight that makes the squares likeliest."""
    sums, sizes = np.bincount(group, squares, count), np.bincount(group, minlength=count)
    shape = _PRIOR_WEIGHTS[:, None] / 2
    evidence = gammaln(shape + 1 + sizes / 2) - gammaln(shape + 1) + (shape + 1) * np.log(shape)
    evidence -= (shape + 1 + sizes / 2) * np.log(shape + sums / 2)
    weight = _PRIOR_WEIGHTS[evidence.sum(axis=1).argmax()]
    return (sums + weight) / (sizes + weight)
