"""Recognise the columns that say what a value means: its unit, its limit and its detect flag."""

import re
from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import Notes
from geostationarity.core.remedies import setting
from geostationarity.sample.columns import holds_numbers, listed, spread_out
from geostationarity.sample.flags import marks_limits, states_detection
from geostationarity.sample.measurement import Measurement
from geostationarity.sample.names import words_of
from geostationarity.sample.numbers import distinct_cells, is_blank, read_numbers, split_limits
from geostationarity.sample.subjects import Subjects, subject
from geostationarity.sample.units import conversions, parse_unit

# As the value of a keyword: recognise no such column.
NONE = "none"

_UNIT = re.compile(r"\b(?:units?|uom|(?:mass)?einheit|unidad(?:es?)?|unite|unita|eenheid|enhet)\b")
_LIMIT = re.compile(
    r"\b(?:(?:lower|min|minimum|method|report(?:ing)?|rpt|detection|detect|det|practical"
    r"|quantitation|quantification) ?)+(?:limit|lim)\b|\b(?:detection|reporting|rpt) lev(?:el)?\b"
    r"|\blimit of (?:detection|reporting|quanti\w+)|\b(?:nachweis|bestimmungs)grenze\b"
    r"|\b(?:l?lo[dq]|mdl|mrl|rdl|ldl|pql|eql|cr[dq]l|dl)\b"
)
# These may as well be a reduced level, or a legal limit.
_MAYBE_LIMIT = re.compile(r"\b(?:rl|lor|limit)\b")
_FLAG = re.compile(
    r"\b(?:(?:non|not|un)? ?detect(?:ed|ion)?|det|hit|condition|flag|is|yn|nd|bdl|below|limit"
    r"|quantified|nachgewiesen)\b"
)
_MOST_UNITS = 12


def describing_columns(table: pd.DataFrame) -> list[Hashable]:
    """Limits and detect flags, which may be numbers but are not the measurement."""
    return [name for name, cells in table.items() if _is_limit(cells) or states_detection(cells)]


def with_companions(
    table: pd.DataFrame, measurement: Measurement, declined: Collection[str], notes: Notes
) -> Measurement:
    """Fill in the columns that the user did not name, but for the ``declined`` keywords."""
    column, name = measurement.column, str(measurement.column)
    others = [cells for label, cells in table.items() if label not in measurement.own_columns]
    units = [cells.name for cells in others if _holds_units(cells)]
    of_limits = [each for each in units if _LIMIT.search(_words(each))]
    flags = [cells.name for cells in others if states_detection(cells)]
    limits = [cells.name for cells in others if _is_limit(cells) and cells.name not in flags]
    doubtful = [cells.name for cells in others if _is_limit(cells, _MAYBE_LIMIT)]
    if not (units or flags or limits or doubtful):
        return measurement
    subjects = Subjects(table, column, {*flags, *limits, *doubtful, *measurement.own_columns[1:]})
    values = _numbers(table, column)
    if measurement.unit is None and "unit_column" not in declined:
        of_values = [each for each in units if each not in of_limits]
        unit = _unit(table, of_values, subjects, values, name, notes)
        measurement = replace(measurement, unit=unit)
    if measurement.censored is None and "censored" not in declined:
        is_result = bool(limits or units) or not subject(column)
        own = subjects.own(flags, _FLAG)
        if own and marks_limits(table[own[0]], table[column], is_result=is_result):
            notes.warn(
                f"Column {str(own[0])!r} was taken to mark the non-detects of {name!r}. "
                f"If it does not, give {setting('censored', NONE)}."
            )
            measurement = replace(measurement, censored=own[0])
    if measurement.detection_limit is None and "detection_limit" not in declined:
        if measurement.censored is not None or split_limits(table[column])[1].any():
            limits += [each for each in doubtful if _lies_under(_numbers(table, each), values)]
        own = subjects.own(list(dict.fromkeys(limits)), _LIMIT, _MAYBE_LIMIT)
        measurement = replace(measurement, detection_limit=_limit(table, own, values, notes))
    limit_unit = next(iter(subjects.own(of_limits, _LIMIT, _UNIT)), None)
    return replace(measurement, limit_unit=limit_unit)


def _words(name: Hashable) -> str:
    return " ".join(words_of(name))


def _numbers(table: pd.DataFrame, name: Hashable) -> Floats:
    cells = split_limits(table[name].iloc[spread_out(len(table))])[0]
    return read_numbers(cells, table.attrs.get("decimal_mark", ".")).values


def _is_limit(cells: pd.Series, pattern: re.Pattern[str] = _LIMIT) -> bool:
    words = _words(cells.name)
    # "dl" is also the decilitre of "lead_ug_dl".
    is_named = pattern.search(words) and not re.search(r"g dl\b|\b(?:flag|below|above)\b", words)
    return bool(is_named) and holds_numbers(cells)


def _lies_under(limits: Floats, values: Floats) -> bool:
    """Whether it is positive and seldom above the row's value, as a detection limit is."""
    both = (limits > 0) & (values > 0)
    return not (limits < 0).any() and 4 * np.sum(limits[both] > values[both]) <= both.sum()


def _limit(
    table: pd.DataFrame, names: Sequence[Hashable], values: Floats, notes: Notes
) -> Hashable | None:
    """Of several, the one that non-detects are written as; or else the highest, which is safe."""
    if len(names) < 2:
        return next(iter(names), None)
    limits = {name: pd.Series(_numbers(table, name)) for name in names}
    ranks = {name: ((each == values).sum(), each.fillna(0).mean()) for name, each in limits.items()}
    best = max(names, key=ranks.__getitem__)
    notes.warn(
        f"Of the detection limits {listed(names)}, {str(best)!r} was used for any non-detect "
        f"without its own. Choose another with {setting('detection_limit')}."
    )
    return best


def _holds_units(cells: pd.Series) -> bool:
    """A "unit" may also be a rock formation or a part of a farm, and "m" may be male."""
    if cells.dtype.kind != "O" or cells.dtype.name == "geometry":
        return False
    codes, distinct = distinct_cells(cells.iloc[spread_out(len(cells))])
    is_named = bool(_UNIT.search(_words(cells.name)))
    if len(distinct) > _MOST_UNITS and not is_named:
        return False
    units = {at: parse_unit(str(cell)) for at, cell in enumerate(distinct) if not is_blank(cell)}
    are_ratios = [unit is not None and unit.is_concentration for unit in units.values()]
    if not is_named:
        return bool(units) and all(are_ratios)
    known = [at for at, unit in units.items() if unit is not None]
    return any(are_ratios) or 2 * np.isin(codes, known).sum() > np.isin(codes, [*units]).sum()


def _unit(
    table: pd.DataFrame,
    names: Sequence[Hashable],
    subjects: Subjects,
    values: Floats,
    column: str,
    notes: Notes,
) -> Hashable | None:
    """The column's own; or else a mix of units that its values are seen to follow."""
    if own := subjects.own(names, _UNIT):
        return own[0]
    for name in subjects.unclaimed(names, _UNIT):
        cells = table[name].iloc[spread_out(len(table))]
        found = [str(cell) for cell in cells.value_counts().index if not is_blank(cell)]
        sizes = dict(zip(found, conversions(found)[0] if found else [], strict=True))
        if _follow(values, cells.map(sizes).to_numpy(dtype=float, na_value=np.nan)):
            return name
        if set(sizes.values()) - {1}:
            notes.warn(
                f"Column {str(name)!r} mixes {listed(found)}, but {column!r} was used as it "
                f"is. If those are its units, give {setting('unit_column', name)}."
            )
    return None


def _follow(values: Floats, sizes: Floats) -> bool:
    """Whether the rows in another unit differ from the rest by about the ratio of the units."""
    usual, other = (values > 0) & (sizes == 1), (values > 0) & (sizes > 0) & (sizes != 1)
    if not (usual.any() and other.any()):
        return False
    gaps = np.log(values[other] / np.median(values[usual]))
    return bool(3 * np.median(np.abs(gaps + np.log(sizes[other]))) < np.median(np.abs(gaps)))
