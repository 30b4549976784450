"""A map of predictions that is computed block by block, so that memory does not grow with it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from affine import Affine
from pyproj import CRS
from rasterio.windows import Window
from scipy.spatial import KDTree

from geostationarity.core import palette
from geostationarity.core.arrays import Floats
from geostationarity.core.errors import InputError, Notes, check_choice, counted
from geostationarity.core.limits import MAX_OUTPUT_CELLS
from geostationarity.core.parallel import Runner
from geostationarity.geo.area import StudyArea
from geostationarity.geo.grid import Grid
from geostationarity.geo.plane import Plane
from geostationarity.io.paths import PathLike
from geostationarity.io.styles.raster_styles import ContinuousRaster
from geostationarity.io.write.geotiff import write_geotiff
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.sample.covariates import Surface
from geostationarity.sample.sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BANDS = ("prediction", "std", "lower", "upper")
# A grid up to this size is kept once computed; a larger one is drawn from a coarser copy.
_MAX_KEPT_CELLS = 500_000
# A cell counts as measured if a point lies within this share of the map's width of its centre.
_SAME_PLACE = 1e-6
# A prediction beyond the measured values by this share of their span is an extrapolation.
_FAR_OUTSIDE = 0.5


@dataclass(frozen=True, eq=False)
class _Painter:
    """All that a worker needs to compute a block."""

    kriger: RegionalKriger
    grid: Grid
    plane: Plane
    area: StudyArea | None
    surfaces: tuple[Surface, ...]
    threshold: float | None
    measured: tuple[KDTree, Floats] | None

    @property
    def bands(self) -> tuple[str, ...]:
        return _BANDS if self.threshold is None else (*_BANDS, "exceedance")

    def __call__(self, window: Window) -> tuple[Floats, int]:
        """The block, and how many of its cells lack a covariate."""
        xy = self.grid.in_plane(self.plane, window)
        wanted = np.isfinite(xy[:, 0]) if self.area is None else self.area.contains(xy)
        block = np.full((len(self.bands), len(xy)), np.nan)
        if self.measured is not None:
            tree, values = self.measured
            tolerance = _SAME_PLACE * self.plane.span
            sites = tree.query(xy[wanted], distance_upper_bound=tolerance)[1]
            cells, found = np.flatnonzero(wanted)[sites < tree.n], values[sites[sites < tree.n]]
            columns = [found, np.zeros_like(found), found, found]
            block[:, cells] = (
                columns if self.threshold is None else [*columns, found > self.threshold]
            )
            wanted[cells] = False
        covariates = np.empty((int(wanted.sum()), len(self.surfaces)))
        for index, surface in enumerate(self.surfaces):
            places = self.plane.unproject(xy[wanted])
            covariates[:, index] = surface.sample(places, self.plane.crs)
        predicted = self.kriger.predict(xy[wanted], covariates).columns(self.threshold)
        block[:, wanted] = list(predicted.values())
        lacking = int(np.isnan(covariates).any(axis=1).sum())
        return block.astype(np.float32).reshape(-1, window.height, window.width), lacking


@dataclass(frozen=True, eq=False, repr=False)
class KrigedGrid:
    """The result of `KrigingModel.grid`. ``shape`` and ``transform`` are as in rasterio."""

    column: str
    bands: tuple[str, ...]
    shape: tuple[int, int]
    transform: Affine
    crs: CRS | None
    _sample: Sample
    _painter: _Painter
    _runner: Runner
    _kept: list[tuple[Window, Floats]] = field(default_factory=list)
    _notes: Notes = field(default_factory=Notes)

    def __repr__(self) -> str:
        height, width = self.shape
        return f"<KrigedGrid of {self.column!r}: {width:,} × {height:,} cells, bands {self.bands}>"

    @property
    def notes(self) -> tuple[str, ...]:
        """What was met while computing the cells."""
        return tuple(self._notes)

    def read(self, band: str = "prediction") -> Floats:
        """One band as an array, north up, with NaN for nodata."""
        check_choice("band", band, self.bands)
        values = np.empty(self.shape, dtype=np.float32)
        for window, block in self._blocks():
            values[window.toslices()] = block[self.bands.index(band)]
        return values

    def to_file(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a GeoTIFF with named bands, and a QGIS style beside it."""
        grid, style = self._painter.grid, ContinuousRaster()
        write_geotiff(path, grid, self.bands, self._blocks(), style=style, overwrite=overwrite)

    def plot(self, ax: "Axes | None" = None, *, band: str = "prediction") -> "Axes":
        """Draw one band."""
        from geostationarity.drawing.surfaces import draw_surface

        shown = self._coarse()
        ramp = palette.UNCERTAINTY_RAMP if band == "std" else palette.VALUE_RAMP
        values, label = shown.read(band), f"{self.column}: {band}"
        if band == "exceedance":
            label = f"Probability that {self.column} exceeds {self._painter.threshold:g}"
        return draw_surface(self._sample, shown._painter.grid, values, label, ramp, ax)

    def _coarse(self) -> "KrigedGrid":
        grid = self._painter.grid
        step = int(np.ceil(np.sqrt(grid.width * grid.height / _MAX_KEPT_CELLS)))
        if step == 1:
            return self
        height, width = -(-grid.height // step), -(-grid.width // step)
        painter = replace(self._painter, grid=grid.resampled(width, height))
        return replace(self, shape=(height, width), _painter=painter, _kept=[], _notes=Notes())

    def _blocks(self) -> Iterator[tuple[Window, Floats]]:
        if self._kept:
            yield from self._kept
            return
        windows = self._painter.grid.windows()
        keep = self.shape[0] * self.shape[1] <= _MAX_KEPT_CELLS
        blocks, lacking, far, empty = [], 0, 0, True
        computed = self._runner.map("Predicting", self._painter, windows)
        for window, (block, without_covariate) in zip(windows, computed, strict=True):
            lacking += without_covariate
            far += count_far(block[0], self._sample)
            empty = empty and bool(np.isnan(block[0]).all())
            if keep:
                blocks.append((window, block))
            yield window, block
        if empty:
            raise InputError(
                "No cell of the grid can be predicted. Use a finer resolution, and check that "
                "the grid and any covariate rasters overlap the boundary."
            )
        if lacking:
            self._notes.warn(f"{lacking:,} cells have no prediction: a covariate is missing there.")
        warn_of_far(far, "cell", self._sample, self._notes)
        self._kept.extend(blocks)


def count_far(predictions: Floats, sample: Sample) -> int:
    low, high = sample.values.min(), sample.values.max()
    margin = _FAR_OUTSIDE * (high - low)
    return int(np.count_nonzero((predictions < low - margin) | (predictions > high + margin)))


def warn_of_far(count: int, noun: str, sample: Sample, notes: Notes) -> None:
    if count:
        remedy = "Check the covariates" if sample.covariate_names else "Keep to the sampled area"
        notes.warn(
            f"For {counted(count, noun)}, the prediction lies far outside the measured values "
            f"({sample.values.min():.4g} to {sample.values.max():.4g}). {remedy}."
        )


def make_grid(
    sample: Sample,
    kriger: RegionalKriger,
    grid: Grid,
    area: StudyArea | None,
    threshold: float | None,
    keep_measured: bool,
    runner: Runner,
) -> KrigedGrid:
    surfaces = tuple(raster for raster in sample.covariate_rasters if raster is not None)
    measured = (KDTree(sample.xy), sample.values) if keep_measured else None
    painter = _Painter(kriger, grid, sample.plane, area, surfaces, threshold, measured)
    shape = (grid.height, grid.width)
    return KrigedGrid(
        sample.column, painter.bands, shape, grid.transform, grid.crs, sample, painter, runner
    )


def check_copied_grid(grid: Grid, sample: Sample) -> None:
    """Refuse another raster's grid if it is too large or cannot be laid over the points."""
    if grid.width * grid.height > MAX_OUTPUT_CELLS:
        raise InputError(
            f"The raster to copy has {grid.width:,} × {grid.height:,} cells, and the limit is "
            f"{MAX_OUTPUT_CELLS:,}. Clip it, or give a resolution instead."
        )
    if sample.plane.crs is None and grid.crs is not None:
        raise InputError("The raster to copy has a CRS, but the points have none. Give --crs.")
    size = 32
    xy = grid.resampled(size, size).in_plane(sample.plane)
    xy = xy[np.isfinite(xy[:, 0])]
    reach = sample.plane.span + (np.ptp(xy, axis=0).max() / size if len(xy) else 0)
    if not (np.hypot(*(xy - sample.xy.mean(axis=0)).T) <= 2 * reach).any():
        raise InputError("The raster to copy lies far from every point. Check the CRS of both.")
