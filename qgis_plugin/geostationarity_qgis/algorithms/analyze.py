"""Everything at once, into a folder with a report."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputHtml,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFolderDestination,
)

from geostationarity_qgis import geopackage, layout
from geostationarity_qgis.algorithms.base import LibraryAlgorithm
from geostationarity_qgis.algorithms.common import (
    AREAS,
    BORDERS,
    DATA,
    HOLDOUT,
    MAX_REGIONS,
    MODEL,
    RESOLUTION,
    RUN,
    SIMULATIONS,
    THRESHOLD,
)
from geostationarity_qgis.destinations import Place
from geostationarity_qgis.job import Job
from geostationarity_qgis.legend import Stack
from geostationarity_qgis.loading import RANKS, Arrival, kriged_layers
from geostationarity_qgis.options import Switch, Text
from geostationarity_qgis.outputs import destination_text
from geostationarity_qgis.runtime.child import Failure

LOAD = Switch(
    "LOAD", "", "Add the results to the map", "Untick it in a model.", advanced=True, default=True
)
LAYOUT = Switch(
    "LAYOUT", "", "Make a print layout", "It is under Project > Layouts, ready to export as PDF."
)

# The output and the title of each layer of the GeoPackage that loads.
_LAYERS = {
    "regions": ("REGIONS", "regions"),
    "points": ("POINTS", "points"),
    "zones": ("ZONES", "zones"),
    "areas": ("AREA_SUMMARY", "areas"),
    "residuals": ("RESIDUALS", "residuals"),
    "suggestions": ("SUGGESTIONS", "suggested samples"),
}
_UNTICKED = ("areas", "residuals", "suggestions")  # they would hide the map, or the points
_FILES = ("analysis.gpkg", "prediction.tif", "regions.tif", "roughness.tif", "map.png")


class Analyze(LibraryAlgorithm):
    """Start here: goes from points to a map with error bars, and a report to hand on.

    It tests whether one model fits the whole map, splits the map into regions if not, checks
    that they help, kriges, and looks for zones of abrupt change. With a threshold, it also gives
    the chance of exceeding it, and the area above it.

    The layers load in one group: tick the uncertainty or the exceedance to see it. Open the
    report from the Results Viewer. All of them are saved in the folder.
    """

    command = "analyze"
    title = "Analyze and report"
    keywords = (
        "kriging, interpolate, interpolation, prediction, exceedance, threshold, uncertainty, "
        "stationarity, regions, report, layout"
    )
    options = (
        *DATA,
        replace(THRESHOLD, help="Adds the chance that the value exceeds it, and the area above."),
        Text("UNITS", "--units", "Units", "Of the values, such as mg/kg."),
        Text("TITLE", "--title", "Title", "Of the report, the group of layers and the layout."),
        AREAS,
        *MODEL,
        LAYOUT,
        Switch(
            "OVERWRITE",
            "--overwrite",
            "Replace earlier results in the folder",
            "Other files, and layers that you added to the GeoPackage, are kept.",
        ),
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
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Folder"))
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))
        self.addOutput(QgsProcessingOutputRasterLayer("PREDICTION", "Prediction"))
        self.addOutput(QgsProcessingOutputRasterLayer("ROUGHNESS", "Roughness"))
        for output, title in _LAYERS.values():
            self.addOutput(QgsProcessingOutputVectorLayer(output, title.capitalize()))

    def replaced(self, job: Job) -> list[Place]:
        # Reading the parameter itself would make up a temporary folder, and a new one each time.
        folder = Path(destination_text(job, "OUTPUT"))
        names = _FILES if job.read("Boolean", "OVERWRITE") else ()
        return [((folder / name).resolve(), "") for name in names]

    def calculate(self, job: Job) -> dict[str, Any]:
        loads = job.read("Boolean", "LOAD") and job.context.project() is not None
        self._wants_layout = job.read("Boolean", "LAYOUT")
        if self._wants_layout and not loads:
            raise Failure(
                f"A layout needs the layers in a project. Tick “{LOAD.label}” in QGIS's "
                f"desktop, or untick “{LAYOUT.label}”."
            )
        folder = Path(job.read("FileOutput", "OUTPUT")).absolute()
        arguments = [*self.arguments(job), f"--output={folder}"]
        if job.read("Boolean", "OVERWRITE"):
            arguments.append("--overwrite")
        summary = job.call(arguments)
        self.arrivals += _layers_in(folder, summary)
        for arrival in self.arrivals:
            if loads and not arrival.band:
                details = QgsProcessingContext.LayerDetails(
                    "", job.context.project(), arrival.output
                )
                job.context.addLayerToLoadOnCompletion(arrival.destination, details)
        self.results.update(OUTPUT=str(folder), REPORT=str(folder / "report.html"))
        return summary

    def group_name(self) -> str:
        return self.summary["title"]

    def present(
        self, stack: Stack, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if self._wants_layout or self._loaded.were_released():
            self.provider().main_thread.call(lambda: self._lay_out(stack, context, feedback))

    def _lay_out(
        self, stack: Stack, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        """An earlier layout of this folder is brought up to date: its verdict would be wrong."""
        folder = str(Path(self.results["OUTPUT"]).resolve())
        layouts = layout.existing(context.project(), folder)
        if not (layouts or self._wants_layout):
            return
        for arrival in self.arrivals:
            stack.load_now(arrival.destination, context)
        said = self.summary["statements"]
        sheet = layout.Sheet(
            folder,
            self.summary["title"],
            self.summary["headline"],
            "\n\n".join(map(" ".join, (said["where"], said["trust"][:1], said["change"][:1]))),
            [layer for arrival, layer in stack.layers().items() if arrival.ticked],
        )
        for each in layouts:
            layout.fill(each, sheet)
        for each in layouts or [layout.create(context.project(), sheet)]:
            feedback.pushInfo(f"The print layout is under Project > Layouts > {each.name()}.")


def _layers_in(folder: Path, summary: dict[str, Any]) -> list[Arrival]:
    path = folder / "analysis.gpkg"
    written = geopackage.layer_names(path)
    layers = [
        Arrival(
            output,
            f"{path}|layername={layer}",
            title,
            RANKS[layer],
            as_outline=layer == "regions",
            ticked=layer not in _UNTICKED,
        )
        for layer, (output, title) in _LAYERS.items()
        if layer in written
    ]
    raster, rough = (str(folder / name) for name in ("prediction.tif", "roughness.tif"))
    return [
        *kriged_layers("PREDICTION", raster, summary["threshold"], summary["units"]),
        Arrival("ROUGHNESS", rough, "roughness", RANKS["roughness"], ticked=False),
        *layers,
    ]
