"""One pass over the map with one covariance: the field of T, its calibration, its zones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import orth

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.choices import LEVEL
from geostationarity.core.montecarlo import pvalue, simulate_null
from geostationarity.core.parallel import Runner
from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.family import Family
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.engine.model.random_field import RandomField, Simulator
from geostationarity.engine.model.trend import Design
from geostationarity.engine.observation.noise import SiteNoise
from geostationarity.engine.observation.observations import Observations
from geostationarity.engine.space.neighbours import Neighbours, find_neighbours
from geostationarity.methods.zones.gradient import GradientFilter, Patch, make_patches
from geostationarity.methods.zones.lattice import Lattice
from geostationarity.methods.zones.rules import ClusterRule, PeakRule, find_clusters
from geostationarity.methods.zones.steps import StepSearch
from geostationarity.methods.zones.unevenness import Unevenness

# The gradient weighs many points against each other, so replicates must be nearly exact.
_NEIGHBOURS = 30
# A batch of replicates may hold this many times more values at nodes than is usual at points.
_NODES_PER_VALUE = 3
# T is averaged over up to this many completed fields.
_FIELDS = 12


@dataclass(frozen=True, eq=False)
class Zone:
    nodes: Ints
    peak: int
    pvalue: float


@dataclass(frozen=True, eq=False)
class Scan:
    """``heights`` is T at each node, and ``steps`` those found in the mean, a column each."""

    covariance: VariogramModel
    heights: Floats
    gradient: Floats
    threshold: float
    zones: list[Zone]
    steps: Floats
    statistic: float
    null_scores: Floats
    null_distribution: Floats

    @property
    def pvalue(self) -> float:
        return pvalue(self.statistic, self.null_distribution)


@dataclass(frozen=True, eq=False)
class _Measure:
    """What is done to the data and to each replicate alike. ``factors`` are on each node's T."""

    gradients: GradientFilter
    rule: PeakRule | ClusterRule
    search: StepSearch | None
    factors: Floats

    def of(self, fields: Floats) -> tuple[Floats, Floats]:
        """U² for each field, and what steps in its mean gain."""
        fields, gain = self._refitted(fields)
        return self._squares(fields), gain

    def summaries(self, fields: Floats) -> Floats:
        """A row for each field: that gain, then what the rule needs."""
        fields, gain = self._refitted(fields)
        if isinstance(self.rule, PeakRule):
            return np.column_stack([gain, self.gradients.highest(fields, self.factors)])
        return np.column_stack([gain, self.rule.summarise(self._squares(fields))])

    def _refitted(self, fields: Floats) -> tuple[Floats, Floats]:
        if self.search is None:
            return fields, np.zeros(fields.shape[1])
        fit = self.search.fit(fields)
        return fields / np.sqrt(fit.scale), fit.gains.max(axis=0)

    def _squares(self, fields: Floats) -> Floats:
        squares = self.gradients.standardised(fields)
        np.square(squares, out=squares)
        return np.divide(squares, self.factors[:, None], out=squares)


@dataclass(frozen=True, eq=False)
class _Replicates:
    measure: _Measure
    simulator: Simulator
    order: Ints
    unevenness: Unevenness | None

    def __call__(self, generator: np.random.Generator, count: int) -> Floats:
        white = generator.standard_normal((count, len(self.order))).T
        if self.unevenness is not None:
            white *= np.sqrt(self.unevenness.draw(generator, count))[self.order]
        return self.measure.summaries(self.simulator.colour(white))


@dataclass(frozen=True, eq=False)
class Scanner:
    """The data as equally likely ``fields``, and the geometry that serves for any covariance."""

    fields: Floats
    design: Floats
    lattice: Lattice
    patches: Sequence[Patch]
    neighbours: Neighbours
    method: str
    simulations: int
    seed: int
    unevenness: Unevenness | None = None

    @classmethod
    def of(
        cls,
        xy: Floats,
        fields: Floats,
        design: Floats,
        lattice: Lattice,
        *,
        method: str,
        simulations: int,
        seed: int,
        noise: SiteNoise | None = None,
    ) -> "Scanner":
        patches = make_patches(lattice.xy, xy, design, noise)
        neighbours = replace(find_neighbours(xy, _NEIGHBOURS), noise=noise)
        centred = fields - fields.mean()
        return cls(centred, design, lattice, patches, neighbours, method, simulations, seed)

    @property
    def values(self) -> Floats:
        return self.fields.mean(axis=1)

    @property
    def node_factors(self) -> Floats:
        return np.ones(len(self.lattice)) if self.unevenness is None else self.unevenness.at_nodes

    def step_search(self, covariance: VariogramModel, family: Family) -> StepSearch:
        xy, noise = self.neighbours.xy, self.neighbours.noise
        rows = self.lattice.informing(xy)
        factors = None if self.unevenness is None else self.unevenness.at_points
        return StepSearch.of(xy, rows, self.design, covariance, family, noise, factors)

    def scan(
        self,
        covariance: VariogramModel,
        runner: Runner,
        search: StepSearch | None = None,
        calibrated: Scan | None = None,
    ) -> Scan:
        """With a ``search``, each field is searched for steps and refitted.

        Nothing is simulated if the threshold may be that of a scan already ``calibrated``.
        """
        measure = self._measure(covariance, search, runner.part(0, 0.3))
        if calibrated is None:
            simulated = self._simulate(measure, covariance, runner.part(0.3, 1))
            threshold, null_scores = measure.rule.calibrate(simulated[:, 1:])
            null_gains = simulated[:, 0]
        else:
            threshold, null_scores = calibrated.threshold, calibrated.null_scores
            null_gains = np.zeros(len(null_scores))
        squares, gains = measure.of(self.fields)
        squares = squares.mean(axis=2, keepdims=True)
        return Scan(
            covariance,
            heights=squares.sum(axis=0)[:, 0],
            gradient=measure.gradients.gradient(self.values),
            threshold=threshold,
            zones=self._zones(measure.rule, squares, threshold, null_scores),
            steps=search.believed(self.fields) if search else self.fields[:, :0],
            statistic=measure.rule.statistic(squares, threshold) + float(np.median(gains)),
            null_scores=null_scores,
            null_distribution=null_scores + null_gains,
        )

    def _measure(
        self, covariance: VariogramModel, search: StepSearch | None, runner: Runner
    ) -> _Measure:
        by_cluster = self.method == "cluster"
        gradients = GradientFilter.of(
            self.patches, covariance, self.lattice.spacing, with_curvature=by_cluster, runner=runner
        )
        rule = ClusterRule(self.lattice, gradients.curvature()) if by_cluster else PeakRule()
        return _Measure(gradients, rule, search, self.node_factors)

    def _simulate(self, measure: _Measure, covariance: VariogramModel, runner: Runner) -> Floats:
        simulator = RandomField(self.neighbours, covariance).simulator()
        replicates = _Replicates(measure, simulator, self.neighbours.order, self.unevenness)
        n_values = len(self.fields)
        if self.method == "cluster":
            n_values = max(n_values, len(self.lattice) // _NODES_PER_VALUE)
        return simulate_null(
            replicates, self.simulations, n_values=n_values, seed=self.seed, runner=runner
        )

    def _zones(
        self, rule: PeakRule | ClusterRule, squares: Floats, threshold: float, null_scores: Floats
    ) -> list[Zone]:
        """The significant clusters, strongest first."""
        clusters = find_clusters(self.lattice, squares.sum(axis=0), threshold)
        scores = rule.scores(squares, clusters, threshold)
        zones = [
            Zone(clusters.members(i), int(clusters.peak[i]), pvalue(scores[i], null_scores))
            for i in np.argsort(-scores, kind="stable")
        ]
        return [zone for zone in zones if zone.pvalue <= LEVEL]


def distinct_fields(fit: GaussianProcess) -> Floats:
    """A few of the completed fields, far apart in their chain."""
    return fit.fields[:, :: math.ceil(fit.fields.shape[1] / _FIELDS)]


def free_columns(data: Observations) -> Floats:
    """The trend that every patch fits anew: the constant, straight effects and classes.

    A curve stays as it was fitted to the whole map. Refitted to a patch, it would take up any step.
    """
    return orth(Design.of(data.covariates, data.classes).matrix(data.covariates), rcond=1e-9)
