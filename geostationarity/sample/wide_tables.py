"""A table with a column for each date or depth, as a long one."""

import re
from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geostationarity.core.errors import InputError, Notes
from geostationarity.core.remedies import setting
from geostationarity.sample.columns import folded, listed, matching_names
from geostationarity.sample.date_texts import month_of, plain_text
from geostationarity.sample.dates import is_date
from geostationarity.sample.depths import split_depth


def as_long(
    table: GeoDataFrame, column: str | None, time: object, depth: object, notes: Notes
) -> tuple[GeoDataFrame, str | None]:
    """If no column is called ``time`` or ``depth``, those named by dates or depths are stacked."""
    axis, kind, is_slice = (
        (time, "dates", _is_time) if depth is None else (depth, "depths", _is_depth)
    )
    if not isinstance(axis, str) or matching_names(table.columns, axis):
        return table, column
    if column is not None and matching_names(table.columns, column):
        return table, column
    groups: dict[str, dict[Hashable, object]] = {}
    for name in table.columns.drop(list(table.attrs.get("coordinate_columns", ())), "ignore"):
        if (found := _split(name, column, is_slice)) is not None:
            groups.setdefault(found[0], {})[name] = found[1]
    groups = {stem: slices for stem, slices in groups.items() if len(slices) > 1}
    if not groups:
        return table, column
    stem = _chosen(list(groups), column, kind)
    column, slices = column or (stem if len(stem) > 1 else "value"), groups[stem]
    if matching_names(table.columns, column):
        return table, column
    values = pd.concat([table[name].astype(object) for name in slices], ignore_index=True)
    long = table.drop(columns=list(slices)).iloc[np.tile(np.arange(len(table)), len(slices))]
    long = long.reset_index(drop=True)
    long[axis] = np.repeat(np.array(list(slices.values()), dtype=object), len(table))
    long[column] = values.infer_objects()
    empty = values.isna() | (values.astype(str).str.strip() == "")
    names = list(slices)
    notes.add(
        f"The {len(names):,} columns from {str(names[0])!r} to {str(names[-1])!r} were read as "
        f"{column!r} at those {kind}, with {empty.sum():,} empty cells as gaps."
    )
    long = long[~empty].reset_index(drop=True)
    long.attrs = table.attrs
    return long, column


def _is_time(name: object) -> bool:
    return is_date(name) or month_of(plain_text(name)) is not None


def _is_depth(name: object) -> bool:
    return split_depth(name) is not None


def _split(
    name: Hashable, column: str | None, is_slice: Callable[[object], bool]
) -> tuple[str, object] | None:
    """What was measured, and when or how deep, from a name such as "pm10_2019"."""
    if not isinstance(name, str):
        return ("", name) if is_slice(name) else None
    text = folded(name)
    cuts = [len(folded(column))] if column and text.startswith(folded(column)) else []
    for boundary in ("^", "[ _]", r"\.", r"(?<=[a-z])(?=\d)"):
        cuts += [found.start() for found in re.finditer(boundary, text)]
    for cut in cuts:
        if is_slice(rest := text[cut:].lstrip(" _.-")):
            return text[:cut], rest
    return None


def _chosen(stems: list[str], column: str | None, kind: str) -> str:
    if column is not None and folded(column) in stems:
        return folded(column)
    # R and shapefiles put a letter before a name that starts with a digit.
    unnamed = [stem for stem in stems if len(stem) < 2]
    if len(choices := (unnamed or stems) if column is None else unnamed) != 1:
        raise InputError(
            f"The table has columns at several {kind} for {listed(stems)}. Choose one with "
            f"{setting('column')}."
        )
    return choices[0]
