"""The Fourier test of Bandyopadhyay and Subba Rao, in a form that suits any outline."""

from dataclasses import dataclass
from functools import partial
from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geostationarity.core.arrays import Floats, chunks
from geostationarity.core.montecarlo import Stream, pvalue, simulate_null, stream
from geostationarity.core.parallel import Runner
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.random_field import RandomField
from geostationarity.engine.model.trend import Design
from geostationarity.engine.observation.observations import Observations
from geostationarity.methods.stationarity.null import Calibrated, NullFields

Complexes = NDArray[np.inexact[Any]]

# The paper's S, where change is looked for, and S′, which gives the scale.
_TESTED = [(1, 0), (1, 1), (0, 1), (-1, 1)]
_REFERENCE = [(2, 0), (2, 1), (-2, 1), (2, 2), (-2, 2), (1, 2), (-1, 2), (0, 2)]
_DEGREES = 2 * len(_REFERENCE)
# The plot of coefficients shows this half plane; the other half holds their conjugates.
_MAX_OFFSET = 5
OFFSETS = _TESTED + _REFERENCE
OFFSETS += [
    (east, north)
    for north in range(_MAX_OFFSET + 1)
    for east in range(-_MAX_OFFSET if north else 1, _MAX_OFFSET + 1)
    if max(abs(east), north) > 2
]
_USED = len(_TESTED) + len(_REFERENCE)
_ROWS_AT_ONCE = 4000


@dataclass(frozen=True, eq=False)
class FourierOutcome:
    """``coefficients`` are standardised, in the order of `OFFSETS`."""

    test: Calibrated
    coefficients: Complexes


def fourier_test(data: Observations, simulations: int, seed: int) -> FourierOutcome:
    """Test already transformed values. The p-value is exact for the limiting distribution."""
    design = Design.of(data.covariates, data.classes).matrix(data.covariates)
    values = data.values - data.values.mean()
    residuals = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    unit = _unit_square(data.xy)
    offsets = [(0, 0), *OFFSETS]
    signal = _covariances(unit, residuals, offsets)
    # Uneven sampling alone correlates the frequencies, as it would for a constant field.
    sampling = _covariances(unit, np.ones(len(unit)), offsets)
    coefficients = _standardised(signal[1:] - signal[0] * sampling[1:] / sampling[0])
    statistic = float(_largest(coefficients))
    generator = stream(seed, Stream.NULL_LIMIT)
    largest = generator.chisquare(2, (simulations, len(_TESTED))).max(axis=1)
    null = largest * _DEGREES / generator.chisquare(_DEGREES, simulations)
    return FourierOutcome(Calibrated(statistic, limiting_pvalue(statistic), null), coefficients)


def limiting_pvalue(statistic: float, degrees: int = _DEGREES) -> float:
    """The tail of the largest of four χ²(2), over an independent χ²(ν) / ν."""
    count = len(_TESTED)
    terms = (
        (-1) ** (j + 1) * comb(count, j) * (1 + j * statistic / degrees) ** (-degrees / 2)
        for j in range(1, count + 1)
    )
    return float(np.clip(sum(terms), 0, 1))


def fourier_variance_test(
    fit: GaussianProcess, simulations: int, seed: int, runner: Runner
) -> FourierOutcome:
    """The paper's Remark 3.3: the same statistic on the waves of |z|, calibrated by simulation."""
    neighbours = fit.fitter.neighbours
    fields = NullFields.of(fit, RandomField(neighbours, fit.model.covariance).conditionals())
    unit = _unit_square(neighbours.xy)
    coefficients = _variance_coefficients(_waves(unit, OFFSETS), fields.observed)[:, 0]
    statistic = float(_largest(coefficients))
    replicates = partial(_variance_replicates, fields, _waves(unit, OFFSETS[:_USED]))
    null = simulate_null(replicates, simulations, n_values=len(unit), seed=seed, runner=runner)
    return FourierOutcome(Calibrated(statistic, pvalue(statistic, null), null), coefficients)


def _variance_replicates(
    fields: NullFields, waves: Complexes, generator: np.random.Generator, count: int
) -> Floats:
    return _largest(_variance_coefficients(waves, fields.draw(generator, count)))


def _variance_coefficients(waves: Complexes, fields: Floats) -> Complexes:
    sizes = np.abs(fields - fields.mean(axis=0))
    return _standardised(waves @ (sizes - sizes.mean(axis=0)))


def _unit_square(xy: Floats) -> Floats:
    return (xy - xy.min(axis=0)) / np.ptp(xy, axis=0)


def _waves(unit: Floats, offsets: list[tuple[int, int]]) -> Complexes:
    return np.exp(-2j * np.pi * (np.array(offsets) @ unit.T))


def _standardised(coefficients: Complexes) -> Complexes:
    reference = coefficients[len(_TESTED) : _USED]
    variance = (np.abs(reference) ** 2).sum(axis=0) / _DEGREES
    return coefficients / np.sqrt(np.maximum(variance, np.finfo(float).tiny))


def _largest(coefficients: Complexes) -> Floats:
    return (np.abs(coefficients[: len(_TESTED)]) ** 2).max(axis=0)


def _covariances(unit: Floats, values: Floats, offsets: list[tuple[int, int]]) -> Complexes:
    """A(r): the weighted covariance of the transform at frequencies an offset r apart."""
    n_points = len(unit)
    highest = int(np.sqrt(n_points) / 2)
    frequencies = np.arange(-highest, highest + 1)
    transform = np.zeros((len(frequencies),) * 2, dtype=complex)
    own_terms = np.zeros(len(offsets), dtype=complex)
    for part in chunks(n_points, _ROWS_AT_ONCE):
        east, north = (np.exp(2j * np.pi * np.outer(frequencies, axis)) for axis in unit[part].T)
        transform += (east * values[part]) @ north.T
        own_terms += _waves(unit[part], offsets) @ values[part] ** 2
    covariances = np.empty(len(offsets), dtype=complex)
    for index, (across, up) in enumerate(offsets):
        rows, row_weights = _overlap(frequencies, across, n_points)
        columns, column_weights = _overlap(frequencies, up, n_points)
        shifted = transform[np.ix_(rows + across, columns + up)]
        products = transform[np.ix_(rows, columns)] * shifted.conj() - own_terms[index]
        # The weights sum over a 5 × 5 grid of lags, and the paper leaves out the lag 0.
        covariances[index] = row_weights @ products @ column_weights - products.sum()
    return covariances / n_points**2


def _overlap(frequencies: np.ndarray, offset: int, n_points: int) -> tuple[np.ndarray, Floats]:
    """The frequencies k with k + offset in the box too, and the paper's weights midway."""
    inside = np.flatnonzero(np.abs(frequencies + offset) <= frequencies[-1])
    phase = np.pi * (frequencies[inside] + offset / 2) / np.sqrt(n_points)
    return inside, 1 + 2 * np.cos(phase) + 2 * np.cos(2 * phase)
