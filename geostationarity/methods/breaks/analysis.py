"""From a grid to a p-value, a map of the discrepancy and break lines, for either trend."""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.core.montecarlo import LEVEL, pvalue
from geostationarity.core.parallel import Runner
from geostationarity.methods.breaks import smooth
from geostationarity.methods.breaks.lines import Line, trace
from geostationarity.methods.breaks.plane import plane_test

TRENDS = ("smooth", "plane")


@dataclass(frozen=True)
class GridBreaks:
    statistic: float
    null_distribution: Floats
    discrepancy: Floats
    lines: list[Line]
    line_pvalues: list[float]
    notes: list[str]


def find_breaks(
    tested: Floats, measured: Floats, trend: str, simulations: int, seed: int, runner: Runner
) -> GridBreaks:
    """Look for breaks in ``tested``, and read their steps off ``measured``."""
    if trend == "smooth":
        return _in_smooth_trend(tested, measured, simulations, seed, runner)
    test = plane_test(tested, simulations, seed, runner.part(0, 0.5))
    notes = [f"The noise around the plane was simulated as {test.noise}."]
    if test.n_fields < simulations:
        notes.append(
            f"To save time on so large a grid, {test.n_fields:,} full grids were simulated, and "
            f"the {simulations:,} null values were drawn from a lognormal fitted to them."
        )
    lines, pvalues = [], []
    if pvalue(test.statistic, test.null_distribution) <= LEVEL:
        steps = _in_smooth_trend(tested, measured, simulations, seed, runner.part(0.5, 1))
        lines, pvalues = steps.lines, steps.line_pvalues
        notes += steps.notes
    return GridBreaks(
        test.statistic, test.null_distribution, test.discrepancy, lines, pvalues, notes
    )


def _in_smooth_trend(
    tested: Floats, measured: Floats, simulations: int, seed: int, runner: Runner
) -> GridBreaks:
    runner.report(0, "Looking for steps")
    scanned = smooth.scan(tested)
    null = smooth.null_distribution(scanned, simulations, seed, runner.part(0.1, 0.9))
    runner.report(0.9, "Tracing lines")
    critical = np.sort(null)[-int(LEVEL * (simulations + 1))]
    lines = trace(scanned, measured, float(critical))
    pvalues = [pvalue(line.strength, null) for line in lines]
    discrepancy = scanned.discrepancy()
    notes = []
    if tested.size > smooth.TILE_CELLS:
        notes.append(
            f"To save time on so large a grid, steps were calibrated on {simulations:,} simulated "
            f"tiles of at most {smooth.TILE_CELLS:,} cells, extrapolated to the whole grid."
        )
    if untested := int(np.count_nonzero(scanned.valid & np.isnan(discrepancy))):
        notes.append(
            f"{untested:,} of the {scanned.valid.sum():,} cells with data have too little around "
            "them for a step to show there."
        )
    return GridBreaks(scanned.statistic, null, discrepancy, lines, pvalues, notes)
