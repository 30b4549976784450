"""The cells of a map, computed block by block, so that memory does not grow with it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from tempfile import TemporaryFile

import numpy as np
from rasterio.windows import Window

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.core.colour_range import ColourRange
from geostationarity.core.errors import InputError, Notes, check_choice
from geostationarity.core.parallel import Runner
from geostationarity.core.readings import BELOW
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.geo.area import StudyArea
from geostationarity.geo.grid import Grid
from geostationarity.methods.series.slices import Slices
from geostationarity.methods.series.sums import Mapped, SumOfSlices
from geostationarity.sample.precision import raster_dtype
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.extrapolation import count_far, warn_of_extrapolation
from geostationarity.tools.common.map_style import MapStyle
from geostationarity.tools.common.places import warn_of_empty_cells
from geostationarity.tools.grids.cell_predictor import CellPredictor, check_max_distance

NO_CELL = (
    "No cell of the grid can be predicted. Use a finer resolution, and check that the grid and any "
    "covariate rasters overlap the boundary."
)
# A grid up to this size is kept once computed; a larger one is drawn from a coarser copy.
_MAX_KEPT_CELLS = 500_000
# A block is one tile of a GeoTIFF, or a part of one if it takes many slices.
_SIDES, _VALUES_PER_TASK = (256, 128, 64, 32, 16), 1_000_000

Colours = tuple[ColourRange, tuple[str, ...]]


@dataclass(frozen=True, eq=False)
class Cells:
    sample: Sample
    predictor: CellPredictor
    runner: Runner
    kept: list[tuple[Window, Floats]] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    colours: Colours | None = None  # by default they suit the map

    @classmethod
    def of(
        cls,
        sample: Sample,
        kriger: Mapped,
        grid: Grid,
        area: StudyArea | None,
        threshold: float | None,
        max_distance: float | None,
        keep_measured: bool,
        runner: Runner,
    ) -> "Cells":
        surfaces = tuple(raster for raster in sample.covariate_rasters if raster is not None)
        measured = (Nearest(sample.xy), sample.values) if keep_measured else None
        dtype = raster_dtype(sample.xy, sample.values)
        check_max_distance(max_distance)
        within = None if max_distance is None else (Nearest(sample.xy), float(max_distance))
        predictor = CellPredictor(
            kriger, grid, sample.plane, area, surfaces, threshold, measured, dtype, within
        )
        return cls(sample, predictor, runner)

    @property
    def shape(self) -> tuple[int, int]:
        return self.predictor.grid.height, self.predictor.grid.width

    @property
    def main_band(self) -> str:
        """A map of the median of two values would show only those."""
        return "expected" if self.predictor.is_binary else "prediction"

    @property
    def limit(self) -> float | None:
        """The threshold, if the main band has a line at it."""
        return None if self.predictor.is_binary else self.predictor.threshold

    @property
    def detection_limit(self) -> float | None:
        """The lowest one. Below it, a map has no levels to show."""
        readings = self.sample.readings
        limits = readings.value[readings.side == BELOW]
        kriger = self.predictor.kriger
        is_level = not isinstance(kriger, SumOfSlices) or kriger.is_level
        return float(limits.min()) if len(limits) and is_level else None

    def read(self, band: str) -> Floats:
        check_choice("band", band, self.predictor.bands)
        values = np.empty((*self.predictor.layers, *self.shape), dtype=self.predictor.dtype)
        for window, block in self.blocks(keep=True):
            values[(..., *window.toslices())] = block[self.predictor.bands.index(band)]
        return values

    def colours_of(self, band: str, style: MapStyle) -> Colours:
        values = self.read(band).ravel()
        values = values[:: len(values) // (2 * _MAX_KEPT_CELLS) | 1]
        if band in palette.BAND_RAMPS:
            return ColourRange.suiting(values), palette.BAND_RAMPS[band]
        if self.predictor.is_chance and band == self.main_band:
            return ColourRange(0.0, 1.0), palette.CHANCE_RAMP
        span = ColourRange.suiting(values, self.limit, style.levels, self.detection_limit)
        return span, style.colours

    def coarse(self) -> "Cells":
        """These cells if they are few enough to draw, else larger ones."""
        height, width = self.shape
        if height * width <= _MAX_KEPT_CELLS:
            return self
        # Well under the limit, so that the copy is kept though its sides are rounded up.
        step = int(np.ceil(np.sqrt(2 * width * height / _MAX_KEPT_CELLS)))
        grid = self.predictor.grid.resampled(-(-width // step), -(-height // step))
        return Cells(self.sample, replace(self.predictor, grid=grid), self.runner)

    def blocks(self, *, keep: bool = False) -> Iterator[tuple[Window, Floats]]:
        """If asked to ``keep`` them, those of a large map wait on disk."""
        if self.kept:
            yield from self.kept
            return
        predictor, layers = self.predictor, math.prod(self.predictor.layers)
        slices = len(predictor.kriger.times) if isinstance(predictor.kriger, Slices) else 1
        side = next((side for side in _SIDES if side**2 * slices <= _VALUES_PER_TASK), _SIDES[-1])
        windows = predictor.grid.windows(side)
        is_small, store = layers * math.prod(self.shape) <= _MAX_KEPT_CELLS, None
        if keep and not is_small:
            with TemporaryFile() as file:
                shape = (len(predictor.bands), *predictor.layers, *self.shape)
                store = np.memmap(file, predictor.dtype, "w+", shape=shape)
        blocks, lacking, far, empty = [], 0, 0, True
        unseen = np.zeros(len(predictor.surfaces), dtype=int)
        computed = self.runner.map("Predicting", predictor, windows)
        for window, (block, without_covariate, new) in zip(windows, computed, strict=True):
            lacking += without_covariate
            unseen += new
            far += count_far(block[0], self.sample)
            empty = empty and bool(np.isnan(block[0]).all())
            if store is not None:
                store[(..., *window.toslices())] = block
                blocks.append((window, store[(..., *window.toslices())]))
            elif is_small:
                blocks.append((window, block))
            yield window, block
        if empty:
            raise InputError(NO_CELL)
        warn_of_empty_cells(lacking, self.sample, self.notes)
        warn_of_extrapolation(unseen, "cell", self.sample, self.notes, far)
        self.kept.extend(blocks)
