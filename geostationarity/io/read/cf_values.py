"""Turn what a NetCDF variable stores into numbers, texts or dates, by the CF conventions."""

import re
from pathlib import Path

import numpy as np

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.errors import InputError
from geostationarity.io.read.netcdf_variables import Variable

# What the library leaves in cells that were never written, unless there is a _FillValue.
_DEFAULT_FILLS = {"i2": -32767, "i4": -2147483647, "i8": -9223372036854775806}
_DEFAULT_FILLS |= dict.fromkeys(("f4", "f8"), 15 * 2**119)
_SECONDS = {
    **dict.fromkeys(("day", "d"), 86_400.0),
    **dict.fromkeys(("hour", "hr", "h"), 3600.0),
    **dict.fromkeys(("minute", "min"), 60.0),
    **dict.fromkeys(("second", "sec", "s"), 1.0),
    **{"millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9},
}
_SINCE = re.compile(
    r"([a-z]+?)s? since (\d{1,4})-(\d\d?)-(\d\d?)"
    r"(?:[t ](\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    r" ?(?:z|utc|gmt|([+-]?)(\d\d?):?(\d\d)?)?"
)
_MIXED_CALENDARS = ("", "standard", "gregorian")
_FIRST_GREGORIAN_DAY = (1582, 10, 15)
# Pandas holds times within 292 years of 1970.
_MOST_SECONDS = 9.2e9


def decoded(variable: Variable, name: str, path: Path) -> np.ndarray:
    """NaN or NaT stands for what is missing."""
    stored = variable.stored()
    if stored.dtype == "S1":
        letters = np.ascontiguousarray(np.atleast_1d(stored))
        texts = np.char.decode(letters.view(f"S{letters.shape[-1]}")[..., 0], "utf-8", "replace")
        return np.char.strip(texts).astype(object)
    if stored.dtype.kind not in "iuf":
        return stored.astype(str).astype(object)
    if "cf_role" in variable.attributes and stored.dtype.kind != "f":  # names, not amounts
        return stored.astype(str).astype(object)
    numbers = _numbers(stored, variable)
    is_time = " since " in variable.text("units").lower()
    return _dates(numbers, variable, f"{name!r} of {path.name!r}") if is_time else numbers


def has_code(stored: np.ndarray, codes: object, dtype: object) -> Bools:
    """Which cells, stored as ``dtype``, hold one of the codes in an attribute or in GDAL's text."""
    words = " ".join(map(str, np.ravel(np.asarray(codes)).tolist()))
    # A code for single precision is often given in double, and GDAL prints only eight digits.
    slack = 2e-7 if str(dtype) == "float32" else 1e-15
    found = np.zeros(stored.shape, dtype=bool)
    for code in re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", words):
        found |= np.isclose(stored.astype(float, copy=False), float(code), rtol=slack, atol=0)
    return found


def _numbers(stored: np.ndarray, variable: Variable) -> Floats:
    attributes = variable.attributes
    fill = attributes.get("_FillValue", _DEFAULT_FILLS.get(stored.dtype.str[1:], ()))
    missing = has_code(stored, fill, stored.dtype)
    missing |= has_code(stored, attributes.get("missing_value", ()), stored.dtype)
    if variable.text("_Unsigned").lower() == "true" and stored.dtype.kind == "i":
        stored = stored.astype(f"u{stored.dtype.itemsize}")
    else:
        ends = attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)
        limits = np.asarray(attributes.get("valid_range", ends))
        if limits.shape == (2,) and limits.dtype.kind in "iuf":
            low, high = limits.astype(stored.dtype if stored.dtype.kind == "f" else float)
            missing |= (stored < low) | (stored > high)
    scale, offset = float(attributes.get("scale_factor", 1)), float(attributes.get("add_offset", 0))
    return np.where(missing, np.nan, stored.astype(float) * scale + offset)


def _dates(numbers: Floats, variable: Variable, subject: str) -> np.ndarray:
    """In UTC."""
    units, calendar = variable.text("units"), variable.text("calendar").lower()
    if calendar not in (*_MIXED_CALENDARS, "proleptic_gregorian"):
        raise InputError(
            f"{subject} has the calendar {calendar!r}, whose days are not real dates. Convert it "
            "to the standard calendar."
        )
    refusal = InputError(
        f"Cannot read {subject} as dates from 1680 to 2260: its units are {units[:60]!r}. "
        "Save it in units such as 'days since 2000-01-01'."
    )
    found = _SINCE.fullmatch(" ".join(units.lower().split()))
    if found is None or found[1] not in _SECONDS:
        raise refusal
    year, month, day = map(int, found.group(2, 3, 4))
    try:
        days = int(np.datetime64(f"{year:04}-{month:02}-{day:02}").astype(np.int64))
    except ValueError:
        raise refusal from None
    if calendar in _MIXED_CALENDARS and (year, month, day) < _FIRST_GREGORIAN_DAY:
        century = (year - (month < 3)) // 100  # the origin is a Julian date
        days += century - century // 4 - 2
    hour, minute, second, zone_hour, zone_minute = (
        float(each or 0) for each in found.group(5, 6, 7, 9, 10)
    )
    zone = (3600 * zone_hour + 60 * zone_minute) * (-1 if found[8] == "-" else 1)
    origin = 86_400 * days + 3600 * hour + 60 * minute + second - zone
    seconds = origin + numbers * _SECONDS[found[1]]
    if (np.abs(seconds) > _MOST_SECONDS).any():
        raise refusal
    times = np.rint(1000 * np.nan_to_num(seconds)).astype(np.int64).astype("datetime64[ms]")
    return np.where(np.isnan(seconds), np.datetime64("NaT", "ms"), times).astype("datetime64[ns]")
