"""A table with a column for each date, as a long one."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geostationarity.core.errors import Notes
from geostationarity.sample.columns import matching_names
from geostationarity.sample.dates import is_date


def as_long(
    table: GeoDataFrame, column: str | None, time: object, notes: Notes
) -> tuple[GeoDataFrame, str | None]:
    """If no column is called ``time`` and several are named by dates, those are stacked."""
    if not isinstance(time, str) or matching_names(table.columns, time):
        return table, column
    dates: list[Hashable] = [name for name in table.columns if is_date(name)]
    if len(dates) < 2 or matching_names(table.columns, column := column or "value"):
        return table, column
    values = pd.concat([table[date].astype(object) for date in dates], ignore_index=True)
    long = table.drop(columns=dates).iloc[np.tile(np.arange(len(table)), len(dates))]
    long = long.reset_index(drop=True)
    long[time] = np.repeat(np.array(dates, dtype=object), len(table))
    long[column] = values.infer_objects()
    empty = values.isna() | (values.astype(str).str.strip() == "")
    notes.add(
        f"The {len(dates):,} columns named by dates were read as {column!r} at those dates, with "
        f"{empty.sum():,} empty cells as gaps."
    )
    long = long[~empty].reset_index(drop=True)
    long.attrs = table.attrs
    return long, column
