"""Rows at one place: copies count once, and true repeats each keep their reading."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.errors import Notes, counted
from geostationarity.core.readings import Readings
from geostationarity.sample.numbers import distinct_cells

# If two places have the same value this often, equal rows at one place are no sign of copying.
_CHANCE_OF_A_TIE = 0.1


def copied_rows(
    points: GeoDataFrame, used: Bools, row_xy: Floats, values: Floats, site: Ints, notes: Notes
) -> Bools:
    """Which of the ``used`` rows repeat an earlier one in every column. ``site`` follows them."""
    copies = np.zeros(len(site), dtype=bool)
    suspects = np.flatnonzero(np.bincount(site)[site] > 1)
    if len(suspects) == 0 or _tie_by_chance(values[used], site):
        return copies
    rows = np.flatnonzero(used)[suspects]
    keys = pd.DataFrame({"site": site[suspects], "value": values[rows]})
    alike = keys.duplicated(keep=False).to_numpy()
    suspects, rows = suspects[alike], rows[alike]
    table = pd.DataFrame(points.iloc[rows]).drop(columns=points.geometry.name)
    codes = [distinct_cells(column)[0] for _, column in table.items()]
    copies[suspects] = pd.DataFrame(dict(enumerate([*row_xy[rows].T, *codes]))).duplicated()
    if copies.any():
        notes.warn(
            f"Left out {counted(int(copies.sum()), 'row')} that repeat another in every column. "
            "If they are separate measurements, add a column that numbers the rows."
        )
    return copies


def _tie_by_chance(values: Floats, site: Ints) -> bool:
    """Whether true repeats would often be equal, as counts and 0/1 values are."""
    shares = pd.Series(values[np.unique(site, return_index=True)[1]]).value_counts()
    pairs = shares.sum() * (shares.sum() - 1)
    return bool((shares * (shares - 1)).sum() > _CHANCE_OF_A_TIE * pairs)


def sorted_readings(site: Ints, value: Floats, side: Ints, error: Floats) -> tuple[Readings, Ints]:
    """The readings, and the place that each had."""
    if site.max() + 1 == len(site):
        order = np.empty(len(site), dtype=np.intp)
        order[site] = np.arange(len(site))
    else:
        order = np.lexsort((error, side, value, site))
    return Readings(site[order], value[order], side[order], error[order]), order


def note_repeats(site: Ints, notes: Notes) -> None:
    counts = np.bincount(site)
    shared = counts[counts > 1]
    if len(shared):
        notes.warn(
            f"Merged {int(shared.sum()):,} rows at repeated or nearly repeated locations into "
            f"{counted(len(shared), 'point')}, as repeats that are weighted by their number."
        )
