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
# Among skewed amounts, a value is also gross if it is this many times all the rest, and its
# logarithm lies this share of their span beyond them.
_TENFOLD, _GAP = 10.0, 0.5
# Amounts may fall below 0 by this share of a high one.
_SLIGHTLY = 0.15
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
    suspects: Ints = np.flatnonzero(readings.side == EXACT)
    suspects = _standing_out(values, readings.site, suspects, tree, nearest)
    if len(suspects) and (logs := _as_logs(values)) is not None:
        on_logs = _standing_out(logs, readings.site, suspects, tree, nearest)
        suspects = np.union1d(on_logs, suspects[logs[suspects] > _top_of_bulk(logs)])
    if len(suspects) and covariates.size:
        design = Design.of(covariates, classes).matrix(covariates)
        sound = np.delete(np.arange(len(values)), suspects)
        trend = design @ np.linalg.lstsq(design[sound], values[sound], rcond=None)[0]
        suspects = _standing_out(values - trend, readings.site, suspects, tree, nearest)
    flagged[suspects] = len(suspects) <= _MAX_SHARE * len(values)
    return flagged


def _as_logs(values: Floats) -> Floats | None:
    """Of amounts, also if they are all negative or a laboratory's blank took a few below 0."""
    amounts = values if np.median(values) >= 0 else -values
    if amounts.max() <= 0 or -amounts.min() > _SLIGHTLY * np.quantile(amounts, 0.95):
        return None
    least = np.quantile(amounts[amounts > 0], 0.05) * (amounts.min() <= 0)
    return np.log(amounts - min(amounts.min(), 0) + least)


def _top_of_bulk(logs: Floats) -> float:
    """The highest value under a gap that no long tail explains, however rough the map."""
    ordered = np.sort(logs)
    gaps = np.diff(ordered) > np.maximum(np.log(_TENFOLD), _GAP * (ordered[:-1] - ordered[0]))
    gaps[: int((1 - _MAX_SHARE) * len(logs)) - 1] = False
    gaps &= ordered[:-1] > ordered[0]
    return float(ordered[np.argmax(gaps)] if gaps.any() else np.inf)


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
