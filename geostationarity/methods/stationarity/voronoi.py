"""The local statistic of Tzeng, Chen and Huang, with their test and their regions' cost."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull
from scipy.special import gamma

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.errors import InputError
from geostationarity.core.montecarlo import pvalue, simulate_null
from geostationarity.core.parallel import Runner
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.methods.regions.objectives import Objective
from geostationarity.methods.regions.pooling import Sites, kmeans_seeds
from geostationarity.methods.regions.search import Search, site_distances
from geostationarity.methods.stationarity.null import Calibrated, NullFields

# The radius takes in this many neighbours on average, as the paper advises.
_MEAN_NEIGHBOURS = 5
# In a dense cluster only the nearest count, which keeps the cost linear.
_MAX_NEIGHBOURS = 40
# The mean of √|N(0, 2)|, eq. 6.
_ROOT_DIFFERENCE = np.sqrt(2 / np.pi) * gamma(0.75)
# A tiny region has a variance near zero and would win eq. 8.
_MIN_POINTS = 5
_MIN_SHARE = 0.05
_MIN_VARIANCE = 1e-9
# The penalty of eq. 14 on each region, in units of log n.
_BIC_PENALTY = 4.0


@dataclass(frozen=True, eq=False)
class Roughness:
    """Computes ξ at the points that have a neighbour, which are marked ``defined``.

    With r = √|Δz| less the nugget's part and h the distance, "voronoi-eq7" is the mean of r / h
    over the neighbours, as eq. 7 is printed. "voronoi" is mean(r) / mean(h), which reproduces the
    paper's tables: one very close pair cannot dominate it.
    """

    defined: Bools
    _pairs: Ints
    _averaging: sparse.csr_array

    @classmethod
    def at(cls, xy: Floats, method: str) -> "Roughness":
        n_points = len(xy)
        area = ConvexHull(xy, qhull_options="QJ").volume
        radius = np.sqrt(_MEAN_NEIGHBOURS * area / (n_points * np.pi))
        ranks = np.arange(2, _MAX_NEIGHBOURS + 2)
        distances, others = Nearest(xy).query(xy, ranks, radius=radius)
        near = np.isfinite(distances)
        counts, own = near.sum(axis=1), np.nonzero(near)[0]
        keys = np.minimum(own, others[near]) * n_points + np.maximum(own, others[near])
        keys, pair = np.unique(keys, return_inverse=True)
        if method == "voronoi-eq7":
            weights = 1 / (distances[near] * counts[own])
        else:
            weights = 1 / np.bincount(own, distances[near])[own]
        averaging = sparse.csr_array((weights, (own, pair)), shape=(n_points, len(keys)))
        return cls(counts > 0, np.array(np.divmod(keys, n_points)), averaging[counts > 0])

    def of(self, fields: Floats, nugget: float) -> Floats:
        """One column of ξ for each column of ``fields``."""
        differences = fields[self._pairs[0]]
        differences -= fields[self._pairs[1]]
        roots = np.sqrt(np.abs(differences, out=differences), out=differences)
        roots -= _ROOT_DIFFERENCE * nugget**0.25
        return self._averaging @ roots

    def require_enough(self) -> None:
        found = int(self.defined.sum())
        if found < 3 * _MIN_POINTS:
            raise InputError(
                f"Only {found} points have a neighbour close enough for the voronoi method, "
                f"which needs {3 * _MIN_POINTS}. Use the default method."
            )


def local_roughness(xy: Floats, residuals: Floats, nugget: float) -> Floats:
    """ξ as eq. 7 is printed, at every point; NaN where there is no neighbour."""
    roughness = Roughness.at(xy, "voronoi-eq7")
    values = np.full(len(xy), np.nan)
    values[roughness.defined] = roughness.of(residuals[:, None], nugget)[:, 0]
    return values


def min_region_points(n_points: int) -> float:
    return max(_MIN_POINTS, _MIN_SHARE * n_points)


def moment_table(roughness: Floats) -> Floats:
    """Count, sum and sum of squares of ξ, standardised so that its units don't matter."""
    standard = (roughness - roughness.mean()) / (roughness.std() or 1.0)
    return np.column_stack([np.ones(len(standard)), standard, standard**2])


def gaussian_cost(sums: Floats) -> Floats:
    """One region's term of eq. 8."""
    return sums[..., 0] * (np.log(2 * np.pi * _variance(sums)) + 1) / 2


def _variance(sums: Floats) -> Floats:
    count = sums[..., 0]
    return np.maximum(sums[..., 2] / count - (sums[..., 1] / count) ** 2, _MIN_VARIANCE)


def roughness_objective(fit: GaussianProcess, method: str) -> Objective:
    """Eq. 8 and 14: one normal distribution of ξ in each region."""
    roughness = Roughness.at(fit.data.xy, method)
    roughness.require_enough()
    residuals = fit.model.residuals(fit.data)[:, None]
    values = roughness.of(residuals, fit.model.covariance.nugget)[:, 0]
    return Objective(
        fit.data.xy[roughness.defined],
        moment_table(values),
        gaussian_cost,
        min_region_points(len(values)),
        _BIC_PENALTY * np.log(len(values)),
        random_starts=0,
        models=None,
    )


@dataclass(frozen=True, eq=False)
class TwoSample:
    roughness: Roughness
    nugget: float
    sites: Sites
    start: Floats

    def statistics(self, fields: Floats) -> Floats:
        """Eq. 10 for the best split in two of each field."""
        distances = site_distances(self.sites.xy)
        columns = np.ascontiguousarray(self.roughness.of(fields, self.nugget).T)
        return np.array([self._statistic(column, distances) for column in columns])

    def _statistic(self, roughness: Floats, distances: Floats) -> float:
        table = self.sites.pooling @ moment_table(roughness)
        search = Search(self.sites.xy, table, gaussian_cost, min_region_points(len(roughness)))
        split = search.descend(self.start, distances)
        if not split.feasible:
            return 0.0
        sums = search.sums(split.seeds)
        means = sums[:, 1] / sums[:, 0]
        return float(abs(means[0] - means[1]) / np.sqrt((_variance(sums) / (sums[:, 0] - 1)).sum()))


def voronoi_test(
    fit: GaussianProcess, method: str, simulations: int, seed: int, runner: Runner
) -> Calibrated:
    xy = fit.data.xy
    roughness = Roughness.at(xy, method)
    roughness.require_enough()
    sites = Sites.of(xy[roughness.defined])
    test = TwoSample(roughness, fit.model.covariance.nugget, sites, kmeans_seeds(sites.xy, 2))
    fields = NullFields.of(fit, fit.field.conditionals())
    statistic = float(test.statistics(fields.observed)[0])
    replicates = partial(_replicates, fields, test)
    null = simulate_null(replicates, simulations, n_values=len(xy), seed=seed, runner=runner)
    return Calibrated(statistic, pvalue(statistic, null), null)


def _replicates(
    fields: NullFields, test: TwoSample, generator: np.random.Generator, count: int
) -> Floats:
    return test.statistics(fields.draw(generator, count))
