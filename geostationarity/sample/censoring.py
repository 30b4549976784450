"""Find the rows whose value is only a limit: by text such as "<0.5", a flag or a minus sign."""

import re
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.readings import ABOVE, BELOW, EXACT
from geostationarity.core.remedies import setting
from geostationarity.sample.columns import folded, listed, spread_out
from geostationarity.sample.numbers import is_blank, split_limit, split_limits
from geostationarity.sample.values import NoData, declared_texts, read_values, squeezed

NEGATIVE = "negative"
_FEW_DETECTS, _FEW_DETECTS_SHARE = 10, 0.05

# Laboratories' qualifiers, beside the words that `split_limit` knows. J, E and B are estimates.
_FLAGS = (
    dict.fromkeys(("<", "<=", "≤", "u", "uj", "lt", "l", "left", "below", "censored"), BELOW)
    | dict.fromkeys((">", ">=", "≥", "gt", "g", "right", "above"), ABOVE)
    | dict.fromkeys(("=", "j", "e", "b", "d", "ok", "detect", "detected"), EXACT)
)
_ANSWERS = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), BELOW) | dict.fromkeys(
    ("0", "0.0", "false", "f", "no", "n"), EXACT
)
_UNKNOWN = 2
_FLAG_NAME = re.compile(r"cens|non.?det|qual|remark|(?<![a-z])(?:cen|nd|bdl|lod|below|lt)(?![a-z])")
_MOST_FLAGS = 12
# Laboratories have few limits, so negative codes repeat; negative measurements seldom do.
_ROWS_PER_CODE = 3
# Codes leave a gap around zero, this many times the step between the lowest measurements.
_GAP_IN_STEPS = 1.5
_LOWEST_COMPARED = 10


@dataclass(frozen=True, eq=False)
class Recorded:
    """A value for each row (NaN if none), and the side of it on which the true one lies."""

    values: Floats
    side: Ints


def read_recorded(
    table: pd.DataFrame,
    column: Hashable,
    censored: Hashable | None,
    rows: Bools,
    nodata: NoData,
    notes: Notes,
) -> Recorded:
    """``censored`` is a column of ``table``, `NEGATIVE` or None. Only ``rows`` are judged."""
    name = str(column)
    cells, side, wordy = _without_signs(table[column], nodata)
    values = read_values(cells, rows, nodata, table.attrs.get("decimal_mark"), notes)
    side[np.isnan(values) & ~wordy] = EXACT
    if censored is not None and censored in table.columns:
        flags = _read_flags(table[censored], rows, notes)
        _check_flags(flags[rows], values[rows], name, str(censored), notes)
        side = np.where(side == EXACT, flags, side)
    elif censored is not None:
        side[(values < 0) & (side == EXACT)] = BELOW
        values = np.abs(values)
    elif not side.any():
        _suggest_flags(table, column, np.where(rows, values, np.nan), notes)
        _suggest_negative(values[rows], name, notes)
    side[~rows] = EXACT
    if side.any():
        _fill_unstated(values, side, rows, table[column], wordy, notes)
    elif censored is not None:
        notes.warn(f"No value of {name!r} is marked as a limit by {setting('censored', censored)}.")
    return Recorded(values, side)


def note_limits(values: Floats, side: Ints, name: str, notes: Notes) -> None:
    for direction, words in ((BELOW, "below"), (ABOVE, "above")):
        limits = values[side == direction]
        if len(limits) == 0:
            continue
        distinct = np.unique(limits)
        shown = " or ".join(f"{limit:g}" for limit in distinct)
        if len(distinct) > 3:
            shown = f"{len(distinct):,} limits from {distinct[0]:g} to {distinct[-1]:g}"
        notes.add(
            f"In {len(limits):,} of {len(values):,} rows, {name!r} is only known to lie {words} "
            f"a limit ({shown}), and was used as that."
        )
    measured = int(np.count_nonzero(side == EXACT))
    if measured < len(side) and measured < max(_FEW_DETECTS, _FEW_DETECTS_SHARE * len(side)):
        notes.warn(
            f"Only {measured:,} of the {len(side):,} values were detected, which is too few to say "
            "much. Below the limit the map rests on an assumed lognormal shape, and its bounds "
            "are wide. Trust it most for the chance of exceeding the limit."
        )


def _without_signs(column: pd.Series, nodata: NoData) -> tuple[pd.Series, Ints, Bools]:
    """The cells with "<0.5" as "0.5" and "ND" blank, their sides, and which were such words."""
    cells, side = split_limits(column)
    wordy = np.zeros(len(column), dtype=bool)
    if side.any():
        marked = np.flatnonzero(side)
        codes, texts = pd.factorize(column.to_numpy()[marked])
        declared = declared_texts(nodata)
        skipped = marked[np.array([squeezed(text) in declared for text in texts])[codes]]
        wordy[marked] = cells.to_numpy()[marked] == ""
        cells.iloc[skipped], side[skipped], wordy[skipped] = "", EXACT, False
    return cells, side, wordy


def _fill_unstated(
    values: Floats, side: Ints, rows: Bools, column: pd.Series, wordy: Bools, notes: Notes
) -> None:
    """Give the lowest detected value to the non-detects that state no limit."""
    detected = values[rows & (side == EXACT) & np.isfinite(values)]
    name = str(column.name)
    if len(detected) == 0:
        raise InputError(
            f"Every value of {name!r} is only a limit, which leaves nothing to map. "
            "Choose a column with some measured values."
        )
    side[(side == ABOVE) & np.isnan(values)] = EXACT
    positive = detected[detected > 0]
    is_amount = len(positive) > 0 and detected.min() >= 0
    lowest = positive.min() if is_amount else detected.min()
    # No amount lies below 0: a non-detect that is written as 0 states no limit either.
    unstated = (side == BELOW) & (np.isnan(values) | (is_amount & (values == 0)))
    if not unstated.any():
        return
    values[unstated] = lowest
    sentence = (
        f"Column {name!r} has {counted(int(unstated.sum()), 'non-detect')} without a limit, "
        f"taken to lie below the lowest detected value, {lowest:g}."
    )
    if (unstated & wordy).any():
        word = str(column.iloc[np.argmax(unstated & wordy)]).strip()
        sentence += f" If {word!r} means 'no data', give {setting('nodata', word)}."
    notes.warn(sentence)


def _flag_side(cell: object) -> int:
    if is_blank(cell):
        return EXACT
    word = folded(cell)
    return _FLAGS.get(word, _ANSWERS.get(word, split_limit(word)[1] or _UNKNOWN))


def _flag_sides(flags: pd.Series) -> Ints:
    codes, distinct = pd.factorize(flags)
    return np.array([*map(_flag_side, distinct), EXACT], dtype=np.int8)[codes]


def _read_flags(flags: pd.Series, rows: Bools, notes: Notes) -> Ints:
    side = _flag_sides(flags)
    unknown = side == _UNKNOWN
    side[unknown] = EXACT
    if (unknown & rows).any():
        found = f"Column {str(flags.name)!r} holds {listed(flags[unknown & rows].unique()[:3])}"
        known = "Mark a limit with <, ND, U, 1 or true, and an upper limit with >."
        if not side.any() or flags.dtype.kind in "iuf":
            raise InputError(f"{found}, which does not say whether a value is a limit. {known}")
        count = counted(int((unknown & rows).sum()), "row")
        notes.warn(f"{found} in {count}, taken as ordinary values. {known}")
    return side


def _lie_beyond(side: Ints, values: Floats) -> bool:
    """Whether the flagged values are on the whole lower than the rest, or higher for ABOVE."""
    known = np.isfinite(values)
    exact = values[known & (side == EXACT)]
    direction = BELOW if (side == BELOW).any() else ABOVE
    flagged = values[known & (side == direction)]
    if len(exact) == 0 or len(flagged) == 0:
        return True
    return bool(direction * (np.median(flagged) - np.median(exact)) >= 0)


def _check_flags(side: Ints, values: Floats, name: str, flag_name: str, notes: Notes) -> None:
    if (side == BELOW).any() and not _lie_beyond(side, values):
        notes.warn(
            f"The values of {name!r} that {flag_name!r} marks as below a limit are mostly higher "
            "than the others. If it marks the detected rows, reverse it; for upper limits use >."
        )


def _suggest_flags(table: pd.DataFrame, column: Hashable, values: Floats, notes: Notes) -> None:
    tried = spread_out(len(table))
    names = list(table.columns)
    found = [
        name
        for name, cells in table.items()
        if name != column and _looks_like_flags(cells.iloc[tried], values[tried])
    ]
    if found:
        # A table of several analytes has flags for each: by its name, or else beside it.
        own = [name for name in found if folded(column) in re.split(r"[\W_]+", folded(name))]
        best = min(own or found, key=lambda name: abs(names.index(name) - names.index(column)))
        notes.warn(
            f"Column {str(best)!r} seems to mark detection limits, but every value of "
            f"{str(column)!r} was used as measured. If it does, give {setting('censored', best)}."
        )


def _looks_like_flags(cells: pd.Series, values: Floats) -> bool:
    named = _FLAG_NAME.search(folded(cells.name)) or "flag" in folded(cells.name)
    if cells.dtype.name == "geometry" or not (named or cells.dtype.kind == "O"):
        return False
    texts = cells.dropna().astype(str)
    words = {folded(text) for text in texts.unique()[: _MOST_FLAGS + 1] if not is_blank(text)}
    if not 0 < len(words) <= _MOST_FLAGS or (words <= _ANSWERS.keys() and not named):
        return False
    # Alone, "U" could be urban and "ND" North Dakota.
    if not (named or words & {"<", ">"} or _UNKNOWN not in map(_flag_side, words)):
        return False
    side = _flag_sides(cells.astype(str).where(cells.notna()))
    if words <= _ANSWERS.keys() and not _FLAG_NAME.search(folded(cells.name)):
        limits = values[side == BELOW]  # a plain "flag" must also sit on repeated values
        if len(limits) < _ROWS_PER_CODE * len(np.unique(limits)):
            return False
    return bool(np.isin(side, (BELOW, ABOVE)).any()) and _lie_beyond(side, values)


def _suggest_negative(values: Floats, name: str, notes: Notes) -> None:
    values = values[spread_out(len(values))]
    negative, lowest = values[values < 0], np.unique(values[values >= 0])[:_LOWEST_COMPARED]
    codes = np.unique(negative)
    if len(lowest) < _LOWEST_COMPARED or not 0 < _ROWS_PER_CODE * len(codes) <= len(negative):
        return
    if lowest[0] - codes[-1] > _GAP_IN_STEPS * np.median(np.diff(lowest)):
        notes.warn(
            f"The negative values of {name!r} look like codes, and were used as measured. If "
            f"{codes[-1]:g} means 'below {-codes[-1]:g}', give {setting('censored', NEGATIVE)}; "
            f"if it means 'no value', {setting('nodata', float(codes[-1]))}."
        )
