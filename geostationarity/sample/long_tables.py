"""Tell a long table, with a row for each date, depth or species at a place, from true repeats."""

import re
from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.errors import Notes
from geostationarity.core.remedies import tool, where_setting
from geostationarity.sample.classes import holds_classes
from geostationarity.sample.columns import cell_text, listed
from geostationarity.sample.names import is_identifier, words_of
from geostationarity.sample.numbers import Cells, distinct_cells

# These name a key whatever its values,
_SURE_NAME = re.compile(r"\b(?:date|depth|year|species|analyte)\b|^(?:z|top|from)(?: c?m)?$")
# and these if its values recur: "level" is also in "water level", which is measured.
_LIKELY_NAME = re.compile(
    r"\b(?:day|week|month|season|quarter|yr|period|campaign|visit|horizon|layer|level|taxon"
    r"|parameter|variable|element|substance|pollutant|datum|jahr|monat|tiefe|fecha|mes)\b"
)
_REPEAT_NAME = re.compile(
    r"\b(?:rep|replicate|repeat|repetition|core|dup|duplicate|subsample|sample|split|trial|run"
    r"|reading|aliquot|observer|operator)\b"
)
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(?:\d\d)?")
_ROWS_TRIED = 50_000
# A column tells the rows apart if it varies at this share of the places that have several.
_VARYING = 0.5
# A design has about as many dates or depths as its fullest place has rows, and reuses each.
_LEVELS_PER_ROW = 2
_PLACES_PER_LEVEL = 3
# Among true repeats, one column in this many seems to move the values by chance.
_LEVEL = 1e-4
_KEPT_PLACES = 0.5


def warn_of_long_table(
    table: pd.DataFrame,
    rows: Ints,
    site: Ints,
    values: Floats,
    own: Collection[Hashable],
    notes: Notes,
) -> None:
    """``site`` and ``values`` follow ``rows``. ``own`` are the measurement's columns."""
    counts = np.bincount(site)
    shared = np.flatnonzero(counts > 1)
    if len(shared) == 0:
        return
    tried = np.zeros(len(counts), dtype=bool)
    tried[shared[:: max(1, counts[shared].sum() // _ROWS_TRIED)]] = True
    chosen = tried[site]
    part, place = table.iloc[rows[chosen]], np.unique(site[chosen], return_inverse=True)[1]
    ranks = pd.Series(values[chosen]).rank().to_numpy()
    skipped = {*own, *table.attrs.get("coordinate_columns", ())}
    keys = {
        name: column
        for name, column in part.items()
        if name not in skipped and column.dtype.name != "geometry" and _is_key(column, place, ranks)
    }
    if keys:
        name = next(iter(keys))
        codes, distinct = distinct_cells(part[name])
        examples = [cell_text(cell) for cell in distinct[:3]]
        places = pd.Series(place[codes >= 0]).groupby(codes[codes >= 0]).nunique()
        remedy = "If they are different things, reduce them to one row a place"
        # A choice of rows that loses most of the places would do more harm than the mixing.
        if places.max() / (place.max() + 1) * len(shared) >= _KEPT_PLACES * len(counts):
            commonest = cell_text(distinct[int(places.idxmax())])
            remedy = f"Choose one, such as {where_setting(str(name), commonest)}"
        notes.warn(
            f"The rows at one place differ by {listed(keys)} ({name!s}: {listed(examples)}) at "
            f"{len(shared):,} of {len(counts):,} locations, but were taken as repeats. So the map "
            "is of their usual level, while its bounds and any area above a limit are for single "
            f"readings. {remedy}. For dates or depths, run {tool('series')}."
        )


def _is_key(column: pd.Series, place: Ints, ranks: Floats) -> bool:
    codes, cells = distinct_cells(column)
    if not _varies(codes, place):
        return False
    places = place.max() + 1
    recurs = len(cells) <= _LEVELS_PER_ROW * int(np.bincount(place).max())
    recurs &= len(np.unique(codes * places + place)) >= _PLACES_PER_LEVEL * len(cells)
    name = " ".join(words_of(column.name))
    if column.dtype.kind in "OM" and (days := _days(cells)) is not None:
        # True repeats are taken minutes apart, each at its own time.
        return recurs or _varies(np.append(days, -1)[codes], place)
    if _SURE_NAME.search(name):
        return True
    if not recurs:
        return False
    is_repeat = _REPEAT_NAME.search(name) or is_identifier(column.name)
    is_words = holds_classes(column) and all(isinstance(c, str) and len(c) > 1 for c in cells)
    if _LIKELY_NAME.search(name) or (is_words and not is_repeat):
        return True
    return _moves_values(codes, place, ranks)


def _days(cells: Cells) -> Ints | None:
    """A number for each cell's day, if all are dates."""
    days = []
    for cell in cells:
        if not (found := _DATE.match(cell_text(cell))):
            return None
        days.append(found[0])
    return np.unique(days, return_inverse=True)[1]


def _varies(codes: Ints, place: Ints) -> bool:
    filled = codes >= 0
    one = np.zeros(place.max() + 1, dtype=codes.dtype)
    one[place[filled]] = codes[filled]
    return len(np.unique(place[filled & (codes != one[place])])) >= _VARYING * len(one)


def _moves_values(codes: Ints, place: Ints, ranks: Floats) -> bool:
    """An F test of whether, within places, the values depend on the column."""
    within = ranks - (np.bincount(place, ranks) / np.bincount(place))[place]
    sizes = np.bincount(codes + 1)
    between = (np.bincount(codes + 1, within)[sizes > 0] ** 2 / sizes[sizes > 0]).sum()
    rest, groups = within @ within - between, np.count_nonzero(sizes) - 1
    freedom = len(place) - (place.max() + 1) - groups
    if between == 0 or freedom <= 0:
        return False
    return bool(rest <= 0 or fdtrc(groups, freedom, between / groups / (rest / freedom)) < _LEVEL)
