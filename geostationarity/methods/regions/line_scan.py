"""Find straight lines across which the values jump, by comparing means on either side."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from geostationarity.core.arrays import Floats
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.space.neighbours import Nearest

# A window holds this many points, or more if there would be too many windows.
_WINDOW_POINTS = 8
_MOST_WINDOWS = 4000
_NARROWEST = 1 / 200
# It is this many times as long, along the line, as it is wide.
_ASPECT = 3
# The usual difference is taken over this many windows, across the line and along it.
_SURROUNDINGS = (50, 5)
# The most log odds that one pair of windows can give, so that no short stretch makes a border.
_STRONGEST = 15.0


@dataclass(frozen=True, eq=False)
class LineScan:
    """``noisiness`` is the nugget over what the field adds to the variance of a difference."""

    xy: Floats
    values: Floats
    width: float
    noisiness: float

    @classmethod
    def of(cls, xy: Floats, values: Floats, covariance: VariogramModel) -> "LineScan":
        count = max(_WINDOW_POINTS, len(xy) // _MOST_WINDOWS)
        radius = np.median(Nearest(xy).query(xy[:: len(xy) // 500], [count + 1])[0])
        width = max(radius * np.sqrt(np.pi / _ASPECT), _NARROWEST * np.ptp(xy, axis=0).max())
        field = float(covariance.variogram(width)) - covariance.nugget
        return cls(xy, values, float(width), covariance.nugget / field)

    def angles(self) -> Floats:
        """From one angle to the next, the end of a line moves by about a window's width."""
        count = int(2.5 * self._radius() / self.width) + 2
        return np.linspace(0, np.pi, count, endpoint=False)

    def best_lines(
        self, angles: Floats, steps: int, each: int, min_points: float
    ) -> tuple[Floats, Floats]:
        """Up to ``each`` lines at each angle that are likelier a jump than not.

        Lines are rows of a unit normal and an offset, the best first. With each come the log odds
        of a jump on each stretch of it.
        """
        centre, radius = self.xy.mean(axis=0), self._radius()
        xy, lines, odds = self.xy - centre, [], []
        for angle in angles:
            offsets, found = self._odds(xy, radius, angle, steps, min_points)
            normal = np.array([np.cos(angle), np.sin(angle)])
            for line in np.argsort(-found.sum(axis=1))[:each]:
                lines.append([*normal, offsets[line] + centre @ normal])
                odds.append(found[line].copy())
        totals = np.array([line.sum() for line in odds])
        order = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals > 0)]
        return np.array(lines)[order], np.array(odds)[order]

    def _radius(self) -> float:
        return float(np.hypot(*(self.xy - self.xy.mean(axis=0)).T).max() + 2 * self.width)

    def _odds(
        self, xy: Floats, radius: float, angle: float, steps: int, min_points: float
    ) -> tuple[Floats, Floats]:
        """The offsets of parallel lines, and the log odds of a jump on each stretch of each."""
        step, length = self.width / steps, self.width * _ASPECT
        shape = int(2 * radius / step) + 1, int(2 * radius / length) + 1
        cosine, sine = np.cos(angle), np.sin(angle)
        across = ((xy @ [cosine, sine] + radius) / step).astype(int)
        cell = across * shape[1] + ((xy @ [-sine, cosine] + radius) / length).astype(int)
        counts, totals = (
            np.bincount(cell, weights, shape[0] * shape[1]).reshape(shape).cumsum(axis=0)
            for weights in (None, self.values)
        )
        before = counts[steps:-steps].sum(axis=1)
        counts, totals = counts[steps:] - counts[:-steps], totals[steps:] - totals[:-steps]
        filled, inverse = counts > 1, 1 / np.maximum(counts, 1)
        means, paired = totals * inverse, filled[steps:] & filled[:-steps]
        offsets = (np.arange(len(paired)) + steps + 1) * step - radius
        if not paired.any():
            return offsets, np.zeros(paired.shape)
        spread = np.sqrt(1 + self.noisiness * (inverse[steps:] + inverse[:-steps]))
        sizes = np.abs(means[steps:] - means[:-steps]) * paired
        around = _SURROUNDINGS[0] * steps, _SURROUNDINGS[1]
        usual = ndimage.uniform_filter(sizes / spread, around, mode="constant")
        usual /= np.maximum(ndimage.uniform_filter(1.0 * paired, around, mode="constant"), 1e-9)
        apart = 2 * means[filled].var() + 1e-300
        joined = np.clip(np.pi / 2 * (usual * spread) ** 2, 1e-6 * apart, apart)
        odds = (sizes**2 * (1 / joined - 1 / apart) + np.log(joined / apart)) / 2
        allowed = np.minimum(before, len(xy) - before) >= min_points
        return offsets, np.where(paired & allowed[:, None], np.minimum(odds, _STRONGEST), 0)
