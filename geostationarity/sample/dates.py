"""Read a column of dates as people write them, or of numbered rounds."""

import datetime
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Ints
from geostationarity.core.errors import InputError
from geostationarity.sample.date_texts import (
    LONGEST,
    YEARS,
    Fields,
    fields_of,
    month_of,
    plain_text,
)
from geostationarity.sample.numbers import distinct_cells, is_blank

# Excel's days from 1927 to 2119, and Unix's seconds and milliseconds from 1973 to 2033.
_SERIALS, _UNIX, _UNIX_MS = (10_000, 80_000), (1e8, 2e9), (1e11, 2e12)
_EXCELS_ZERO = np.datetime64("1899-12-30", "s")
_ROUND = re.compile(r"([a-z][a-z #._-]*)(\d{1,3})")
_HOUR, _DAY = 3600, 86_400
# Clocks are never put forward and back again within this many days.
_SHORTEST_SEASON = 60


def read_dates(column: pd.Series) -> pd.Series:
    """Times without a zone, NaT where there is none. Mixed zones become UTC; one zone is kept."""
    if column.dtype.kind == "M":
        return pd.Series(pd.DatetimeIndex(column).tz_localize(None)).astype("datetime64[ns]")
    codes, texts = _texts(column)
    found = np.full(len(texts) + 1, np.datetime64("NaT"), "datetime64[ns]")
    filled = texts[texts != ""]
    times = _from_numbers(filled)
    others = filled.drop(times.index)
    found[times.index] = times
    found[others.index] = _from_texts(others.tolist(), f"Column {str(column.name)!r}")
    return pd.Series(found[codes])


def holds_dates(column: pd.Series) -> bool:
    """False for rounds, and for plain numbers that are no years or dates."""
    if column.dtype.kind == "M":
        return True
    texts = _texts(round_numbers(column))[1]
    filled = texts[texts != ""]
    if _numbers(filled).isna().any() or len(_from_numbers(filled)) == len(filled):
        return True
    return all(map(_is_run_on, filled))


def is_date(name: object) -> bool:
    """Whether a column's name is a date or a year."""
    text = plain_text(name)
    is_serial = text.isascii() and text.isdecimal() and len(text) == 5 and int(text) < _SERIALS[1]
    return is_serial or fields_of(text) is not None


def round_numbers(column: pd.Series) -> pd.Series:
    """The numbers of "Round 1" and "Round 2", or of months without a year; else the column."""
    if column.dtype.kind != "O":
        return column
    codes, texts = _texts(column)
    filled = texts[texts != ""]
    numbers = [month_of(text.removesuffix(".")) for text in filled]
    if None in numbers:
        found = [each for text in filled if (each := _ROUND.fullmatch(text))]
        words = {each[1].strip(" #._-") for each in found}
        if len(found) < len(filled) or len(words) > 1 or month_of(words.pop()):
            return column
        numbers = [int(each[2]) for each in found]
    by_text = pd.Series(numbers, filled.index, dtype=float)
    return pd.Series(by_text.reindex(codes).to_numpy(), column.index, name=column.name)


def joined_dates(columns: Sequence[pd.Series]) -> pd.Series:
    """One column from a year, a month and maybe a day; or from a date and a time of day."""
    parts = [np.append(texts, "")[codes] for codes, texts in map(_texts, columns)]
    cells = [" ".join(row) if all(row) else "" for row in zip(*parts, strict=True)]
    return pd.Series(cells, dtype=object, name=columns[0].name)


def _texts(column: pd.Series) -> tuple[Ints, pd.Series]:
    """Each row's place among the distinct texts, which are empty for no value."""
    codes, cells = distinct_cells(column.to_numpy(dtype=object))
    texts = ["" if is_blank(cell) or cell == "NaT" else plain_text(cell) for cell in cells]
    return codes, pd.Series(texts, dtype=object)


def _numbers(texts: pd.Series) -> pd.Series:
    found = [re.fullmatch(r"-?[0-9]{1,15}(?:[.,][0-9]{1,20})?", text) for text in texts]
    numbers = [float(each[0].replace(",", ".")) if each else np.nan for each in found]
    return pd.Series(numbers, texts.index, dtype=float)


def _from_numbers(texts: pd.Series) -> pd.Series:
    """The times of the cells that count them. Excel's serial numbers may stand among texts."""
    numbers = _numbers(texts)
    if numbers.between(*YEARS).all():
        years, fractions = numbers.astype(int), numbers % 1
        # 2021.01 to 2021.12 are months.
        months = (100 * fractions).round(6)
        if months.isin(range(1, 13)).all():
            return pd.to_datetime((100 * years + months.astype(int)).astype(str), format="%Y%m")
        starts = pd.to_datetime(years.astype(str), format="%Y")
        return starts + pd.to_timedelta((fractions * 365.25).round(), "D")
    for span, unit in ((_UNIX, "s"), (_UNIX_MS, "ms")):
        if numbers.between(*span).all() and not all(map(_is_run_on, texts)):
            return pd.to_datetime(numbers, unit=unit)
    serials = numbers[numbers.between(*_SERIALS)]
    return _EXCELS_ZERO + pd.to_timedelta((serials * _DAY).round(), "s")


def _is_run_on(text: str) -> bool:
    """Whether the digits are a date's own, as in 199503 or 1995030412."""
    fields = fields_of(text)
    return fields is not None and len(text) > 5 and 0 < fields.first <= 12 and fields.year >= 1850


def _from_texts(texts: Sequence[str], subject: str) -> np.ndarray:
    written = []
    for text in texts:
        if (fields := fields_of(text)) is None:
            raise _no_date(text, subject)
        written.append(fields)
    day_first = _is_day_first(written, texts, subject)
    times = np.zeros(len(texts), dtype="datetime64[s]")
    for at, each in enumerate(written):
        month_and_day = (each.first, each.second)[:: -1 if each.is_open and day_first else 1]
        try:
            times[at] = np.datetime64(datetime.date(each.year, *month_and_day), "s") + each.seconds
        except ValueError:
            raise _no_date(texts[at], subject) from None
    zoned = [at for at, each in enumerate(written) if each.zone is not None]
    zones = np.array([written[at].zone for at in zoned], dtype=np.int64)
    if not _is_one_clock(times[zoned].astype(np.int64), zones):
        times[zoned] -= zones
    return times


def _is_day_first(written: Sequence[Fields], texts: Sequence[str], subject: str) -> bool:
    """A column that can be read in two orders is refused."""
    remedy = "Write them year first, as in 2021-03-04."
    short = [(each, text) for each, text in zip(written, texts, strict=True) if each.is_short]
    years, firsts = {each.year % 100 for each, _ in short}, {each.first for each, _ in short}
    # Years that change more often than the first field are probably days: 21-03-04, or Mar-04.
    if (
        len(years) > len(firsts)
        and max(years) <= 31
        and all(each.first > 12 or re.fullmatch(r"[a-z]+[-_]\d\d", text) for each, text in short)
    ):
        raise InputError(
            f"{subject} holds dates such as {short[0][1]!r}, whose last number could be the "
            f"year or the day. {remedy}"
        )
    doubtful = [(each, text) for each, text in zip(written, texts, strict=True) if each.is_open]
    swappable = [text for each, text in doubtful if each.first != each.second]
    if swappable and all(max(each.first, each.second) <= 12 for each, _ in doubtful):
        raise InputError(
            f"{subject} holds dates such as {swappable[0]!r}, whose day and month could be "
            f"swapped. {remedy}"
        )
    return any(each.first > 12 for each, _ in doubtful)


def _is_one_clock(local: Ints, zones: Ints) -> bool:
    """Whether local times can be compared: as dates alone, or in a zone and its summer time."""
    if not (local % _DAY).any():
        return True
    instants = local - zones
    order = np.lexsort((zones, instants))
    changes = np.flatnonzero(np.diff(zones[order]))
    seasons = instants[order][changes[1:] + 1] - instants[order][changes[:-1]]
    is_apart = np.diff(instants[order])[changes].all()
    return bool(np.ptp(zones) <= _HOUR and is_apart and (seasons > _SHORTEST_SEASON * _DAY).all())


def _no_date(text: str, subject: str) -> InputError:
    return InputError(
        f"{subject} holds {text[:LONGEST]!r}, which is no date. Write dates as 2021-03-04, or "
        "number the rounds."
    )
