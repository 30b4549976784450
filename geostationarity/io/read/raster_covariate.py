"""Sample a raster at any locations, reading only the tiles that they fall in."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS
from rasterio.io import DatasetReader
from rasterio.windows import Window

from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError, Notes
from geostationarity.geo.crs import convert
from geostationarity.io.declared_crs import note_assumed_crs, parse_crs
from geostationarity.io.paths import PathLike, local_path, locate
from geostationarity.io.read.raster_classes import ClassNames, ClassRanges, read_classes
from geostationarity.io.read.raster_damage import check_cells_are_whole
from geostationarity.io.read.rasters import choose_band, open_raster, raster_crs, read_band
from geostationarity.sample.classes import Labels
from geostationarity.sample.columns import cell_text
from geostationarity.sample.values import NoData, nodata_list

# Cells along the side of one read: the usual block of a tiled GeoTIFF.
_TILE = 256
# In cells. A point on the raster's edge must not fall off it by the rounding of a projection.
_EDGE_TOLERANCE = 1e-3


@dataclass(frozen=True)
class RasterCovariate:
    """One band of a raster. It keeps no file open, so threads and processes can share it.

    ``assumed_crs`` is used if the file declares none. ``class_names`` is None unless the band has
    a colour or attribute table. ``class_ranges`` are the classes that hold more than one value.
    """

    path: PathLike
    name: str
    nodata: NoData = None
    assumed_crs: CRS | None = None
    band: int = 1
    class_names: ClassNames | None = None
    class_ranges: ClassRanges = ()

    @classmethod
    def checked(
        cls, path: PathLike, name: str | None, nodata: NoData, crs: CRS | None, notes: Notes
    ) -> "RasterCovariate":
        """Open the raster once to note what is assumed of it. ``crs`` is that of the points."""
        source = locate(path)
        file, part = source.file, source.part or source.field
        with open_raster(file) as dataset:
            if dataset.transform.is_identity:
                raise InputError(
                    f"{file.name!r} is not georeferenced, so it cannot be a covariate. "
                    "Give a raster with a position and a cell size."
                )
            check_cells_are_whole(dataset, file)
            band = choose_band(dataset, part, file, notes)
            names, ranges = read_classes(dataset, band, file)
            own = raster_crs(dataset, None, file, notes)
        note_assumed_crs(own, crs, repr(file.name), notes)
        name = name or (file.stem if part is None else f"{file.stem}_{part}")
        return cls(file, name, nodata, crs, band, names, ranges)

    @classmethod
    def rebuilt(cls, description: dict[str, Any]) -> "RasterCovariate":
        file, names = local_path(description["path"]), description["class_names"]
        with open_raster(file) as dataset:
            band = choose_band(dataset, description["band"], file, Notes())
        names = None if names is None else tuple((code, name) for code, name in names)
        crs = parse_crs(description["crs"])
        saved = description.get("class_ranges", ())
        ranges = tuple((float(low), float(high), name) for low, high, name in saved)
        return cls(file, description["name"], description["nodata"], crs, band, names, ranges)

    def describe(self) -> dict[str, Any]:
        names = self.class_names
        return {
            "kind": "raster",
            "name": self.name,
            "path": os.fspath(self.path),
            "band": self.band,
            "nodata": [str(code) for code in nodata_list(self.nodata)],
            "crs": None if self.assumed_crs is None else self.assumed_crs.to_wkt(),
            "class_names": None if names is None else [list(pair) for pair in names],
        } | ({"class_ranges": list(map(list, self.class_ranges))} if self.class_ranges else {})

    @property
    def has_classes(self) -> bool:
        return self.class_names is not None

    def sample(self, xy: Floats, crs: Any) -> Floats:
        """Bilinear values at ``xy``: NaN outside the raster and in its nodata cells."""
        return self._sample(xy, crs, _bilinear)

    def labels(self, xy: Floats, crs: Any) -> Labels:
        """The name, or else the number, of the class in the cell that each of ``xy`` lies in."""
        codes, values = pd.factorize(self._sample(xy, crs, _nearest))
        names = dict(self.class_names or ())
        texts = np.array([names.get(value, cell_text(value)) for value in values], dtype=object)
        for low, high, name in reversed(self.class_ranges):  # the first that fits, as in GDAL
            texts[(low <= values) & (values <= high)] = name
        merged, texts = pd.factorize(texts)
        return pd.Categorical.from_codes(
            np.append(merged, -1)[codes], pd.Index(texts, dtype=object)
        )

    def _sample(self, xy: Floats, crs: Any, pick: Callable[[Floats, Floats], Floats]) -> Floats:
        values = np.full(len(xy), np.nan)
        with open_raster(Path(self.path)) as dataset:
            cells = self._cell_positions(dataset, xy, crs)
            size = np.array([dataset.width, dataset.height])
            within = (cells >= -_EDGE_TOLERANCE) & (cells <= size + _EDGE_TOLERANCE)
            inside = np.flatnonzero(within.all(axis=1))
            if len(inside) == 0:
                return values
            from_centres = np.clip(cells[inside] - 0.5, 0, size - 1)
            tiles = (from_centres // _TILE).astype(np.int64) @ [1, dataset.width]
            order = np.argsort(tiles, kind="stable")
            for group in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
                values[inside[group]] = pick(*self._tile(dataset, from_centres[group]))
        return values

    def _cell_positions(self, dataset: DatasetReader, xy: Floats, crs: Any) -> Floats:
        """Columns and rows, as fractions, from the raster's corner."""
        own = raster_crs(dataset, None, Path(self.path), Notes()) or self.assumed_crs
        xy = np.array(xy, dtype=float).reshape(-1, 2)
        if own is not None and crs is not None and not own.equals(crs, ignore_axis_order=True):
            xy = convert(xy, CRS.from_user_input(crs), own)
        x, y = np.where(np.isfinite(xy).all(axis=1), xy.T, np.nan)
        if own is not None and own.is_geographic:
            middle = (dataset.bounds.left + dataset.bounds.right) / 2
            x = x - 360 * np.round((x - middle) / 360)
        a, b, c, d, e, f = (~dataset.transform)[:6]
        return np.column_stack([a * x + b * y + c, d * x + e * y + f])

    def _tile(self, dataset: DatasetReader, positions: Floats) -> tuple[Floats, Floats]:
        """The tile that holds ``positions``, and those from its own corner."""
        # The whole tile is read, so that a missing-value code has other values to stand out from.
        first = (positions[0] // _TILE).astype(int) * _TILE
        stop = np.minimum(first + _TILE + 1, [dataset.width, dataset.height])
        window = Window(*first.tolist(), *(stop - first).tolist())
        return read_band(dataset, self.band, self.nodata, window), positions - first


def _nearest(block: Floats, positions: Floats) -> Floats:
    """A position on the border of two cells gets the later, as in GDAL, however it is rounded."""
    column, row = (positions + 0.5 + _EDGE_TOLERANCE).astype(int).T
    return block[row, column]


def _bilinear(block: Floats, positions: Floats) -> Floats:
    """Weigh the four cells around each position, sharing out the weight of nodata cells."""
    block = np.pad(block, ((0, 1), (0, 1)), mode="edge")
    column, row = positions.astype(int).T
    across, down = (positions % 1).T
    corners = np.array([block[row + i, column + j] for i in (0, 1) for j in (0, 1)])
    weights = np.array([v * h for v in (1 - down, down) for h in (1 - across, across)])
    valid = np.isfinite(corners)
    # The heaviest corner is the cell that the position lies in.
    in_valid_cell = np.where(valid, weights, 0).max(axis=0) >= weights.max(axis=0) - 1e-9
    total = np.where(in_valid_cell, (weights * valid).sum(axis=0), np.nan)
    return (weights * np.where(valid, corners, 0)).sum(axis=0) / total
