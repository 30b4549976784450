"""The segmentation methods by name."""

from dataclasses import dataclass

from geostationarity.core.choices import (
    DEFAULT_MAX_REGIONS,
    DEFAULT_SIMULATIONS,
    LEVEL,
    VORONOI_METHODS,
)
from geostationarity.core.errors import InputError
from geostationarity.core.limits import MIN_POINTS_TO_TEST
from geostationarity.core.parallel import SERIAL, Runner
from geostationarity.core.remedies import setting
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.methods.kriging.layout import ONE_REGION, Layout
from geostationarity.methods.regions.objectives import likelihood_objective
from geostationarity.methods.regions.partition import Partition, partition
from geostationarity.methods.stationarity.score import score_test
from geostationarity.methods.stationarity.voronoi import roughness_objective


def find_regions(
    fits: ModelSelection,
    seed: int,
    runner: Runner,
    *,
    method: str = "likelihood",
    borders: str = "auto",
    n_regions: int | None = None,
    max_regions: int = DEFAULT_MAX_REGIONS,
) -> tuple[Partition, GaussianProcess]:
    """The partition, and the stationary fit that it was judged against."""
    if method in VORONOI_METHODS and borders == "curved":
        raise InputError(
            f"The voronoi method has straight borders. Leave out {setting('borders', 'curved')}, "
            "or use the default method."
        )
    runner.report(0.0, "Fitting one model to the whole map")
    searching = runner.part(0.5, 1.0)
    if method in VORONOI_METHODS:
        fit = fits.isotropic()
        objective = roughness_objective(fit, method)
        return partition(objective, "straight", n_regions, max_regions, seed, searching), fit
    fit = fits.tested()
    objective = likelihood_objective(fit, runner.part(0.2, 0.5))
    found = partition(objective, borders, n_regions, max_regions, seed, searching)
    if n_regions is None and found.layout.count > 1 and not _shows_change(fit, seed):
        return Partition(ONE_REGION, found.criteria, None), fit
    return found, fit


def _shows_change(fit: GaussianProcess, seed: int) -> bool:
    """Regions are reported only if the default test finds a change for them to describe."""
    return score_test(fit, DEFAULT_SIMULATIONS, seed, SERIAL)[0].pvalue <= LEVEL


@dataclass(frozen=True)
class RegionSearch:
    """The regions that kriging finds for itself."""

    max_regions: int = DEFAULT_MAX_REGIONS
    borders: str = "auto"

    def layout(self, fits: ModelSelection, seed: int, runner: Runner) -> Layout:
        """That of `find_regions`, without a search that could not be reported."""
        runner.report(0.0, "Fitting one model to the whole map")
        if self.max_regions == 1 or len(fits.data) < MIN_POINTS_TO_TEST:
            return ONE_REGION
        if not _shows_change(fit := fits.tested(), seed):
            return ONE_REGION
        objective = likelihood_objective(fit, runner.part(0.2, 0.5))
        searching = runner.part(0.5, 1.0)
        return partition(objective, self.borders, None, self.max_regions, seed, searching).layout
