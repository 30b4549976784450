"""Look up a field of a polygon layer, such as a soil map, at any locations."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS

from geostationarity.core.arrays import Floats, Ints, chunks
from geostationarity.core.errors import InputError, Notes
from geostationarity.geo.crs import convert
from geostationarity.io.declared_crs import note_assumed_crs, parse_crs
from geostationarity.sample.classes import Labels, holds_classes, labels_of
from geostationarity.sample.columns import find_column, listed, matching_names
from geostationarity.sample.names import is_identifier
from geostationarity.sample.numbers import read_numbers
from geostationarity.sample.values import NoData, read_values

_POINTS_PER_BLOCK = 250_000


@dataclass(frozen=True, eq=False, repr=False)
class PolygonCovariate:
    """Polygons from the smallest to the largest, each with its label and, if it is one, number."""

    name: str
    polygons: GeoSeries
    texts: Labels
    numbers: Floats | None

    @classmethod
    def checked(
        cls,
        layer: GeoDataFrame,
        field: str | None,
        name: str | None,
        origin: str,
        nodata: NoData,
        crs: CRS | None,
        notes: Notes,
    ) -> "PolygonCovariate":
        """``origin`` names the layer in messages, and ``crs`` is that of the points."""
        shapes = layer.geometry.to_numpy()
        layer = layer[(shapely.get_dimensions(shapes) == 2) & ~shapely.is_empty(shapes)]
        label = _choose_field(layer, field, name, origin)
        layer = layer.iloc[np.argsort(shapely.area(layer.geometry.to_numpy()), kind="stable")]
        note_assumed_crs(layer.crs, crs, origin, notes)
        column, numbers = layer[label], None
        if not holds_classes(column) and not _has_words(column, nodata):
            everywhere = np.ones(len(layer), dtype=bool)
            numbers = read_values(
                column, everywhere, nodata, layer.attrs.get("decimal_mark"), notes
            )
        polygons = GeoSeries(shapely.force_2d(layer.geometry.to_numpy()), crs=layer.crs or crs)
        return cls(name or str(label), polygons, labels_of(column, nodata), numbers)

    @classmethod
    def rebuilt(cls, description: dict[str, Any]) -> "PolygonCovariate":
        numbers = description["numbers"]
        return cls(
            description["name"],
            GeoSeries.from_wkb(description["polygons"], crs=parse_crs(description["crs"])),
            pd.Categorical(description["labels"]),
            None if numbers is None else np.array(numbers, dtype=float),
        )

    def describe(self) -> dict[str, Any]:
        """The polygons themselves are included, since they may never have been in a file."""
        crs = self.polygons.crs
        return {
            "kind": "polygons",
            "name": self.name,
            "crs": None if crs is None else crs.to_wkt(),
            "polygons": self.polygons.to_wkb(hex=True).tolist(),
            "labels": _with_nulls(self.texts),
            "numbers": None if self.numbers is None else _with_nulls(self.numbers.tolist()),
        }

    @property
    def has_classes(self) -> bool:
        return self.numbers is None

    def sample(self, xy: Floats, crs: Any) -> Floats:
        assert self.numbers is not None
        return np.append(self.numbers, np.nan)[self._polygon_at(xy, crs)]

    def labels(self, xy: Floats, crs: Any) -> Labels:
        codes = np.append(self.texts.codes, -1)[self._polygon_at(xy, crs)]
        return pd.Categorical.from_codes(codes, self.texts.categories)

    def _polygon_at(self, xy: Floats, crs: Any) -> Ints:
        """The smallest polygon that holds each location, or one past the last for none."""
        own, shapes = self.polygons.crs, self.polygons.to_numpy()
        xy = np.array(xy, dtype=float).reshape(-1, 2)
        if own is not None and crs is not None:
            xy = convert(xy, CRS.from_user_input(crs), own)
        if own is not None and own.is_geographic:
            middle = self.polygons.total_bounds[::2].mean()
            xy[:, 0] -= 360 * np.round((xy[:, 0] - middle) / 360)
        found = np.full(len(xy), len(shapes))
        located = np.flatnonzero(np.isfinite(xy).all(axis=1))
        for block in chunks(len(located), _POINTS_PER_BLOCK):
            # With the points in the tree, it is the polygons that GEOS prepares.
            tree = shapely.STRtree(shapely.points(xy[located[block]]))
            polygon, point = tree.query(shapes, predicate="intersects")
            np.minimum.at(found, located[block][point], polygon)
        return found


def _choose_field(
    layer: GeoDataFrame, field: str | None, name: str | None, origin: str
) -> Hashable:
    """The field asked for, else the one with the covariate's name, else the only likely one."""
    if field is not None or (name is not None and matching_names(layer.columns, name)):
        return find_column(layer, name if field is None else field, numeric=False)
    fields = [label for label, column in layer.items() if column.dtype.name != "geometry"]
    likely = [label for label in fields if not is_identifier(label)] or fields
    if len(likely) == 1:
        return likely[0]
    if not fields:
        raise InputError(f"The polygons of {origin} have no field to use as a covariate. Add one.")
    raise InputError(
        f"The polygons of {origin} have the fields {listed(fields)}. Name the one to use after "
        f"the file and a colon, as in FILE:{likely[0]}, or give only that field."
    )


def _has_words(column: pd.Series, nodata: NoData) -> bool:
    """Map units such as "7", "8" and "8a" are classes, though most are numbers."""
    labels = pd.Series(labels_of(column, nodata).categories, dtype=object)
    return column.dtype.kind == "O" and bool(read_numbers(labels, ".").unreadable.any())


def _with_nulls(cells: Any) -> list[Any]:
    return [None if pd.isna(cell) else cell for cell in cells]
