"""Algorithms that write a folder with a report."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingOutputHtml,
    QgsProcessingParameterFolderDestination,
)

from geostationarity_qgis.algorithms.base import LibraryAlgorithm
from geostationarity_qgis.delivery import Arrival, Delivery
from geostationarity_qgis.destinations import Place
from geostationarity_qgis.form import Form
from geostationarity_qgis.job import Job
from geostationarity_qgis.options.values import Flag, Switch
from geostationarity_qgis.runtime.child import Failure
from geostationarity_qgis.runtime.command import named_after
from geostationarity_qgis.stack import load_on_completion

_STEM = "map"  # with several fields, each gets a folder such as map_zinc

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

    def check(self, form: Form) -> None:
        super().check(form)
        for folder in _folders(form):
            if (folder / "summary.json").exists() and not form.has(OVERWRITE.name):
                raise Failure(
                    f"'{folder}' has earlier results. Tick “{OVERWRITE.label}”, or choose another."
                )

    def replaced(self, form: Form) -> list[Place]:
        folders = _folders(form) if form.has(OVERWRITE.name) else []
        return [((folder / name).resolve(), "") for folder in folders for name in self.files]

    def calculate(self, job: Job) -> list[Delivery]:
        top = Path(job.read("FileOutput", "OUTPUT")).absolute()
        several = job.several_fields()
        summaries = job.call([*self.arguments(job), f"--output={top / _STEM if several else top}"])
        deliveries = []
        for summary in summaries:
            folder = named_after(top / _STEM, summary["column"]) if several else top
            # Too few points give no regions, and so none of their files.
            arrivals = [each for each in self.layers_in(folder, summary) if _exists(each)]
            results = {"OUTPUT": str(top), "REPORT": str(folder / "report.html")}
            group = summary["title"]
            if several and job.has("TITLE"):
                group += f": {summary['column']}"
            deliveries.append(Delivery(summary, arrivals, group, results))
            if loads(job):
                load_on_completion(arrivals, job.context)
        return deliveries

    def layers_in(self, folder: Path, summary: dict[str, Any]) -> list[Arrival]:
        raise NotImplementedError


def _folders(form: Form) -> list[Path]:
    # Reading the parameter itself would make up a temporary folder, and a new one each time.
    top = Path(form.destination("OUTPUT"))
    return [named_after(top / _STEM, field) for field in form.several_fields()] or [top]


def _exists(arrival: Arrival) -> bool:
    return Path(arrival.destination.partition("|")[0]).exists()


def loads(form: Form) -> bool:
    return form.has(LOAD.name) and form.context.project() is not None
