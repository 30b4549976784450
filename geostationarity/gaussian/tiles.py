"""Which observations a target is kriged from."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.gaussian.covariance import Covariance, stretch
from geostationarity.gaussian.neighbours import coarse_to_fine

# Up to this many observations, every target is kriged from all of them.
MAX_GLOBAL = 600
# A tile's side is between a half and the whole of the distance to this many observations.
_TILE_REACH = 32
# Sides are a unit times powers of two. With the unit just under the usual reach, most tiles are
# nearly as large as they may be.
_UNIT_SHARE = 0.83
_PLACES_FOR_UNIT = 2000
_NEAREST = 88
# Each thinned copy of the data has a quarter of the points of the last and lends this many.
_THINNING = 4
_PER_THINNED_COPY = 20
_TILES_AT_ONCE = 2000


class Tiling:
    """Groups targets into square tiles that share one neighbourhood and one factorisation.

    Tiles are small where data are dense and large in gaps, and depend on the data alone, so a
    prediction does not change with the other targets asked for. A neighbourhood has the nearest
    points and then ever sparser ones out to the edge of the map: nearest points alone would
    see only one side of a wide gap.
    """

    def __init__(self, xy: Floats, covariance: Covariance) -> None:
        self._covariance = covariance
        self._n_points = len(xy)
        self._copies: list[tuple[Ints, KDTree]] = []
        places = stretch(covariance, xy)
        order, size = coarse_to_fine(xy), len(xy)
        while len(xy) > MAX_GLOBAL and size >= _PER_THINNED_COPY:
            self._copies.append((order[:size], KDTree(places[order[:size]])))
            size //= _THINNING
        if self._copies:
            reach = self._reach(places[:: len(xy) // _PLACES_FOR_UNIT + 1])
            self._unit = _UNIT_SHARE * float(np.median(reach))

    def groups(self, targets: Floats) -> Iterator[tuple[Ints, Ints]]:
        """Pairs of rows of ``targets`` and the observations to krige them from."""
        if not self._copies:
            yield np.arange(len(targets)), np.arange(self._n_points)
            return
        places = stretch(self._covariance, targets)
        side = self._unit * 2 ** np.floor(np.log2(self._reach(places) / self._unit))
        tiles = np.column_stack([(np.floor(places / side) + 0.5) * side, side])
        by_tile = np.lexsort(tiles.T)
        starts = np.flatnonzero(np.diff(tiles[by_tile], axis=0, prepend=np.nan).any(axis=1))
        rows, centres = np.split(by_tile, starts[1:]), tiles[by_tile[starts], :2]
        for part in chunks(len(centres), _TILES_AT_ONCE):
            around = np.sort(self._around(centres[part]), axis=1)
            distinct = np.diff(around, axis=1, prepend=-1) > 0
            yield from zip(rows[part], map(np.compress, distinct, around), strict=True)

    def _reach(self, places: Floats) -> Floats:
        return self._copies[0][1].query(places, [_TILE_REACH])[0]

    def _around(self, centres: Floats) -> Ints:
        found = []
        for depth, (points, tree) in enumerate(self._copies):
            found.append(points[tree.query(centres, _PER_THINNED_COPY if depth else _NEAREST)[1]])
        return np.hstack(found)
