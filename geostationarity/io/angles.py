"""Read longitudes and latitudes written like 105°30'W, W 105 30 00 or 105.5 W."""

import math
import re

from geostationarity.core.errors import InputError
from geostationarity.geo.numbers import tidy

_PART = r"\d+(?:[.,]\d+)?"
# "∞" and "¡" are the degree sign as it looks after a trip through an old Mac code page.
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[+-])?\s*(?P<degrees>{_PART})"
    rf"(?:(?:\s*(?:[°º˚∞¡ø:D-]|DEG)\s*|\s+)"
    rf"(?:(?P<minutes>{_PART})(?:(?:\s*['′´`:M-]\s*|\s+)"
    rf"(?:(?P<seconds>{_PART})\s*(?:[\"″”]|''|′′)?)?)?)?)?"
    rf"\s*(?P<after>[NSEW])?",
    re.IGNORECASE,
)
_HALVES = ("EW", "NS")
_SECONDS_LETTER = re.compile(r"(?<=\d)(m\s*[\d.,]+)s")


def read_angle(text: str, axis: int) -> float:
    """Decimal degrees, or NaN if the text is no angle. ``axis`` is 0 for x and 1 for y."""
    found = _ANGLE.fullmatch(_SECONDS_LETTER.sub(r"\1", tidy(text)))
    if found is None or found[0] == found["degrees"] or (found["before"] and found["after"]):
        return math.nan
    written = [found[part] for part in ("degrees", "minutes", "seconds") if found[part]]
    parts = [float(part.replace(",", ".")) for part in written]
    if parts[0] > 360 or any(part > 60 for part in parts[1:]) or any(p % 1 for p in parts[:-1]):
        return math.nan
    half = (found["before"] or found["after"] or "").upper()
    if half not in _HALVES[axis]:
        raise InputError(
            f"The {'xy'[axis]} coordinate {text!r} is a {('latitude', 'longitude')[axis]}. "
            "The columns seem swapped: exchange them with --x and --y."
        )
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if found["sign"] == "-" or half in ("W", "S") else degrees
