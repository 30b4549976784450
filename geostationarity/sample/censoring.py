"""Find the rows whose value is only a limit: by text such as "<0.5", a flag or a minus sign."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Bools, Floats, Ints
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.notes import Code
from geostationarity.core.readings import ABOVE, BELOW, EXACT
from geostationarity.core.remedies import setting
from geostationarity.sample.columns import spread_out
from geostationarity.sample.flags import check_flags, read_flags, suggest_flags
from geostationarity.sample.measurement import Measurement
from geostationarity.sample.numbers import distinct_cells, is_blank, split_limits
from geostationarity.sample.row_units import RowUnits, converted, read_units
from geostationarity.sample.traces import fill_traces, without_traces
from geostationarity.sample.values import NoData, declared_texts, read_values, squeezed

NEGATIVE = "negative"
_FEW_DETECTS, _FEW_DETECTS_SHARE = 10, 0.05

# Laboratories have few limits, so negative codes repeat; negative measurements seldom do.
_ROWS_PER_CODE = 3
# Codes leave a gap around zero, this many times the step between the lowest measurements.
_GAP_IN_STEPS = 1.5
_LOWEST_COMPARED = 10


@dataclass(frozen=True, eq=False)
class Recorded:
    """A value for each row (NaN if none), and the side of it on which the true one lies."""

    values: Floats
    side: Ints
    units: RowUnits


def read_recorded(
    table: pd.DataFrame, measurement: Measurement, rows: Bools, nodata: NoData, notes: Notes
) -> Recorded:
    """The values in one unit, with each non-detect at its limit. Only ``rows`` are judged."""
    column, censored, name = measurement.column, measurement.censored, str(measurement.column)
    cells, side, wordy = _without_signs(table[column], nodata)
    cells, traces = without_traces(cells, nodata)
    flags = (
        read_flags(table[censored], rows, notes)
        if censored is not None and censored in table.columns
        else None
    )
    marked = (side != EXACT) | (flags is not None and flags != EXACT)
    mark = table.attrs.get("decimal_mark")
    values = read_values(cells, rows, nodata, mark, notes, are_limits=marked)
    side[np.isnan(values) & ~wordy] = EXACT
    is_stated = (side != EXACT) & np.isfinite(values)
    if flags is not None:
        side = np.where(side == EXACT, flags, side)
    elif censored is not None:
        is_stated |= values < 0
        side[(values < 0) & (side == EXACT)] = BELOW
        values = np.abs(values)
    is_marked = censored is not None or bool(side.any())
    open_rows = (side == BELOW) & ~is_stated
    if not is_marked and measurement.detection_limit is not None:
        open_rows = _blanks(table[column])
    limits = _row_limits(table, measurement, rows & open_rows, nodata, notes)
    limited = np.isfinite(limits)
    valued = rows & np.isfinite(values) & ~(limited & (values == 0))
    units = read_units(
        table, (measurement.unit, measurement.limit_unit), valued, limited, name, notes
    )
    values, limits = converted(values, units.of_values), converted(limits, units.of_limits)
    if flags is not None:
        check_flags(table[censored], flags[rows], values[rows], name, notes)
    elif not (is_marked or measurement.has_no_flags):
        suggest_flags(table, column, np.where(rows, values, np.nan), notes)
        _suggest_negative(values[rows], name, notes)
    # A non-detect may be written as half its limit, or at a higher limit of its own.
    values, side[limited] = np.fmax(values, limits), BELOW
    _note_row_limits(measurement, int(limited.sum()), is_marked, notes)
    side[~rows] = EXACT
    if side.any():
        _fill_unstated(values, side, rows, table[column], wordy, notes)
    elif censored is not None:
        notes.warn(f"No value of {name!r} is marked as a limit by {setting('censored', censored)}.")
    fill_traces(values, side, rows, traces, name, notes)
    return Recorded(values, side, units)


def _blanks(column: pd.Series) -> Bools:
    if column.dtype.kind != "O":
        return column.isna().to_numpy()
    codes, cells = distinct_cells(column)
    return np.array([*map(is_blank, cells), True])[codes]


def _row_limits(
    table: pd.DataFrame, measurement: Measurement, rows: Bools, nodata: NoData, notes: Notes
) -> Floats:
    """The detection limit of each of ``rows`` that has one, and NaN elsewhere."""
    if measurement.detection_limit is None or not rows.any():
        return np.full(len(table), np.nan)
    cells = split_limits(table[measurement.detection_limit])[0]
    limits = read_values(
        cells, rows, nodata, table.attrs.get("decimal_mark"), notes, are_limits=True
    )
    return np.where(rows & (limits > 0), limits, np.nan)


def _note_row_limits(measurement: Measurement, count: int, is_marked: bool, notes: Notes) -> None:
    name, source = str(measurement.column), str(measurement.detection_limit)
    if count and is_marked:
        notes.add(f"Column {source!r} gave the limit of {counted(count, 'non-detect')}.")
    elif count:
        notes.warn(
            f"Took {counted(count, 'blank')} of {name!r} to lie below the row's limit in "
            f"{source!r}. If some were not measured, mark the non-detects in a column, and give "
            f"{setting('censored')}."
        )


def note_limits(values: Floats, side: Ints, name: str, notes: Notes) -> None:
    for direction, words in ((BELOW, "below"), (ABOVE, "above")):
        limits = values[side == direction]
        if len(limits) == 0:
            continue
        distinct = np.unique(limits)
        shown = " or ".join(f"{limit:g}" for limit in distinct)
        if len(distinct) > 3:
            shown = f"{len(distinct):,} limits from {distinct[0]:g} to {distinct[-1]:g}"
        notes.add(
            f"In {len(limits):,} of {len(values):,} rows, {name!r} is only known to lie {words} "
            f"a limit ({shown}), and was used as that."
        )
    measured = int(np.count_nonzero(side == EXACT))
    if measured < len(side) and measured < max(_FEW_DETECTS, _FEW_DETECTS_SHARE * len(side)):
        notes.warn(
            f"Only {measured:,} of the {len(side):,} values were detected, which is too few to say "
            "much. Below the limit the map rests on an assumed lognormal shape, and its bounds "
            "are wide. Trust it most for the chance of exceeding the limit.",
            Code.FEW_DATA,
        )


def _without_signs(column: pd.Series, nodata: NoData) -> tuple[pd.Series, Ints, Bools]:
    """The cells with "<0.5" as "0.5" and "ND" blank, their sides, and which were such words."""
    cells, side = split_limits(column)
    wordy = np.zeros(len(column), dtype=bool)
    if side.any():
        marked = np.flatnonzero(side)
        codes, texts = pd.factorize(column.to_numpy()[marked])
        declared = declared_texts(nodata)
        skipped = marked[np.array([squeezed(text) in declared for text in texts])[codes]]
        wordy[marked] = cells.to_numpy()[marked] == ""
        cells.iloc[skipped], side[skipped], wordy[skipped] = "", EXACT, False
    return cells, side, wordy


def _fill_unstated(
    values: Floats, side: Ints, rows: Bools, column: pd.Series, wordy: Bools, notes: Notes
) -> None:
    """Give the lowest detected value to the non-detects that state no limit."""
    detected = values[rows & (side == EXACT) & np.isfinite(values)]
    name = str(column.name)
    if len(detected) == 0:
        raise InputError(
            f"Every value of {name!r} is only a limit, which leaves nothing to map. "
            "Choose a column with some measured values."
        )
    side[(side == ABOVE) & np.isnan(values)] = EXACT
    positive = detected[detected > 0]
    is_amount = len(positive) > 0 and detected.min() >= 0
    lowest = positive.min() if is_amount else detected.min()
    # No amount lies below 0: a non-detect that is written as 0 states no limit either.
    unstated = (side == BELOW) & (np.isnan(values) | (is_amount & (values == 0)))
    if not unstated.any():
        return
    values[unstated] = lowest
    sentence = (
        f"Column {name!r} has {counted(int(unstated.sum()), 'non-detect')} without a limit, "
        f"taken to lie below the lowest detected value, {lowest:g}."
    )
    if (unstated & wordy).any():
        word = str(column.iloc[np.argmax(unstated & wordy)]).strip()
        sentence += f" If {word!r} means 'no data', give {setting('nodata', word)}."
    notes.warn(sentence)


def _suggest_negative(values: Floats, name: str, notes: Notes) -> None:
    values = values[spread_out(len(values))]
    negative, lowest = values[values < 0], np.unique(values[values >= 0])[:_LOWEST_COMPARED]
    codes = np.unique(negative)
    if len(lowest) < _LOWEST_COMPARED or not 0 < _ROWS_PER_CODE * len(codes) <= len(negative):
        return
    if lowest[0] - codes[-1] > _GAP_IN_STEPS * np.median(np.diff(lowest)):
        notes.warn(
            f"The negative values of {name!r} look like codes, and were used as measured. If "
            f"{codes[-1]:g} means 'below {-codes[-1]:g}', give {setting('censored', NEGATIVE)}; "
            f"if it means 'no value', {setting('nodata', float(codes[-1]))}."
        )
