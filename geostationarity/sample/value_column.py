"""Choose the column to map, and doubt one that is an id, a coordinate or a direction."""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError, Notes
from geostationarity.core.limits import MIN_POINTS_TO_TEST
from geostationarity.core.remedies import setting
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.sample.columns import listed, numeric_choices, numeric_columns, spread_out
from geostationarity.sample.names import axis_of, is_identifier, words_of
from geostationarity.sample.numbers import read_answers, read_numbers
from geostationarity.sample.shapes import LINE_TYPES

# A column that is named like a coordinate is one if the location explains this much of it.
_EXPLAINED = 0.98
_DIRECTION_WORDS = frozenset(
    [
        "dir",
        "direction",
        "azimuth",
        "azi",
        "bearing",
        "aspect",
        "heading",
        "course",
        "strike",
        "orientation",
        "wd",
        "wdir",
        "winddir",
        "windrichtung",
        "richtung",
    ]
)
_TURN = 360
# Values wrap if this share of neighbours differ by nearly a turn, and fewer by half a turn.
_WRAPPED_SHARE = 0.02
_FEWEST_WRAPPED = 4
_NEIGHBOURS = 3


def default_column(
    points: GeoDataFrame, taken: Collection[Hashable], describing: Collection[Hashable]
) -> Hashable:
    found = measured_columns(points, taken, describing)
    if len(found) != 1:
        coordinates = points.attrs.get("coordinate_columns", ())
        numeric = [name for name in numeric_columns(points) if name not in coordinates]
        raise InputError(
            f"Name the column to analyse ({setting('column')}). {numeric_choices(numeric)}"
        )
    return found[0]


def measured_columns(
    points: GeoDataFrame, taken: Collection[Hashable], describing: Collection[Hashable]
) -> list[Hashable]:
    """The columns that hold measurements; else Z, M, or the columns of true and false.

    The ``describing`` ones, such as a detect flag, count only if there is no other measurement.
    """
    coordinates = points.attrs.get("coordinate_columns", ())
    derived = points.attrs.get("from_geometry", ())
    numeric = [name for name in numeric_columns(points) if name not in coordinates]
    free = [name for name in numeric if name not in taken and not is_identifier(name)]
    free = [name for name in free if not _is_constant(points[name])] or free
    measured = [name for name in free if name not in derived and not _what_else(points, name)]
    choices = (
        [name for name in measured if name not in describing] or measured,
        [name for name in free if name in derived][:1],
        [name for name, cells in points.items() if name not in taken and _holds_answers(cells)],
        [name for name in numeric if name not in taken and not _is_plain_id(name)],
    )
    return next(filter(None, choices), [])


def _is_constant(cells: pd.Series) -> bool:
    """As is the column by which the rows were chosen."""
    return isinstance(cells, pd.Series) and cells.dtype.kind in "iuf" and cells.min() == cells.max()


def _is_plain_id(name: Hashable) -> bool:
    return is_identifier(name) and len(words_of(name)) == 1


def _holds_answers(cells: pd.Series) -> bool:
    is_words = cells.dtype.kind in "bO" and cells.dtype.name != "geometry"
    return is_words and read_answers(cells.iloc[spread_out(len(cells))]) is not None


def doubt_column(points: GeoDataFrame, column: Hashable, notes: Notes) -> None:
    for sentence in points.attrs.get("doubts", {}).get(column, ()):
        notes.warn(sentence)
    if column in points.attrs.get("from_geometry", ()):
        notes.add(f"The values are the {str(column).upper()} coordinates of the geometry.")
    elif kind := _what_else(points, column):
        others = [name for name in numeric_columns(points) if not _what_else(points, name)]
        choices = f", such as {listed(others)}" if others else ""
        notes.warn(
            f"Column {str(column)!r} looks like {kind}, not a measurement. If so, its map says "
            f"nothing: choose another with {setting('column')}{choices}."
        )


def _what_else(points: GeoDataFrame, column: Hashable) -> str | None:
    """What the column holds, if that is not a measurement."""
    if column in points.attrs.get("coordinate_columns", ()):
        return "a coordinate"
    cells = points[column]
    if not isinstance(cells, pd.Series) or cells.dtype.kind not in "iufO":
        return None
    tried = spread_out(len(points))
    numbers = read_numbers(cells.iloc[tried], ".").values
    shapes = points.geometry.to_numpy()[tried]
    xy = shapely.bounds(shapes)[:, :2]
    known = np.isfinite(numbers) & np.isfinite(xy).all(axis=1)
    if known.sum() < MIN_POINTS_TO_TEST // 2:
        return None
    is_whole = (numbers[known] % 1 == 0).all()
    if is_whole and is_identifier(column):
        return "an identifier"
    # Contours rise by 1 from each line to the next.
    if is_whole and not np.isin(shapely.get_type_id(shapes), LINE_TYPES).any():
        everything = numbers if tried.step == 1 else read_numbers(cells, ".").values
        if _counts_rows(everything):
            return "a row counter"
    return "a coordinate" if _is_coordinate(numbers[known], xy[known], column) else None


def _counts_rows(numbers: Floats) -> bool:
    """Whether they are whole numbers that only rise, or a run of them in any order."""
    numbers = numbers[np.isfinite(numbers)]
    steps = np.diff(numbers)
    if (steps > 0).all() and np.median(steps) == 1:
        return True
    return bool(np.ptp(numbers) == len(numbers) - 1 and len(pd.unique(numbers)) == len(numbers))


def _is_coordinate(numbers: Floats, xy: Floats, column: Hashable) -> bool:
    with np.errstate(all="ignore"):  # absurd numbers are refused later, and are no coordinates
        if any(np.abs(numbers - axis).max() < 1e-3 * np.ptp(axis) for axis in xy.T):
            return True
        # It may be in another CRS than the geometry.
        standard = [(each - each.mean()) / each.std() for each in (numbers, *xy.T)]
    if axis_of(column) is None or not np.isfinite(standard).all():
        return False
    design = np.column_stack(standard[1:])
    fitted = design @ np.linalg.lstsq(design, standard[0], rcond=None)[0]
    return bool(fitted.var() > _EXPLAINED)


def doubt_directions(xy: Floats, values: Floats, name: str, notes: Notes) -> None:
    """Warn of angles, to which 359° and 1° are neighbours."""
    low, high = values.min(), values.max()
    start = -_TURN / 2 if low < 0 else 0
    if low < start or high > start + _TURN or high - low <= _TURN / 2:
        return
    if not (set(words_of(name)) & _DIRECTION_WORDS or _wraps(xy, values)):
        return
    remedy = "Map their sine and cosine as two columns, and take the direction from those maps"
    angles = np.unique(values[spread_out(len(values))])
    widest = int(np.argmax(gaps := np.diff(angles)))
    if gaps[widest] > _TURN / 4:
        middle = round(angles[widest] + gaps[widest] / 2)
        remedy += f"; or subtract {_TURN} from the values above {middle}, which removes the jump"
    notes.warn(
        f"The values of {name!r} look like directions, which wrap round at {start + _TURN:g}°, but "
        f"were used as amounts, so that the map is wrong wherever they cross it. {remedy}."
    )


def _wraps(xy: Floats, values: Floats) -> bool:
    tried = spread_out(len(values))
    xy, values = xy[tried], values[tried]
    neighbours = Nearest(xy).query(xy, _NEIGHBOURS + 1)[1][:, 1:]
    drops = (values[:, None] - values[neighbours]) / _TURN
    wrapped, halfway = np.abs(drops) > 0.85, np.abs(np.abs(drops) - 0.5) < 0.075
    return bool(
        np.count_nonzero((drops > 0.85).any(axis=1)) >= _FEWEST_WRAPPED
        and wrapped.mean() >= max(_WRAPPED_SHARE, 2 * halfway.mean())
    )
