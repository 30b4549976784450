"""From a grid to a p-value, a map of the discrepancy and break lines, for either trend."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.choices import LEVEL
from geostationarity.core.montecarlo import pvalue
from geostationarity.core.parallel import Runner
from geostationarity.methods.breaks import smooth
from geostationarity.methods.breaks.lines import Line, trace
from geostationarity.methods.breaks.planar_trend import plane_test
from geostationarity.methods.breaks.windows import density

# The strongest evidence in noise is near √(2 ln N). This much more does not happen by chance.
_BEYOND_DOUBT = 1.1

# The user is cautioned below this many cells with data, and below this share of them nearby.
_FEW_CELLS = 1000
_SPARSE = 0.3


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
    runner.report(0, "Looking for steps")
    scanned = smooth.scan(tested)
    found = _tested(scanned, tested, measured, trend, simulations, seed, runner)
    return replace(found, notes=found.notes + _cautions(scanned.valid))


def _tested(
    scanned: smooth.StepScan,
    tested: Floats,
    measured: Floats,
    trend: str,
    simulations: int,
    seed: int,
    runner: Runner,
) -> GridBreaks:
    steps = partial(_steps, scanned, measured, simulations, seed)
    if trend == "smooth":
        return steps(runner.part(0.1, 1))
    plane = _plane(tested, simulations, seed, runner.part(0.1, 0.5))
    if pvalue(plane.statistic, plane.null_distribution) <= LEVEL:
        found = steps(runner.part(0.5, 1))
        notes = plane.notes + found.notes
        return replace(plane, lines=found.lines, line_pvalues=found.line_pvalues, notes=notes)
    if scanned.statistic > np.sqrt(2 * np.log(scanned.valid.sum())) + _BEYOND_DOUBT:
        found = steps(runner.part(0.5, 1))
        note = (
            "A clear step was mistaken for noise by the test of a plane, so the statistic, the "
            "p-value and the discrepancy are those of the trend 'smooth'."
        )
        return replace(found, notes=[note, *found.notes])
    return plane


def _cautions(valid: Bools) -> list[str]:
    notes = []
    if (n_cells := int(valid.sum())) < _FEW_CELLS:
        notes.append(f"With only {n_cells:,} cells of data, all but long, large steps go unseen.")
    if (share := density(valid)) < _SPARSE:
        notes.append(
            f"Typically only {share:.0%} of the cells around a value hold data, which weakens "
            "the test and makes its p-value less reliable. Larger cells would help."
        )
    return notes


def _plane(tested: Floats, simulations: int, seed: int, runner: Runner) -> GridBreaks:
    test = plane_test(tested, simulations, seed, runner)
    notes = [f"The noise around the plane was simulated as {test.noise}."]
    if test.n_fields < simulations:
        notes.append(
            f"To save time on so large a grid, {test.n_fields:,} full grids were simulated, and "
            f"the {simulations:,} null values were drawn from a lognormal fitted to them."
        )
    return GridBreaks(test.statistic, test.null_distribution, test.discrepancy, [], [], notes)


def _steps(
    scanned: smooth.StepScan, measured: Floats, simulations: int, seed: int, runner: Runner
) -> GridBreaks:
    null = smooth.null_distribution(scanned, simulations, seed, runner.part(0, 0.9))
    runner.report(0.9, "Tracing lines")
    critical = np.sort(null)[-int(LEVEL * (simulations + 1))]
    lines = trace(scanned, measured, float(critical))
    pvalues = [pvalue(line.strength, null) for line in lines]
    discrepancy = scanned.discrepancy()
    notes = []
    if scanned.valid.size > smooth.TILE_CELLS:
        notes.append(
            f"To save time on so large a grid, steps were calibrated on {simulations:,} simulated "
            f"tiles of at most {smooth.TILE_CELLS:,} cells, extrapolated to the whole grid."
        )
    if lines:
        notes.append(
            "Lines are drawn only where a step stands out from the noise around it. Equal steps "
            "may go unmarked in rougher places."
        )
    if untested := int(np.count_nonzero(scanned.valid & np.isnan(discrepancy))):
        notes.append(
            f"{untested:,} of the {scanned.valid.sum():,} cells with data have too little around "
            "them for a step to show there."
        )
    return GridBreaks(scanned.statistic, null, discrepancy, lines, pvalues, notes)
