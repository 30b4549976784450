"""Break lines: the stretches of candidate ridges that the evidence supports, with their steps."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from geostationarity.core.arrays import Bools, Floats
from geostationarity.methods.breaks.evidence import Evidence
from geostationarity.methods.breaks.ridges import Ridge, read_at, ridges
from geostationarity.methods.breaks.smooth import StepScan
from geostationarity.methods.breaks.windows import density

# The standard deviation, in cells, of the smoothing under the ridges of each window width.
_SMOOTHING = {2: 1.6, 4: 2.8, 8: 5.0}

# A line must be significant somewhere, and is followed while its evidence averages this much.
_FOLLOW = 2.8

# Lengths in window widths: the shortest line, and the stretch that evidence is averaged over.
_SHORTEST = 5
_STRETCH = 10

# Lines cross scattered gaps, but stop this many typical spacings from the nearest value.
_FARTHEST_FROM_DATA = 2.0

# Of two tracings of one break, the finer is preferred unless the other is this much longer.
_FINER_BONUS = 0.15


@dataclass(frozen=True)
class Line:
    """A break, drawn so that its higher side is on the left when the first row is on top."""

    path: Floats  # (row, column), whole numbers being the centres of cells
    step: float
    strength: float


@dataclass(frozen=True)
class _Candidate:
    ridge: Ridge
    width: int
    strength: Floats


def trace(scanned: StepScan, values: Floats, critical: float) -> list[Line]:
    """The lines whose evidence somewhere exceeds ``critical``; steps are measured on ``values``."""
    if scanned.statistic <= critical:
        return []
    gap, nearest = ndimage.distance_transform_edt(~scanned.valid, return_indices=True)
    filled = scanned.grid[tuple(nearest)]
    where = gap <= _FARTHEST_FROM_DATA / np.sqrt(density(scanned.valid))
    significant = scanned.discrepancy() > critical
    candidates: list[_Candidate] = []
    for count, level in enumerate(scanned.levels, start=1):
        seeds = ndimage.maximum_filter(significant, 2 * level.width + 1)
        for ridge in ridges(filled, where, seeds, _SMOOTHING[level.width]):
            candidates += _supported(ridge, scanned.levels[:count], critical)
    measured = values[tuple(nearest)]
    lines = [_line(candidate, measured) for candidate in _distinct(candidates, filled.shape)]
    return [line for line in lines if line.step > 0]


def _shortest(width: int, shape: tuple[int, ...]) -> int:
    """The fewest vertices of a line. One across a narrow strip cannot be long."""
    return min(_SHORTEST * width, max(3, 2 * min(shape) // 3))


def _support(ridge: Ridge, levels: list[Evidence]) -> tuple[Floats, Floats]:
    """The evidence for a step uphill across each vertex: on it, and the best within a node."""
    offsets = np.array([0, -0.5, 0.5, -1, 1])[:, None, None]
    domain = []
    for level in levels:
        nodes = (ridge.path + 0.5) / level.stride + offsets * ridge.uphill
        direction = np.stack([read_at(part, nodes, order=0) for part in level.uphill], axis=-1)
        agrees = np.sum(direction * ridge.uphill, axis=-1) > 0.5
        domain.append(read_at(level.strength, nodes, order=0) * agrees)
    best = np.max(domain, axis=0)
    return best[:3].max(axis=0), best.max(axis=0)


def _supported(ridge: Ridge, levels: list[Evidence], critical: float) -> Iterator[_Candidate]:
    """Coarser levels have no say: their evidence spreads over the noise beside a break."""
    width = levels[-1].width
    domain, strength = _support(ridge, levels)
    if strength.max() <= critical:
        return
    capped = np.minimum(domain * ridge.is_crest, critical)
    mode = "wrap" if ridge.is_closed else "reflect"
    keep = ndimage.uniform_filter1d(capped, _STRETCH * width + 1, mode=mode) >= _FOLLOW
    for run in _runs(keep, ridge.is_closed):
        if len(run) < len(ridge):  # averaging carries a line past the end of its break
            firm = np.flatnonzero(capped[run] >= _FOLLOW)
            run = run[firm[0] : firm[-1] + 1] if len(firm) else run[:0]
        if len(run) and strength[run].max() > critical:
            yield _Candidate(ridge[run], width, strength[run])


def _runs(keep: Bools, is_closed: bool) -> list[np.ndarray]:
    """The indices of each unbroken stretch of ``keep``; on a ring, one may pass the start."""
    order = np.arange(len(keep))
    if is_closed and not keep.all():
        order = np.roll(order, -int(np.argmin(keep)))
    labels, _ = ndimage.label(keep[order])
    return [order[part] for (part,) in ndimage.find_objects(labels)]


def _distinct(candidates: list[_Candidate], shape: tuple[int, ...]) -> Iterator[_Candidate]:
    """Take the longest first, and of the others only what runs clear of those taken."""
    distance = np.full(shape, np.inf, np.float32)

    def merit(candidate: _Candidate) -> float:
        return len(candidate.ridge) / candidate.width ** np.log2(1 + _FINER_BONUS)

    for candidate in sorted(candidates, key=merit, reverse=True):
        clear = read_at(distance, candidate.ridge.path, order=0) > candidate.width + 1
        for run in _runs(clear, candidate.ridge.is_closed):
            if len(run) >= _shortest(candidate.width, shape):
                # What is left of a significant ridge is as significant as the whole.
                yield _Candidate(candidate.ridge[run], candidate.width, candidate.strength)
                _mark(distance, candidate.ridge.path[run])


def _mark(distance: Floats, path: Floats) -> None:
    """Lower ``distance`` to the distance from ``path``, as far out as any window reaches."""
    radius = max(_SMOOTHING) + 2
    offsets = np.indices((2 * radius + 1, 2 * radius + 1)).reshape(2, -1).T - radius
    cells = np.clip(np.rint(path).astype(int)[:, None] + offsets, 0, np.array(distance.shape) - 1)
    lengths = np.linalg.norm(cells - path[:, None], axis=-1).astype(np.float32)
    np.minimum.at(distance, (cells[..., 0], cells[..., 1]), lengths)


def _line(candidate: _Candidate, values: Floats) -> Line:
    path, uphill = candidate.ridge.path, candidate.ridge.uphill
    heading = np.gradient(path, axis=0)
    leftward = np.sum(heading[:, 0] * uphill[:, 1] - heading[:, 1] * uphill[:, 0])
    step = _step(candidate.ridge, candidate.width, values)
    return Line(path if leftward > 0 else path[::-1], step, float(candidate.strength.max()))


def _step(ridge: Ridge, width: int, values: Floats) -> float:
    """The rise across the line, less what the slope on its two sides accounts for."""
    # The nearest cells are left out: the line may be a little off, and real edges are blurred.
    distances = 1 + _SMOOTHING[width] + np.arange(4 * width).reshape(4, width)
    offsets = distances[..., None, None] * ridge.uphill
    rises = read_at(values, ridge.path + offsets, 0) - read_at(values, ridge.path - offsets, 0)
    from scipy.stats import trim_mean  # slow to import

    belts = trim_mean(rises.mean(axis=1), 0.2, axis=1)
    # A valley or a second break nearby would pass for a slope, so take the least that holds
    # both near the line and further out.
    slope = np.median([belts[1] - belts[0], belts[3] - belts[2], 0]) / width
    return float(belts[0] - slope * distances[0].mean())
