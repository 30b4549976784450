"""Everything at once, into a folder with a report."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
)

from geostationarity_qgis import geopackage
from geostationarity_qgis.algorithms import series
from geostationarity_qgis.algorithms.common import (
    AREAS,
    BELOW,
    BORDERS,
    DATA,
    FIND_REGIONS,
    FURTHER_FIELDS,
    HOLDOUT,
    MAX_DISTANCE,
    MAX_REGIONS,
    REGIONS,
    RESOLUTION,
    RUN,
    SERIES,
    SIMULATIONS,
    STYLE,
    THRESHOLD,
    TITLE,
    UNITS,
)
from geostationarity_qgis.algorithms.folder import LOAD, OVERWRITE, FolderAlgorithm, loads
from geostationarity_qgis.algorithms.modelling import KRIGING
from geostationarity_qgis.delivery import Arrival, Delivery, kriged_layers
from geostationarity_qgis.form import Form
from geostationarity_qgis.job import Job
from geostationarity_qgis.layout import sheet
from geostationarity_qgis.layout.content import Content
from geostationarity_qgis.options.values import Switch
from geostationarity_qgis.runtime.child import Failure
from geostationarity_qgis.stack import Stack

LAYOUT = Switch(
    "LAYOUT", "", "Make a print layout", "It is under Project > Layouts, ready to export as PDF."
)

# The output and the title of each layer of the GeoPackage that loads.
_LAYERS = {
    "regions": ("REGIONS", "regions"),
    "points": ("POINTS", "points"),
    "zones": ("ZONES", "zones"),
    "barriers": ("BARRIER_LINES", "barriers"),
    "contours": ("CONTOURS", "contours"),
    "likelihood": ("LIKELIHOOD", "likelihood"),
    "areas": ("AREA_SUMMARY", "areas"),
    "residuals": ("RESIDUALS", "residuals"),
    "suggestions": ("SUGGESTIONS", "suggested samples"),
}
# They would hide the map, or the points.
_UNTICKED = ("areas", "likelihood", "residuals", "suggestions")


class Analyze(FolderAlgorithm):
    """Start here: goes from points to a map with error bars, and a report to hand on.

    It tests whether one model fits the whole map, splits the map into regions if not, checks
    that they help, kriges, and looks for zones of abrupt change. With a threshold, it also gives
    the chance of exceeding it, and the area above it. Faults, shores and further fields are under
    Advanced Parameters.

    The layers load in one group: tick the uncertainty or the exceedance to see it. Open the
    report from the Results Viewer. All of them are saved in the folder.
    """

    command = "analyze"
    title = "Analyze and report"
    keywords = (
        "kriging, interpolate, interpolation, prediction, exceedance, threshold, uncertainty, "
        "stationarity, regions, report, layout"
    )
    files = (
        "analysis.gpkg",
        "prediction.tif",
        "regions.tif",
        "roughness.tif",
        "map.png",
        *series.FILES,
    )
    options = (
        *DATA,
        replace(THRESHOLD, help="Adds the chance that the value exceeds it, and the area above."),
        BELOW,
        UNITS,
        replace(TITLE, help="Of the report, the group of layers and the layout."),
        AREAS,
        FURTHER_FIELDS,
        *KRIGING,
        *SERIES,
        STYLE,
        LAYOUT,
        OVERWRITE,
        MAX_DISTANCE,
        REGIONS,
        FIND_REGIONS,
        replace(RESOLUTION, advanced=True),
        MAX_REGIONS,
        BORDERS,
        HOLDOUT,
        SIMULATIONS,
        LOAD,
        *RUN,
    )
    numbers = (("pvalue", "p-value"), ("n_regions", "Number of regions"))

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        self._wants_layout = False
        self.addOutput(QgsProcessingOutputRasterLayer("PREDICTION", "Prediction"))
        self.addOutput(QgsProcessingOutputRasterLayer("ROUGHNESS", "Roughness"))
        for output, title in _LAYERS.values():
            self.addOutput(QgsProcessingOutputVectorLayer(output, title.capitalize()))

    def check(self, form: Form) -> None:
        super().check(form)
        if form.has(LAYOUT.name) and not loads(form):
            raise Failure(
                f"A layout needs the layers in a project. Tick “{LOAD.label}” in QGIS's "
                f"desktop, or untick “{LAYOUT.label}”."
            )

    def calculate(self, job: Job) -> list[Delivery]:
        self._wants_layout = job.has(LAYOUT.name)
        self._covariates = job.read("Fields", "COVARIATES"), job.covariate_layers()
        return super().calculate(job)

    def layers_in(self, folder: Path, summary: dict[str, Any]) -> list[Arrival]:
        return (series.series_layers if "slices" in summary else _layers_in)(folder, summary)

    def present(
        self,
        delivery: Delivery,
        stack: Stack,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        if "slices" not in delivery.summary and (self._wants_layout or self.loaded.were_released()):
            main_thread = self.provider().main_thread
            main_thread.call(lambda: self._lay_out(delivery, stack, context, feedback))

    def _lay_out(
        self,
        delivery: Delivery,
        stack: Stack,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        """An earlier layout of this folder is brought up to date: its verdict would be wrong."""
        folder = str(Path(delivery.results["REPORT"]).parent.resolve())
        layouts = sheet.existing(context.project(), folder)
        if not (layouts or self._wants_layout):
            return
        for arrival in delivery.arrivals:
            stack.load_now(arrival.destination, context)
        if not any(arrival.kind == "map" for arrival in stack.layers()):
            return  # it was removed, and this run was not to load it
        fields, layers = self._covariates
        # A field that is known only at the points serves the tests, but not the map.
        covariates = [*(name for name in fields if name in delivery.summary["effects"]), *layers]
        content = Content.of(delivery, stack.layers(), covariates)
        for each in layouts:
            sheet.fill(each, content)
        for each in layouts or [sheet.create(context.project(), folder, content)]:
            feedback.pushInfo(f"The print layout is under Project > Layouts > {each.name()}.")


def _layers_in(folder: Path, summary: dict[str, Any]) -> list[Arrival]:
    path = folder / "analysis.gpkg"
    written = geopackage.layer_names(path)
    # Contours are ticked for the sake of the line at the threshold.
    unticked = (*_UNTICKED, "contours") if summary["threshold"] is None else _UNTICKED
    layers = [
        Arrival(
            output,
            f"{path}|layername={layer}",
            title,
            layer,
            as_outline=layer in ("regions", "zones"),
            ticked=layer not in unticked,
        )
        for layer, (output, title) in _LAYERS.items()
        if layer in written
    ]
    raster, rough = (str(folder / name) for name in ("prediction.tif", "roughness.tif"))
    return [
        *kriged_layers("PREDICTION", raster, summary),
        Arrival("ROUGHNESS", rough, "roughness", "roughness", ticked=False),
        *layers,
    ]
