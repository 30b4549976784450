"""Algorithms that write a folder with a report."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputHtml,
    QgsProcessingParameterFolderDestination,
)

from geostationarity_qgis.algorithms.base import LibraryAlgorithm
from geostationarity_qgis.destinations import Place
from geostationarity_qgis.job import Job
from geostationarity_qgis.loading import Arrival
from geostationarity_qgis.options import Flag, Switch
from geostationarity_qgis.outputs import destination_text

LOAD = Switch(
    "LOAD", "", "Add the results to the map", "Untick it in a model.", advanced=True, default=True
)
OVERWRITE = Flag(
    "OVERWRITE",
    "--overwrite",
    "Replace earlier results in the folder",
    "Other files, and layers that you added to the GeoPackage, are kept.",
)


class FolderAlgorithm(LibraryAlgorithm):
    """Its options include `LOAD` and `OVERWRITE`. ``files`` are those that QGIS may have open."""

    files: tuple[str, ...] = ()

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        self.addParameter(QgsProcessingParameterFolderDestination("OUTPUT", "Folder"))
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Report"))

    def replaced(self, job: Job) -> list[Place]:
        # Reading the parameter itself would make up a temporary folder, and a new one each time.
        folder = Path(destination_text(job, "OUTPUT"))
        names = self.files if job.read("Boolean", OVERWRITE.name) else ()
        return [((folder / name).resolve(), "") for name in names]

    def calculate(self, job: Job) -> dict[str, Any]:
        folder = Path(job.read("FileOutput", "OUTPUT")).absolute()
        summary = job.call([*self.arguments(job), f"--output={folder}"])
        self.arrivals += self.layers_in(folder, summary)
        for arrival in self.arrivals:
            if loads(job) and not arrival.band:
                details = QgsProcessingContext.LayerDetails(
                    "", job.context.project(), arrival.output
                )
                job.context.addLayerToLoadOnCompletion(arrival.destination, details)
        self.results.update(OUTPUT=str(folder), REPORT=str(folder / "report.html"))
        return summary

    def layers_in(self, folder: Path, summary: dict[str, Any]) -> list[Arrival]:
        raise NotImplementedError

    def group_name(self) -> str:
        return self.summary["title"]


def loads(job: Job) -> bool:
    return job.read("Boolean", LOAD.name) and job.context.project() is not None
