"""Candidate lines: the crests of a grid's smoothed gradient.

Paths are arrays of (row, column) in which whole numbers are the centres of cells.
"""

from dataclasses import dataclass

import numpy as np
from contourpy import contour_generator
from scipy import ndimage

from geostationarity.core.arrays import Bools, Floats

# The slope of the trend is measured over this many times the smoothing, and taken off.
_BACKGROUND = 4.0

# That leaves an echo on each side of a step, facing the other way and at most a quarter as steep.
_ECHO = 0.35


@dataclass(frozen=True)
class Ridge:
    """A path with vertices one cell apart, and at each the unit vector that points uphill."""

    path: Floats
    uphill: Floats
    is_crest: Bools  # false where the path runs along a trough of the gradient, or an echo

    def __getitem__(self, part: slice | np.ndarray) -> "Ridge":
        return Ridge(self.path[part], self.uphill[part], self.is_crest[part])

    def __len__(self) -> int:
        return len(self.path)

    @property
    def is_closed(self) -> bool:
        return bool(np.array_equal(self.path[0], self.path[-1]))


def ridges(filled: Floats, where: Bools, seeds: Bools, smoothing: float) -> list[Ridge]:
    """Trace, inside ``where``, the crests that pass through ``seeds``."""
    detail = ndimage.gaussian_filter(filled, smoothing, mode="nearest")
    detail -= ndimage.gaussian_filter(filled, _BACKGROUND * smoothing, mode="nearest")
    gradient = np.gradient(detail)
    size = np.hypot(*gradient)
    change = np.gradient(size)
    rise = change[0] * gradient[0] + change[1] * gradient[1]
    contours = contour_generator(z=np.ma.array(rise, mask=~where), line_type="Separate").lines(0)
    found = []
    for contour in contours:
        vertices = np.asarray(contour)[:, ::-1]
        if not seeds[tuple(vertices.astype(int).T)].any():
            continue
        path = _evenly_spaced(vertices, smoothing)
        uphill = np.column_stack([read_at(component, path) for component in gradient])
        uphill /= np.maximum(np.linalg.norm(uphill, axis=1, keepdims=True), 1e-30)
        is_crest = read_at(rise, path - uphill) > read_at(rise, path + uphill)
        is_crest &= ~_is_echo(gradient, path, uphill, smoothing)
        found.append(Ridge(path, uphill, is_crest))
    return found


def read_at(field: Floats, places: Floats, order: int = 1) -> Floats:
    """``field`` at (row, column) places: interpolated, or with ``order`` 0 the nearest cell."""
    return ndimage.map_coordinates(field, np.moveaxis(places, -1, 0), order=order, mode="nearest")


def _is_echo(gradient: list[Floats], path: Floats, uphill: Floats, smoothing: float) -> Bools:
    distances = smoothing * np.arange(-2 * _BACKGROUND, 2 * _BACKGROUND + 1)
    across = path + distances[:, None, None] * uphill
    down, right = (read_at(component, across, order=0) for component in gradient)
    slopes = down * uphill[:, 0] + right * uphill[:, 1]
    return slopes[len(distances) // 2] < -_ECHO * slopes.min(axis=0)


def _evenly_spaced(path: Floats, smoothing: float) -> Floats:
    """Resample a path at every cell's length, and iron out wiggles finer than the smoothing."""
    distance = np.concatenate([[0], np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()])
    stops = np.linspace(0, distance[-1], round(distance[-1]) + 2)
    even = np.column_stack([np.interp(stops, distance, coordinate) for coordinate in path.T])
    if not np.array_equal(path[0], path[-1]):
        return ndimage.gaussian_filter1d(even, smoothing, axis=0, mode="nearest")
    ring = ndimage.gaussian_filter1d(even[:-1], smoothing, axis=0, mode="wrap")
    return np.vstack([ring, ring[:1]])
