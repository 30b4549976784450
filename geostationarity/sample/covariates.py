"""Look up the covariates of a trend, in columns or in rasters."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from geostationarity.core.arrays import Bools, Floats
from geostationarity.core.errors import InputError, Notes
from geostationarity.geo.plane import Plane
from geostationarity.sample.values import NoData, read_values

# A column and its raster disagree when their usual gap is this share of the column's spread.
_DISAGREEMENT = 0.5


class Surface(Protocol):
    """A covariate that is known everywhere, such as an elevation raster."""

    @property
    def name(self) -> str: ...

    def sample(self, xy: Floats, crs: Any) -> Floats:
        """The values at ``xy``, which are in ``crs``; NaN where there is none."""


@dataclass(frozen=True)
class Covariate:
    """Where a covariate comes from: the column if there is one, else the raster."""

    name: str
    column: Hashable | None
    raster: Surface | None

    def at_rows(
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
        values = np.full(len(table), np.nan)
        values[rows] = self._sampled(row_xy[rows], plane)
        return values

    def check_raster(self, values: Floats, xy: Floats, plane: Plane, notes: Notes) -> None:
        """Check that the raster covers the points, and agrees with the column if there is one."""
        if self.raster is None or len(xy) == 0:
            return
        sampled = values if self.column is None else self._sampled(xy, plane)
        if np.isnan(sampled).all():
            raise InputError(
                f"The raster of {self.name!r} has no value at any of the {len(xy):,} points. "
                "Check that it covers them, and that both have the right CRS."
            )
        both = np.isfinite(sampled) & np.isfinite(values)
        if self.column is None or not both.any():
            return
        notes.add(f"{self.name!r} comes from its column at the points, and its raster elsewhere.")
        gap = np.median(np.abs(sampled - values)[both])
        if gap > _DISAGREEMENT * values[both].std():
            notes.warn(
                f"The column and the raster of {self.name!r} usually differ by {gap:.3g}. "
                "Check that they hold the same quantity in the same unit."
            )

    def _sampled(self, xy: Floats, plane: Plane) -> Floats:
        assert self.raster is not None
        return self.raster.sample(plane.unproject(xy), plane.crs)
