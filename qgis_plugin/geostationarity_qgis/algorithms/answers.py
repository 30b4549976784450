"""How much is there, over what area, and where should the next samples go?"""

from __future__ import annotations

from dataclasses import replace

from geostationarity_qgis.algorithms.common import (
    AREAS,
    BELOW,
    BOUNDARY,
    RUN,
    THRESHOLD,
    UNITS_SHOWN,
)
from geostationarity_qgis.algorithms.fitted import POINTS_OR_MODEL, ModelAlgorithm
from geostationarity_qgis.algorithms.modelling import KRIGING
from geostationarity_qgis.job import Job
from geostationarity_qgis.options.base import POINTS, POLYGONS
from geostationarity_qgis.options.layers import CutAreas
from geostationarity_qgis.options.values import Number, Switch
from geostationarity_qgis.outputs import VectorOutput

_INSIDE_ONLY = Switch(
    "INSIDE_ONLY",
    "",
    "Count only the parts inside the study area",
    "Cuts the areas to it, and leaves out those that lie wholly outside.",
)
_STUDY_AREA = replace(
    BOUNDARY,
    help="It does not cut the areas, unless you tick the box for that. Those that lie mostly "
    "beyond it are hatched. If empty, the outline of the points.",
)


class Summarize(ModelAlgorithm):
    """Gives the mean of each polygon, and how much of it exceeds a threshold, with 95% bounds.

    Use it in place of zonal statistics, which cannot give a polygon's error. Without polygons,
    it summarizes the study area.

    The polygons come back with their mean and its bounds. A threshold adds the chance that the
    mean is above it, and the part of the polygon that is.

    Give the points, or a model kept by 'Krige' under Advanced Parameters.
    """

    command = "summarize"
    title = "Summarize areas"
    keywords = "block kriging, prediction, exceedance, threshold, zonal statistics, parcels, mean"
    options = (
        *(_STUDY_AREA if option is BOUNDARY else option for option in POINTS_OR_MODEL),
        CutAreas(
            AREAS.name,
            AREAS.flag,
            AREAS.label,
            "Such as parcels, in any CRS. If empty, the study area.",
            geometries=(POLYGONS,),
        ),
        _INSIDE_ONLY,
        replace(THRESHOLD, help="Adds the area above it, and the chance that each mean is above."),
        BELOW,
        UNITS_SHOWN,
        *KRIGING,
        *RUN,
    )
    outputs = (
        VectorOutput(
            "OUTPUT", "Summary", "areas", layer="areas", geometry=POLYGONS, crs_of="AREAS"
        ),
    )

    def arguments(self, job: Job) -> list[str]:
        arguments = super().arguments(job)
        if job.has("MODEL") and job.has(AREAS.name) and job.has(_INSIDE_ONLY.name):
            # A saved model has its own study area, and this one only cuts the areas.
            return [each for each in arguments if not each.startswith(BOUNDARY.flag)]
        return arguments


class Suggest(ModelAlgorithm):
    """Finds the places where further samples would improve the map most.

    With a threshold, it picks the places that best decide where the values exceed it. The points
    are numbered, the best first, and say what each is expected to gain.

    Give the points, or a model kept by 'Krige' under Advanced Parameters.
    """

    command = "suggest"
    title = "Suggest where to sample next"
    keywords = "sampling design, survey, kriging, exceedance, threshold"
    options = (
        *POINTS_OR_MODEL,
        Number("N", "--count", "Number of new samples", "Up to 1,000.", default=10, minimum=1),
        replace(THRESHOLD, help="If not set, the samples improve the whole map."),
        BELOW,
        UNITS_SHOWN,
        *KRIGING,
        *RUN,
    )
    outputs = (
        VectorOutput("OUTPUT", "Places", "suggested samples", layer="suggestions", geometry=POINTS),
    )
