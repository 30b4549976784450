"""Recognise coordinate columns by their names, and by them a table's header row."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from geostationarity.sample.columns import matching_names
from geostationarity.sample.names import axis_of, words_of
from geostationarity.sample.numbers import read_numbers, reads_either_way

Row = Sequence[Any]

# Title rows, and the metadata that loggers write, end within this many rows.
HEAD_ROWS = 300
_ROWS_COMPARED = 20

_GEOMETRY_NAMES = ("wkt", "geometry", "geom", "the_geom", "wkt_geom", "wkb_geometry", "shape")


@dataclass(frozen=True)
class Axes:
    """Two columns that hold x and y. ``kind`` is "degrees", "grid" or "plain"."""

    x: Hashable
    y: Hashable
    kind: str


def coordinate_pairs(names: Iterable[Hashable]) -> list[Axes]:
    """Every pair of columns that could be x and y, longitude and latitude first."""
    named = [(name, axis_of(name)) for name in names]
    pairs: list[Axes] = []
    for kind in ("degrees", "grid", "plain"):
        xs = [name for name, axis in named if axis == (kind, 0)]
        ys = [name for name, axis in named if axis == (kind, 1)]
        pairs += [Axes(x, y, kind) for x in xs for y in ys]
    return pairs or _twins([name for name, _ in named])


def _twins(names: Sequence[Hashable]) -> list[Axes]:
    """Names that differ only in their last words, such as "well_lat" and "well_long"; E and N."""
    ends: dict[tuple[object, ...], Hashable] = {}
    for name in names:
        *first, last = words_of(name) or [""]
        if first and last.startswith(("lon", "lat", "easting", "northing")):
            ends[(*first, axis_of(last))] = name
        elif not first and last in ("e", "n"):
            ends[("grid", int(last == "n")),] = name
    return [
        Axes(x, ends[(*first, (kind, 1))], kind)
        for kind in ("degrees", "grid")
        for (*first, axis), x in ends.items()
        if axis == (kind, 0) and (*first, (kind, 1)) in ends
    ]


def geometry_columns(names: Iterable[Hashable]) -> list[Hashable]:
    return [name for name in names if str(name).strip().casefold() in _GEOMETRY_NAMES]


def filled_width(row: Row) -> int:
    """The number of cells up to the last that is not empty."""
    width = len(row)
    while width and (row[width - 1] is None or not str(row[width - 1]).strip()):
        width -= 1
    return width


def find_header(rows: Sequence[Row], x: str | None, y: str | None) -> tuple[float, int] | None:
    """How well the best header row fits the rows under it, and its position.

    A header names coordinates. A title may do so too, but the rows under it do not fit.
    """
    filled = [(position, row) for position, row in enumerate(rows) if filled_width(row)]
    best: tuple[float, int] | None = None
    best_columns: list[int] = []
    for rank, (position, row) in enumerate(filled):
        if best is not None and (row == rows[best[1]] or _has_digits(row, best_columns)):
            break  # the data have begun, and a later header must not turn them into titles
        if columns := _coordinate_positions(row, x, y):
            below = [other for _, other in filled[rank + 1 : rank + 1 + _ROWS_COMPARED]]
            fit = sum(_fit(other, len(row), columns) for other in below) / max(len(below), 1)
            if best is None or fit > best[0]:
                best, best_columns = (fit, position), columns
    return best


def headerless_start(rows: Sequence[Row], x: str | None, y: str | None) -> int | None:
    """Where the data begin, if ``x`` and ``y`` are positions and no header comes first."""
    if not all(re.fullmatch(r"[1-9]\d{0,3}", str(name)) for name in (x, y)):
        return None
    columns = [int(str(name)) - 1 for name in (x, y)]
    for position, row in enumerate(rows):
        if filled_width(row) <= max(columns) or str(row[0]).startswith("#"):
            continue
        cells = [str(row[at]) for at in columns]
        is_angle = [bool(re.fullmatch(r"[NSEW -]*\d+[°:].*|[\d.]+ ?[NSEW]", c)) for c in cells]
        unreadable = read_numbers(pd.Series(cells, dtype=object)).unreadable
        is_doubtful = [reads_either_way(cell) for cell in cells]
        return position if (~unreadable | is_angle | is_doubtful).all() else None
    return None


def _coordinate_positions(row: Row, x: str | None, y: str | None) -> list[int]:
    names = [cell for cell in row if isinstance(cell, str) and re.search(r"[^\W\d]", cell)]
    found: list[Hashable]
    if x is not None and y is not None:
        filled = [cell for cell in row if cell is not None]
        found = matching_names(filled, x)[:1] + matching_names(filled, y)[:1]
        found = found if len(found) == 2 else []
    elif pairs := coordinate_pairs(names):
        found = [pairs[0].x, pairs[0].y]
    else:
        found = geometry_columns(names)[:1]
    return [list(row).index(name) for name in found]


def _has_digits(row: Row, columns: list[int]) -> bool:
    return all(at < len(row) and re.search(r"\d", str(row[at])) for at in columns)


def _fit(row: Row, width: int, columns: list[int]) -> float:
    return _has_digits(row, columns) + (filled_width(row) <= width <= len(row))


def likeliest_header(rows: Sequence[Row]) -> int:
    """With no coordinate names to go by: the first row as wide as most."""
    widths = [filled_width(row) for row in rows]
    usual = max(set(widths) - {0}, key=lambda width: (widths.count(width), width), default=0)
    return next((position for position, width in enumerate(widths) if width >= usual), 0)
