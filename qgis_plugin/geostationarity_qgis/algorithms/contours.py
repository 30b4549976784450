"""Lines and classes from any raster."""

from __future__ import annotations

from geostationarity_qgis.algorithms.base import LibraryAlgorithm
from geostationarity_qgis.algorithms.common import CONTOURING, NODATA
from geostationarity_qgis.delivery import Delivery
from geostationarity_qgis.job import Job
from geostationarity_qgis.options.base import ANY_GEOMETRY
from geostationarity_qgis.options.layers import Raster
from geostationarity_qgis.options.values import Text
from geostationarity_qgis.outputs import ContourOutput

CONTOURS = ContourOutput("OUTPUT", "Contours", "contours", geometry=ANY_GEOMETRY)


class Contours(LibraryAlgorithm):
    """Traces labelled contour lines, or filled classes with their areas, on any raster.

    Without levels or an interval, the levels are round numbers that suit the values. On a map
    that was kriged with a threshold, the line at the threshold stands out.

    For contours that stop at faults, make them in 'Krige'.
    """

    command = "contours"
    title = "Trace contours"
    keywords = "contour, isoline, isopleth, classes, filled, polygons, DXF"
    options = (
        Raster("INPUT", "", "Raster", "Such as a prediction from 'Krige'.", optional=False),
        Text(
            "BAND", "--band", "Band", "Its number or name. If empty, the one that the layer shows."
        ),
        *CONTOURING,
        NODATA,
    )
    outputs = (CONTOURS,)

    def calculate(self, job: Job) -> list[Delivery]:
        layer, arguments = job.inputs.rasters["INPUT"][0], self.arguments(job)
        shown = layer.renderer().usesBands() if layer.renderer() else []
        # A file's name is no choice of band: several loaded layers may share it.
        if not job.has("BAND") and len(shown) == 1 and job.value("INPUT") in (layer, layer.id()):
            arguments.append(f"--band={shown[0]}")
        delivery = self.call_for_layers(job, arguments)
        delivery.summary["column"] = layer.name()
        return [delivery]
