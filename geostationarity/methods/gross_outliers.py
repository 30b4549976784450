"""Values so far from those around them that they are probably mistakes. No model is needed."""

import numpy as np

from geostationarity.core.arrays import Bools, Floats, Ints, chunks
from geostationarity.core.readings import EXACT, Readings
from geostationarity.engine.model.trend import Design
from geostationarity.engine.space.neighbours import Nearest

# A reading must differ from all but one of the nearest sites by this many times the usual
# difference between neighbours, on the map and around it. Normal errors never reach 5.
_GROSS, _NEIGHBOURS = 8.0, 12
_SCREENED = 3
# Large errors in greater numbers than this are the nature of the data.
_MAX_SHARE = 0.1
_ROWS_AT_ONCE = 100_000


def gross_outliers(
    xy: Floats, readings: Readings, covariates: Floats, classes: tuple[int, ...]
) -> Bools:
    """Which readings stand out as they are, as logs, and beside their (readings, p) covariates."""
    flagged = np.zeros(len(readings.site), dtype=bool)
    if len(xy) <= _NEIGHBOURS:
        return flagged
    values, tree = readings.value, Nearest(xy)
    others = np.arange(2, _SCREENED + 2)
    nearest = np.vstack([tree.query(xy[at], others)[1] for at in chunks(len(xy), _ROWS_AT_ONCE)])
    scales = [values]
    if values.min() >= 0 and values.max() > 0:
        scales.append(np.log(values + np.quantile(values[values > 0], 0.05) * (values.min() == 0)))
    suspects: Ints = np.flatnonzero(readings.side == EXACT)
    for scale in scales:
        suspects = _standing_out(scale, readings.site, suspects, tree, nearest)
    if len(suspects) and covariates.size:
        design = Design.of(covariates, classes).matrix(covariates)
        sound = np.delete(np.arange(len(values)), suspects)
        trend = design @ np.linalg.lstsq(design[sound], values[sound], rcond=None)[0]
        suspects = _standing_out(values - trend, readings.site, suspects, tree, nearest)
    flagged[suspects] = len(suspects) <= _MAX_SHARE * len(values)
    return flagged


def _standing_out(values: Floats, site: Ints, rows: Ints, tree: Nearest, nearest: Ints) -> Ints:
    # Readings are sorted by site and then by value.
    counts = np.bincount(site)
    medians = values[np.cumsum(counts) - counts + (counts - 1) // 2]
    differences = np.sort(np.abs(values[:, None] - medians[nearest][site]), axis=1)[:, 1]
    if not differences.any():
        return rows[:0]
    # The upper quartile, so that a rough or a wet part of the map sets the standard.
    usual = np.quantile(differences[differences > 0], 0.75)
    rows = rows[differences[rows] > _GROSS * usual]
    if len(rows) == 0:
        return rows
    around = medians[tree.query(tree.data[site[rows]], np.arange(2, _NEIGHBOURS + 2))[1]]
    gaps = np.sort(np.abs(values[rows, None] - around), axis=1)[:, 1]
    local = np.median(np.abs(around - np.median(around, axis=1, keepdims=True)), axis=1)
    return rows[gaps > _GROSS * np.maximum(usual, local)]
