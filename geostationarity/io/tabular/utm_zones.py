"""Place each row of a table by its own UTM zone."""

import re

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import UTMConversion

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.remedies import setting
from geostationarity.sample.columns import cell_text, listed, row_name
from geostationarity.sample.names import words_of
from geostationarity.sample.numbers import distinct_cells

_NAME = re.compile(
    r"(?:(?:utm|mga|amg|grid) ?)?(?:zone|zona|zn|huso|fuso)(?: utm| number| num| no| nr)?|utm ?z?"
)
_SYSTEMS = frozenset({"epsg", "epsg code", "srid", "crs"})
_ZONE = re.compile(r"(?:UTM ?)?(?:ZONE ?)?(0?[1-9]|[1-5]\d|60) ?(NORTH|SOUTH|[C-HJ-NP-X])?")
_EASTINGS = (100_000, 900_000)
# From one zone to the next, eastings fall back by over this many metres, even at 80°.
_FALL = 100_000


def placed_by_zone(
    table: pd.DataFrame, xs: Floats, ys: Floats, crs: CRS | None, notes: Notes
) -> tuple[Floats, Floats]:
    """The coordinates in ``crs``, whose datum all the zones are taken to share."""
    _doubt_one_system(table, notes)
    columns = [cells for name, cells in table.items() if _NAME.fullmatch(" ".join(words_of(name)))]
    located = np.isfinite(xs) & np.isfinite(ys)
    if not columns or not located.any() or not _EASTINGS[0] < np.median(xs[located]) < _EASTINGS[1]:
        return xs, ys
    column = max(columns, key=_says_utm)
    own = None if crs is None else crs.utm_zone
    zones, south = _zones(column, is_south=own is not None and own.endswith("S"))
    known = located & (zones > 0)
    if not known.any():
        return xs, ys
    found, subject = np.unique(zones[known]), f"Column {str(column.name)!r}"
    # A plain "zone" is more often a part of a field or a town.
    falls = xs[known & (zones == found[0])].max() - xs[known & (zones == found[-1])].min() > _FALL
    is_utm = _says_utm(column) or (falls and (np.diff(found) == 1).all() and len(found) > 1)
    if crs is None or own is None:
        if is_utm and len(found) > 1 and (crs is None or _says_utm(column)):
            notes.warn(
                f"{subject} seems to hold the UTM zones {listed(found)}, but all rows were taken "
                f"to be in one system. To place each by its zone, give {setting('crs')} with one "
                f"of them, such as EPSG:{32600 + found[0]}."
            )
        return xs, ys
    number = int(own[:-1])
    moved = known & ((zones != number) | (south != own.endswith("S")))
    if not _says_utm(column) and not (is_utm and number in found):
        if (found != number).any() and (np.abs(found - number) <= 1 + is_utm).all():
            notes.warn(
                f"{subject} holds {listed(found)}, but all rows were taken to be in UTM zone "
                f"{own}. If those are UTM zones, rename the column 'utm_zone'."
            )
        return xs, ys
    if not moved.any():
        return xs, ys
    if (lost := located & ~known).any():
        raise InputError(
            f"{subject} gives no UTM zone in {counted(int(lost.sum()), 'row')} (first in "
            f"{row_name(table, int(np.argmax(lost)))}), and the others are not all in {own}. "
            "Write each row's zone, such as 15 or 15N."
        )
    xs, ys = xs.copy(), ys.copy()
    for zone, is_south in np.unique(np.column_stack([zones, south])[moved], axis=0):
        rows = moved & (zones == zone) & (south == is_south)
        conversion = UTMConversion(str(zone), "S" if is_south else "N")
        source = ProjectedCRS(conversion, geodetic_crs=crs.geodetic_crs)
        transformer = Transformer.from_crs(source, crs, always_xy=True)
        placed = transformer.transform(xs[rows].tolist(), ys[rows].tolist())
        xs[rows], ys[rows] = placed
    notes.warn(
        f"{subject} gave each row's UTM zone ({listed(found)}), so the coordinates of "
        f"{counted(int(moved.sum()), 'row')} were converted to zone {own}."
    )
    return xs, ys


def _doubt_one_system(table: pd.DataFrame, notes: Notes) -> None:
    for name, cells in table.items():
        if " ".join(words_of(name)) in _SYSTEMS and len(found := distinct_cells(cells)[1]) > 1:
            notes.warn(
                f"Column {str(name)!r} holds {listed(map(cell_text, found))}, but all rows were "
                "taken to be in one coordinate system. If they are not, convert them to one."
            )


def _says_utm(column: pd.Series) -> bool:
    return "utm" in str(column.name).casefold()


def _zones(column: pd.Series, *, is_south: bool) -> tuple[Ints, Ints]:
    """Each row's zone, or 0, and 1 where it is south of the equator. ``is_south`` is the CRS's."""
    codes, cells = distinct_cells(column)
    found = [_ZONE.fullmatch(cell_text(cell).upper()) for cell in cells]
    letters = [(each and each[2]) or "" for each in found]
    # "S" is the south, or else the band from 32° to 40° north.
    doubtful = {"": is_south, "S": is_south or "N" in letters, "SOUTH": True}
    south = [doubtful.get(letter, letter < "N") for letter in letters]
    numbers = [int(each[1]) if each else 0 for each in found]
    return np.array([*numbers, 0])[codes], np.array([*south, is_south], dtype=int)[codes]
