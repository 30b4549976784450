"""Where does the map change?"""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from rasterio.windows import Window

from geostationarity.core.arrays import Ints
from geostationarity.core.choices import CLOSE_CALL, DEFAULT_MAX_REGIONS, SEGMENT_METHODS
from geostationarity.core.errors import Notes, check_choice, check_count
from geostationarity.core.limits import MAX_REGIONS
from geostationarity.core.montecarlo import Rng, seed_from
from geostationarity.core.parallel import Progress, Runner, one_blas_thread
from geostationarity.gaussian.model import Model
from geostationarity.geo.grid import Grid
from geostationarity.geo.voronoi import voronoi_regions
from geostationarity.io.paths import PathLike
from geostationarity.io.styles import layer_styles
from geostationarity.io.styles.raster_styles import RegionsRaster
from geostationarity.io.write.atomic import GEOPACKAGE_SUFFIXES, GEOTIFF_SUFFIXES, check_output
from geostationarity.io.write.geopackage import Layer, write_geopackage
from geostationarity.io.write.geotiff import write_geotiff
from geostationarity.methods.kriging.layout import VoronoiLayout
from geostationarity.methods.outliers import CleanFit
from geostationarity.methods.regions.finding import find_regions
from geostationarity.sample.values import NoData
from geostationarity.tools.inputs import Covariates, Points, load_sample
from geostationarity.tools.region_table import contrast, region_table
from geostationarity.tools.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A split that beats one region by less than this may not be borne out by the test.
_CLEAR_SPLIT = 8.0


@dataclass(frozen=True, eq=False, repr=False)
class Segmentation:
    """The result of `segment`.

    Attributes
    ----------
    regions
        A row for each region, numbered from 1 and from west to east, with its fitted model.
    labels, firmness
        On the index of the points: each point's region, and the share of bootstrap
        segmentations that agree. Skipped rows have neither.
    criteria
        The criterion for each number of regions tried; the lowest is best.
    """

    column: str
    n_points: int
    method: str
    n_regions: int
    regions: GeoDataFrame
    labels: pd.Series
    firmness: pd.Series
    criteria: pd.Series
    transform: str
    shift: float
    notes: tuple[str, ...]
    _study: Study
    _fit: CleanFit
    _layout: VoronoiLayout
    _models: list[Model]

    def __repr__(self) -> str:
        return f"<Segmentation ({self.method}, {self.n_points:,} points): {self.verdict}>"

    @property
    def verdict(self) -> str:
        """The answer in plain words."""
        if self.n_regions == 1:
            return f"The map of {self.column!r} is left as one region."
        difference = contrast(self.regions)
        return f"The map of {self.column!r} is split into {self.n_regions} regions. {difference}"

    @property
    def points(self) -> GeoDataFrame:
        """The points with ``region``, ``firmness``, ``local_roughness`` and ``outlier``."""
        return self._study.points(self._fit, self.labels, self.firmness)

    def summary(self) -> dict[str, Any]:
        """What the command line prints with ``--json``."""
        return {
            "column": self.column,
            "n_points": self.n_points,
            "method": self.method,
            "n_regions": self.n_regions,
            "criteria": {str(count): float(value) for count, value in self.criteria.items()},
            "regions": self.regions.drop(columns="geometry").to_dict("records"),
            "transform": self.transform,
            "shift": self.shift,
            "verdict": self.verdict,
            "notes": list(self.notes),
        }

    def to_file(
        self, path: PathLike, *, resolution: float | None = None, overwrite: bool = False
    ) -> None:
        """Write ``regions`` and ``points`` to a GeoPackage, or region numbers to a GeoTIFF."""
        check_output(path, overwrite=overwrite, suffixes=GEOPACKAGE_SUFFIXES + GEOTIFF_SUFFIXES)
        if Path(path).suffix.lower() in GEOPACKAGE_SUFFIXES:
            write_geopackage(path, region_layers(self), overwrite=overwrite)
            return
        grid = Grid.covering(self._study.sample.area, self._study.sample.plane, resolution)
        blocks, style = self._blocks(grid), RegionsRaster(self.n_regions)
        write_geotiff(
            path, grid, ["region"], blocks, style=style, dtype="uint8", overwrite=overwrite
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the regions over the data."""
        from geostationarity.drawing.region_map import draw_regions

        sample, outliers = self._study.sample, self._fit.outliers
        return draw_regions(sample, self.regions, self.labels, self.firmness, ax, outliers=outliers)

    def _blocks(self, grid: Grid) -> Iterator[tuple[Window, Ints]]:
        sample = self._study.sample
        for window in grid.windows():
            xy = grid.in_plane(sample.plane, window)
            inside = sample.area.contains(xy)
            numbers = np.zeros(len(xy), dtype=np.uint8)
            numbers[inside] = self._layout.labels(xy[inside]) + 1
            yield window, numbers.reshape(1, window.height, window.width)


def segment(
    points: Points,
    column: str | None = None,
    *,
    method: str = "likelihood",
    n_regions: int | None = None,
    max_regions: int = DEFAULT_MAX_REGIONS,
    boundary: Any = None,
    transform: str = "auto",
    covariates: Covariates = None,
    nugget: float | None = None,
    nodata: NoData = None,
    rng: Rng = 0,
    progress: Progress | None = None,
    executor: Executor | None = None,
) -> Segmentation:
    """Split the map into regions within which one covariance model fits.

    ``method`` is "likelihood" or "voronoi" (Tzeng, Chen and Huang). The number of regions is
    chosen from 1 to ``max_regions`` unless ``n_regions`` fixes it. The other keywords are the
    shared ones of docs/reference.md.

    Examples
    --------
    >>> import geostationarity as gst
    >>> points, state = gst.datasets.colorado()
    >>> gst.segment(points, "precip", boundary=state, n_regions=2).regions["position"].tolist()
    ['west', 'east']
    """
    check_choice("method", method, SEGMENT_METHODS)
    check_region_counts(n_regions, max_regions)
    seed = seed_from(rng)
    sample = load_sample(points, column, boundary=boundary, covariates=covariates, nodata=nodata)
    with one_blas_thread():
        study = Study.of(sample, transform, nugget)
        return split(study, method, n_regions, max_regions, seed, Runner(executor, progress))


def check_region_counts(n_regions: int | None, max_regions: int) -> None:
    check_count("regions", max_regions, 1, MAX_REGIONS)
    if n_regions is not None:
        check_count("regions", n_regions, 1, MAX_REGIONS)


def split(
    study: Study, method: str, n_regions: int | None, max_regions: int, seed: int, runner: Runner
) -> Segmentation:
    sample, fits = study.sample, study.fits
    searching = runner.part(0.0, 0.6)
    partition, fit = find_regions(
        fits, seed, searching, method=method, n_regions=n_regions, max_regions=max_regions
    )
    layout = VoronoiLayout(partition.seeds)
    labels = layout.labels(sample.xy)
    firmness = partition.firmness(sample.xy, seed, runner.part(0.6, 0.8))
    models = fits.regional(fit, labels, layout.count, runner.part(0.8, 1.0))
    table = region_table(fits.data, labels, models)
    table["firmness"] = np.bincount(labels, firmness) / table["n_points"]
    shapes = voronoi_regions(layout.seeds, sample.area, sample.plane)
    regions = GeoDataFrame(table, geometry=shapes.array)
    criteria = pd.Series(partition.criteria, name="criterion").rename_axis("n_regions")
    notes = study.notes_with_outliers(fit)
    if n_regions is None:
        _note_rivals(criteria, max_regions, notes)
    for number in regions["region"][regions.is_empty]:
        notes.add(f"Region {number} lies wholly outside the boundary, so it has no polygon.")
    numbers = study.series("region", labels + 1.0)
    return Segmentation(
        column=sample.column,
        n_points=len(labels),
        method=method,
        n_regions=layout.count,
        regions=regions,
        labels=numbers.astype("Int64" if numbers.hasnans else "int64"),
        firmness=study.series("firmness", firmness),
        criteria=criteria,
        transform=fit.model.transform.name,
        shift=fit.model.transform.shift,
        notes=tuple(notes),
        _study=study,
        _fit=fit,
        _layout=layout,
        _models=models,
    )


def region_layers(result: Segmentation) -> list[Layer]:
    return [
        Layer("regions", result.regions, layer_styles.regions(result.n_regions)),
        Layer("points", result.points, layer_styles.points(result.n_regions)),
    ]


def _note_rivals(criteria: pd.Series, max_regions: int, notes: Notes) -> None:
    best = criteria.idxmin()
    close = criteria.index[criteria <= criteria.min() + CLOSE_CALL].drop(best)
    if len(close):
        rivals = " or ".join(map(str, close))
        notes.add(f"The number of regions is a close call: {rivals} fits almost as well as {best}.")
    if best > 1 and CLOSE_CALL < criteria[1] - criteria[best] < _CLEAR_SPLIT:
        notes.add("The case for splitting at all is not strong: run the stationarity test too.")
    if best == max_regions > 1:
        notes.add(f"The search stopped at {max_regions} regions; more might fit better still.")
