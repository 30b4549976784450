"""From observations to zones: test the whole map, then say where."""

from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.choices import LEVEL
from geostationarity.core.parallel import Runner
from geostationarity.gaussian.fitting import Family
from geostationarity.gaussian.model import Model
from geostationarity.gaussian.observations import Observations
from geostationarity.methods.zones.doubts import Doubts, find_doubts, is_wide
from geostationarity.methods.zones.lattice import Lattice
from geostationarity.methods.zones.refit import on_edge, refine
from geostationarity.methods.zones.rules import find_clusters
from geostationarity.methods.zones.scan import Scan, Scanner, Zone

# The steepest stretch of a step reaches down to this share of its highest T.
_STRETCH = 0.8


@dataclass(frozen=True, eq=False)
class Detection:
    """``test`` is the scan that gives the p-value, and ``located`` the one that gives the zones.

    ``diffuse`` says that the evidence lies along a whole step, and no place passes on its own.
    """

    test: Scan
    located: Scan
    doubts: Doubts
    diffuse: bool = False


def detect(
    data: Observations,
    lattice: Lattice,
    model: Model,
    family: Family | None,
    *,
    method: str,
    simulations: int,
    seed: int,
    runner: Runner,
) -> Detection:
    """``model`` was fitted to ``data`` in the settled ``family``; without one it is known."""
    values, design = model.transform.forward(data.values), model.design.matrix(data.covariates)
    scanner = Scanner.of(
        data.xy, values, design, lattice, method=method, simulations=simulations, seed=seed
    )
    test = scanner.scan(model.covariance, runner.part(0, 0.5), family)
    if test.pvalue > LEVEL:
        return Detection(test, replace(test, zones=[]), Doubts([], uneven=False))
    located = test if family is None else refine(scanner, test, data, family, runner.part(0.5, 1))
    # The refits are not simulated, so no zone may claim more than the test that allowed them.
    zones = [replace(zone, pvalue=max(zone.pvalue, test.pvalue)) for zone in located.zones]
    edge = on_edge(data.xy, lattice, test.steps)
    zones = [_narrowed(zone, lattice, located.heights, edge) for zone in zones]
    diffuse = not zones
    if diffuse:
        zones = [_steepest_stretch(lattice, located.heights, edge, test.pvalue)]
    located = replace(located, zones=zones)
    return Detection(test, located, find_doubts(scanner, located, test.steps), diffuse)


def _narrowed(zone: Zone, lattice: Lattice, heights: Floats, edge: Bools) -> Zone:
    """A smooth model blurs a step into a wide zone. Keep the part on the step's own edge."""
    nodes = zone.nodes[edge[zone.nodes]]
    if len(nodes) == 0 or not is_wide(lattice, zone):
        return zone
    return replace(zone, nodes=nodes, peak=int(nodes[heights[nodes].argmax()]))


def _steepest_stretch(lattice: Lattice, heights: Floats, edge: Bools, pvalue: float) -> Zone:
    """The nodes around the highest T on the edge of the steps that the test found."""
    if edge.any():
        heights = np.where(edge, heights, -1.0)
    peak = int(heights.argmax())
    clusters = find_clusters(lattice, heights[:, None], np.nextafter(_STRETCH * heights[peak], -1))
    return Zone(clusters.members(int(np.argmax(clusters.peak == peak))), peak, pvalue)
