"""The result of an analysis: its summary, and the folder that it writes."""

import json
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.errors import DataWarning
from geostationarity.core.parallel import Progress, Runner, limits_threads
from geostationarity.core.threshold import is_lower
from geostationarity.core.version import FORMAT_VERSION, __version__
from geostationarity.io.paths import PathLike
from geostationarity.io.styles import answer_styles, layer_styles
from geostationarity.io.write.atomic import staged_together, write_bytes, write_text
from geostationarity.io.write.attributes import with_index_as_columns, with_results
from geostationarity.io.write.geopackage import Layer, write_geopackage
from geostationarity.report import statements
from geostationarity.report.advice import what_to_do
from geostationarity.report.findings import Findings, value_colours
from geostationarity.report.settings import recorded
from geostationarity.tools.changes.change_zones import zone_layer
from geostationarity.tools.common.docstrings import documented
from geostationarity.tools.common.options import Options
from geostationarity.tools.common.study import Study
from geostationarity.tools.contours.contours import contour_layer
from geostationarity.tools.files.files import check_output
from geostationarity.tools.files.table_writers import areas_layer, suggestions_layer
from geostationarity.tools.grids.kriged_grid import computed_by
from geostationarity.tools.regions.segmentation import (
    region_layers,
    split,
)
from geostationarity.tools.stationarity.stationarity import assess, tests_table
from geostationarity.tools.validation.validation import score_layers

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@documented
@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Findings):
    """The result of `analyze`.

    Attributes
    ----------
    title : str
        The report's title.
    units : str or None
        The units of the values.
    threshold : float or None
        The limit that was given.
    test : StationarityTest or None
        The default test, which alone decides the verdict. None with under 20 locations.
    other_tests : tuple of StationarityTest
        The Voronoi and Fourier tests, where they could be run, with at most 199 simulations.
    segmentation : Segmentation
        The regions: one, if the test found no evidence against one model.
    validation : Validation
        Whether regions improve the error bars.
    model : KrigingModel
        The model behind the map: the simplest of those that validated best.
    grid : KrigedGrid
        The map.
    study_area : GeoDataFrame or None
        With a threshold, what `KrigingModel.summarize` gives for the whole study area.
    areas : GeoDataFrame or None
        The same for the polygons that were given.
    suggestions : GeoDataFrame or None
        The best places for ten more samples, unless there are over 1,000 points already.
    zones : Zones or None
        The zones of abrupt change. None with under 20 locations.
    variogram : Variogram
        That of the map's model, by region if there are any.
    published : tuple of StationarityTest and Segmentation, or None
        What `with_published` added.
    pvalue : float or None
        That of ``test``.
    n_regions : int
        That of ``segmentation``.
    {shared}
    """

    def __repr__(self) -> str:
        return f"<Analysis ({self.n_points:,} points): {self.verdict}>"

    @property
    def verdict(self) -> str:
        """Whether one model is enough, in plain words."""
        return (
            f"{self.test.verdict if self.test else ''} {statements.regions_verdict(self)}".strip()
        )

    def summary(self) -> dict[str, Any]:
        """Sum up the result as plain data. The prediction map is computed now.

        Returns
        -------
        dict
            What ``summary.json`` holds.
        """
        said = {
            "where": statements.what_is_where(self),
            "trust": statements.how_far_to_trust(self),
            "change": statements.where_it_changes(self),
            "next": [f"{advice.action} {advice.reason}" for advice in what_to_do(self)],
        }
        # Alone, these steps would speak without knowing what the test found.
        regions = self.segmentation.summary()
        regions["verdict"] = statements.regions_verdict(self)
        regions["roughness"]["verdict"] = statements.roughness_verdict(self)
        validation = self.validation.summary() | {"verdict": statements.gain_verdict(self)}
        summary = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "column": self.column,
            "n_points": self.n_points,
            "title": self.title,
            "units": self.units,
            "threshold": self.threshold and float(self.threshold),
            "below": is_lower(self.threshold),
            "pvalue": self.pvalue,
            "n_regions": self.n_regions,
            "verdict": self.verdict,
            "headline": statements.headline(self),
            "statements": said,
            "notes": list(self.notes),
            "parameters": self._workings.parameters,
            "seed": self._workings.seed,
            "tests": [test.summary() for test in (self.test, *self.other_tests) if test],
            "segmentation": regions,
            "validation": validation,
            "kriging": self.model.summary(),
            "effects": [effect.summary() for effect in self.model.effects.values()],
            "study_area": None if self.study_area is None else self.study_area.attrs["total"],
            "areas": None if self.areas is None else self.areas.attrs["total"],
            "variogram": self.variogram.summary(),
            "kriged_as": self._workings.way,
            "zones": self.zones
            and self.zones.summary() | {"verdict": statements.zones_verdict(self)},
        }
        if self.published is not None:
            test, segmentation = self.published
            summary["published"] = {"test": test.summary(), "segmentation": segmentation.summary()}
        return summary

    @documented
    @limits_threads
    def save(
        self, folder: PathLike, *, overwrite: bool = False, executor: Executor | None = None
    ) -> None:
        """Write the layers, the rasters, a map, the report and the summary: all, or none.

        The prediction map is computed now.

        Parameters
        ----------
        folder : str or path
            The folder to write into. It is made if need be.
        {shared}
        """
        from geostationarity.report.maps import MainMaps
        from geostationarity.report.page import render_map, render_page

        folder = check_output(folder, "analysis", overwrite=overwrite)
        resolution = self._workings.parameters["resolution"]
        with staged_together():
            regions = folder / "regions.tif"
            self.segmentation.to_file(regions, resolution=resolution, overwrite=overwrite)
            rough = folder / "roughness.tif"
            self.segmentation.roughness.to_file(rough, resolution=resolution, overwrite=overwrite)
            # The colours are settled first, so that the raster shares them with the points.
            computed_by(self._workings.drawn, Runner(executor)).read()
            grid = computed_by(self.grid, Runner(executor), value_colours(self))
            grid.read()  # the contours need the cells too
            grid.to_file(folder / "prediction.tif", overwrite=overwrite)
            write_geopackage(folder / "analysis.gpkg", self._layers(), overwrite=overwrite)
            summary = json.dumps(self.summary(), indent=2, allow_nan=False)
            main = MainMaps.of(self)
            write_bytes(folder / "map.png", render_map(self, main), overwrite=overwrite)
            write_text(folder / "report.html", render_page(self, main), overwrite=overwrite)
            write_text(folder / "summary.json", summary + "\n", overwrite=overwrite)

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
        return self.segmentation.plot(ax, crs=crs)

    def with_command(self, command: str, **parameters: Any) -> "Analysis":
        """Say how to run this analysis again, when that is not the call to `analyze`.

        Parameters
        ----------
        command : str
            What the report shows under "To reproduce this run".
        **parameters
            More settings to record in the summary, such as how the points were read.

        Returns
        -------
        Analysis
            A copy with that record.
        """
        more = {name: recorded(value, name) for name, value in parameters.items()}
        run = self._workings
        run = replace(run, command=command, parameters=run.parameters | more)
        return replace(self, _workings=run)

    @documented
    @limits_threads
    def with_published(
        self, *, progress: Progress | None = None, executor: Executor | None = None
    ) -> "Analysis":
        """Add the analysis of Tzeng, Chen and Huang as they ran it: log values and no nugget.

        Parameters
        ----------
        {shared}

        Returns
        -------
        Analysis
            A copy with ``published``, which the summary and the report then include.
        """
        study = Study.of(self._workings.study.without_barriers().sample, "log", 0.0)
        options = Options(seed=self._workings.seed, runner=Runner(executor, progress))
        test = assess(study, "voronoi", options.part(0.0, 0.8))
        return replace(
            self, published=(test, split(study, "voronoi", None, options.part(0.8, 1.0)))
        )

    def _main_table(self) -> pd.DataFrame:
        return self.segmentation.regions

    def _layers(self) -> list[Layer]:
        tests = tests_table([test.summary() for test in (self.test, *self.other_tests) if test])
        zones = [zone_layer(self.zones)] if self.zones and len(self.zones.zones) else []
        tables = [Layer("tests", tests), *score_layers(self.validation)]
        areas = [] if self.areas is None else [areas_layer(self.areas)]
        places = [] if self.suggestions is None else [suggestions_layer(self.suggestions)]
        regions = region_layers(self.segmentation)[0]
        with captured_warnings(DataWarning):  # a flat map has no contours, as the report says
            traced = [self.grid.contours(value_colours(self)[0].edges or None)]
        traced += [] if self.threshold is None else [self.grid.likelihood_classes()]
        places += map(contour_layer, traced)
        if self.model.barriers is not None:
            places.append(Layer("barriers", self.model.barriers, answer_styles.barriers()))
        return [regions, self._points_layer(), *zones, *areas, *places, *tables]

    def _points_layer(self) -> Layer:
        sample = self._workings.study.sample
        points = with_results(
            self.segmentation.points, {"measured_value": sample.per_row(sample.values)}
        )
        style = layer_styles.measured_points("measured_value", *value_colours(self))
        return Layer("points", with_index_as_columns(points), style)
