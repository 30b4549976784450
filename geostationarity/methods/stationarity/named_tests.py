"""The tests of stationarity by name."""

from dataclasses import dataclass, replace

from geostationarity.core.choices import VORONOI_METHODS
from geostationarity.core.parallel import Runner
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.methods.stationarity.fourier import (
    Complexes,
    fourier_test,
    fourier_variance_test,
)
from geostationarity.methods.stationarity.null import Calibrated
from geostationarity.methods.stationarity.score import score_test
from geostationarity.methods.stationarity.voronoi import voronoi_test

# The share of the progress bar that fitting fills.
_FITTING = 0.2


@dataclass(frozen=True, eq=False)
class Outcome:
    test: Calibrated
    fit: GaussianProcess
    varies: str | None = None
    coefficients: Complexes | None = None


def run_test(
    fits: ModelSelection, method: str, simulations: int, seed: int, runner: Runner
) -> Outcome:
    runner.report(0.0, "Fitting one model to the whole map")
    simulating = runner.part(_FITTING, 1.0)
    if method == "score":
        test, varies = score_test(fits.tested(), simulations, seed, simulating)
        return Outcome(test, fits.tested(), varies)
    if method in VORONOI_METHODS:
        fit = fits.isotropic()
        return Outcome(voronoi_test(fit, method, simulations, seed, simulating), fit)
    fit = fits.plain()
    if method == "fourier":
        transformed = replace(fits.data, values=fit.fields[:, 0])
        outcome = fourier_test(transformed, simulations, seed)
    else:
        outcome = fourier_variance_test(fit, simulations, seed, simulating)
    runner.report(1.0, "Comparing frequencies")
    return Outcome(outcome.test, fit, coefficients=outcome.coefficients)
