"""Name the rows whose values are gross outliers, and leave them out if asked to."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.errors import Notes, counted
from geostationarity.core.notes import Code
from geostationarity.core.remedies import setting
from geostationarity.methods.gross_outliers import gross_outliers
from geostationarity.sample.classes import Labels
from geostationarity.sample.columns import row_name
from geostationarity.sample.repeats import sorted_readings

_NAMED = 20


def outlying_rows(
    xy: Floats,
    site: Ints,
    rows: Ints,
    values: Floats,
    sides: Ints,
    found: Sequence[tuple[Floats, Labels | None]],
) -> Ints:
    """``site`` follows ``rows``. The values, sides and covariates are of the whole table."""
    readings, order = sorted_readings(site, values[rows], sides[rows], np.zeros(len(rows)))
    covariates = np.column_stack([np.empty((len(values), 0)), *(each for each, _ in found)])
    classes = tuple(0 if labels is None else len(labels.categories) for _, labels in found)
    return np.sort(rows[order[gross_outliers(xy, readings, covariates[rows[order]], classes)]])


def name_outliers(
    table: pd.DataFrame, rows: Ints, values: Floats, *, dropped: bool, notes: Notes
) -> None:
    if len(rows) == 0:
        return
    farthest = np.argsort(-np.abs(values[rows] - np.nanmedian(values)), kind="stable")[:_NAMED]
    named = ", ".join(f"{values[at]:g} in {row_name(table, at)}" for at in np.sort(rows[farthest]))
    if len(rows) > _NAMED:
        named += f", and {len(rows) - _NAMED:,} more"
    found = f"{counted(len(rows), 'gross outlier')}, far from the values nearby: {named}."
    if dropped:
        notes.warn(f"Left out {found}", Code.OUTLIERS)
    else:
        notes.warn(
            f"Found {found} Kriging uses every value. If these are mistakes, correct them or "
            f"give {setting('outliers', 'drop')}.",
            Code.OUTLIERS,
        )
