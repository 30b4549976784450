"""Write a table as CSV that a spreadsheet, a GPS program and QGIS all read."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geostationarity.core.arrays import Floats
from geostationarity.geo.crs import convert, globe_of, is_on_globe
from geostationarity.io.paths import PathLike
from geostationarity.io.write.atomic import write_text
from geostationarity.io.write.attributes import storable, with_results
from geostationarity.io.write.destination import check_output

CSV_SUFFIXES = (".csv",)

# A spreadsheet runs text that starts like this, unless it is only a number.
_FORMULA = r"^(?![+-]?[\d.,]*$)(?=[=+@\t\r-])"
# A millimetre, in degrees.
_DECIMALS = 8


def write_csv(path: PathLike, frame: pd.DataFrame, *, overwrite: bool = False) -> None:
    """Without its geometry. Places get ``longitude`` and ``latitude``, or else ``x`` and ``y``.

    Those of a polygon or a line are of a point on it.
    """
    check_output(path, overwrite=overwrite, suffixes=CSV_SUFFIXES)
    if isinstance(frame, GeoDataFrame) and frame.geometry.notna().any():
        frame = with_results(frame, _coordinates(frame))
    table = pd.DataFrame(storable(frame)).drop(columns="geometry", errors="ignore")
    for name, values in table.items():
        if pd.api.types.infer_dtype(values, skipna=True) == "string":
            table[name] = values.str.replace(_FORMULA, "'", regex=True)
    table.columns = table.columns.str.replace(_FORMULA, "'", regex=True)
    text = table.to_csv(index=False, lineterminator="\r\n")
    # Without the mark, Excel takes UTF-8 for the local code page.
    write_text(path, text if text.isascii() else "\ufeff" + text, overwrite=overwrite)


def _coordinates(points: GeoDataFrame) -> dict[str, pd.Series]:
    xy = shapely.bounds(shapely.point_on_surface(points.geometry.to_numpy()))[:, :2]
    names = ("x", "y")
    if is_on_globe(points.crs):
        globe = globe_of(points.crs)
        xy, names = convert(xy, points.crs, globe).round(_DECIMALS), ("longitude", "latitude")
    return {
        name: pd.Series(values)
        for name, values in zip(names, xy.T, strict=True)
        if not _has_column(points, name, values)
    }


def _has_column(points: GeoDataFrame, name: str, values: Floats) -> bool:
    """Whether the user's table has these coordinates under this name already."""
    own = [column for label, column in points.items() if str(label).lower() == name]
    numbers = (pd.to_numeric(column, errors="coerce").astype(float) for column in own)
    return any(np.allclose(each, values, 0, 10**-_DECIMALS, equal_nan=True) for each in numbers)
