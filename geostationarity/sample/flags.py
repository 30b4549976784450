"""What a laboratory's flag says of its row: measured, below a limit, or above one."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.readings import ABOVE, BELOW, EXACT
from geostationarity.core.remedies import setting
from geostationarity.sample.columns import folded, listed, spread_out
from geostationarity.sample.names import words_of
from geostationarity.sample.numbers import (
    distinct_cells,
    is_blank,
    read_numbers,
    split_limit,
    split_limits,
)

# Laboratories' qualifiers, beside the words that `split_limit` knows. J, E and B are estimates.
_FLAGS = (
    dict.fromkeys(("<", "<=", "≤", "u", "uj", "lt", "l", "left", "below", "censored"), BELOW)
    | dict.fromkeys((">", ">=", "≥", "gt", "g", "right", "above"), ABOVE)
    | dict.fromkeys(("=", "j", "e", "b", "d", "ok", "detect", "detected", "tr", "dnq"), EXACT)
)
_ANSWERS = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y", "ja"), BELOW) | dict.fromkeys(
    ("0", "0.0", "false", "f", "no", "n", "nein"), EXACT
)
_UNKNOWN = 2
_FLAG_NAME = re.compile(r"cens|non.?det|qual|remark|(?<![a-z])(?:cen|nd|bdl|lod|below|lt)(?![a-z])")
_MOST_FLAGS = 12
# Laboratories have few limits, so flagged values repeat.
_ROWS_PER_LIMIT = 3
_SAYS_DETECTED = re.compile(r"detect(?!ion l)|\b(?:det|hit|quantified|nachgewiesen)\b")
_SAYS_NOT_DETECTED = re.compile(
    r"cens|(?:non|not|no|un) ?det|\b(?:cen|nd|bdl|below|under|less|lt)\b"
)
# Of these, the names that can mean nothing else.
_NON_DETECT = re.compile(r"(?:non|not|un) ?detect|\bbdl\b|below detection|\b(?:is nd|nd flag)\b")
_SAYS_SO = re.compile(r"\*?(?:not |non[- ]?|un)detect.*|detected not quantified")
# U, alone or joined to other qualifiers.
_UNDETECTED = re.compile(r"(?:u[bhjq]?|[bj]u)(?:[*,; /].{0,8})?")
_BEYOND_A_LIMIT = re.compile(r"(?:present )?(below|above) (?:\w+ ){1,2}limit")


def _flag_side(cell: object) -> int:
    if is_blank(cell):
        return EXACT
    word = folded(cell)
    if beyond := _BEYOND_A_LIMIT.fullmatch(word):
        return _FLAGS[beyond[1]]
    if _SAYS_SO.fullmatch(word) or _UNDETECTED.fullmatch(word):
        return BELOW
    return _FLAGS.get(word, _ANSWERS.get(word, split_limit(word)[1] or _UNKNOWN))


def _flag_sides(flags: pd.Series) -> Ints:
    codes, distinct = distinct_cells(flags)
    sides = [_flag_side(cell) for cell in distinct]
    if _yes_is_detected(flags.name):
        for at in (at for at, cell in enumerate(distinct) if folded(cell) in _ANSWERS):
            sides[at] = BELOW if sides[at] == EXACT else EXACT
    return np.array([*sides, EXACT], dtype=np.int8)[codes]


def _yes_is_detected(name: object) -> bool:
    words = " ".join(words_of(name))
    return bool(_SAYS_DETECTED.search(words)) and not _SAYS_NOT_DETECTED.search(words)


def _answers(flags: pd.Series) -> list[str]:
    """The cells that say only yes or no."""
    return sorted(str(cell) for cell in distinct_cells(flags)[1] if folded(cell) in _ANSWERS)


def states_detection(flags: pd.Series) -> bool:
    """Whether the column leaves no doubt: a detect flag, or the words "not detected"."""
    words = " ".join(words_of(flags.name))
    is_named = bool(_yes_is_detected(flags.name) or _NON_DETECT.search(words))
    if flags.dtype.name == "geometry" or not (is_named or flags.dtype.kind == "O"):
        return False
    if len(distinct_cells(flags.iloc[spread_out(len(flags))])[1]) > _MOST_FLAGS:
        return False
    cells = distinct_cells(flags)[1]
    if is_named and BELOW in (sides := _flag_sides(flags)) and _UNKNOWN not in sides:
        return True
    says_so = [_SAYS_SO] + [_BEYOND_A_LIMIT] * ("condition" in words)
    return any(pattern.fullmatch(folded(cell)) for cell in cells for pattern in says_so)


def marks_limits(flags: pd.Series, column: pd.Series, *, is_result: bool) -> bool:
    """A plain "detected" may be a species' presence, beside values that are no limits.

    ``is_result`` says that the table looks like a laboratory's.
    """
    words = words_of(flags.name)
    if "flag" in words or "condition" in words:
        return True
    side, values = _flag_sides(flags), read_numbers(split_limits(column)[0], ".").values
    limits, measured = (values[(side == each) & np.isfinite(values)] for each in (BELOW, EXACT))
    if is_result and len(limits) and len(measured):
        return bool(np.median(limits) <= np.quantile(measured, 0.25))
    return bool(limits.all()) and len(limits) >= _ROWS_PER_LIMIT * len(np.unique(limits))


def read_flags(flags: pd.Series, rows: Bools, notes: Notes) -> Ints:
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
    if _yes_is_detected(flags.name) and _answers(flags):
        notes.add(f"Going by its name, yes in {str(flags.name)!r} means detected, and no a limit.")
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


def check_flags(flags: pd.Series, side: Ints, values: Floats, name: str, notes: Notes) -> None:
    """Doubt flags that lie on the higher values. ``side`` and ``values`` follow each other."""
    if BELOW not in side or _lie_beyond(side, values):
        return
    words, flag_name = " ".join(words_of(flags.name)), str(flags.name)
    is_plain = _SAYS_DETECTED.search(words) or _SAYS_NOT_DETECTED.search(words)
    if not is_plain and (answers := _answers(flags)):
        raise InputError(
            f"Column {flag_name!r} holds {listed(answers)}, and yes could mean detected or not: it "
            f"marks the higher values of {name!r}. Rename the column 'detected' or 'nondetect'."
        )
    notes.warn(
        f"The values of {name!r} that {flag_name!r} marks as below a limit are mostly higher "
        "than the others. If it marks the detected rows, reverse it; for upper limits use >."
    )


def suggest_flags(table: pd.DataFrame, column: Hashable, values: Floats, notes: Notes) -> None:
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
    named = named or _yes_is_detected(cells.name)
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
        if len(limits) < _ROWS_PER_LIMIT * len(np.unique(limits)):
            return False
    return bool(np.isin(side, (BELOW, ABOVE)).any()) and _lie_beyond(side, values)
