"""One model of all the slices of a series, and its errors at stations that were left out."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.parallel import Runner
from geostationarity.engine.covariance.space_time import SpaceTimeModel
from geostationarity.engine.covariance.variogram_model import ANISOTROPY, VariogramModel
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.prediction import with_exact_trend
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.random_field import RandomField
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.engine.observation.noise import SiteNoise
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.space.space_time import SpaceTime
from geostationarity.methods.kriging.layout import Layout
from geostationarity.methods.series.kriger import SeriesKriger
from geostationarity.methods.series.persistence import Persistence
from geostationarity.methods.series.variance import LeftOut, SeriesVariance, nearest_slice

_FOLDS, _FIELDS = 10, 8
# Of a long series, about this many readings are left out, and this many in each slice at least.
_MOST_LEFT_OUT, _FEWEST_IN_SLICE = 20_000, 60
# They come in runs of this many slices at a station, which show how its errors persist.
_RUN = 32


def series_selection(data: Observations, times: Floats, family: Family) -> ModelSelection:
    """``data`` have a row for each place and time, and the time as their last covariate."""
    slices = nearest_slice(times, data.covariates[:, -1])
    space = SpaceTime.of(data.xy, data.covariates, data.classes, slices, times)
    space = replace(space, barriers=data.space.barriers, second=data.space.second)
    form = SpaceTimeModel(
        sill=1, range=1, site_size=space.same_place, step=space.step, n_steady=len(space.steady)
    )
    return ModelSelection(data.in_space(space), replace(family, form=form, held=ANISOTROPY))


@dataclass(frozen=True, eq=False)
class JointModel:
    """All that a kriger needs but its regions."""

    fit: GaussianProcess
    left_out: LeftOut
    persistence: Persistence

    @classmethod
    def of(cls, fits: ModelSelection, times: Floats, runner: Runner) -> "JointModel":
        """``times`` are those of the slices."""
        runner.report(0.0, "Fitting one model to the whole series")
        fit = fits.chosen()
        data, covariance = fit.data, fit.model.covariance
        assert isinstance(covariance, SpaceTimeModel) and isinstance(data.space, SpaceTime)
        distinct, station = np.unique(data.xy @ [1, 1j], return_inverse=True)
        slices = nearest_slice(times, data.covariates[:, -1])
        rows = _checked(station, slices)
        apart, in_gaps = _errors(fit, station, rows, runner.part(0.7, 1.0))
        squares = np.array([(each**2).mean(axis=1) for each in (apart, in_gaps)])
        stations = np.column_stack([distinct.real, distinct.imag])
        left_out = LeftOut(stations, times, station[rows], slices[rows], squares)
        at, spacing = data.places[rows, 2], data.space.spacing
        return cls(fit, left_out, Persistence.of(apart, station[rows], at, covariance, spacing))

    def kriger(self, layout: Layout | None) -> SeriesKriger:
        """Without a ``layout``, the variance has no factor by place."""
        fit, data = self.fit, self.fit.data
        assert isinstance(data.space, SpaceTime)
        variance = SeriesVariance.of(self.left_out, layout, data.space.same_place)
        model = with_exact_trend(fit.model, data, fit.latent)
        inflation = fit.inflation(len(data))
        return SeriesKriger.of(model, data, fit.latent, inflation, variance, self.persistence)


def _checked(station: Ints, slices: Ints) -> Ints:
    """The readings to leave out. Every station has some."""
    one_in = len(station) // max(_MOST_LEFT_OUT, _FEWEST_IN_SLICE * (slices.max() + 1))
    is_checked = (slices // _RUN + station) % max(one_in, 1) == 0
    return np.flatnonzero(is_checked | (np.bincount(station, is_checked) == 0)[station])


def _errors(
    fit: GaussianProcess, station: Ints, rows: Ints, runner: Runner
) -> tuple[Floats, Floats]:
    """Standardised errors of each field: without the reading's station, and without itself."""
    fields, fold = fit.fields[:, :_FIELDS], station % _FOLDS
    numbers = np.unique(fold[rows])
    tasks = [(rows[fold[rows] == number], np.flatnonzero(fold != number)) for number in numbers]
    data, noise = fit.data, fit.fitter.neighbours.noise
    assert isinstance(data.space, SpaceTime)
    work = partial(_whitened, data.space, data.places, noise, fit.model.covariance, fields)
    *parts, in_gaps = runner.map("Leaving each station out", work, [*tasks, (rows, None)])
    apart = np.empty(in_gaps.shape)
    for number, errors in zip(numbers, parts, strict=True):
        apart[fold[rows] == number] = errors
    return apart, in_gaps


def _whitened(
    space: SpaceTime,
    places: Floats,
    noise: SiteNoise | None,
    covariance: VariogramModel,
    fields: Floats,
    task: tuple[Ints, Ints | None],
) -> Floats:
    """The errors at some rows, from their neighbours among some others."""
    neighbours = replace(space.others(places, *task), noise=noise)
    return RandomField(neighbours, covariance).whiten(fields, task[0])[0]
