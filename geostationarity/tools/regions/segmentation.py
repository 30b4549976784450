"""Where does the map change?"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from rasterio.windows import Window

from geostationarity.core.arrays import Ints
from geostationarity.core.choices import CLOSE_CALL
from geostationarity.core.errors import Notes, check_count
from geostationarity.core.limits import MAX_REGIONS
from geostationarity.core.notes import Code
from geostationarity.core.parallel import one_blas_thread
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.geo.grid import Grid
from geostationarity.geo.voronoi import region_shapes
from geostationarity.io.paths import PathLike
from geostationarity.io.styles import layer_styles
from geostationarity.io.styles.raster_styles import RegionsRaster
from geostationarity.io.write.attributes import with_index_as_columns
from geostationarity.io.write.destination import wants_layers
from geostationarity.io.write.geopackage import Layer
from geostationarity.io.write.geotiff import write_geotiff
from geostationarity.io.write.vector_files import write_layers
from geostationarity.methods.kriging.layout import SeedLayout
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.methods.regions.finding import find_regions
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.options import Options
from geostationarity.tools.common.results import Result
from geostationarity.tools.common.study import Study
from geostationarity.tools.regions.region_table import contrast, region_table
from geostationarity.tools.regions.roughness_map import (
    RoughnessMap,
    change_sentences,
    map_roughness,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A split that beats one region by less than this may not survive another sample.
_CLEAR_SPLIT = 8.0


@dataclass(frozen=True, eq=False)
class RegionWorkings:
    """``fit`` is of the whole map, and ``models`` follow the labels of ``layout``."""

    study: Study
    fit: GaussianProcess
    layout: SeedLayout
    models: list[Model]


@documented
@dataclass(frozen=True, eq=False, repr=False)
class Segmentation(Result):
    """The result of `segment`.

    Attributes
    ----------
    method : str
        The method that was used.
    n_regions : int
        The number of regions.
    borders : str or None
        "straight" or "curved"; None if there is one region.
    regions : GeoDataFrame
        A row for each region, numbered from 1 and from west to east, with its fitted model.
    labels : Series
        Each point's region, on the index of the points. Skipped rows have none.
    firmness : Series
        The share of bootstrap segmentations that agree with each point's label.
    change : str or None
        "regions" or "gradual", whichever describes the change of roughness better. None if no
        change was found, or if one region was asked for.
    roughness : RoughnessMap
        The local roughness as a smooth map, and whether it follows a covariate.
    criteria : Series
        The criterion for each number of regions tried; the lowest is best.
    points : GeoDataFrame
        Your points, on their index, with ``region``, ``firmness``, ``local_roughness`` and
        ``outlier``.
    {shared}
    """

    column: str
    n_points: int
    method: str
    n_regions: int
    borders: str | None
    regions: GeoDataFrame
    labels: pd.Series
    firmness: pd.Series
    change: str | None
    roughness: RoughnessMap
    criteria: pd.Series
    transform: str
    shift: float
    notes: tuple[str, ...]
    _workings: RegionWorkings

    def __repr__(self) -> str:
        return f"<Segmentation ({self.method}, {self.n_points:,} points): {self.verdict}>"

    @property
    def verdict(self) -> str:
        """The answer in plain words."""
        outcome = "left as one region."
        if self.n_regions > 1:
            outcome = f"split into {self.n_regions} regions. {contrast(self.regions)}"
        change = change_sentences(self.roughness, self.change, self.n_regions)
        return " ".join([f"The map of {self.column!r} is {outcome}", *change])

    @property
    def points(self) -> GeoDataFrame:
        """The points with ``region``, ``firmness``, ``local_roughness`` and ``outlier``."""
        return self._workings.study.points(self._workings.fit, self.labels, self.firmness)

    def summary(self) -> dict[str, Any]:
        """Sum up the result as plain data.

        Returns
        -------
        dict
            What the command line prints with ``--json``.
        """
        return {
            "column": self.column,
            "n_points": self.n_points,
            "method": self.method,
            "n_regions": self.n_regions,
            "borders": self.borders,
            "change": self.change,
            "roughness": self.roughness.summary(),
            "criteria": {str(count): float(value) for count, value in self.criteria.items()},
            "regions": self.regions.drop(columns="geometry").to_dict("records"),
            "transform": self.transform,
            "shift": self.shift,
            "verdict": self.verdict,
            "notes": list(self.notes),
        }

    @documented
    def to_file(
        self, path: PathLike, *, resolution: float | None = None, overwrite: bool = False
    ) -> None:
        """Write ``regions`` and ``points`` to a GeoPackage, or region numbers to a GeoTIFF.

        Parameters
        ----------
        {shared}
        """
        if wants_layers(path, overwrite=overwrite):
            write_layers(path, region_layers(self), overwrite=overwrite)
            return
        sample = self._workings.study.sample
        grid = Grid.covering(sample.area, sample.plane, resolution)
        blocks, style = self._blocks(grid), RegionsRaster(self.n_regions)
        write_geotiff(
            path, grid, ["region"], blocks, style=style, dtype="uint8", overwrite=overwrite
        )

    @documented
    def plot(self, ax: "Axes | None" = None, *, crs: Any = None) -> "Axes":
        """Draw the regions over the data.

        Parameters
        ----------
        {shared}

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        from geostationarity.drawing.region_map import draw_regions

        sample, outliers = self._workings.study.sample, self._workings.fit.outliers
        return draw_regions(
            sample, self.regions, self.labels, self.firmness, ax, crs=crs, outliers=outliers
        )

    def _main_table(self) -> pd.DataFrame:
        return self.regions

    def _blocks(self, grid: Grid) -> Iterator[tuple[Window, Ints]]:
        sample = self._workings.study.sample
        for window in grid.windows():
            xy = grid.in_plane(sample.plane, window)
            inside = sample.area.contains(xy)
            numbers = np.zeros(len(xy), dtype=np.uint8)
            numbers[inside] = self._workings.layout.labels(xy[inside]) + 1
            yield window, numbers.reshape(1, window.height, window.width)


@one_blas_thread()
def split(study: Study, method: str, n_regions: int | None, options: Options) -> Segmentation:
    if n_regions is not None:
        check_count("regions", n_regions, 1, MAX_REGIONS)
    study.check_default_method(method == "likelihood")
    sample, fits = study.sample, study.fits
    seed, runner, max_regions = options.seed, options.runner, options.max_regions
    searching = runner.part(0.0, 0.6)
    partition, fit = find_regions(
        fits,
        seed,
        searching,
        method=method,
        borders=options.borders,
        n_regions=n_regions,
        max_regions=max_regions,
    )
    layout = partition.layout
    labels = layout.labels(sample.xy)
    firmness = partition.firmness(sample.xy, seed, runner.part(0.6, 0.8))
    models = fits.regional(fit, labels, layout.count, runner.part(0.8, 1.0))
    table = region_table(fits.data, labels, models)
    table["firmness"] = np.bincount(labels, firmness) / table["n_points"]
    shapes = region_shapes(layout, sample.area, sample.plane)
    regions = GeoDataFrame(table, geometry=shapes.array)
    criteria = pd.Series(partition.criteria, name="criterion").rename_axis("n_regions")
    notes = study.notes_with_outliers(fit)
    if n_regions is None and criteria.idxmin() != layout.count:
        notes.add(
            f"A split into {criteria.idxmin()} regions has the lowest criterion, but the test "
            "finds no change for it to describe. It would hardly survive another sample.",
            Code.RIVAL_REGIONS,
        )
    elif n_regions is None:
        note_rivals(criteria, max_regions, notes)
    for number in regions["region"][regions.is_empty]:
        notes.add(f"Region {number} lies wholly outside the boundary, so it has no polygon.")
    kriger = RegionalKriger.regional(fits, layout, runner.part(1.0, 1.0))
    roughness, change = map_roughness(
        sample, fit, kriger, labels, curved=partition.borders == "curved"
    )
    numbers = study.series("region", labels + 1.0)
    return Segmentation(
        column=sample.column,
        n_points=len(labels),
        method=method,
        n_regions=layout.count,
        borders=partition.borders,
        regions=regions,
        labels=numbers.astype("Int64" if numbers.hasnans else "int64"),
        firmness=study.series("firmness", firmness),
        change=None if n_regions == 1 else change,
        roughness=roughness,
        criteria=criteria,
        transform=fit.model.transform.name,
        shift=0.0,
        notes=tuple(notes),
        _workings=RegionWorkings(study, fit, layout, models),
    )


def region_layers(result: Segmentation) -> list[Layer]:
    return [
        Layer("regions", result.regions, layer_styles.regions(result.n_regions)),
        Layer(
            "points", with_index_as_columns(result.points), layer_styles.points(result.n_regions)
        ),
    ]


def note_rivals(criteria: pd.Series, max_regions: int, notes: Notes) -> None:
    best = criteria.idxmin()
    close = criteria.index[criteria <= criteria.min() + CLOSE_CALL].drop(best)
    if len(close):
        rivals = " or ".join(map(str, close))
        notes.add(
            f"The number of regions is a close call: {rivals} fits almost as well as {best}.",
            Code.RIVAL_REGIONS,
        )
    if best > 1 and CLOSE_CALL < criteria[1] - criteria[best] < _CLEAR_SPLIT:
        notes.add(
            "The case for splitting at all is not strong: another sample might give one region.",
            Code.RIVAL_REGIONS,
        )
    if best == max_regions > 1:
        notes.add(
            f"The search stopped at {max_regions} regions; more might fit better still.",
            Code.RIVAL_REGIONS,
        )
