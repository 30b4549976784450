"""Complete fields: Gaussian values drawn for the sites that only bound the field."""

import math

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.compiled import compiled
from geostationarity.engine.solvers.vecchia import Conditionals

# Chains start from the pseudo-observations' estimate, so only the fine detail has to be drawn anew.
_BURN_IN, _SWEEPS_APART = 20, 4
# Rejection from a plain normal does well if the bounds hold this much around its centre.
_PLAIN_WIDTH, _PLAIN_EDGE = 2.0, 0.3


def complete(
    terms: Conditionals,
    start: Floats,
    low: Floats,
    high: Floats,
    count: int,
    generator: np.random.Generator,
) -> Floats:
    """(n, count) draws of a zero-mean field within its bounds, by Gibbs sampling."""
    columns = terms.matrix().tocsc()
    field, free = np.clip(start, low, high), np.flatnonzero(low < high)
    errors, fields = columns @ field, np.empty((len(field), count), order="F")
    matrix = columns.indptr.astype(np.int64), columns.indices.astype(np.int32), columns.data
    for draw in range(count):
        sweeps = _SWEEPS_APART if draw else _BURN_IN
        _sweep(*matrix, free, low, high, field, errors, sweeps, generator)
        fields[:, draw] = field
    return np.ascontiguousarray(fields)


@compiled
def _sweep(
    starts: Ints,
    rows: Ints,
    entries: Floats,
    free: Ints,
    low: Floats,
    high: Floats,
    field: Floats,
    errors: Floats,
    sweeps: int,
    generator: np.random.Generator,
) -> None:
    """Draw each free site given all the others, keeping the whitened ``errors`` up to date."""
    for _ in range(sweeps):
        for site in free:
            precision = pull = 0.0
            for entry in range(starts[site], starts[site + 1]):
                precision += entries[entry] ** 2
                pull += entries[entry] * errors[rows[entry]]
            mean, root = field[site] - pull / precision, math.sqrt(precision)
            below, above = (low[site] - mean) * root, (high[site] - mean) * root
            sign = 1.0 if below > -above else -1.0
            ends = sign * below, sign * above
            change = mean + sign * _truncated(min(ends), max(ends), generator) / root - field[site]
            field[site] += change
            for entry in range(starts[site], starts[site + 1]):
                errors[rows[entry]] += entries[entry] * change


@compiled
def _truncated(low: float, high: float, generator: np.random.Generator) -> float:
    """A standard normal between bounds whose middle is not below 0 (Robert, 1995)."""
    if not low < high:
        return low
    rate = (low + math.sqrt(low * low + 4)) / 2
    while True:
        if low < _PLAIN_EDGE and high - low > _PLAIN_WIDTH:
            value, misfit = generator.standard_normal(), 0.0
        elif low >= _PLAIN_EDGE and (high - low) * rate > 1:
            value = low + generator.standard_exponential() / rate
            misfit = (value - rate) ** 2 / 2
        else:
            value = low + (high - low) * generator.random()
            misfit = (value * value - max(low, 0.0) ** 2) / 2
        if low <= value <= high and (misfit <= 0 or generator.standard_exponential() > misfit):
            return value
