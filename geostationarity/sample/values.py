"""Take measurements from a column, and refuse codes and text that only pose as measurements."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.remedies import setting
from geostationarity.sample.columns import listed, row_name
from geostationarity.sample.numbers import read_answers, read_numbers, reads_either_way, tidy

NoData = float | str | Sequence[float | str] | None

# What loggers, agencies and raster formats write where they have no value.
_COMMON_CODES = np.array(
    [
        *(-99, -99.9, -99.99, -999, -999.9, -999.99, -999.25, -9999, -9999.9, -9999.99),
        *(-99999, -999999, -9999999, -8888, -7777, -32767, -32768, -2147483647, -2147483648),
        *(999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 32767, 65535, 1e20),
        *(2147483647, 4294967295, -1e10, -1e20),
    ]
)
_ALL_CODES = np.union1d(_COMMON_CODES, _COMMON_CODES.astype(np.float32))
# Fill values near the limit of a float are quoted with any number of digits.
_HUGE = 1e30
_HUGE_TOLERANCE = 0.02
# A lake can fill a whole tile with the height 999, but nothing fills one with 9999.
_NEVER_A_PLATEAU = 9999
# Rasters of bytes fill with this, but it is too ordinary a number to refuse.
_BYTE_CODE = 255
_TEXTS_SHOWN = 3
# Equal values are a code if they lie this many times the span of the others beyond them. Few
# distinct values, as on a dry day, show less of their span.
_FAR_SPANS, _FAR_SPANS_OF_FEW, _FEWEST_DISTINCT = 3.0, 20.0, 8
_FEWEST_EQUAL, _MOST_FAR = 3, 3


def nodata_list(nodata: NoData) -> list[float | str]:
    if nodata is None:
        return []
    entries: list[Any] = [nodata]
    if isinstance(nodata, Iterable) and not isinstance(nodata, str | Mapping):
        entries = list(nodata)
    for entry in entries:
        if not isinstance(entry, Real | str):
            raise InputError(
                f"Cannot use {entry!r} as nodata. Give a number, a text or a list of them."
            )
    return entries


def is_nodata(values: Floats, nodata: NoData) -> Bools:
    """Where ``values`` equal a declared code, even one that was stored in single precision."""
    found = np.zeros(values.shape, dtype=bool)
    for entry in nodata_list(nodata):
        code = read_numbers(pd.Series([entry], dtype=object), ".").values[0]
        if abs(code) >= _HUGE:
            found |= np.abs(values / code - 1) < _HUGE_TOLERANCE
        else:
            found |= (values == code) | (values == float(np.float32(code)))
    return found


def read_values(
    column: pd.Series,
    rows: Bools,
    nodata: NoData,
    table_mark: str | None,
    notes: Notes,
    *,
    are_limits: Bools | bool = False,
) -> Floats:
    """The column as floats, NaN where it has none. Only ``rows`` can cause a refusal."""
    subject = f"Column {str(column.name)!r}"
    if column.dtype.kind in "mMc" or column.dtype.name == "geometry":
        raise InputError(
            f"{subject} holds {column.dtype.name} values, not measurements. "
            "Choose a numeric column."
        )
    numbers = read_numbers(column, table_mark)
    if numbers.unreadable.any() and (answers := read_answers(column)) is not None:
        yes = str(column.iloc[np.nanargmax(answers)]).strip()
        notes.add(f"{subject} was read as 0 and 1, with {yes!r} as {np.nanmax(answers):g}.")
        return answers
    values = numbers.values
    values[~np.isfinite(values) | is_nodata(values, nodata)] = np.nan
    has_numbers = bool(np.isfinite(values).any())
    _refuse_text(subject, column, numbers.unreadable & rows, nodata, has_numbers)
    refuse_codes(subject, values[rows], nodata)
    # The limits of diluted samples are piles far above the rest.
    _refuse_far_pile(subject, values[rows & ~(are_limits & (values > 0))], nodata)
    warn_of_codes(subject, values[rows], nodata, notes)
    return values


def squeezed(text: object) -> str:
    return "".join(tidy(str(text)).casefold().split())


def declared_texts(nodata: NoData) -> set[str]:
    return {squeezed(entry) for entry in nodata_list(nodata)}


def _refuse_text(
    subject: str, column: pd.Series, unreadable: Bools, nodata: NoData, has_numbers: bool
) -> None:
    if not unreadable.any():
        return
    declared = declared_texts(nodata)
    texts = pd.Series(column.to_numpy()[unreadable], index=np.flatnonzero(unreadable)).map(str)
    distinct = [text for text in texts.unique() if squeezed(text) not in declared]
    if not distinct:
        return
    texts = texts[texts.isin(distinct)]
    first = distinct[0].strip()
    shown = listed(text.strip()[:40] for text in distinct[:_TEXTS_SHOWN])
    where = f"{counted(len(texts), 'row')} (first in {row_name(column, texts.index[0])})"
    if reads_either_way(first):
        raise InputError(
            f"{subject} holds {first!r}, whose {first[-4]!r} could mark decimals or thousands, "
            f"in {where}. Save the numbers with a decimal point and no thousands separator."
        )
    if first.startswith(("<", ">", "≤", "≥")):
        raise InputError(
            f"{subject} holds limits that cannot be used, such as {shown}, in {where}. "
            f"Replace them with numbers, or skip those rows with {setting('nodata', first[:40])}."
        )
    if not has_numbers:
        raise InputError(
            f"{subject} holds text such as {shown}, not numbers. "
            "Choose a numeric column, or remove the units and signs from this one."
        )
    raise InputError(
        f"{subject} holds text that is not a number, such as {shown}, in {where}. "
        "If it means a trace or a value below a limit, write it like '<0.1'. Otherwise correct it, "
        f"or skip those rows with {setting('nodata', first[:40])}."
    )


def _all_real(nodata: NoData) -> bool:
    return "none" in declared_texts(nodata)


def refuse_codes(subject: str, values: Floats, nodata: NoData) -> None:
    """Refuse a well-known missing-value code that stands apart from the other values."""
    known = values[np.isfinite(values)]
    if len(known) == 0 or _all_real(nodata):
        return
    in_range = _ALL_CODES[(known.min() <= _ALL_CODES) & (known.max() >= _ALL_CODES)]
    suspect = np.isin(known, in_range) | (np.abs(known) >= _HUGE)
    codes, counts = np.unique(known[suspect], return_counts=True)
    if len(codes) == 0:
        return
    others = known[~suspect]
    for code, count in zip(codes.tolist(), counts.tolist(), strict=True):
        if len(others) and _stands_apart(code, float(others.min()), float(others.max())):
            context = f"while the other values run from {others.min():.6g} to {others.max():.6g}"
        elif len(others) == 0 and len(codes) == 1 and abs(code) >= _NEVER_A_PLATEAU:
            context = "with no other value beside it"
        else:
            continue
        _refuse_code(subject, code, count, context)


def _refuse_far_pile(subject: str, values: Floats, nodata: NoData) -> None:
    """Any number can be a code, as 99.99 is among rainfalls under 1. Zero is not taken for one."""
    if _all_real(nodata):
        return
    values = values[np.isfinite(values)]
    levels, counts = np.unique(values, return_counts=True)
    # Other codes, or slips, may lie out there too, and at the other end.
    for low, high in itertools.product(range(_MOST_FAR + 1), repeat=2):
        others = levels[low : max(len(levels) - high, 0)]
        if len(others) < 2 or low + high == 0:
            continue
        is_rich = len(others) >= _FEWEST_DISTINCT
        reach = (_FAR_SPANS if is_rich else _FAR_SPANS_OF_FEW) * (others[-1] - others[0])
        ends = np.r_[:low, len(levels) - high : len(levels)]
        gaps = np.maximum(others[0] - levels[ends], levels[ends] - others[-1])
        piles = counts[ends] * (levels[ends] != 0)
        is_minority = is_rich or 2 * counts[ends].sum() < len(values)
        if gaps.min() > reach and piles.max() >= _FEWEST_EQUAL and is_minority:
            context = f"while the other values run from {others[0]:.6g} to {others[-1]:.6g}"
            _refuse_code(subject, float(levels[ends[piles.argmax()]]), int(piles.max()), context)


def _refuse_code(subject: str, code: float, count: int, context: str) -> None:
    number = float(f"{code:.7g}") if abs(code) >= 1e19 or code % 1 else int(code)
    raise InputError(
        f"{subject} holds {number} {_times(count)}, {context}. "
        f"If it means 'no value', give {setting('nodata', number)}; if it is real, "
        f"{setting('nodata', 'none')}."
    )


def warn_of_codes(subject: str, values: Floats, nodata: NoData, notes: Notes) -> None:
    """The commonest codes deserve a word even where they could be real values."""
    if _all_real(nodata):
        return
    for code in (-9999, _BYTE_CODE):
        count = int(np.count_nonzero(values == code))
        if count and (code != _BYTE_CODE or (count > 1 and _fills_bytes(values))):
            notes.warn(
                f"{subject} holds {code} {_times(count)}, used as a real value. "
                f"If it means 'no value', give {setting('nodata', code)}."
            )


def _fills_bytes(values: Floats) -> bool:
    """Whether the values are bytes whose highest possible one stands apart from the rest."""
    others = values[np.isfinite(values) & (values != _BYTE_CODE)]
    if len(others) == 0 or others.min() < 0 or (others % 1).any():
        return False
    return _stands_apart(_BYTE_CODE, float(others.min()), float(others.max()))


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count:,} times"


def _stands_apart(code: float, low: float, high: float) -> bool:
    if code < 0:
        return low >= 0 or low - code > (high - low) / 2
    # Skewed data often have one large value, so a high code must be further out.
    return code - high > high - low
