"""Local roughness: where nearby points differ more, or less, than on the whole map."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from rasterio.windows import Window

from geostationarity.core import palette
from geostationarity.core.arrays import Floats, Ints
from geostationarity.core.choices import LEVEL
from geostationarity.core.wording import p_phrase
from geostationarity.engine.model.process import GaussianProcess
from geostationarity.geo.grid import Grid
from geostationarity.io.paths import PathLike
from geostationarity.io.styles.raster_styles import ContinuousRaster
from geostationarity.io.write.geotiff import write_geotiff
from geostationarity.methods.gradual.comparison import GRADUAL, REGIONS, kind_of_change
from geostationarity.methods.gradual.following import following
from geostationarity.methods.gradual.scatter import Scatter
from geostationarity.methods.gradual.variance_field import VarianceField
from geostationarity.methods.kriging.regional import RegionalKriger
from geostationarity.sample.sample import Sample
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.results import Result
from geostationarity.tools.regions.region_table import CLEAR_CONTRAST, position

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The calmest and the roughest parts of the map each hold this share of the points.
_PART = 0.1
_MAX_SUMMED = 5000
_DRAWN_CELLS = 150
# The colours span at least this much, so that an even map looks even.
_RAMP, _LEAST_SPAN = palette.UNCERTAINTY_RAMP, (0.7, 1.4)


class _Style(ContinuousRaster):
    def qml(self, values: Floats) -> str:
        return super().qml(_widened(values))


@documented
@dataclass(frozen=True, eq=False, repr=False)
class RoughnessMap(Result):
    """The typical difference between nearby points, where that of the whole map is 1.

    It is the ``roughness`` of a `Segmentation`: the factor by which kriging widens or narrows its
    error bars, on the scale of the transform, and without the trend on any covariates.

    Attributes
    ----------
    lowest : float
        The roughness of the calmest tenth of the points.
    highest : float
        That of the roughest tenth.
    covariates : DataFrame
        A row for each covariate: its name ``covariate``; the ``pvalue`` of the test that the
        roughness follows it, allowing for their number; ``ratio``, the roughness in its highest
        third over that in its lowest (for classes, the roughest over the calmest); and
        ``finding``, such as "rougher at higher 'elevation'", which is empty if p is above 0.05.
    {shared}

    Examples
    --------
    >>> import geostationarity as gst
    >>> roughness = gst.segment(gst.simulate("two-regions", 300), "value").roughness
    >>> roughness.lowest < 1 < roughness.highest
    True
    """

    column: str
    lowest: float
    highest: float
    covariates: pd.DataFrame
    _places: tuple[str, str]
    _sample: Sample
    _kriger: RegionalKriger
    _mean_factor: float

    def __repr__(self) -> str:
        return f"<RoughnessMap: {self.verdict}>"

    @property
    def verdict(self) -> str:
        """The answer in plain words."""
        return " ".join([self._contrast(), *_covariate_sentences(self)])

    def summary(self) -> dict[str, Any]:
        """Sum up the result as plain data.

        Returns
        -------
        dict
            What the summary of the segmentation holds under ``roughness``.
        """
        return {
            "lowest": self.lowest,
            "highest": self.highest,
            "covariates": self.covariates.to_dict("records"),
            "verdict": self.verdict,
        }

    @documented
    def to_file(
        self, path: PathLike, *, resolution: float | None = None, overwrite: bool = False
    ) -> None:
        """Write a GeoTIFF with the band ``roughness``, and its QGIS style.

        Parameters
        ----------
        {shared}
        """
        grid = Grid.covering(self._sample.area, self._sample.plane, resolution)
        blocks, style = self._blocks(grid), _Style(_RAMP)
        write_geotiff(path, grid, ["roughness"], blocks, style=style, overwrite=overwrite)

    @documented
    def plot(self, ax: "Axes | None" = None, *, crs: Any = None) -> "Axes":
        """Draw the roughness, darker where it is higher.

        Parameters
        ----------
        {shared}

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        from geostationarity.drawing.surface_map import draw_surface

        grid = Grid.covering(self._sample.area, self._sample.plane, cells_along=_DRAWN_CELLS)
        values = self._on(grid, Window(0, 0, grid.width, grid.height))
        label, like = "Roughness (whole map = 1)", _widened(values)
        return draw_surface(
            self._sample, grid, values, label, _RAMP, ax, crs=crs, coloured_like=like
        )

    def _main_table(self) -> pd.DataFrame:
        return self.covariates

    def _contrast(self) -> str:
        ratio, (calm, rough) = self.highest / self.lowest, self._places
        if ratio < CLEAR_CONTRAST:
            return "Nearby points differ by about as much all over the map."
        if calm == rough:
            rough, calm = "roughest parts", "calmest"
        return f"Nearby points differ {ratio:.1f} times as much in the {rough} as in the {calm}."

    def _blocks(self, grid: Grid) -> Iterator[tuple[Window, Floats]]:
        return ((window, self._on(grid, window)[None]) for window in grid.windows())

    def _on(self, grid: Grid, window: Window) -> Floats:
        xy = grid.in_plane(self._sample.plane, window)
        inside, values = self._sample.area.contains(xy), np.full(len(xy), np.nan)
        values[inside] = np.sqrt(self._kriger.variance_factors(xy[inside]) / self._mean_factor)
        return values.reshape(window.height, window.width)


def map_roughness(
    sample: Sample, fit: GaussianProcess, kriger: RegionalKriger, labels: Ints, *, curved: bool
) -> tuple[RoughnessMap, str | None]:
    """The map, and whether it or the regions ``labels`` describe the change better."""
    data = fit.fitter.data
    local = VarianceField.of(data.xy, Scatter.of(fit))
    roughness = roughness_of(sample, kriger, _covariate_table(sample, data.covariates, local))
    return roughness, kind_of_change(fit, local, labels[~fit.outliers], curved=curved)


def roughness_of(sample: Sample, kriger: RegionalKriger, covariates: pd.DataFrame) -> RoughnessMap:
    xy = sample.xy[:: len(sample.xy) // _MAX_SUMMED + 1]
    factors = kriger.variance_factors(xy)
    ranked, count = np.argsort(factors), max(round(_PART * len(xy)), 1)
    calm, rough, mean = ranked[:count], ranked[-count:], float(factors.mean())
    return RoughnessMap(
        column=sample.column,
        lowest=float(np.sqrt(factors[calm].mean() / mean)),
        highest=float(np.sqrt(factors[rough].mean() / mean)),
        covariates=covariates,
        _places=(position(xy, xy[calm]), position(xy, xy[rough])),
        _sample=sample,
        _kriger=kriger,
        _mean_factor=mean,
    )


def change_sentences(roughness: RoughnessMap, change: str | None, n_regions: int) -> list[str]:
    """What the verdict of a segmentation says of the kind of change, and of its covariates."""
    sentences = []
    if change == REGIONS:
        sentences = ["Regions describe the change better than a gradual drift does."]
    elif change == GRADUAL and n_regions > 1:
        sentences = ["The change is better described as gradual, so the borders are only a guide."]
    elif change == GRADUAL:
        sentences = ["Its roughness changes gradually: see the roughness map."]
    return [*sentences, *_covariate_sentences(roughness)]


def _covariate_sentences(roughness: RoughnessMap) -> list[str]:
    rows = roughness.covariates.sort_values("pvalue").itertuples()
    return [f"The map is {row.finding} ({p_phrase(row.pvalue)})." for row in rows if row.finding]


def _widened(values: Floats) -> Floats:
    return np.append(values, np.resize(_LEAST_SPAN, values.size // 10 + 2))


def _covariate_table(sample: Sample, covariates: Floats, local: VarianceField) -> pd.DataFrame:
    rows, names = [], sample.covariate_names
    for name, levels, values in zip(names, sample.covariate_levels, covariates.T, strict=True):
        found = following(local, values, is_class=bool(levels))
        pvalue = min(found.pvalue * len(names), 1.0)
        finding = f"rougher at {'higher' if found.ratio > 1 else 'lower'} {name!r}"
        if levels and found.roughest is not None and found.calmest is not None:
            rough, calm = levels[found.roughest], levels[found.calmest]
            finding = f"rougher where {name!r} is {rough!r} than where it is {calm!r}"
        rows.append((name, pvalue, found.ratio, finding if pvalue <= LEVEL else ""))
    return pd.DataFrame(rows, columns=["covariate", "pvalue", "ratio", "finding"])
