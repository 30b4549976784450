"""Split one written date into its fields, in whatever language and order."""

import datetime
import re
import unicodedata
from dataclasses import dataclass, replace

LONGEST = 60
YEARS = (1700, 2200)
# In English, German, Dutch, French, Spanish, Portuguese and Italian.
_MONTHS = (
    "january januari janvier enero janeiro gennaio",
    "february februari fevrier febrero fevereiro febbraio",
    "march marz maerz mrz maart mrt mars marzo marco",
    "april avril abril aprile",
    "may mei mayo maio maggio",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "augustus aout agosto",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_HOURS_EAST = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2},
    **{"mesz": 2, "eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"akst": -9, "akdt": -8, "hst": -10},
}
_CLOCK = re.compile(
    r"(?:(?<=\d)[t:]|(?: t)? )(?P<hour>\d\d?)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?|(?= ?[ap]m)) ?(?P<half>[ap]m)?"
    rf" ?(?P<name>{'|'.join(_HOURS_EAST)})? ?(?P<shift>[+-]\d\d?(?::?\d\d)?)?(?= \d{{4}}$|$)"
)
# In turn, each pattern becomes a plainer spelling.
_SPELLINGS = {
    r"^(\d{4})(\d\d)(\d\d)[t ]?(\d\d)(\d\d)(\d\d)?(?=$|[z+-])": r"\1-\2-\3 \4:\5:\6",
    r":(?=$|[z+-])": "",
    r"^(\d{4})-?(\d\d)-?(\d\d)t?(\d\d)(?=z?$)": r"\1-\2-\3 \4:00",
    r"^(\d{4})(\d\d)(\d\d)\b": r"\1-\2-\3",
    r"^(\d{4})m?(\d\d)$": r"\1-\2",
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th)\b|\b(?:de|of)\b": "",
    "[年月日]": " ",
}
_QUARTER = re.compile(r"(\d{4})[ _-]?q([1-4])|q([1-4])[ _/-]?(\d{4})")
_DAY_OF_YEAR = re.compile(r"(\d{4})-?(\d{3})")
# Two digits are a year from 1950 to 2049, as in Windows.
_PIVOT = 50


@dataclass(frozen=True)
class Fields:
    """``first`` and ``second`` are the month and the day, or if ``is_open`` maybe the reverse.

    ``zone`` is in seconds east of Greenwich. ``is_short`` says that the year had two digits.
    """

    year: int
    first: int
    second: int = 1
    is_open: bool = False
    is_short: bool = False
    seconds: int = 0
    zone: int | None = None


def plain_text(cell: object) -> str:
    if isinstance(cell, datetime.date):
        return cell.isoformat().lower()
    letters = unicodedata.normalize("NFKD", str(cell).lower())
    text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(text.split()).strip("'"))


def month_of(word: str) -> int | None:
    """The number of the month whose name starts so.

    >>> month_of("sept"), month_of("juillet"), month_of("jui"), month_of("marsh")
    (9, 7, None, None)
    """
    found = [at for at, names in enumerate(_MONTHS, start=1) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 and len(word) >= 3 and word.isalpha() else None


def fields_of(text: str) -> Fields | None:
    """None if the `plain_text` is no date."""
    if len(text) > LONGEST:
        return None
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text)
    seconds, zone = 0, None
    if clock := _CLOCK.search(text):
        hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
        if hour > 24 or minute > 59:
            return None
        hour = hour % 12 + 12 * (clock["half"] == "pm") if clock["half"] else hour
        seconds, zone = 3600 * hour + 60 * minute + second, _zone(clock)
        text = text[: clock.start()] + text[clock.end() :]
    found = _day(text)
    if found is None or not YEARS[0] <= found.year <= YEARS[1]:
        return None
    return replace(found, seconds=seconds, zone=zone)


def _zone(clock: re.Match[str]) -> int | None:
    if shift := clock["shift"]:
        hours, _, minutes = re.sub(r"(?<=\d)(\d\d)$", r":\1", shift[1:]).partition(":")
        return (3600 * int(hours) + 60 * int(minutes or 0)) * (-1 if shift[0] == "-" else 1)
    return 3600 * _HOURS_EAST[clock["name"]] if clock["name"] else None


def _day(text: str) -> Fields | None:
    if not re.fullmatch(r"[a-z0-9 ,./_-]+", text):
        return None
    if found := _QUARTER.fullmatch(text):
        return Fields(int(found[1] or found[4]), 3 * int(found[2] or found[3]) - 2)
    if (found := _DAY_OF_YEAR.fullmatch(text)) and YEARS[0] <= int(found[1]) <= YEARS[1]:
        day = datetime.date(int(found[1]), 1, 1) + datetime.timedelta(int(found[2]) - 1)
        return Fields(day.year, day.month, day.day) if day.year == int(found[1]) else None
    months = [month_of(word) or 0 for word in re.findall(r"[a-z]+", text)]
    numbers = re.findall(r"\d+", text)
    if not 0 < len(numbers) <= 3 - len(months) or len(months) > 1 or 0 in months:
        return None
    is_year_first = len(numbers[0]) == 4
    written = numbers.pop(0 if is_year_first else -1)
    rest, is_short = months + [int(each) for each in numbers], len(written) == 2
    # Excel shows a month as Mar-21.
    if is_short and len(rest) < 2 and not re.fullmatch(r"[a-z]+[-_]\d\d", text):
        return None
    year = int(written) + is_short * (2000 if int(written) < _PIVOT else 1900)
    first, second = [*rest, 1, 1][:2]
    is_open = len(numbers) == 2 and not is_year_first
    return Fields(year, first, second, is_open, is_short) if first <= 31 and second <= 31 else None
