"""The segmentation methods by name."""

from geostationarity.core.choices import DEFAULT_MAX_REGIONS
from geostationarity.core.parallel import Runner
from geostationarity.methods.clean_fit import CleanFit
from geostationarity.methods.fits import Fits
from geostationarity.methods.regions.objectives import likelihood_objective, roughness_objective
from geostationarity.methods.regions.partition import Partition, partition


def find_regions(
    fits: Fits,
    seed: int,
    runner: Runner,
    *,
    method: str = "likelihood",
    n_regions: int | None = None,
    max_regions: int = DEFAULT_MAX_REGIONS,
) -> tuple[Partition, CleanFit]:
    """The partition, and the stationary fit that it was judged against."""
    runner.report(0.0, "Fitting one model to the whole map")
    if method == "voronoi":
        fit = fits.isotropic()
        objective = roughness_objective(fit)
    else:
        fit = fits.clean()
        objective = likelihood_objective(fit, seed, runner.part(0.2, 0.5))
    return partition(objective, n_regions, max_regions, seed, runner.part(0.5, 1.0)), fit
