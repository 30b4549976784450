"""Dates as people write them."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from geostationarity.core.errors import InputError

_LONGEST = 60
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"[t ]\s?(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_YEARS, _SERIALS, _COMPACT = (1700, 2200), (10_000, 80_000), (17_000_101, 22_001_231)
_EXCELS_ZERO = pd.Timestamp("1899-12-30")
_MISSING = ("", "na", "n/a", "nan", "nat", "none", "null", "-")

# The year, the two other fields, whether their order is in doubt, the seconds and the zone's.
_Parts = tuple[int, int, int, bool, int, int | None]


def read_dates(column: pd.Series) -> pd.Series:
    """Times without a zone, NaT where there is none. Mixed zones become UTC; one zone is kept."""
    if column.dtype.kind == "M":
        return pd.Series(pd.DatetimeIndex(column).tz_localize(None)).astype("datetime64[ns]")
    codes, cells = pd.factorize(column.to_numpy(dtype=object))
    texts = [_text(cell) for cell in cells]
    filled = [at for at, text in enumerate(texts) if text not in _MISSING]
    found = np.full(len(cells) + 1, np.datetime64("NaT"), "datetime64[ns]")
    numbers = pd.to_numeric(pd.Series([texts[at] for at in filled], dtype=object), errors="coerce")
    if numbers.between(*_SERIALS).all():
        found[filled] = _EXCELS_ZERO + pd.to_timedelta((numbers * 86_400.0).round(), "s")
    elif numbers.between(*_YEARS).all():
        starts = pd.to_datetime(numbers.astype(int).astype(str), format="%Y")
        found[filled] = starts + pd.to_timedelta((numbers % 1 * 365.25).round(), "D")
    else:
        found[filled] = _from_texts([texts[at] for at in filled], f"Column {str(column.name)!r}")
    return pd.Series(found[codes])


def holds_dates(column: pd.Series) -> bool:
    """False for plain numbers that are no years or dates, such as those of sampling rounds."""
    if column.dtype.kind == "M":
        return True
    filled = column.dropna().astype(str)
    filled = filled[~filled.str.strip().str.lower().isin(_MISSING)]
    numbers = pd.to_numeric(filled, errors="coerce")
    spans = (_YEARS, _SERIALS, _COMPACT)
    return bool(numbers.isna().any() or any(numbers.between(*span).all() for span in spans))


def is_date(name: object) -> bool:
    """Whether a column's name is a date or a year."""
    return _parts(_text(name)) is not None


def _text(cell: object) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat().lower()
    return " ".join(str(cell).lower().split()).removesuffix(".0")


def _parts(text: str) -> _Parts | None:
    if len(text) > _LONGEST:
        return None
    seconds, zone = 0, None
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        if hour > 24 or int(clock[2]) > 59:
            return None
        text, seconds = text[: clock.start()], 3600 * hour + 60 * int(clock[2]) + int(clock[3] or 0)
        if clock[5]:
            digits = re.sub(r"\D", "", clock[5]).ljust(4, "0")
            zone = (3600 * int(digits[:2]) + 60 * int(digits[2:])) * (-1 if "-" in clock[5] else 1)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", re.sub(r"^x(?=\d{4})", "", text))
    if not re.fullmatch(r"[a-z0-9 ,./_-]+", text):
        return None
    words = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    names, numbers = [w[:3] for w in words if w.isalpha()], [w for w in words if w.isdigit()]
    if not 0 < len(numbers) <= 3 - len(names) or not set(names) <= set(_MONTHS) or len(names) > 1:
        return None
    is_year_first = len(numbers[0]) == 4
    written = numbers.pop(0 if is_year_first else -1)
    year = int(written) + (len(written) == 2) * (2000 if int(written) < 69 else 1900)
    rest = [_MONTHS.index(name) + 1 for name in names] + [int(each) for each in numbers]
    if not _YEARS[0] <= year <= _YEARS[1] or (len(written) == 2 and len(rest) < 2):
        return None
    first, second = [*rest, 1, 1][:2]
    return year, first, second, len(numbers) == 2 and not is_year_first, seconds, zone


def _from_texts(texts: Sequence[str], subject: str) -> Sequence[np.datetime64]:
    parts = []
    for text in texts:
        if (found := _parts(text)) is None:
            raise _no_date(text, subject)
        parts.append(found)
    doubtful = [
        (a, b, text) for (_, a, b, is_open, *_), text in zip(parts, texts, strict=True) if is_open
    ]
    day_first = any(a > 12 for a, _, _ in doubtful)
    swappable = [text for a, b, text in doubtful if a != b]
    if swappable and not day_first and not any(b > 12 for _, b, _ in doubtful):
        raise InputError(
            f"{subject} holds dates such as {swappable[0]!r}, whose day and month could be "
            "swapped. Write them year first, as in 2021-03-04."
        )
    is_mixed, times = len({zone for *_, zone in parts} - {None}) > 1, []
    # A zone and its summer time are one clock, whose days must stay whole.
    is_mixed &= np.ptp([zone for *_, zone in parts if zone is not None] or [0]).item() > 3600
    for (year, a, b, is_open, seconds, zone), text in zip(parts, texts, strict=True):
        try:
            day = datetime.date(year, *((b, a) if is_open and day_first else (a, b)))
        except (ValueError, OverflowError):
            raise _no_date(text, subject) from None
        times.append(np.datetime64(day) + np.timedelta64(seconds - (zone or 0) * is_mixed, "s"))
    return times


def _no_date(text: str, subject: str) -> InputError:
    return InputError(f"{subject} holds {text[:_LONGEST]!r}, which is no date. Write 2021-03-04.")
