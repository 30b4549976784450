"""How do differences grow with distance?"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingOutputHtml

from geostationarity_qgis.algorithms.base import LibraryAlgorithm
from geostationarity_qgis.algorithms.common import DATA, FIND_REGIONS, REGIONS, RUN
from geostationarity_qgis.algorithms.modelling import BARRIERS, COVARIANCE, MODEL, PARAMETERS
from geostationarity_qgis.delivery import Delivery
from geostationarity_qgis.job import Job
from geostationarity_qgis.options.base import POLYGONS
from geostationarity_qgis.options.layers import Features
from geostationarity_qgis.options.values import Number
from geostationarity_qgis.outputs import CSV, PNG, FileOutput, picture_page

PLOT = FileOutput("OUTPUT", "Plot", "", optional=True, formats=f"{PNG};;{CSV}")
BINS = FileOutput("TABLE", "Table of the bins", "", optional=True, by_default=False, formats=CSV)


class Variogram(LibraryAlgorithm):
    """Plots the variogram, with the model that 'Krige' would use.

    Open the plot from the Results Viewer. The log gives the model's partial sill, range and
    nugget, on the scale of the transform. Ranges follow gstat.

    To try a model of your own, give its parameters under Advanced Parameters. Those that you
    leave out are fitted. 'Krige' takes the same ones.
    """

    command = "variogram"
    title = "Plot the variogram"
    keywords = "variogram, semivariogram, covariance, sill, range, nugget, anisotropy, kriging"
    options = (
        *DATA,
        replace(COVARIANCE, advanced=False),
        Number(
            "LAG_WIDTH",
            "--lag-width",
            "Width of a bin in metres",
            "If not set, there are up to 15 bins.",
            whole=False,
        ),
        Number(
            "CUTOFF",
            "--cutoff",
            "Longest distance in metres",
            "If not set, a third of the diagonal or more.",
            whole=False,
        ),
        Number(
            "DIRECTIONS",
            "--directions",
            "Directions",
            "Equal sectors, from north. Four show anisotropy.",
            default=1,
            minimum=1,
        ),
        Features(
            REGIONS.name,
            REGIONS.flag,
            REGIONS.label,
            "Gives a variogram for each polygon.",
            advanced=True,
            geometries=(POLYGONS,),
        ),
        replace(FIND_REGIONS, help="Gives a variogram for each.", default=False),
        *PARAMETERS,
        *BARRIERS,
        *(replace(option, advanced=True) for option in MODEL),
        *RUN,
    )
    outputs = (PLOT, BINS)
    numbers = (("sill", "Partial sill"), ("range", "Range"), ("nugget", "Nugget"))

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Variogram"))

    def calculate(self, job: Job) -> list[Delivery]:
        files = {output.name: output.path(job) for output in self.wanted(job)}
        arguments = [f"--{name.lower()}={path}" for name, path in files.items()]
        if job.has("FIND_REGIONS") and not job.has(REGIONS.name):
            arguments.append(f"{REGIONS.flag}=auto")
        (summary,) = job.call([*self.arguments(job), *arguments, "--overwrite"])
        page = picture_page(files.get(PLOT.name, ""), summary["verdict"])
        return [Delivery({**summary["covariance"], **summary}, results={**files, **page})]
