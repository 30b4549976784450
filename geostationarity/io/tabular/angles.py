"""Read longitudes and latitudes written like 105°30'W, W 105 30 00 or 105.5 W."""

import math
import re

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.remedies import axes_setting
from geostationarity.sample.numbers import tidy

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
# Decimal degrees fall in this many different tenths, all under .6, less than once in 150 times.
_FEWEST_TENTHS = 10
# A gap from .59 to the next degree is no chance if the places come this near to both its edges.
_EDGE = 0.03


def read_angle(text: str, axis: int) -> float:
    """Decimal degrees, or NaN if the text is no angle. ``axis`` is 0 for x and 1 for y."""
    found = _ANGLE.fullmatch(_SECONDS_LETTER.sub(r"\1", tidy(text)))
    if found is None or (found["before"] and found["after"]) or found[0].endswith("-"):
        return math.nan
    if re.fullmatch(rf"[+-]?{_PART}", found[0]):  # a bare number that could be read two ways
        return math.nan
    written = [found[part] for part in ("degrees", "minutes", "seconds") if found[part]]
    degrees, minutes, seconds = [float(part.replace(",", ".")) for part in written + ["0"] * 2][:3]
    fraction_too_early = (minutes and degrees % 1) or (seconds and minutes % 1)
    if degrees > 360 or minutes > 60 or seconds > 60 or fraction_too_early:
        return math.nan
    half = (found["before"] or found["after"] or "").upper()
    if half not in _HALVES[axis]:
        raise InputError(
            f"The {'xy'[axis]} coordinate {text!r} is a {('latitude', 'longitude')[axis]}. "
            f"The columns seem swapped: exchange them with {axes_setting()}."
        )
    degrees += minutes / 60 + seconds / 3600
    return -degrees if found["sign"] == "-" or half in ("W", "S") else degrees


def doubt_decimal_degrees(xs: Floats, ys: Floats, names: str, notes: Notes) -> None:
    """Warn if 49.30 seems to stand for 49°30', since no fraction reaches .60."""
    axes = [np.unique(np.floor(np.round(10 * np.abs(a[np.abs(a) <= 360]), 4))) for a in (xs, ys)]
    if any((tenths % 10 >= 6).any() for tenths in axes):
        return
    # Within one degree, low fractions only say where the survey lies.
    crossing = np.concatenate([[], *(each for each in axes if len(np.unique(each // 10)) > 1)])
    # A grid of half degrees has only two different fractions.
    is_wide = len(crossing) >= _FEWEST_TENTHS and len(np.unique(crossing % 10)) > 3
    if is_wide or _skips_to_next_degree(xs) or _skips_to_next_degree(ys):
        notes.warn(
            f"No fraction in {names} reaches .60, so they look like degrees and minutes, but were "
            "read as decimal degrees. If 49.30 means 49°30', points are up to 44 km off: write "
            "it as 49:30 or 49.5."
        )


def _skips_to_next_degree(angles: Floats) -> bool:
    ordered = np.unique(np.abs(angles[np.abs(angles) <= 360]))
    is_step = np.diff(np.floor(ordered)) == 1
    is_tight = (ordered[:-1] % 1 >= 0.6 - _EDGE) & (ordered[1:] % 1 <= _EDGE)
    return bool((is_step & is_tight).any())
