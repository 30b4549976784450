"""Cross-validation in which every fold chooses its own transform, regions and parameters."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.parallel import SERIAL, Runner
from geostationarity.core.readings import BELOW, EXACT, Readings
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.engine.observation.transform import candidate_transforms
from geostationarity.methods.kriging.baselines import BASELINES, interpolate
from geostationarity.methods.kriging.holdout import Holdout
from geostationarity.methods.kriging.layout import Layout
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.methods.kriging.scores import Scores, baseline_scores, kriging_scores
from geostationarity.methods.recording import Recording, interpret
from geostationarity.methods.regions.finding import RegionSearch

# The third has the local variance, but no regions.
WAYS = ("stationary", "regional", "local")


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that a fold needs to start afresh. Given a search, it finds its own regions."""

    fits: ModelSelection
    readings: Readings
    limits: tuple[float, float] | None
    on_contours: bool
    transform: str
    layout: Layout | RegionSearch
    seed: int
    known: VariogramModel | None

    def hiding(self, held: Ints) -> "Recipe":
        """A map would not know a second variable that was measured only with the first."""
        data = self.fits.data
        if data.space.second is None:
            return self
        second = data.space.second.without(data.xy[held])
        covariates = second.filled(data.xy, data.covariates)
        data = replace(data, covariates=covariates, space=replace(data.space, second=second))
        return replace(self, fits=ModelSelection(data, self.fits.family))

    def fitted_to(self, sites: Bools) -> ModelSelection:
        """Even the limits, point masses and rounding are worked out from these sites alone."""
        data = replace(self.fits.data, intervals=None).subset(sites)
        if (barriers := data.space.barriers) is not None:
            data = replace(data, space=replace(data.space, barriers=replace(barriers, gains=None)))
        readings = self.readings.at_sites(sites)
        recording = interpret(readings, data.xy, self.limits, self.on_contours)
        transforms = candidate_transforms(readings.value, self.transform, recording.domain)
        family = replace(self.fits.family, transforms=transforms)
        return ModelSelection(replace(data, intervals=recording.intervals), family)


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The ``scores`` of each way of kriging and each baseline at the scored ``readings``.

    Their ``site`` is a place in the holdout's ``scored``, and ``rows`` are their places among all
    the readings. Repeats share their site's weight.
    """

    holdout: Holdout
    readings: Readings
    rows: Ints
    weights: Floats
    scores: dict[str, Scores]

    @property
    def sites(self) -> Ints:
        return self.holdout.scored[self.readings.site]

    def mean(self, values: Floats) -> float:
        return float(np.average(values, weights=self.weights))

    def standard_error(self, values: Floats) -> float:
        """Of that mean, with the blocks as the independent units."""
        deviations = self.weights * (values - self.mean(values)) / self.weights.sum()
        return float(np.linalg.norm(np.bincount(self.holdout.block[self.sites], deviations)))


# From the true readings, and a fold's training and held-out sites: each way's scores.
FoldScorer = Callable[[Readings, tuple[Bools, Ints]], dict[str, Scores]]


def hold_out(
    score: FoldScorer, given: Readings, recording: Recording, holdout: Holdout, runner: Runner
) -> HeldOut:
    truth = _with_halves_as_limits(given, recording)
    rows = np.flatnonzero(np.isin(truth.site, holdout.scored))
    readings, fold = truth.at_sites(holdout.scored), holdout.fold[holdout.scored]
    tasks = [(holdout.fold != each, holdout.scored[fold == each]) for each in np.unique(fold)]
    outcomes = list(runner.map("Cross-validating", partial(score, truth), tasks))
    in_order = np.argsort(np.argsort(fold[readings.site], kind="stable"))
    scores = {
        way: {
            name: np.concatenate([each[way][name] for each in outcomes])[in_order] for name in own
        }
        for way, own in outcomes[0].items()
    }
    weights = (holdout.weights / np.bincount(readings.site))[readings.site]
    limits = recording.domain.floor, recording.domain.ceiling
    for name in BASELINES:
        predictions = scores[name]["expected"]
        scores[name] |= baseline_scores(predictions, readings, fold[readings.site], weights, limits)
    return HeldOut(holdout, readings, rows, weights, scores)


def score_fold(recipe: Recipe, truth: Readings, task: tuple[Bools, Ints]) -> dict[str, Scores]:
    training, held = task
    recipe = recipe.hiding(held)
    fits, layout, data = recipe.fitted_to(training), recipe.layout, recipe.fits.data
    if recipe.known is not None:
        krigers = [RegionalKriger.single(fits.with_known(recipe.known))] * len(WAYS)
    else:
        if isinstance(layout, RegionSearch):
            layout = layout.layout(fits, recipe.seed, SERIAL)
        regional = RegionalKriger.regional(fits, layout, SERIAL)
        krigers = [RegionalKriger.stationary(fits), regional, regional.undivided or regional]
    xy, covariates, readings = data.xy[held], data.covariates[held], truth.at_sites(held)
    scored = {each: kriging_scores(each.predict(xy, covariates), readings) for each in set(krigers)}
    scores = {way: scored[kriger] for way, kriger in zip(WAYS, krigers, strict=True)}
    plain = interpolate(fits.data.xy, plain_values(recipe.readings.at_sites(training)), xy)
    return scores | {name: {"expected": each[readings.site]} for name, each in plain.items()}


def plain_values(readings: Readings) -> Floats:
    """A number for each site, with half of the limit for a non-detect, as is usual in a GIS."""
    halved = (readings.side == BELOW) & (readings.value > 0)
    values = np.where(halved, readings.value / 2, readings.value)
    return np.bincount(readings.site, values) / np.bincount(readings.site)


def _with_halves_as_limits(readings: Readings, recording: Recording) -> Readings:
    halved = np.isin(readings.value, recording.halved) & (readings.side == EXACT)
    value, side = readings.value * (1 + halved), np.where(halved, BELOW, readings.side)
    return replace(readings, value=value, side=side)
