"""From observations to zones: test the whole map, then say where."""

from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.choices import LEVEL
from geostationarity.core.parallel import Runner
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.methods.zones.doubts import find_doubts, is_wide
from geostationarity.methods.zones.lattice import Lattice
from geostationarity.methods.zones.refit import on_edge, refine
from geostationarity.methods.zones.rules import find_clusters
from geostationarity.methods.zones.scan import Scan, Scanner, Zone, distinct_fields, free_columns
from geostationarity.methods.zones.unevenness import find_unevenness

# The steepest stretch of a step reaches down to this share of its highest T.
_STRETCH = 0.8


@dataclass(frozen=True, eq=False)
class Detection:
    """``test`` is the scan that gives the p-value, and ``located`` the one that gives the zones.

    ``doubts`` has a caution, or "", for each zone.
    ``diffuse`` says that the evidence lies along a whole step, and no place passes on its own.
    """

    test: Scan
    located: Scan
    doubts: list[str]
    is_uneven: bool
    diffuse: bool = False


def detect(
    fit: GaussianProcess,
    lattice: Lattice,
    *,
    is_known: bool,
    method: str,
    simulations: int,
    seed: int,
    runner: Runner,
) -> Detection:
    """Unless the covariance of ``fit`` ``is_known``, steps and an uneven variance may bend it."""
    data, covariance, search = fit.fitter.data, fit.model.covariance, None
    scanner = Scanner.of(
        data.xy,
        distinct_fields(fit),
        free_columns(data),
        lattice,
        method=method,
        simulations=simulations,
        seed=seed,
        noise=fit.fitter.neighbours.noise,
    )
    if not is_known:
        search = scanner.step_search(covariance, fit.family)
        trend = np.column_stack([scanner.design, search.believed(scanner.fields)])
        if found := find_unevenness(fit.fitter.neighbours, covariance, fit.fields, trend, lattice):
            scanner = replace(scanner, unevenness=found)
            search = scanner.step_search(covariance, fit.family)
    test = scanner.scan(covariance, runner.part(0, 0.5), search)
    is_uneven = scanner.unevenness is not None and scanner.unevenness.is_likely
    if test.pvalue > LEVEL:
        return Detection(test, replace(test, zones=[]), [], is_uneven)
    located = test if is_known else refine(scanner, test, fit, runner.part(0.5, 1))
    # The refits are not simulated, so no zone may claim more than the test that allowed them.
    zones = [replace(zone, pvalue=max(zone.pvalue, test.pvalue)) for zone in located.zones]
    edge = on_edge(data.xy, lattice, located.steps)
    zones = [_narrowed(zone, lattice, located.heights, edge) for zone in zones]
    diffuse = not zones
    if diffuse:
        zones = [_steepest_stretch(lattice, located.heights, edge, test.pvalue)]
    # The test of the map is that of its strongest evidence, for which the clearest zone stands.
    located = replace(located, zones=[replace(zones[0], pvalue=test.pvalue), *zones[1:]])
    return Detection(test, located, find_doubts(scanner, located), is_uneven, diffuse)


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
