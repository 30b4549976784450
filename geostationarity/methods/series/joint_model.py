"""One model of all the slices of a series, and its errors at stations that were left out."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.parallel import Runner
from geostationarity.engine.covariance.space_time import SpaceTimeModel
from geostationarity.engine.covariance.variogram_model import ANISOTROPY
from geostationarity.engine.model.censoring import Latent
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.prediction import Kriger, with_exact_trend
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.random_field import RandomField
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.engine.model.series_variance import SeriesVariance
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.observation.tails import TailDoubt
from geostationarity.engine.space.space_time import SpaceTime, SpaceTimeNeighbourhoods
from geostationarity.methods.kriging.layout import ONE_REGION
from geostationarity.methods.kriging.regional import RegionalKriger

# Places are the same within this share of the spacing.
_SITE_SHARE = 1e-3
_FOLDS, _FIELDS = 10, 8
# The model's own view of how errors persist counts as this many pairs at each lag.
_PRIOR_PAIRS = 5
_SPANS = np.geomspace(0.3, 100, 12)


@dataclass(frozen=True, eq=False)
class Persistence:
    """Errors at one new place, a lag u apart, have the correlation lasting + fading e^(−u/span)."""

    lasting: float
    fading: float
    span: float

    def among(self, times: Floats) -> Floats:
        matrix = self.lasting + self.fading * np.exp(-np.abs(times[:, None] - times) / self.span)
        np.fill_diagonal(matrix, 1)
        return matrix


def series_selection(
    data: Observations, slices: Ints, step: float, family: Family
) -> ModelSelection:
    """``data`` have a row for each place and time, and the time as their last covariate."""
    space = replace(SpaceTime.of(data.xy, slices, step), barriers=data.space.barriers)
    form = SpaceTimeModel(sill=1, range=1, site_size=_SITE_SHARE * space.spacing, step=step)
    return ModelSelection(data.in_space(space), replace(family, form=form, held=ANISOTROPY))


def fit_joint_model(
    fits: ModelSelection, times: Floats, runner: Runner
) -> tuple[RegionalKriger, Persistence]:
    """``times`` are those of the slices."""
    runner.report(0.0, "Fitting one model to the whole series")
    fit = fits.chosen()
    data = fit.data
    runner.report(0.8, "Leaving each station out")
    covariance = fit.model.covariance
    assert isinstance(covariance, SpaceTimeModel)
    stations, station = np.unique(data.xy, axis=0, return_inverse=True)
    station, at = station.ravel(), data.places[:, 2]
    apart, in_gaps = _left_out(fit, station)
    squares = np.array([(each**2).mean(axis=1) for each in (apart, in_gaps)])
    variance = SeriesVariance.of(stations, station, times, at, squares, covariance.site_size)
    model = with_exact_trend(fit.model, data, fit.latent)
    allowance = 1 + 2 * len(fit.family.free) / len(data)
    assert isinstance(data.space, SpaceTime)
    persistence = _persistence(apart, station, at, covariance, data.space.spacing)
    tails = TailDoubt.of(model.transform, data.rows)
    return series_kriger(model, data, fit.latent, allowance, variance, tails), persistence


def series_kriger(
    model: Model,
    data: Observations,
    latent: Latent,
    allowance: float,
    variance: SeriesVariance,
    tails: TailDoubt,
) -> RegionalKriger:
    assert isinstance(data.space, SpaceTime)
    tiling = SpaceTimeNeighbourhoods(data.space, data.places, variance.same_place)
    krigers = [Kriger.of(model, data, latent, allowance)]
    return RegionalKriger(model, ONE_REGION, variance, krigers, tiling, 1.0, tails, data.space)


def _left_out(fit: GaussianProcess, station: Ints) -> tuple[Floats, Floats]:
    """Standardised errors of each field: without the reading's station, and without itself."""
    space, places, fields = fit.data.space, fit.data.places, fit.fields[:, :_FIELDS]
    assert isinstance(space, SpaceTime)

    def errors(rows: Ints, among: Ints | None) -> Floats:
        neighbours = replace(space.others(places, rows, among), noise=fit.fitter.neighbours.noise)
        return RandomField(neighbours, fit.model.covariance).whiten(fields, rows)[0]

    apart, fold = np.empty(fields.shape), station % _FOLDS
    for number in np.unique(fold):
        held = fold == number
        apart[held] = errors(np.flatnonzero(held), np.flatnonzero(~held))
    return apart, errors(np.arange(len(places)), None)


def _persistence(
    errors: Floats, station: Ints, at: Floats, covariance: SpaceTimeModel, spacing: float
) -> Persistence:
    """By least squares on the products of one station's errors. Rows go by station, then time."""
    errors = errors / np.sqrt(np.mean(errors**2))
    lags, products, counts = [], [], []
    for apart in np.unique(np.geomspace(1, np.bincount(station).max(), 16).astype(int)):
        if (same := station[apart:] == station[:-apart]).any():
            lags.append(np.median((at[apart:] - at[:-apart])[same]))
            products.append((errors[apart:] * errors[:-apart])[same].mean())
            counts.append(same.sum())
    # Of each part of the model, about its semivariance at one spacing is left in the errors.
    sills, ranges, spans = np.transpose(covariance.parts)
    left = sills * (1 - covariance.correlation.at(np.minimum(spacing / ranges, 50)))
    for lag in covariance.step * np.array([1, 3, 10, 30]):
        lags.append(lag)
        products.append(left @ np.exp(-lag / spans) / (left.sum() + covariance.noise))
        counts.append(_PRIOR_PAIRS)
    roots, fits = np.sqrt(counts), []
    for span in covariance.step * _SPANS:
        design = np.column_stack([roots, roots * np.exp(-np.array(lags) / span)])
        shares, misfit = nnls(design, roots * products)
        fits.append((misfit, *(shares / max(shares.sum() / 0.999, 1)).tolist(), float(span)))
    return Persistence(*min(fits)[1:])
