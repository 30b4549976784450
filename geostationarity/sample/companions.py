"""Recognise the columns that say what a value means: its unit, its limit and its detect flag."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geostationarity.core.errors import Notes
from geostationarity.core.remedies import setting
from geostationarity.sample.columns import holds_numbers, listed, spread_out
from geostationarity.sample.flags import marks_limits, states_detection
from geostationarity.sample.measurement import Measurement
from geostationarity.sample.names import axis_of, is_identifier, words_of
from geostationarity.sample.numbers import distinct_cells, is_blank
from geostationarity.sample.units import parse_unit

_UNIT = re.compile(r"\b(?:units?|uom|einheit|unidad|unite)\b")
_LIMIT = re.compile(
    r"\b(?:(?:lower|method|reporting|detection|detect|det|quantitation|quantification) ?)+"
    r"(?:limit|lim)\b|\blimit of (?:detection|quanti\w+)|\b(?:l?lo[dq]|mdl|mrl|rdl|pql|dl)\b"
)
_FLAG = re.compile(r"\b(?:detect(?:ed|ion)?|det|hit|condition|flag|is|yn)\b")
# These words of a name do not say which substance it is about.
_PLAIN_WORDS = frozenset(
    {"result", "results", "value", "val", "va", "conc", "concentration", "amount", "reading"}
    | {"measure", "measurement", "measured", "reported", "report", "final", "numeric"}
    | {"code", "cd", "text", "name", "of"}
)


def describing_columns(table: pd.DataFrame) -> list[Hashable]:
    """Limits and detect flags, which may be numbers but are not the measurement."""
    return [name for name, cells in table.items() if _is_limit(cells) or states_detection(cells)]


def with_companions(table: pd.DataFrame, measurement: Measurement, notes: Notes) -> Measurement:
    """Fill in the columns that the user did not name."""
    column, name = measurement.column, str(measurement.column)
    others = [cells for label, cells in table.items() if label not in measurement.own_columns]
    units = [cells for cells in others if _holds_units(cells)]
    of_limits = [cells.name for cells in units if _LIMIT.search(_words(cells.name))]
    units = [cells for cells in units if cells.name not in of_limits]
    if measurement.unit is None:
        unit = next(iter(_own(table, column, units, _UNIT)), None)
        measurement = replace(measurement, unit=unit)
        if unit is None:
            _suggest_units(units, name, notes)
    if measurement.censored is None:
        flags = _own(table, column, [each for each in others if states_detection(each)], _FLAG)
        if flags and marks_limits(table[flags[0]], table[column]):
            notes.warn(
                f"Column {str(flags[0])!r} was taken to mark the non-detects of {name!r}. "
                "If it does not, rename it."
            )
            measurement = replace(measurement, censored=flags[0])
    if measurement.detection_limit is None:
        limits = _own(table, column, [each for each in others if _is_limit(each)], _LIMIT)
        if len(limits) > 1:
            notes.warn(
                f"Of the detection limits {listed(limits)}, the first was used for any non-detect "
                f"without its own. Choose another with {setting('detection_limit')}."
            )
        measurement = replace(measurement, detection_limit=next(iter(limits), None))
    about = _subject(column, _LIMIT)
    of_limits = [each for each in of_limits if _subject(each, _LIMIT, _UNIT) <= about]
    return replace(measurement, limit_unit=next(iter(of_limits), None))


def _words(name: Hashable) -> str:
    return " ".join(words_of(name))


def _subject(name: Hashable, *roles: re.Pattern[str]) -> set[str]:
    """The words of a name that say what it is about: "zinc" in "zinc_result_unit"."""
    words = _words(name)
    for role in roles:
        words = role.sub(" ", words)
    return set(words.split()) - _PLAIN_WORDS


def _is_limit(cells: pd.Series) -> bool:
    words = _words(cells.name)
    # "dl" is also the decilitre of "lead_ug_dl".
    is_named = _LIMIT.search(words) and not re.search(r"g dl\b|\bflag\b", words)
    return bool(is_named) and holds_numbers(cells)


def _holds_units(cells: pd.Series) -> bool:
    """A "unit" may also be a rock formation or a part of a farm."""
    if cells.dtype.kind != "O" or not _UNIT.search(_words(cells.name)):
        return False
    codes, distinct = distinct_cells(cells.iloc[spread_out(len(cells))])
    votes = [0 if is_blank(cell) else 1 if parse_unit(str(cell)) else -1 for cell in distinct]
    return bool(np.array([*votes, 0])[codes].sum() > 0)


def _own(
    table: pd.DataFrame, column: Hashable, candidates: Sequence[pd.Series], role: re.Pattern[str]
) -> list[Hashable]:
    """The candidates that are about ``column``: by their names, or else by their places."""
    about = _subject(column)
    subjects = {cells.name: _subject(cells.name, role) for cells in candidates}
    named = [name for name, subject in subjects.items() if subject and subject <= about]
    if named:
        most = max(len(subjects[name]) for name in named)
        return [name for name in named if len(subjects[name]) == most]
    # A reader numbers repeated names, as in "unit_2".
    plain = [name for name, subject in subjects.items() if all(map(str.isdecimal, subject))]
    return [name for name in plain if not about or column in _owners(table, name)]


def _owners(table: pd.DataFrame, companion: Hashable) -> list[Hashable]:
    """What a plain "unit" is about: a plain "value", or else the measurement before it."""
    skipped = {*describing_columns(table), *table.attrs.get("coordinate_columns", ())}
    names = list(table.columns)
    measured = [
        name
        for name, cells in table.items()
        if name not in skipped
        and not (is_identifier(name) or axis_of(name))
        and holds_numbers(cells)
    ]
    plain = [name for name in measured if not _subject(name)]
    before = [name for name in measured if names.index(name) < names.index(companion)]
    return plain or before[-1:] or measured[:1]


def _suggest_units(candidates: Sequence[pd.Series], name: str, notes: Notes) -> None:
    for cells in candidates:
        found = [cell for cell in distinct_cells(cells)[1] if not is_blank(cell)]
        if not _subject(cells.name, _UNIT) and len({parse_unit(str(c)) for c in found}) > 1:
            notes.warn(
                f"Column {str(cells.name)!r} mixes {listed(found)}, but {name!r} was used as it "
                f"is. If those are its units, give {setting('unit_column', cells.name)}."
            )
