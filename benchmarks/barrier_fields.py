"""Simulated fields with faults and shores, whose values are known everywhere."""

from collections.abc import Callable
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial.distance import cdist

from geostationarity.core.arrays import Floats

FITTED, HELD, NOISE = 300, 700, 0.1
SQUARE = shapely.box(0, 0, 1, 1)
_NEAR, _CELLS = 0.05, 150


class Field(NamedTuple):
    """The first `FITTED` ``points`` are the sample. ``options`` give the barriers."""

    points: gpd.GeoDataFrame
    near: Any
    options: dict[str, Any]


def _field(generator: Any, xy: Floats, values: Floats, near: Any, **options: Any) -> Field:
    values = values + NOISE * generator.normal(size=len(xy))
    return Field(gpd.GeoDataFrame({"v": values}, geometry=shapely.points(xy)), near, options)


def _is_near(xy: Floats, shapes: Any) -> Any:
    return shapely.dwithin(shapely.union_all(shapes), shapely.points(xy), _NEAR)


def _faulted(generator: Any, centres: list, half: float, throws: Floats) -> Field:
    """A Matérn field with throws that die out at the tips and fade away from each fault."""
    xy, lines = generator.random((FITTED + HELD, 2)), []
    lags = cdist(xy, xy) * np.sqrt(3) / 0.25
    root = np.linalg.cholesky((1 + lags) * np.exp(-lags) + 1e-9 * np.eye(len(xy)))
    values = root @ generator.normal(size=len(xy))
    for centre, throw in zip(centres, throws, strict=True):
        angle = generator.uniform(1, 2)
        strike = np.array([np.cos(angle), np.sin(angle)])
        along, across = (xy - centre) @ strike / half, (xy - centre) @ [-strike[1], strike[0]]
        slip = throw * np.cos(np.pi / 2 * np.clip(along, -1, 1))
        values += slip * np.sign(across) / 2 * np.exp(-np.abs(across) / 0.2)
        lines.append(shapely.LineString([centre - half * strike, centre + half * strike]))
    return _field(generator, xy, values, _is_near(xy, lines), barriers=lines)


def _mixed(generator: Any, obstacles: Any) -> tuple[Floats, Floats]:
    """Random sources that spread through a grid of cells, but not across the ``obstacles``."""
    number = np.arange(_CELLS**2).reshape(_CELLS, _CELLS)
    centres = (np.indices(number.shape).reshape(2, -1).T + 0.5) / _CELLS
    links = np.vstack([np.stack([at[:-1], at[1:]], -1).reshape(-1, 2) for at in (number, number.T)])
    shapely.prepare(obstacles)
    links = links[~shapely.intersects(obstacles, shapely.linestrings(centres[links]))]
    entries = np.tile([1.0, -1], len(links)), links.ravel(), 2 * np.arange(len(links) + 1)
    flows = sparse.csr_array(entries, (len(links), number.size))
    system = flows.T @ flows + 12 / _CELLS**2 * sparse.identity(number.size)
    levels = spsolve(system.tocsc(), generator.normal(size=number.size))
    # A cell that is nearly shut in keeps its own source, which no sample could foresee.
    is_open = np.bincount(links.ravel(), minlength=number.size) > 2
    cells = generator.choice(np.flatnonzero(is_open), FITTED + HELD, replace=False)
    return centres[cells], (levels[cells] - levels[cells].mean()) / levels[cells].std()


def one_fault(generator: Any) -> Field:
    return _faulted(generator, [np.full(2, 0.5)], 0.4, np.array([3.0]))


def idle_fault(generator: Any) -> Field:
    return _faulted(generator, [np.full(2, 0.5)], 0.4, np.zeros(1))


def twelve_faults(generator: Any) -> Field:
    centres = [np.array([x, y]) for x in (0.125, 0.375, 0.625, 0.875) for y in (0.2, 0.5, 0.8)]
    return _faulted(generator, centres, 0.12, generator.normal(0, 1.2, 12))


def sealing_faults(generator: Any) -> Field:
    ends = (0.1, 0.5, 0.4, 0.9), (0.2, 0.12, 0.82, 0.8), (0.6, 0.1, 0.92, 0.45)
    lines = list(shapely.linestrings(np.reshape(ends, (3, 2, 2))))
    xy, values = _mixed(generator, shapely.union_all(lines))
    return _field(generator, xy, values, _is_near(xy, lines), barriers=lines)


def islands(generator: Any) -> Field:
    """Fifteen long islands, which do not meet."""
    middles = np.array([(x, y) for x in np.linspace(0.1, 0.9, 5) for y in (0.18, 0.5, 0.82)])
    halves = np.column_stack([generator.uniform(-0.06, 0.06, 15), np.full(15, 0.13)])
    spines = shapely.linestrings(np.stack([middles - halves, middles + halves], axis=1))
    land = shapely.union_all(shapely.buffer(spines, 0.015, quad_segs=3))
    xy, values = _mixed(generator, land)
    return _field(generator, xy, values, _is_near(xy, land), barriers=land)


def creeks(generator: Any) -> Field:
    """Ten winding creeks off one channel."""
    y = np.linspace(0.05, 0.97, 30)
    spines = [np.column_stack([x + 0.015 * np.sin(15 * y), y]) for x in np.linspace(0.05, 0.95, 10)]
    parts = shapely.buffer(shapely.linestrings(spines), 0.028, quad_segs=2)
    water = shapely.union_all([shapely.box(0, 0, 1, 0.12), *parts])
    xy, values = _mixed(generator, SQUARE - water)
    return _field(generator, xy, values, xy[:, 1] > 0.12, boundary=water, barriers="boundary")


def horseshoe(generator: Any) -> Field:
    """Ramsay's test function: the distance along the middle, plus the square of that from it."""
    bend = 0.5 * np.exp(1j * np.linspace(-np.pi / 2, -3 * np.pi / 2, 200))
    path = np.concatenate([[3 - 0.5j], bend, [3 + 0.5j]])
    water = shapely.LineString(np.column_stack([path.real, path.imag])).buffer(0.4)
    xy = generator.uniform([-0.9, -0.9], [3.4, 0.9], (2 * (FITTED + HELD), 2))
    xy = xy[shapely.contains_xy(water, xy)][: FITTED + HELD]
    bent, beyond = np.minimum(xy[:, 0], 0), np.maximum(xy[:, 0], 0)
    along = np.arctan2(xy[:, 1], np.abs(bent)) / 2 + np.sign(xy[:, 1]) * beyond
    values = along + (np.hypot(bent, xy[:, 1]) - 0.5) ** 2
    near = (xy[:, 0] > 0) & (np.abs(xy[:, 1]) < 0.25)
    return _field(generator, xy, values, near, boundary=water, barriers="boundary")


FIELDS: dict[str, Callable[[np.random.Generator], Field]] = {
    "Horseshoe": horseshoe,
    "One fault that dies out": one_fault,
    "Three sealing faults": sealing_faults,
    "Twelve faults": twelve_faults,
    "A fault with no throw": idle_fault,
    "Fifteen islands": islands,
    "Ten creeks": creeks,
}
