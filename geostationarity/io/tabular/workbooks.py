"""Read the sheet of an Excel workbook that holds the points."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.remedies import setting
from geostationarity.io.paths import unreadable
from geostationarity.io.tabular.headers import (
    HEAD_ROWS,
    filled_width,
    find_header,
    headerless_start,
    likeliest_header,
)
from geostationarity.io.tabular.strict_workbooks import as_ordinary
from geostationarity.io.tabular.tables import column_names, names_by_position, table_from_rows
from geostationarity.sample.columns import listed, matching_names

_ZERO_PADDED = re.compile(r"00+")


def read_workbook(
    path: Path, layer: str | None, x: str | None, y: str | None, notes: Notes
) -> pd.DataFrame:
    try:
        # openpyxl warns of styles and extensions that it does not keep, which is no loss here.
        with path.open("rb") as file, captured_warnings():
            title, rows = _chosen_rows(as_ordinary(file), path, layer, x, y)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, XML or openpyxl
        raise unreadable(path, "an Excel workbook", error) from None

    width = max(map(filled_width, rows), default=0)
    if width == 0:
        raise InputError(
            f"Sheet {title!r} of {path.name!r} is empty. Choose another ({setting('layer')})."
        )
    rows = [(row + [""] * width)[:width] for row in rows]
    if (start := headerless_start(rows[:HEAD_ROWS], x, y)) is not None:
        names = names_by_position(rows, start, path, notes)
        return table_from_rows(names, [row[: len(names)] for row in rows[start:]], path, notes)
    found = find_header(rows[:HEAD_ROWS], x, y)
    position = found[1] if found else likeliest_header(rows[:HEAD_ROWS])
    names = column_names(rows[position], rows[:position], path, notes)
    return table_from_rows(names, rows[position + 1 :], path, notes)


def _chosen_rows(
    file: Any, path: Path, layer: str | None, x: str | None, y: str | None
) -> tuple[str, list[list[Any]]]:
    import openpyxl  # slow to import, and most runs never need it

    workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
    sheets = {sheet.title: sheet for sheet in workbook.worksheets}
    if layer is not None:
        titles = [str(title) for title in matching_names(sheets, layer)]
        if len(titles) != 1:
            raise InputError(f"{path.name!r} has no sheet {layer!r}. It has {listed(sheets)}.")
    else:
        heads = {title: list(islice(_rows(sheet), HEAD_ROWS)) for title, sheet in sheets.items()}
        titles = [title for title, head in heads.items() if find_header(head, x, y)]
        titles = titles or [title for title, head in heads.items() if any(map(filled_width, head))]
        titles = [title for title in titles if sheets[title].sheet_state == "visible"] or titles
    if len(titles) > 1:
        raise InputError(
            f"{path.name!r} has several sheets that could hold the points: {listed(titles)}. "
            f"Choose one with {setting('layer')}, or as {path.name}:{titles[0]}."
        )
    title = titles[0] if titles else next(iter(sheets))
    return title, list(_rows(sheets[title]))


def _rows(sheet: Any) -> Iterator[list[Any]]:
    # Some programs record too small a size for the sheet, which would cut rows off.
    sheet.reset_dimensions()
    for row in sheet.iter_rows():
        yield [_content(cell) for cell in row]


def _content(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and _ZERO_PADDED.fullmatch(cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return value
