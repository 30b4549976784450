"""Everything at once, into a folder with a report."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputHtml,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFolderDestination,
)

from geostationarity_qgis import geopackage
from geostationarity_qgis.algorithms.base import LibraryAlgorithm
from geostationarity_qgis.algorithms.common import (
    DATA,
    MAX_REGIONS,
    MODEL,
    RESOLUTION,
    RUN,
    SIMULATIONS,
)
from geostationarity_qgis.destinations import Place
from geostationarity_qgis.job import Job
from geostationarity_qgis.loading import Arrival
from geostationarity_qgis.options import Switch
from geostationarity_qgis.outputs import RANKS, destination_text

_LAYERS = ("regions", "points", "zones")
_FILES = ("analysis.gpkg", "prediction.tif", "regions.tif", "map.png")


class Analyze(LibraryAlgorithm):
    """Start here: goes from points to a map with error bars, and a report to hand on.

    It tests whether one model fits the whole map, splits the map into regions if not, checks
    that they help, kriges, and looks for zones of abrupt change.

    Open the report from the Results Viewer. The layers, the rasters and the report are saved
    in the folder.
    """

    command = "analyze"
    title = "Analyze and report"
    keywords = "kriging, interpolate, stationarity, regions, report"
    options = (
        *DATA,
        RESOLUTION,
        Switch("LOAD", "", "Add the results to the map", "Untick it in a model.", default=True),
        Switch(
            "OVERWRITE",
            "--overwrite",
            "Replace earlier results in the folder",
            "Other files, and layers that you added to the GeoPackage, are kept.",
        ),
        MAX_REGIONS,
        *MODEL,
        SIMULATIONS,
        *RUN,
    )
    numbers = (("pvalue", "p-value"), ("n_regions", "Number of regions"))

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Folder"))
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))
        self.addOutput(QgsProcessingOutputRasterLayer("PREDICTION", "Prediction"))
        for layer in _LAYERS:
            self.addOutput(QgsProcessingOutputVectorLayer(layer.upper(), layer.capitalize()))

    def replaced(self, job: Job) -> list[Place]:
        # Reading the parameter itself would make up a temporary folder, and a new one each time.
        folder = Path(destination_text(job, "OUTPUT"))
        names = _FILES if job.read("Boolean", "OVERWRITE") else ()
        return [((folder / name).resolve(), "") for name in names]

    def calculate(self, job: Job) -> dict[str, Any]:
        folder = Path(job.read("FileOutput", "OUTPUT")).absolute()
        arguments = [*self.arguments(job), f"--output={folder}"]
        if job.read("Boolean", "OVERWRITE"):
            arguments.append("--overwrite")
        summary = job.call(arguments)
        self.arrivals += _layers_in(folder)
        if job.read("Boolean", "LOAD") and job.context.project() is not None:
            for arrival in self.arrivals:
                details = QgsProcessingContext.LayerDetails(
                    "", job.context.project(), arrival.output
                )
                job.context.addLayerToLoadOnCompletion(arrival.destination, details)
        self.results.update(OUTPUT=str(folder), REPORT=str(folder / "report.html"))
        return summary


def _layers_in(folder: Path) -> list[Arrival]:
    path = folder / "analysis.gpkg"
    written = geopackage.layer_names(path)
    layers = [
        Arrival(
            layer.upper(),
            f"{path}|layername={layer}",
            layer,
            RANKS[layer],
            as_outline=layer == "regions",
        )
        for layer in _LAYERS
        if layer in written
    ]
    return [Arrival("PREDICTION", str(folder / "prediction.tif"), "prediction", rank=0), *layers]
