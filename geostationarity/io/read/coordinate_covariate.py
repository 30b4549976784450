"""A coordinate as a covariate, which gives the map a trend in x or y."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from geostationarity.core.arrays import Floats
from geostationarity.geo.crs import convert, is_on_globe
from geostationarity.sample.classes import Labels, labels_of
from geostationarity.sample.columns import matching_names, spread_out


@dataclass(frozen=True)
class Coordinate:
    """``axis`` is 0 for x and 1 for y, in the points' CRS."""

    name: str
    axis: int
    wkt: str | None
    has_classes = False

    @classmethod
    def named(cls, points: GeoDataFrame, name: Hashable) -> "Coordinate | None":
        """If a column of this name holds the points' x or y, or there is none and it is x or y."""
        wkt, columns = points.crs and points.crs.to_wkt(), matching_names(points.columns, str(name))
        if not columns:
            axis = {"x": 0, "y": 1}.get(str(name).casefold())
            return None if axis is None else cls(str(name), axis, wkt)
        tried = points.iloc[spread_out(len(points))]
        values = pd.to_numeric(tried[columns[0]], errors="coerce").to_numpy(float, na_value=np.nan)
        for axis, own in enumerate(shapely.bounds(tried.geometry.to_numpy())[:, :2].T):
            known = np.isfinite(values + own)
            if known.any() and np.allclose(values[known], own[known], 1e-9, 0):
                return cls(str(columns[0]), axis, wkt)
        return None

    @classmethod
    def rebuilt(cls, description: dict[str, Any]) -> "Coordinate":
        return cls(description["name"], description["axis"], description["crs"])

    def sample(self, xy: Floats, crs: Any) -> Floats:
        if self.wkt is not None and is_on_globe(crs):
            xy = convert(xy, crs, CRS.from_wkt(self.wkt))
        return xy[:, self.axis]

    def labels(self, xy: Floats, crs: Any) -> Labels:
        return labels_of(pd.Series(self.sample(xy, crs)), None)

    def describe(self) -> dict[str, Any]:
        return {"kind": "coordinate", "name": self.name, "axis": self.axis, "crs": self.wkt}
