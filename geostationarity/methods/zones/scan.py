"""One pass over the map with one covariance: the field of T, its calibration, its zones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.choices import LEVEL
from geostationarity.core.montecarlo import pvalue, simulate_null
from geostationarity.core.parallel import Runner
from geostationarity.gaussian.conditionals import condition_all
from geostationarity.gaussian.covariance import Covariance
from geostationarity.gaussian.factor import Simulator
from geostationarity.gaussian.fitting import Family
from geostationarity.gaussian.neighbours import Neighbours, find_neighbours
from geostationarity.methods.zones.gradient import GradientFilter, Patch, make_patches
from geostationarity.methods.zones.lattice import Lattice
from geostationarity.methods.zones.rules import ClusterRule, PeakRule, find_clusters
from geostationarity.methods.zones.steps import StepSearch

# The gradient weighs many points against each other, so replicates must be nearly exact.
_NEIGHBOURS = 30
# A batch of replicates may hold this many times more values at nodes than is usual at points.
_NODE_ALLOWANCE = 3


@dataclass(frozen=True, eq=False)
class Zone:
    nodes: Ints
    peak: int
    pvalue: float


@dataclass(frozen=True, eq=False)
class Scan:
    """``heights`` is T at each node, and ``steps`` those found in the mean, a column each."""

    covariance: Covariance
    heights: Floats
    gradient: Floats
    threshold: float
    zones: list[Zone]
    steps: Floats
    statistic: float
    null_distribution: Floats

    @property
    def pvalue(self) -> float:
        return pvalue(self.statistic, self.null_distribution)


@dataclass(frozen=True, eq=False)
class _Measure:
    """What is done to the data and to each replicate alike."""

    gradients: GradientFilter
    rule: PeakRule | ClusterRule
    search: StepSearch | None
    simulator: Simulator

    def __call__(self, generator: np.random.Generator, count: int) -> Floats:
        squares, gain = self.of(self.simulator.draw(generator, count))
        return np.column_stack([gain, self.rule.summarise(squares)])

    def of(self, fields: Floats) -> tuple[Floats, Floats]:
        """U² for each field, and what steps in its mean gain."""
        gain = np.zeros(fields.shape[1])
        if self.search is not None:
            fit = self.search.fit(fields)
            fields, gain = fields / np.sqrt(fit.scale), fit.gains.max(axis=0)
        components = self.gradients.standardised(fields)
        return np.square(components, out=components), gain


@dataclass(frozen=True, eq=False)
class Scanner:
    """The data, and the geometry that serves for any covariance."""

    values: Floats
    design: Floats
    lattice: Lattice
    patches: Sequence[Patch]
    neighbours: Neighbours
    method: str
    simulations: int
    seed: int

    @classmethod
    def of(
        cls,
        xy: Floats,
        values: Floats,
        design: Floats,
        lattice: Lattice,
        *,
        method: str,
        simulations: int,
        seed: int,
    ) -> "Scanner":
        patches = make_patches(lattice.xy, xy, design)
        neighbours = find_neighbours(xy, _NEIGHBOURS)
        centred = values - values.mean()
        return cls(centred, design, lattice, patches, neighbours, method, simulations, seed)

    def scan(self, covariance: Covariance, runner: Runner, family: Family | None = None) -> Scan:
        """Given the ``family`` of the fit, each field is searched for steps and refitted."""
        measure = self._measure(covariance, family, runner.part(0, 0.3))
        n_values = max(len(self.values), len(self.lattice) // _NODE_ALLOWANCE)
        simulated = simulate_null(
            measure, self.simulations, n_values=n_values, seed=self.seed, runner=runner.part(0.3, 1)
        )
        threshold, null_scores = measure.rule.calibrate(simulated[:, 1:])
        squares, gain = measure.of(self.values[:, None])
        steps: Floats = np.empty((len(self.values), 0))
        if measure.search is not None:
            steps = measure.search.believed(self.values)
        return Scan(
            covariance,
            heights=squares.sum(axis=0)[:, 0],
            gradient=measure.gradients.gradient(self.values),
            threshold=threshold,
            zones=self._zones(measure.rule, squares, threshold, null_scores),
            steps=steps,
            statistic=measure.rule.statistic(squares, threshold) + float(gain[0]),
            null_distribution=null_scores + simulated[:, 0],
        )

    def _measure(self, covariance: Covariance, family: Family | None, runner: Runner) -> _Measure:
        by_cluster = self.method == "cluster"
        gradients = GradientFilter.of(
            self.patches, covariance, self.lattice.spacing, with_curvature=by_cluster, runner=runner
        )
        rule = ClusterRule(self.lattice, gradients.curvature()) if by_cluster else PeakRule()
        terms = condition_all(self.neighbours, covariance)
        search = None
        if family is not None:
            xy = self.neighbours.xy
            search = StepSearch.of(xy, self.lattice.informing(xy), self.design, covariance, family)
        return _Measure(gradients, rule, search, Simulator.of(self.neighbours, terms))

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
