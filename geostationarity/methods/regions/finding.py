"""The segmentation methods by name."""

from dataclasses import dataclass

from geostationarity.core.choices import DEFAULT_MAX_REGIONS, VORONOI_METHODS
from geostationarity.core.errors import InputError
from geostationarity.core.parallel import Runner, meanwhile
from geostationarity.core.remedies import setting
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.selection import ModelSelection
from geostationarity.methods.kriging.layout import ONE_REGION, Layout
from geostationarity.methods.regions.objectives import likelihood_objective
from geostationarity.methods.regions.partition import Partition, gain_of_two, partition
from geostationarity.methods.stationarity.voronoi import roughness_objective

# Regions are sought in earnest only if, at a glance, a split in two earns this share of its charge.
_PROMISING = 0.65
# With more points the glance is enough for kriging, whose local variance follows what it misses.
_MAX_IN_EARNEST = 3000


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
    if method in VORONOI_METHODS:
        fit, borders = fits.isotropic(), "straight"
        objective = roughness_objective(fit, method)
    else:
        fit = fits.clean()
        objective = likelihood_objective(fit, seed, runner.part(0.2, 0.5))
    return partition(objective, borders, n_regions, max_regions, seed, runner.part(0.5, 1.0)), fit


@dataclass(frozen=True)
class RegionSearch:
    """The regions that kriging finds for itself."""

    max_regions: int = DEFAULT_MAX_REGIONS
    borders: str = "auto"

    def layout(self, fits: ModelSelection, seed: int, runner: Runner) -> Layout:
        """That of `find_regions`, without the searches that could not improve the predictions."""
        runner.report(0.0, "Fitting one model to the whole map")
        if self.max_regions == 1:
            return ONE_REGION
        fits.plain()
        with meanwhile(fits.for_kriging):
            return self._search(fits, seed, runner)

    def _search(self, fits: ModelSelection, seed: int, runner: Runner) -> Layout:
        fit, borders, most = fits.clean(), self.borders, self.max_regions
        objective = likelihood_objective(fit, seed, runner.part(0.2, 0.3), glance=True)
        if len(fits.data) <= _MAX_IN_EARNEST:
            if gain_of_two(objective, borders, seed) < _PROMISING * objective.penalty:
                return ONE_REGION
            objective = likelihood_objective(fit, seed, runner.part(0.3, 0.6))
        searching = runner.part(0.6, 1.0)
        return partition(objective, borders, None, most, seed, searching, every_number=False).layout
