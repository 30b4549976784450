"""Find the columns that are parts of one whole, as sand, silt and clay are."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import Notes, counted
from geostationarity.sample.columns import listed, row_name
from geostationarity.sample.sample import Sample

# Rounded percentages add to 99 or 101.
_ROUNDING = 0.015
# Up to this share of rows that do not add up are more likely slips than another kind of table.
_SLIPS = 0.1
# Beyond this many columns, only all of them together are tried.
_MOST_SEARCHED = 10
_ROWS_TRIED = 2000


@dataclass(frozen=True)
class Whole:
    """The samples at the positions ``parts`` add to ``total`` in every row."""

    parts: tuple[int, ...]
    total: float


def find_whole(samples: Sequence[Sample], notes: Notes) -> Whole | None:
    """The set of columns whose sum is the steadiest, if it is constant."""
    if len({len(each.points) for each in samples}) > 1:
        return None
    table = np.column_stack([each.per_row(each.values) for each in samples])
    count, tried = len(samples), table[:: len(table) // _ROWS_TRIED + 1]
    sizes = range(count, 1 if count <= _MOST_SEARCHED else count - 1, -1)
    sets = [parts for size in sizes for parts in combinations(range(count), size)]
    totals = {parts: found for parts in sets if (found := _total(tried[:, parts]))}
    if not totals:
        return None
    parts = min(totals, key=lambda each: np.nanstd(tried[:, each].sum(axis=1)))
    (total, slack), names = totals[parts], listed(samples[at].column for at in parts)
    if (is_off := np.abs(table[:, parts].sum(axis=1) - total) > slack).any():
        notes.warn(
            f"{names} add to {total:g} in all but {counted(int(is_off.sum()), 'row')} (first in "
            f"{row_name(samples[0].points, int(np.argmax(is_off)))}), so their results were not "
            "made to add up. If they should, correct those rows."
        )
        return None
    notes.add(
        f"{names} add to {total:g} in every row, so their 'expected' values were scaled to do the "
        "same. The other results are each column's own."
    )
    return Whole(parts, total)


def whole_scale(total: float, sums: Floats) -> Floats:
    """What makes the parts add up; 1 where one of them is missing."""
    return np.divide(total, sums, out=np.ones(sums.shape), where=sums > 0)


def _total(rows: Floats) -> tuple[float, float] | None:
    """The sum of nearly all the rows, and how far rounding may take one from it."""
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows) or rows.min() < 0:
        return None
    sums = rows.sum(axis=1)
    total = float(np.median(sums))
    # Columns that hardly vary, such as two water levels, have a steady sum without being parts.
    slack = min(_ROUNDING * total, float(np.sort(rows.std(axis=0))[-2]) / 2)
    if np.mean(np.abs(sums - total) > slack) > _SLIPS:
        return None
    plain = float(f"{total:.1g}")
    is_plain = abs(plain - total) < slack and sums.min() <= plain <= sums.max()
    return plain if is_plain else total, slack
