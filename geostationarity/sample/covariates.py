"""Look up the covariates of a trend, in columns, rasters or polygons."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.core.remedies import setting
from geostationarity.geo.plane import Plane
from geostationarity.sample.classes import (
    UNSEEN,
    Labels,
    Levels,
    codes_of,
    holds_classes,
    labels_of,
    levels_of,
)
from geostationarity.sample.columns import listed, spread_out
from geostationarity.sample.values import NoData, read_values

# A column and its raster disagree when their usual gap is this share of the column's spread.
_DISAGREEMENT = 0.5
# Classes in a column and on a map are the same classes if they agree at this share of the points.
_AGREEMENT = 0.5
# Whole numbers with no more distinct values than this may be codes,
_FEW_CODES = 20
# if each has this many rows on average.
_ROWS_PER_CODE = 5
# Heights and indices are also stored with a palette or a histogram, but take more values.
_MOST_UNNAMED_CLASSES = 40


class Surface(Protocol):
    """A covariate that is known everywhere, such as an elevation raster or a soil map."""

    @property
    def name(self) -> str: ...

    @property
    def has_classes(self) -> bool:
        """Whether its file says that it holds classes."""

    def sample(self, xy: Floats, crs: Any) -> Floats:
        """The values at ``xy``, which are in ``crs``; NaN where there is none."""

    def labels(self, xy: Floats, crs: Any) -> Labels:
        """What the cell or the polygon at each of ``xy`` holds, as text."""

    def describe(self) -> dict[str, Any]:
        """Data that JSON can hold, from which `io.read.surfaces.rebuild_surface` makes it again."""


@dataclass(frozen=True)
class ClassSurface:
    """A map of classes, which gives their codes among a sample's ``levels``, or `UNSEEN`."""

    source: Surface
    levels: Levels
    has_classes = True

    @property
    def name(self) -> str:
        return self.source.name

    def sample(self, xy: Floats, crs: Any) -> Floats:
        return codes_of(self.labels(xy, crs), self.levels)

    def labels(self, xy: Floats, crs: Any) -> Labels:
        return self.source.labels(xy, crs)

    def describe(self) -> dict[str, Any]:
        return {**self.source.describe(), "levels": list(self.levels)}


@dataclass(frozen=True)
class Covariate:
    """Where a covariate comes from: the column if there is one, else the surface."""

    name: str
    column: Hashable | None
    surface: Surface | None
    is_class: bool = False
    is_coordinate: bool = False

    def settled(
        self, table: pd.DataFrame, row_xy: Floats, rows: Bools, plane: Plane, notes: Notes
    ) -> "Covariate":
        """With ``is_class`` decided, and without a column that names other classes than the map."""
        if self.is_coordinate:
            return self
        tried = np.flatnonzero(rows)[spread_out(int(rows.sum()))]
        column = None if self.column is None else table[self.column].iloc[tried]
        is_class = self.is_class or (column is not None and holds_classes(column))
        if self.surface is None:
            if not is_class and column is not None and column.dtype.kind in "iuf":
                self._hint_at_classes(pd.Categorical(column), notes)
            return replace(self, is_class=is_class)
        mapped = self.surface.labels(plane.unproject(row_xy[tried]), plane.crs)
        if not is_class and self.surface.has_classes:
            is_class = self._are_classes(mapped, notes)
        elif not is_class:
            self._hint_at_classes(mapped, notes)
        keeps_column = column is None or not is_class or self._agree(column, mapped, notes)
        return replace(self, is_class=is_class, column=self.column if keeps_column else None)

    def numbers(
        self,
        table: pd.DataFrame,
        row_xy: Floats,
        rows: Bools,
        plane: Plane,
        nodata: NoData,
        notes: Notes,
    ) -> Floats:
        """The value at each of ``rows``; NaN at the other rows, and where it is missing."""
        if self.column is not None:
            mark = table.attrs.get("decimal_mark")
            values = read_values(table[self.column], rows, nodata, mark, notes)
            return np.where(rows, values, np.nan)
        assert self.surface is not None
        values = np.full(len(table), np.nan)
        values[rows] = self.surface.sample(plane.unproject(row_xy[rows]), plane.crs)
        return values

    def labels(
        self, table: pd.DataFrame, row_xy: Floats, rows: Bools, plane: Plane, nodata: NoData
    ) -> Labels:
        """The class of each of ``rows``; missing at the other rows."""
        if self.column is not None:
            found = labels_of(table[self.column][rows], nodata)
        else:
            assert self.surface is not None
            found = self.surface.labels(plane.unproject(row_xy[rows]), plane.crs)
        codes = np.full(len(table), -1, dtype=found.codes.dtype)
        codes[rows] = found.codes
        return pd.Categorical.from_codes(codes, found.categories)

    def check_surface(self, values: Floats, xy: Floats, plane: Plane, notes: Notes) -> None:
        """Check that the surface covers the points, and agrees with the column if there is one."""
        if self.surface is None or len(xy) == 0:
            return
        sampled = values
        if self.column is not None and not self.is_class:
            tried = spread_out(len(xy))
            values, sampled = (
                values[tried],
                self.surface.sample(plane.unproject(xy[tried]), plane.crs),
            )
        if np.isnan(sampled).all():
            raise InputError(
                f"The map of {self.name!r} has no value at any of the {len(xy):,} points. "
                "Check that it covers them, and that both have the right CRS."
            )
        both = np.isfinite(sampled) & np.isfinite(values)
        if self.column is None or not both.any():
            return
        notes.add(f"{self.name!r} comes from its column at the points, and its map elsewhere.")
        gap = np.median(np.abs(sampled - values)[both])
        if gap > _DISAGREEMENT * values[both].std():
            notes.warn(
                f"The column and the map of {self.name!r} usually differ by {gap:.3g}. "
                "Check that they hold the same quantity in the same unit."
            )

    def _are_classes(self, mapped: Labels, notes: Notes) -> bool:
        levels = levels_of(mapped)
        if len(levels) <= _MOST_UNNAMED_CLASSES or holds_classes(pd.Series(levels, dtype=object)):
            return True
        notes.warn(
            f"The raster of {self.name!r} has a colour or attribute table, but with "
            f"{len(levels):,} different values at the points it was used as an amount. If they "
            f"are class codes, give {setting('classes', self.name)}."
        )
        return False

    def _hint_at_classes(self, found: Labels, notes: Notes) -> None:
        found = found.remove_unused_categories()
        count = len(found.categories)
        if not 2 < count <= min(_FEW_CODES, len(found) / _ROWS_PER_CODE):
            return
        numbers = np.sort(pd.to_numeric(found.categories, errors="coerce").to_numpy(dtype=float))
        if (numbers == np.round(numbers)).all():
            notes.warn(
                f"Covariate {self.name!r} takes only {count} whole numbers, from {numbers[0]:g} to "
                f"{numbers[-1]:g}, and was used as an amount. If they are class codes, give "
                f"{setting('classes', self.name)}."
            )

    def _agree(self, column: pd.Series, mapped: Labels, notes: Notes) -> bool:
        levels = levels_of(mapped)
        own, theirs = codes_of(labels_of(column, None), levels), codes_of(mapped, levels)
        both = np.isfinite(own) & np.isfinite(theirs)
        if both.any() and np.mean(own[both] == theirs[both]) >= _AGREEMENT:
            if differing := int(np.count_nonzero(own[both] != theirs[both])):
                notes.add(
                    f"The column and the map of {self.name!r} differ at "
                    f"{counted(differing, 'point')} of {both.sum():,} compared."
                )
            return True
        if both.any():
            how = "names other classes than" if (own[both] == UNSEEN).all() else "disagrees with"
            notes.warn(
                f"Column {str(self.column)!r} {how} the map of {self.name!r} "
                f"({listed(levels[:3])}), so the map was used at the points too."
            )
        return False
