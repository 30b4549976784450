"""The analysis of a series, and the folder that can be handed on."""

import json
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from geostationarity.core.parallel import Runner, limits_threads
from geostationarity.core.threshold import is_lower
from geostationarity.core.version import FORMAT_VERSION, __version__
from geostationarity.io.paths import PathLike
from geostationarity.io.styles import layer_styles
from geostationarity.io.write.atomic import staged_together, write_text
from geostationarity.io.write.geopackage import Layer, write_geopackage
from geostationarity.report.series_findings import SeriesFindings, series_statements
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.map_style import MapStyle
from geostationarity.tools.files.files import check_output
from geostationarity.tools.files.table_writers import areas_layer
from geostationarity.tools.grids.kriged_grid import computed_by
from geostationarity.tools.regions.segmentation import region_layers
from geostationarity.tools.validation.validation import score_layers


@documented
@dataclass(frozen=True, eq=False, repr=False)
class SeriesAnalysis(SeriesFindings):
    """The result of `report_series`, and of `analyze` with ``time`` or ``depth``.

    Attributes
    ----------
    title : str
        The report's title.
    units : str or None
        The units of the values.
    threshold : float or None
        The limit that was given.
    series : KrigingSeries
        The model.
    grid : SeriesGrid
        The map of each slice.
    mean : KrigedGrid
        That of their mean.
    change : KrigedGrid
        That of the change between two of them.
    trend : KrigedGrid
        That of their trend.
    filled : GeoDataFrame
        The stations' records, with the gaps filled.
    areas : GeoDataFrame or None
        The polygons' figures in each slice.
    volume : GeoDataFrame or None
        With depths and a threshold, the volume above it.
    test : StationarityTest or None
        The pooled test, if enough places were measured again.
    segmentation : Segmentation or None
        From `analyze`, the regions of the whole series.
    validation : Validation or None
        From `analyze`, the scores at held-out stations.
    {shared}
    """

    _style: MapStyle
    _command: str = ""

    def __repr__(self) -> str:
        return f"<SeriesAnalysis: {self.verdict}>"

    @property
    def verdict(self) -> str:
        """What the series holds, and whether one model is enough."""
        return f"{self.series.verdict} {self.test.verdict if self.test else ''}".strip()

    def summary(self) -> dict[str, Any]:
        """Sum up the result as plain data. The maps are computed now.

        Returns
        -------
        dict
            What ``summary.json`` holds.
        """
        steps = {
            "test": self.test,
            "segmentation": self.segmentation,
            "validation": self.validation,
        }
        return {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            **self.series.summary(),
            "title": self.title,
            "units": self.units,
            "threshold": self.threshold and float(self.threshold),
            "below": is_lower(self.threshold),
            "pvalue": self.test and self.test.pvalue,
            "verdict": self.verdict,
            "statements": series_statements(self),
            "notes": list(self.notes),
            **{name: None if step is None else step.summary() for name, step in steps.items()},
        }

    @documented
    @limits_threads
    def save(
        self, folder: PathLike, *, overwrite: bool = False, executor: Executor | None = None
    ) -> None:
        """Write the rasters, the layers, the report and the summary: all, or none.

        Parameters
        ----------
        folder : str or path
            The folder to write into. It is made if need be.
        {shared}
        """
        folder = check_output(folder, "series", overwrite=overwrite)
        style = layer_styles.graduated_points("prediction", self.filled["prediction"])
        layers = [Layer("filled", self.filled, style)]
        layers += [] if self.areas is None else [areas_layer(self.areas)]
        layers += [] if self.volume is None else [replace(areas_layer(self.volume), name="volume")]
        layers += [] if self.segmentation is None else region_layers(self.segmentation)[:1]
        layers += [] if self.validation is None else score_layers(self.validation)
        with staged_together():
            self.grid.to_file(folder / "prediction.tif", overwrite=overwrite)
            self.grid.to_file(folder / "std.tif", band="std", overwrite=overwrite)
            self.grid.to_file(folder / "series.nc", overwrite=overwrite)
            for name in ("mean", "change", "trend"):
                grid = computed_by(getattr(self, name), Runner(executor))
                grid.to_file(folder / f"{name}.tif", overwrite=overwrite)
            write_geopackage(folder / "series.gpkg", layers, overwrite=overwrite)
            from geostationarity.report.series_page import render_series_page  # and matplotlib

            page = render_series_page(self, self._style, self._command)
            write_text(folder / "report.html", page, overwrite=overwrite)
            summary = json.dumps(self.summary(), indent=2, allow_nan=False)
            write_text(folder / "summary.json", summary + "\n", overwrite=overwrite)

    def with_command(self, command: str) -> "SeriesAnalysis":
        """Say how to run this analysis again.

        Parameters
        ----------
        command : str
            What the report shows under its methods.

        Returns
        -------
        SeriesAnalysis
            A copy with that record.
        """
        return replace(self, _command=command)
