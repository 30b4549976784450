"""Fit a model of the noise to the short lags of a grid, and simulate from it."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.methods.breaks.correlations import CorrelationShape
from geostationarity.methods.breaks.windows import padded

_RADIUS = 4


def lags_within(radius: int) -> Ints:
    """Every (down, right) in the square from −``radius`` to ``radius``, row by row."""
    return np.indices((2 * radius + 1, 2 * radius + 1)).reshape(2, -1).T - radius


LAGS = np.array([lag for lag in lags_within(_RADIUS) if tuple(lag) > (0, 0) and lag @ lag <= 16])

_ITERATIONS = 10
_NUDGE = 1e-6

# Covariances are followed out to this share of the variance, or this many block lengths.
_NEGLIGIBLE = 1e-4
_FARTHEST = 32


@dataclass(frozen=True)
class Fit:
    """One family fitted to each replicate."""

    family: CorrelationShape
    parameters: Floats
    scale: Floats
    criterion: Floats

    def __getitem__(self, rows: Bools | list[int]) -> "Fit":
        return Fit(self.family, self.parameters[rows], self.scale[rows], self.criterion[rows])

    def variogram(self, lags: Ints) -> Floats:
        return self.scale[:, None] * self.family.variogram(self.parameters, lags)


def variogram(grids: Floats, used: Bools, lags: Ints) -> tuple[Floats, Floats]:
    """Semivariances and numbers of pairs at short lags, among each replicate's ``used`` cells."""
    # In the flattened, framed grid a lag is one offset, and no pair wraps round an edge.
    values = padded(grids, _RADIUS).reshape(len(grids), -1)
    weights = padded(used.astype(grids.dtype), _RADIUS).reshape(len(used), -1)
    squares, pairs = np.empty((2, len(grids), len(lags)))
    for index, offset in enumerate(lags @ [grids.shape[-1] + 2 * _RADIUS, 1]):
        both = weights[:, offset:] * weights[:, :-offset]
        differences = values[:, offset:] - values[:, :-offset]
        differences *= both
        squares[:, index] = np.einsum("ij,ij->i", differences, differences)
        pairs[:, index] = both.sum(axis=1)
    return squares / (2 * np.maximum(pairs, 1)), pairs


def fit(family: CorrelationShape, semivariances: Floats, pairs: Floats) -> Fit:
    """Weighted least squares on the log variogram, by damped Gauss–Newton steps."""
    observed = np.log(np.maximum(semivariances, 1e-6 * semivariances.max(axis=1, keepdims=True)))
    weights = pairs / np.sum(LAGS**2, axis=1)

    size = family.start.shape[-1]

    def misfit(parameters: Floats) -> tuple[Floats, Floats]:
        batch = parameters.shape[:-1]
        model = family.variogram(parameters.reshape(np.prod(batch), size), LAGS)
        gaps = observed - np.log(model).reshape(*batch, -1)
        level = np.sum(gaps * weights, axis=-1) / weights.sum(axis=1)
        return (gaps - level[..., None]) * np.sqrt(weights), level

    parameters = np.broadcast_to(family.start, (len(observed), size)).copy()
    residuals, level = misfit(parameters)
    damping = np.full(len(observed), 1e-2)
    for _ in range(_ITERATIONS if size else 0):
        nudged = parameters + _NUDGE * np.eye(size)[:, None]
        slopes = (misfit(nudged)[0] - residuals).swapaxes(0, 1) / _NUDGE
        trial = _stepped(family, parameters, slopes, residuals, damping)
        trial_residuals, trial_level = misfit(trial)
        better = np.sum(trial_residuals**2, axis=1) < np.sum(residuals**2, axis=1)
        parameters[better] = trial[better]
        residuals[better], level[better] = trial_residuals[better], trial_level[better]
        damping *= np.where(better, 0.2, 20)
    criterion = np.sum(residuals**2, axis=1) + family.penalty
    return Fit(family, parameters, np.exp(level), criterion)


def _stepped(
    family: CorrelationShape, parameters: Floats, slopes: Floats, residuals: Floats, damping: Floats
) -> Floats:
    """One step, in which a parameter that presses on its bound stays there."""
    descent = -np.einsum("rpl,rl->rp", slopes, residuals)
    held = np.where(descent < 0, parameters <= family.lower, parameters >= family.upper)
    slopes = slopes * ~held[..., None]
    curvature = slopes @ slopes.swapaxes(1, 2)
    diagonal = np.arange(parameters.shape[1])
    curvature[:, diagonal, diagonal] *= 1 + damping[:, None]
    curvature[:, diagonal, diagonal] += 1e-9
    step = np.linalg.solve(curvature, (descent * ~held)[..., None])[..., 0]
    return np.clip(parameters + step, family.lower, family.upper)


def amplitudes(fitted: Fit, shape: tuple[int, ...], block: int) -> Floats:
    """The root spectrum of one model, on a torus that hides its own seam."""
    radius = 0
    table: Floats = np.ones((1, 1))
    while radius < _FARTHEST * block and _rim(table) > _NEGLIGIBLE * table.max():
        radius = max(2 * radius, block)
        table = fitted.variogram(lags_within(radius)).reshape(2 * radius + 1, -1)
        table = np.median(table[0]) - table
    torus = [fft.next_fast_len(n + min(radius // 2, n, 8 * block), real=True) for n in shape]
    # Wrapping the covariance round the torus keeps it positive definite, as cutting it would not.
    wrapped = np.zeros(torus)
    steps = np.arange(-radius, radius + 1)
    np.add.at(wrapped, np.ix_(steps % torus[0], steps % torus[1]), table)
    spectrum = np.maximum(fft.fft2(wrapped).real, 0)
    spectrum[0, 0] = 0
    return np.sqrt(spectrum / spectrum.mean()).astype(np.float32)


def _rim(table: Floats) -> float:
    return float(max(np.abs(table[0]).max(), np.abs(table[:, 0]).max()))


def simulate(
    amplitude: Floats, shape: tuple[int, ...], generator: np.random.Generator, count: int
) -> Floats:
    """``count`` fields: the real and imaginary parts of a transform give one each."""
    size = ((count + 1) // 2, *amplitude.shape, 2)
    waves = generator.standard_normal(size, np.float32).view(np.complex64)[..., 0]
    waves *= amplitude
    fields = fft.fft2(waves, norm="ortho", overwrite_x=True)[:, : shape[0], : shape[1]]
    return np.concatenate([fields.real, fields.imag])[:count]
