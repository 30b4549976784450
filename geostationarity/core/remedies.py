"""Name a setting or a tool as the user knows it: a keyword, a flag or a dialog's label."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field

# Keywords whose flag is not simply the keyword with dashes.
_FLAGS = {"covariates": "covariate", "rng": "seed", "targets": "at"}
_FUNCTIONS = {
    "test": "stationarity_test",
    "krige": "fit_kriging",
    "validate": "cross_validate",
    "zones": "abrupt_change_zones",
    "breaks": "trend_breaks",
    "series": "fit_series",
    "suggest": "suggest_samples",
}
_NEEDS_NO_QUOTES = re.compile(r"[\w.:+-]*[\w:+-]")  # a last full stop would pass for the sentence's


@dataclass(frozen=True)
class FrontEnd:
    """``labels`` has a dialog's words for each keyword, and for each tool as ``tool:command``."""

    is_python: bool = True
    labels: Mapping[str, str] = field(default_factory=dict)


# One for the process, since the threads of a run must speak alike.
_front_end = FrontEnd()


@contextmanager
def speaking_to(front_end: FrontEnd) -> Iterator[None]:
    global _front_end
    earlier, _front_end = _front_end, front_end
    try:
        yield
    finally:
        _front_end = earlier


def dialog_labels() -> Mapping[str, str]:
    """Empty unless a dialog started the run."""
    return _front_end.labels


def setting(keyword: str, value: object = None) -> str:
    """The words that follow "give" in a remedy.

    >>> setting("nodata", -9999), setting("crs")
    ('nodata=-9999', 'crs=')
    >>> with speaking_to(FrontEnd(is_python=False)):
    ...     setting("nodata", "<5"), setting("max_regions")
    ('--nodata "<5"', '--max-regions')
    >>> with speaking_to(FrontEnd(is_python=False)):
    ...     setting("nodata", "n.d.")
    '--nodata "n.d."'
    """
    if _front_end.is_python:
        return f"{keyword}={'' if value is None else repr(value)}"
    words = [_word(each) for each in (value if isinstance(value, tuple) else [value])]
    shown = "" if value is None or value is True else " ".join(words)
    if label := _front_end.labels.get(keyword):
        return f"{shown} under “{label}”" if shown else f"“{label}”"
    return f"--{_FLAGS.get(keyword, keyword).replace('_', '-')} {shown}".rstrip()


def crs_setting(value: str | None = None) -> str:
    """How to set the CRS of points that are already read: in Python, no keyword does that.

    >>> crs_setting(), crs_setting("EPSG:4326")
    ('set_crs()', "set_crs('EPSG:4326', allow_override=True)")
    """
    if not _front_end.is_python:
        return setting("crs", value)
    return "set_crs()" if value is None else f"set_crs({value!r}, allow_override=True)"


def axes_setting() -> str:
    """How to name the coordinate columns."""
    return (
        "read_points(..., x=, y=)" if _front_end.is_python else f"{setting('x')} and {setting('y')}"
    )


def where_setting(column: str, value: str) -> str:
    """How to choose rows: in Python, that is done as the points are read.

    >>> where_setting("month", "7")
    "read_points(..., where={'month': '7'})"
    """
    if not _front_end.is_python:
        return setting("where", f"{column}={value}")
    return f"read_points(..., {setting('where', {column: value})})"


def tool(command: str) -> str:
    """The words that follow "run" in a remedy, for the tool with this command."""
    if _front_end.is_python:
        return f"{_FUNCTIONS.get(command, command)}()"
    label = _front_end.labels.get(f"tool:{command}")
    return f"“{label}”" if label else f"'{command}'"


def _word(value: object) -> str:
    """Double quotes, which cmd.exe and Unix shells both understand."""
    return str(value) if _NEEDS_NO_QUOTES.fullmatch(str(value)) else f'"{value}"'
