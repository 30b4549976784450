"""Lines and classes from any raster."""

from __future__ import annotations

from typing import Any

from geostationarity_qgis.algorithms.base import LibraryAlgorithm
from geostationarity_qgis.algorithms.common import CONTOURING, NODATA
from geostationarity_qgis.job import Job
from geostationarity_qgis.options import ANY_GEOMETRY, Raster, Text
from geostationarity_qgis.outputs import ContourOutput

CONTOURS = ContourOutput("OUTPUT", "Contours", "contours", geometry=ANY_GEOMETRY)


class Contours(LibraryAlgorithm):
    """Traces labelled contour lines, or filled classes with their areas, on any raster.

    Without levels or an interval, the levels are round numbers that suit the values. On a map
    that was kriged with a threshold, the line at the threshold stands out.

    For contours that stop at faults, make them in 'Krige', under Advanced Parameters.
    """

    command = "contours"
    title = "Trace contours"
    keywords = "contour, isoline, isopleth, classes, filled, polygons, DXF"
    options = (
        Raster("INPUT", "", "Raster", "Such as a prediction from 'Krige'.", optional=False),
        Text("BAND", "--band", "Band", "Its number, or a name such as upper. By default, the map."),
        *CONTOURING,
        NODATA,
    )
    outputs = (CONTOURS,)

    def calculate(self, job: Job) -> dict[str, Any]:
        summary = self.call_for_layers(job, self.arguments(job))
        return {**summary, "column": job.inputs.rasters["INPUT"][0].name()}
