"""Predict the cells of one block of a map."""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from rasterio.windows import Window

from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.errors import InputError
from geostationarity.core.threshold import chance_name, is_lower
from geostationarity.engine.space.neighbours import Nearest
from geostationarity.geo.area import StudyArea
from geostationarity.geo.grid import Grid
from geostationarity.geo.plane import Plane
from geostationarity.methods.series.slices import EachSlice
from geostationarity.methods.series.sums import Mapped
from geostationarity.sample.composition import whole_scale
from geostationarity.sample.covariates import Surface
from geostationarity.tools.common.extrapolation import unseen_covariates
from geostationarity.tools.common.places import covariates_at

_BANDS = ("prediction", "std", "lower", "upper")
# A cell counts as measured if a point lies within this share of the map's width of its centre.
_SAME_PLACE = 1e-6


@dataclass(frozen=True, eq=False)
class Composition:
    """Maps whose expected values add to a ``total``."""

    total: float
    parts: tuple["CellPredictor", ...]

    def scale(self, grid: Grid, window: Window) -> Floats:
        """1 in the cells that some part does not cover."""
        sums = np.sum([replace(part, grid=grid)(window)[0][-1] for part in self.parts], axis=0)
        return whole_scale(self.total, sums).ravel()


@dataclass(frozen=True, eq=False)
class CellPredictor:
    """All that a worker needs to compute a block."""

    kriger: Mapped
    grid: Grid
    plane: Plane
    area: StudyArea | None
    surfaces: tuple[Surface, ...]
    threshold: float | None
    measured: tuple[Nearest, Floats] | None
    dtype: str
    within: tuple[Nearest, float] | None = None  # the points, and how far from them the map goes
    composition: Composition | None = None

    @property
    def bands(self) -> tuple[str, ...]:
        return (
            *_BANDS,
            *(() if self.threshold is None else (chance_name(self.threshold),)),
            "expected",
        )

    @property
    def layers(self) -> tuple[int, ...]:
        """The axes that a band has before its rows and columns: none, or the slices of a series."""
        return (len(self.kriger.times),) if isinstance(self.kriger, EachSlice) else ()

    @property
    def is_binary(self) -> bool:
        """Whether the data take two values, so that a map of the median would show only those."""
        return self.kriger.whole.transform.domain.is_binary

    @property
    def is_chance(self) -> bool:
        """Whether ``expected`` is the chance of a 1."""
        return self.kriger.whole.transform.domain.is_zero_or_one

    def select(self, xy: Floats) -> tuple[Ints, Ints, Floats]:
        """The cells to predict, and the measured ones that are kept, with their values."""
        cells = np.flatnonzero(
            np.isfinite(xy[:, 0]) if self.area is None else self.area.contains(xy)
        )
        if self.within is not None:
            points, distance = self.within
            cells = cells[np.isfinite(points.query(xy[cells], radius=distance)[0])]
        if self.measured is None:
            return cells, cells[:0], np.zeros(0)
        tree, values = self.measured
        sites = tree.query(xy[cells], radius=_SAME_PLACE * self.plane.span)[1]
        found = sites < tree.n
        return cells[~found], cells[found], values[sites[found]]

    def __call__(self, window: Window) -> tuple[Floats, int, Ints]:
        """The block, and the numbers of its cells with any covariate missing, and each unseen."""
        xy = self.grid.in_plane(self.plane, window)
        wanted, kept, found = self.select(xy)
        block = np.full((len(self.bands), *self.layers, len(xy)), np.nan)
        beyond = np.less if is_lower(self.threshold) else np.greater
        exceeds = [] if self.threshold is None else [beyond(found, self.threshold)]
        if len(kept):
            block[:, kept] = [found, np.zeros_like(found), found, found, *exceeds, found]
        covariates = covariates_at(self.surfaces, self.plane, xy[wanted])
        predicted = self.kriger.predict(xy[wanted], covariates).columns(self.threshold)
        block[..., wanted] = list(predicted.values())
        if self.composition is not None:
            block[-1] *= self.composition.scale(self.grid, window)
        lacking = int(np.isnan(covariates).any(axis=1).sum())
        unseen = unseen_covariates(self.kriger, covariates).sum(axis=0)
        cells = block.astype(self.dtype).reshape(*block.shape[:-1], window.height, window.width)
        return cells, lacking, unseen


def check_max_distance(distance: object) -> None:
    if distance is not None and not (isinstance(distance, Real) and float(distance) > 0):
        raise InputError(f"Cannot use {distance!r} as the greatest distance. Give one above 0.")
