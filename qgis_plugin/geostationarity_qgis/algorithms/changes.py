"""Where does the value itself jump?"""

from __future__ import annotations

from dataclasses import replace

from geostationarity_qgis.algorithms.base import LibraryAlgorithm
from geostationarity_qgis.algorithms.common import BOUNDARY, DATA, RESOLUTION, RUN, SIMULATIONS
from geostationarity_qgis.algorithms.modelling import MODEL, TRANSFORM
from geostationarity_qgis.delivery import Delivery
from geostationarity_qgis.job import Job
from geostationarity_qgis.options.base import LINES, POLYGONS
from geostationarity_qgis.options.fields import TypedField
from geostationarity_qgis.options.layers import RasterOrPoints
from geostationarity_qgis.options.values import Choice, Number, Switch
from geostationarity_qgis.outputs import RasterOutput, VectorOutput


class Zones(LibraryAlgorithm):
    """Finds zones where the value changes more steeply than its usual variation explains.

    Each zone has a p-value, and the size and direction of the gradient. An empty layer means
    that none was found.

    For a raster, or for dense points, use 'Find break lines'.
    """

    command = "zones"
    title = "Find zones of abrupt change"
    keywords = "boundary, gradient, jump, discontinuity, wombling"
    options = (
        *DATA,
        RESOLUTION,
        Choice(
            "METHOD",
            "--method",
            "Method",
            "Judge a zone by its steepest place, or by its size as in the published test.",
            advanced=True,
            choices={"peak": "Peak", "cluster": "Cluster (Gabriel, Allard and Bacro)"},
        ),
        *MODEL,
        SIMULATIONS,
        *RUN,
    )
    outputs = (
        VectorOutput("OUTPUT", "Zones", "zones", layer="zones", geometry=POLYGONS),
        RasterOutput(
            "RASTER",
            "Test statistic of the gradient",
            "steepness statistic",
            optional=True,
            by_default=False,
        ),
    )
    numbers = (("pvalue", "p-value"),)

    def calculate(self, job: Job) -> list[Delivery]:
        (delivery,) = super().calculate(job)
        zones, *rasters = delivery.arrivals
        delivery.arrivals[0] = replace(zones, as_outline=bool(rasters))
        return [delivery]


class Breaks(LibraryAlgorithm):
    """Finds lines along which a raster, or a dense set of points, steps up or down.

    Each line has the size of its step. An empty layer means that none was found.

    For scattered points, use 'Find zones of abrupt change'.
    """

    command = "breaks"
    title = "Find break lines"
    keywords = "edge, step, jump, discontinuity, trend, raster"
    options = (
        RasterOrPoints("INPUT", "", "Raster or points", "In any CRS.", optional=False),
        TypedField(
            "FIELD", "--column", "Field name (for points)", "The measured value, or z or m."
        ),
        Switch("SELECTED_ONLY", "", "Selected points only", "Has no effect on a raster."),
        Number("BAND", "--band", "Band (for a raster)", "Needed if there are several.", minimum=1),
        replace(BOUNDARY, help="Clips the outputs. A raster's cells outside it are left out."),
        replace(RESOLUTION, help="For binning points. If not set, it suits their spacing."),
        Choice(
            "TREND",
            "--trend",
            "Without a break, the surface is",
            "Choose a plane only if the surface cannot bend: any bend then counts as a break.",
            advanced=True,
            choices={"smooth": "Smooth", "plane": "A plane (Chan, Zhang and Yau)"},
        ),
        replace(
            TRANSFORM,
            help="Automatic keeps the values as they are.",
            choices={key: label for key, label in TRANSFORM.choices.items() if key != "flexible"},
        ),
        SIMULATIONS,
        *RUN,
    )
    outputs = (
        VectorOutput("OUTPUT", "Break lines", "break lines", layer="breaks", geometry=LINES),
        RasterOutput("RASTER", "Discrepancy", "discrepancy", optional=True, by_default=False),
    )
    numbers = (("pvalue", "p-value"),)
