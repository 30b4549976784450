"""Read numbers from cells that hold text, whatever marks the decimals and the thousands."""

import re
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.readings import ABOVE, BELOW, EXACT

Cells = NDArray[np.object_]

# What spreadsheets, databases and people write for "no value". "ND" is absent on purpose:
# it often means "not detected", which says something about the value.
_BLANK_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "none", "missing", "nodata", "no data", "<na>"}
    | {"<null>", "(null)", "\\n", "-", "--", "---", "—", ".", "?"}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)
_PLAIN_SIGNS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
    | {chr(0xFEE0 + ord(sign)): sign for sign in "0123456789+-.,<>="}  # the full-width forms
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
)
_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+"
        rf"[{other}]\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_PLAIN_DIGITS = {
    mark: str.maketrans({mark: ".", other: "", " ": "", "'": ""})
    for mark, other in _OTHER_MARK.items()
}
_INFINITY = re.compile(r"[+-]?inf(?:inity)?", re.IGNORECASE)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_UNGROUPED = re.compile(r"[+-]?\d{4,}")

_DIGITS = r"[+-]?[.,]?\d[\d.,' ]*(?:e[+-]?\d+)?"
_LIMIT_NAME = r"(?:l?lo[dq]|[mr]?dl|m?rl|[pl]ql|l[dq]|[bn]g|nwg|det(?:ection|\.)? ?limit)"
_NOT_DETECTED = (
    rf"(?:n\.? ?d\.?|n\. ?n\.?|b\.?d\.?l?\.?|bl[dq]|bql|lo[dq]|(?:not |non[- ]?|un)detect(?:ed)?"
    rf"|below detection|(?:<=?|≤|below) ?{_LIMIT_NAME})"
)
# In turn: "<0.5", "ND" or "ND (<0.5)", and "0.5 U".
_BELOW = re.compile(
    rf"(?:<=?|≤) *({_DIGITS})|{_NOT_DETECTED}(?: *\(?<? *({_DIGITS})\)?)?|<? *({_DIGITS}) ?uj?",
    re.IGNORECASE,
)
_ABOVE = re.compile(rf"(?:>=?|≥) *({_DIGITS})", re.IGNORECASE)
_ANSWERS = (("false", "true"), ("no", "yes"), ("absent", "present"), ("n", "y"), ("f", "t"))


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column as floats. NaN stands for blank cells and for those marked `unreadable`."""

    values: Floats
    unreadable: Bools


def tidy(text: str) -> str:
    """Drop padding and the apostrophes that mark text in a spreadsheet; use plain signs."""
    if not text.isascii():
        text = text.translate(_PLAIN_SIGNS)
    text = text.strip()
    return text.strip("'") if text.startswith("'") else text


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return tidy(cell).casefold() in _BLANK_WORDS
    return pd.isna(cell) is True


def decimal_marks(cells: Cells) -> set[str]:
    """The signs that these cells prove to be decimal marks: "25,5" does, "1,234" does not."""
    marks: set[str] = set()
    doubtful: set[str] = set()
    ungrouped = False
    for cell in cells:
        if not isinstance(cell, str):
            continue
        text = tidy(cell).lstrip("<> ")
        if either := _EITHER_WAY.fullmatch(text):
            doubtful.add(either[1])
        elif _UNGROUPED.fullmatch(text):
            ungrouped = True
        else:
            fitting = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
            if len(fitting) == 1:
                marks.update(fitting)
    # Beside "1580", which has no thousands sign, the comma of "1,234" cannot be one.
    return doubtful if ungrouped and not marks else marks


def mark_of_degrees(cells: Cells) -> str:
    """Degrees never reach a thousand, so the sign in "39,125" or "39.125" marks decimals."""
    has_commas = cells.dtype.kind == "O" and any("," in str(cell) for cell in cells)
    return "," if has_commas else "."


def reads_either_way(cell: Any) -> bool:
    """Whether the cell is like "1,234", which is about one or about a thousand."""
    return isinstance(cell, str) and _EITHER_WAY.fullmatch(tidy(cell)) is not None


def read_numbers(column: pd.Series, table_mark: str | None = None) -> Numbers:
    """Convert a column of any type.

    ``table_mark`` is the decimal mark of the other columns. It settles "1,234" when the
    column itself does not; with nothing to settle it, such a cell is unreadable.
    """
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
        return Numbers(values, np.zeros(len(column), dtype=bool))
    cells = column.to_numpy(dtype=object)
    if table_mark != "," and (plain := _plain_numbers(cells)) is not None:
        return Numbers(plain, np.zeros(len(column), dtype=bool))
    codes, distinct = distinct_cells(cells)
    mark = _column_mark(distinct, table_mark)
    read = np.array([*(_read_cell(cell, mark) for cell in distinct), np.nan], dtype=object)
    unreadable = np.equal(read, np.array(None))
    return Numbers(np.where(unreadable, np.nan, read).astype(float)[codes], unreadable[codes])


def distinct_cells(cells: Cells | pd.Series) -> tuple[Ints, Cells]:
    """The distinct cells, and each row's position among them: -1 if it is empty."""
    try:
        codes, distinct = pd.factorize(cells)
    except TypeError:  # lists and dictionaries, as GeoJSON has them
        codes, distinct = pd.factorize(pd.Series(cells).map(str, na_action="ignore"))
    return codes, np.asarray(distinct, dtype=object)


def split_limit(text: str) -> tuple[str, int]:
    """The number in a cell such as "<0.5", and the side of it on which the true value lies.

    >>> split_limit("< 0,5"), split_limit(">2000"), split_limit("n.d."), split_limit("7")
    (('0,5', -1), ('2000', 1), ('', -1), ('7', 0))
    """
    plain = tidy(text)
    for pattern, side in ((_BELOW, BELOW), (_ABOVE, ABOVE)):
        if found := pattern.fullmatch(plain):
            return next(filter(None, found.groups()), "").strip(), side
    return text, EXACT


def split_limits(column: pd.Series) -> tuple[pd.Series, Ints]:
    """`split_limit` for each cell of a column of any type."""
    exact = np.zeros(len(column), dtype=np.int8)
    if column.dtype.kind != "O" or column.dtype.name == "geometry":
        return column, exact
    codes, distinct = distinct_cells(column)
    cells, sides = np.append(distinct, ""), np.zeros(len(distinct) + 1, dtype=np.int8)
    for at, cell in enumerate(distinct):
        if isinstance(cell, str) and not cell.replace(".", "").isdecimal():
            cells[at], sides[at] = split_limit(cell)
    if not sides.any():
        return column, exact
    plain = pd.Series(cells[codes], column.index, dtype=object, name=column.name)
    plain.attrs = column.attrs
    return plain, sides[codes]


def read_answers(column: pd.Series) -> Floats | None:
    """1 and 0 if the column holds only a pair of words such as "true" and "false"."""
    codes, distinct = distinct_cells(column)
    if len(distinct) > len(_BLANK_WORDS):
        return None
    words = ["" if is_blank(cell) else tidy(str(cell)).casefold() for cell in distinct]
    for no, yes in _ANSWERS:
        if set() < set(words) - {""} <= {no, yes}:
            meanings = {no: 0.0, yes: 1.0, "": np.nan}
            return np.array([meanings[word] for word in [*words, ""]])[codes]
    return None


def _plain_numbers(cells: Cells) -> Floats | None:
    """The quick way, for text that is all in Python's own notation."""
    try:
        if "_" in "".join(cells):  # float() would read the label "1_2" as 12
            return None
        return np.where(cells == "", "nan", cells).astype(float)
    except (TypeError, ValueError):
        return None


def _column_mark(cells: Cells, table_mark: str | None) -> str | None:
    """The column's decimal mark: None if nothing shows it, and "both" if it is mixed."""
    marks = decimal_marks(cells)
    if len(marks) > 1:
        return "both"
    return marks.pop() if marks else table_mark


def _read_cell(cell: Any, mark: str | None) -> float | None:
    if not isinstance(cell, str):
        if isinstance(cell, Real | Decimal | np.bool_):
            return float(cell)
        return np.nan if is_blank(cell) else None
    text = tidy(cell)
    if mark in _NUMBER:
        candidates = mark
    elif either := _EITHER_WAY.fullmatch(text):
        candidates = "." if either[1] == "." and mark is None else ""
    else:
        candidates = ".,"
    for candidate in candidates:
        if _NUMBER[candidate].fullmatch(text):
            return float(text.translate(_PLAIN_DIGITS[candidate]))
    if _INFINITY.fullmatch(text):
        return float(text)
    return np.nan if is_blank(text) else None
