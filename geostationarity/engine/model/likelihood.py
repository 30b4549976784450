"""The Vecchia log-likelihood with the trend integrated out, on all points or a weighted sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.observation.noise import SiteNoise
from geostationarity.engine.solvers.regression import Regression
from geostationarity.engine.solvers.vecchia import Conditionals, condition_all
from geostationarity.engine.space.neighbours import Neighbours

# Past this many points, parameters are known well enough from a sample of the conditionals.
MAX_TERMS = 6000


@dataclass(frozen=True, eq=False)
class Trend:
    """``root @ root.T`` is the covariance of the coefficients."""

    coefficients: Floats
    root: Floats
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The terms of ``rows``, each of which stands for ``weights`` points.

    Only the points ``sites`` enter them. Rows, values and noise all go by place in that list.
    """

    sites: Ints
    neighbours: Neighbours
    rows: Ints
    weights: Floats

    @classmethod
    def of(cls, neighbours: Neighbours, max_terms: int = MAX_TERMS) -> "Likelihood":
        count = len(neighbours.xy)
        if count <= max_terms:
            return cls(np.arange(count), neighbours, np.arange(count), np.ones(count))
        rows, weights = sample_terms(neighbours.order, max_terms)
        around = neighbours.earlier[rows]
        sites = np.union1d(rows, around[around >= 0])
        rows = np.searchsorted(sites, rows)
        earlier = np.full((len(sites), around.shape[1]), -1, dtype=np.int32)
        earlier[rows] = np.where(around >= 0, np.searchsorted(sites, around), -1)
        noise = None if neighbours.noise is None else neighbours.noise.subset(sites)
        sampled = Neighbours(neighbours.xy, rows, earlier, noise).at(neighbours.places[sites])
        return cls(sites, sampled, rows, weights)

    def with_noise(self, noise: SiteNoise | None) -> "Likelihood":
        return replace(self, neighbours=replace(self.neighbours, noise=noise))

    def terms(self, covariance: VariogramModel, parameters: Sequence[str] = ()) -> Conditionals:
        return condition_all(self.neighbours, covariance, parameters, self.rows)

    def squares(self, terms: Conditionals, columns: Floats) -> Floats:
        """The sums of products of the whitened columns."""
        white = terms.whiten(columns) * np.sqrt(self.weights)[:, None]
        return white.T @ white

    def regress(self, terms: Conditionals, columns: Floats, variances: Floats) -> Trend:
        """Of the last column on the others, whose coefficients have these prior variances."""
        white = terms.whiten(columns) * np.sqrt(self.weights)[:, None]
        design, values = white[:, :-1], white[:, -1]
        regression = Regression.of(design.T @ design, variances)
        coefficients = regression.coefficients(design.T @ values)
        errors, used = values - design @ coefficients, variances > 0
        misfit = errors @ errors + (coefficients[used] ** 2 / variances[used]).sum()
        volume = self.weights @ np.log(2 * np.pi * terms.variance) + regression.log_volume
        return Trend(coefficients, regression.root, float(-(misfit + volume) / 2))


def sample_terms(order: Ints, max_terms: int) -> tuple[Ints, Floats]:
    """Points whose terms are summed, and how many points each stands for.

    The few coarse points carry what is known of the long distances, so all of them are kept,
    and later ones ever more thinly.
    """
    kept = np.arange(max_terms + 1)
    edges = kept + np.round((len(order) - max_terms) * (kept / max_terms) ** 2).astype(int)
    rows = order[edges[:-1]]
    by_row = np.argsort(rows)
    return rows[by_row], np.diff(edges)[by_row].astype(float)
