"""Which observations a target is kriged from."""

from collections.abc import Iterator

import numpy as np

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.space.neighbours import Nearest, coarse_to_fine

# Up to this many observations, every target is kriged from all of them.
MAX_GLOBAL = 600
# A tile is quartered while its side exceeds the distance from any quarter's middle to this many
# observations.
_TILE_POINTS = 32
# Sides are a unit times powers of two. With the unit just under the usual radius, most tiles are
# nearly as large as they may be.
_UNIT_SHARE = 0.8
_PLACES_FOR_UNIT = 2000
_NEAREST = 88
# Each thinned copy of the data has a quarter of the points of the last and lends this many.
_THINNING = 4
_PER_THINNED_COPY = 20
_TILES_AT_ONCE = 2000
_QUARTERS = np.array([-1 - 1j, -1 + 1j, 1 - 1j, 1 + 1j]) / 4


class MovingNeighbourhoods:
    """Groups targets into square tiles that share one neighbourhood and one factorisation.

    Tiles are small where data are dense and large in gaps, and depend on the data alone, so a
    prediction does not change with the other targets asked for. A neighbourhood has the nearest
    points and then ever sparser ones out to the edge of the map: nearest points alone would
    see only one side of a wide gap. ``order`` is that of `coarse_to_fine`, if it is at hand.
    """

    def __init__(self, xy: Floats, covariance: VariogramModel, order: Ints | None = None) -> None:
        self._covariance = covariance
        self._n_points = size = len(xy)
        self._copies: list[tuple[Ints, Nearest]] = []
        if len(xy) <= MAX_GLOBAL:
            return
        places, order = covariance.stretch(xy), coarse_to_fine(xy) if order is None else order
        while size >= _PER_THINNED_COPY:
            points = np.sort(order[:size]).astype(np.int32)
            self._copies.append((points, Nearest(places[points])))
            size //= _THINNING
        probes = places[:: len(xy) // _PLACES_FOR_UNIT + 1]
        unit = _UNIT_SHARE * float(np.median(self._radius(probes)))
        self._largest = float(unit * 2 ** np.ceil(np.log2(np.ptp(places, axis=0).max() / unit)))

    def groups(self, targets: Floats) -> Iterator[tuple[Ints, Ints]]:
        """Pairs of rows of ``targets`` and the observations to krige them from."""
        if not self._copies:
            yield np.arange(len(targets)), np.arange(self._n_points)
            return
        centres, tile = np.unique(self._centres(targets), return_inverse=True)
        rows = np.split(np.argsort(tile, kind="stable"), np.cumsum(np.bincount(tile))[:-1])
        for part in chunks(len(centres), _TILES_AT_ONCE):
            around = np.sort(self._around(_as_pairs(centres[part])), axis=1)
            distinct = np.diff(around, axis=1, prepend=-1) > 0
            yield from zip(rows[part], map(np.compress, distinct, around), strict=True)

    def _centres(self, targets: Floats) -> Floats:
        """The middle of each target's tile, as a complex number."""
        places, side = self._covariance.stretch(targets[:, :2]), self._largest
        cells, tile = np.unique(np.floor(places / side) @ [1, 1j], return_inverse=True)
        middles, rows = (cells + 0.5 + 0.5j) * side, np.arange(len(targets))
        centres = np.empty(len(targets), dtype=complex)
        while len(rows):
            quarters = middles[:, None] + side * _QUARTERS
            radius = self._radius(_as_pairs(quarters.ravel())).reshape(-1, 4).min(axis=1)
            centres[rows] = middles[tile]
            is_cut = (radius < side)[tile]
            rows, tile = rows[is_cut], tile[is_cut]
            east, north = (places[rows] >= _as_pairs(middles)[tile]).T
            quarter = 4 * tile + 2 * east + north
            is_used = np.bincount(quarter, minlength=quarters.size) > 0
            middles, tile = quarters.ravel()[is_used], (np.cumsum(is_used) - 1)[quarter]
            side /= 2
        return centres

    def _radius(self, places: Floats) -> Floats:
        return self._copies[0][1].query(places, [_TILE_POINTS])[0][:, 0]

    def _around(self, centres: Floats) -> Ints:
        found = []
        for depth, (points, tree) in enumerate(self._copies):
            found.append(points[tree.query(centres, _PER_THINNED_COPY if depth else _NEAREST)[1]])
        return np.hstack(found)


def _as_pairs(places: Floats) -> Floats:
    return np.column_stack([places.real, places.imag])
