"""The paper's test: is the mean discrepancy larger than a plane plus noise would give?"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from geostationarity.core.arrays import Bools, Floats, Ints, chunks
from geostationarity.core.errors import InputError
from geostationarity.core.montecarlo import Stream, simulate_null, stream
from geostationarity.core.parallel import Runner
from geostationarity.methods.breaks import noise_model
from geostationarity.methods.breaks.cleaning import PRECISION, standardised, without_plane
from geostationarity.methods.breaks.correlations import families, with_fixed_ranges
from geostationarity.methods.breaks.windows import (
    MIN_NODES,
    block_length,
    cells_needed,
    quadrant_sums,
)

# A break would pass for long-range noise, so the noise is fitted without the cells of this
# share of the nodes, those with the largest discrepancy.
_LEFT_OUT = 0.15

# A model whose criterion is within this of the best cannot be ruled out.
_PLAUSIBLE = 3.0
# Gaps make each lag use different cells, which blurs the fit: the margin grows up to this factor.
_MAX_WIDENING = 4.0

# Grids of more cells than this get fewer full simulations in proportion, down to a minimum.
_FULLY_SIMULATED_CELLS = 50_000
_MIN_FIELDS = 19

_CELLS_AT_ONCE = 60_000


@dataclass(frozen=True)
class PlaneTest:
    statistic: float
    null_distribution: Floats
    discrepancy: Floats  # for each cell; 1 on average under the fitted noise
    noise: str
    n_fields: int


@dataclass(frozen=True)
class _Windows:
    """What the discrepancy needs to know of the mask."""

    valid: Bools
    block: int
    usable: Bools
    mean_weights: list[Floats]
    precision: Floats  # 1 / m at usable nodes, else 0

    @classmethod
    def on(cls, valid: Bools) -> "_Windows":
        block = block_length(int(valid.sum()))
        counts = quadrant_sums(valid.astype(np.float32), block)
        usable = np.min(counts, axis=0) >= cells_needed(valid, block**2)
        weights: list[Floats] = [1 / np.maximum(count, 1) for count in counts]
        return cls(valid, block, usable, weights, usable / np.mean(weights, axis=0))

    def discrepancy(self, grids: Floats) -> Floats:
        """T / m at each node, T being eq. 1.4."""
        sums = quadrant_sums(grids, self.block)
        means = [total * weight for total, weight in zip(sums, self.mean_weights, strict=True)]
        squares = np.zeros_like(means[0])
        for index, mean in enumerate(means):
            squares += (mean - means[index - 1]) ** 2
        return squares * self.precision

    def expected(self, model: noise_model.Fit) -> Floats:
        """The mean of T / m under each replicate's model, taking gaps as evenly scattered."""
        side = self.block
        density = self.precision[self.usable].mean() / side**2
        lags = noise_model.lags_within(2 * side - 1)
        down, right = np.abs(lags.T)

        def pairs(lag: Ints, apart: int) -> Ints:
            """Pairs at this lag along one axis, between quadrants that are ``apart`` cells."""
            return np.maximum(side - np.abs(lag - apart), 0)

        within = pairs(down, 0) * pairs(right, 0)
        between = pairs(down, side) * pairs(right, 0) + pairs(down, 0) * pairs(right, side)
        weights = density * (2 * between - 8 * within) / side**2
        weights += 8 * (1 - density) * within / side**4
        return model.variogram(lags) @ weights


def plane_test(values: Floats, simulations: int, seed: int, runner: Runner) -> PlaneTest:
    valid = np.isfinite(values)
    windows = _Windows.on(valid)
    if np.count_nonzero(windows.usable) < MIN_NODES:
        raise InputError(
            f"The {valid.sum():,} cells with data are too few, too scattered or in too narrow a "
            "strip for the trend 'plane'. Use the trend 'smooth', more data or larger cells."
        )
    grid = without_plane(standardised(values)[None], valid)
    if grid[0][valid].std() < PRECISION / 100:
        raise InputError(
            "The values lie exactly on a plane, so there is neither a break nor any noise to "
            "test against. Check that this is the right band or column."
        )
    grid = (grid / grid[0][valid].std()).astype(np.float32)
    mean, *variogram = _summarise(grid, windows)
    fits = _fits(windows, *variogram)
    expected = _expected(windows, fits)
    fitted = _least_favourable(windows, fits, *variogram)
    amplitude = noise_model.amplitudes(fitted, valid.shape, windows.block)
    n_fields = int(simulations * min(1, _FULLY_SIMULATED_CELLS / valid.size))
    n_fields = max(n_fields, _MIN_FIELDS)
    replicates = partial(_replicates, windows, amplitude)
    null = simulate_null(replicates, n_fields, n_values=valid.size, seed=seed, runner=runner)
    if n_fields < simulations:
        null = _more_like(null, simulations, stream(seed, Stream.NULL_LIMIT))
    nodes = np.where(windows.usable, windows.discrepancy(grid)[0] / expected[0], np.nan)
    cells = (nodes[:-1, :-1] + nodes[:-1, 1:] + nodes[1:, :-1] + nodes[1:, 1:]) / 4
    statistic = float(mean[0] / expected[0])
    return PlaneTest(statistic, null, np.where(valid, cells, np.nan), fitted.family.name, n_fields)


def _summarise(grids: Floats, windows: _Windows) -> tuple[Floats, Floats, Floats]:
    """The mean discrepancy G, and the short variogram away from its largest values."""
    nodes = windows.discrepancy(grids)
    tested = nodes[:, windows.usable]
    highest_kept = np.quantile(tested[:, ::7], 1 - _LEFT_OUT, axis=1)[:, None, None]
    used = windows.valid & (nodes[:, 1:, 1:] <= highest_kept)
    semivariances, pairs = noise_model.variogram(grids, used, noise_model.LAGS)
    semivariances = np.maximum(semivariances, PRECISION**2)
    # The cells left out are also the noisiest, so only the shape comes from the rest.
    nearest = np.abs(noise_model.LAGS).max(axis=1) == 1
    overall, _ = noise_model.variogram(grids, windows.valid[None], noise_model.LAGS[nearest])
    level = np.maximum(overall.sum(axis=1), PRECISION**2) / semivariances[:, nearest].sum(axis=1)
    return tested.mean(axis=1, dtype=float), semivariances * level[:, None], pairs


def _expected(windows: _Windows, fits: list[noise_model.Fit]) -> Floats:
    """G under each replicate's best model of the noise."""
    best = np.argmin([fit.criterion for fit in fits], axis=0)
    expected = np.empty(len(best))
    for index in np.unique(best):
        expected[best == index] = windows.expected(fits[index][best == index])
    return expected


def _fits(windows: _Windows, semivariances: Floats, pairs: Floats) -> list[noise_model.Fit]:
    return [noise_model.fit(family, semivariances, pairs) for family in families(windows.block)]


def _least_favourable(
    windows: _Windows, fits: list[noise_model.Fit], semivariances: Floats, pairs: Floats
) -> noise_model.Fit:
    """Of the models that fit nearly as well as the best, the one that most looks like a break.

    Short lags say little about the range, and simulating one that is too short rejects too often.
    """
    models = list(fits)
    for family in with_fixed_ranges(windows.block):
        count = len(family.start)
        profile = noise_model.fit(family, semivariances.repeat(count, 0), pairs.repeat(count, 0))
        models += [profile[[index]] for index in range(count)]
    widening = min(1 / windows.valid.mean() ** 2, _MAX_WIDENING)
    best = min(models, key=lambda model: model.criterion[0])
    if best.parameters.size == 0:  # independent noise: a wider margin would undo the penalty
        widening = 1
    limit = best.criterion[0] + _PLAUSIBLE * widening
    plausible = [model for model in models if model.criterion[0] <= limit]
    return max(plausible, key=lambda model: windows.expected(model)[0])


def _replicates(
    windows: _Windows, amplitude: Floats, generator: np.random.Generator, count: int
) -> Floats:
    summaries = []
    for part in chunks(count, 2 * max(1, _CELLS_AT_ONCE // (2 * windows.valid.size))):
        fields = noise_model.simulate(
            amplitude, windows.valid.shape, generator, part.stop - part.start
        )
        summaries.append(_summarise(without_plane(fields, windows.valid), windows))
    means, semivariances, pairs = (np.concatenate(parts) for parts in zip(*summaries, strict=True))
    return means / _expected(windows, _fits(windows, semivariances, pairs))


def _more_like(simulated: Floats, count: int, generator: np.random.Generator) -> Floats:
    """Draws from the predictive distribution of a lognormal, which a mean of many windows is."""
    logs, size = np.log(simulated), len(simulated)
    spread = logs.std(ddof=1) * np.sqrt(1 + 1 / size)
    return np.exp(logs.mean() + spread * generator.standard_t(size - 1, count))
