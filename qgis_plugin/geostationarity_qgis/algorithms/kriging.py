"""Make the map, and check its error bars."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingOutputHtml

from geostationarity_qgis import export
from geostationarity_qgis.algorithms.base import LibraryAlgorithm
from geostationarity_qgis.algorithms.common import (
    BELOW,
    BORDERS,
    CONTOURING,
    DATA,
    HOLDOUT,
    KRIGING,
    MAX_DISTANCE,
    REGIONS,
    RESOLUTION,
    RUN,
    THRESHOLD,
)
from geostationarity_qgis.algorithms.fitted import POINTS_OR_MODEL, SAVED_MODEL, ModelAlgorithm
from geostationarity_qgis.job import Job
from geostationarity_qgis.loading import Arrival, kriged_layers
from geostationarity_qgis.options import (
    ANY_GEOMETRY,
    POINTS,
    TABLE,
    Caption,
    Features,
    Number,
    Raster,
)
from geostationarity_qgis.outputs import (
    PNG,
    ContourOutput,
    FileOutput,
    RasterOutput,
    VectorOutput,
    picture_page,
)
from geostationarity_qgis.runtime.child import Failure

PREDICTION = RasterOutput("OUTPUT", "Prediction", "prediction", optional=True)
SAVE_MODEL = FileOutput("SAVE_MODEL", "Model to keep", "", optional=True, by_default=False)
CONTOURS = ContourOutput(
    "CONTOURS",
    "Contours",
    "contours",
    optional=True,
    by_default=False,
    geometry=ANY_GEOMETRY,
    crs_of="",
    flag="--contours",
)
VARIOGRAM = FileOutput("VARIOGRAM", "Variogram", "", optional=True, by_default=False, formats=PNG)
UNITS = Caption("UNITS", "", "Units", "For the layers' names, such as mg/kg.", advanced=True)
GAPS = Raster(
    "FILL",
    "",
    "Raster to fill, in place of the points",
    "Its first band's cells with data are kept, and its gaps are kriged.",
    advanced=True,
)

_GRID_FLAGS = ("--resolution=", "--like=", "--max-distance=")
_MODELS = {"stationary": "one model", "regional": "regions"}
_SCORES = {
    "rmse": "Root mean square error",
    "crps": "CRPS",
    "interval_score": "Interval score",
    "coverage": "Coverage",
}


class Krige(ModelAlgorithm):
    """Interpolates the values, with error bars that suit each part of the map.

    The variogram is fitted, unless you give it. The map, its uncertainty and, with a threshold, the
    chance of exceeding it load as separate layers. The raster also has the ends of the 95%
    interval, and the mean ('expected'), which is the band to add up.

    To predict at chosen places, give them as a point layer. Skip the raster if you need only those.

    Faults and shores, and the contours' levels, are under Advanced Parameters.

    There, a raster whose gaps are to be filled can replace the points. So can
    a model that you keep: here, in 'Summarize areas' and in 'Suggest where to sample next'.
    """

    command = "krige"
    title = "Krige"
    keywords = (
        "kriging, interpolate, interpolation, prediction, exceedance, uncertainty, surface, "
        "simulation, realizations, fill gaps, nodata"
    )
    substitutes = (SAVED_MODEL, GAPS)
    options = (
        *POINTS_OR_MODEL,
        GAPS,
        THRESHOLD,
        BELOW,
        RESOLUTION,
        Features("TARGETS", "--at", "Places to predict at", "Points, in any CRS."),
        Raster(
            "LIKE",
            "--like",
            "Use the grid of this raster",
            "Copies its CRS, extent and cell size.",
            advanced=True,
        ),
        Number(
            "REALIZATIONS",
            "--realizations",
            "Number of realizations",
            "The raster then holds that many equally likely maps, in place of the prediction.",
            advanced=True,
            minimum=1,
        ),
        MAX_DISTANCE,
        UNITS,
        *(replace(option, advanced=True) for option in CONTOURING),
        *KRIGING,
        *RUN,
    )
    outputs = (
        PREDICTION,
        VectorOutput(
            "PREDICTIONS",
            "Predictions at the places",
            "predictions",
            optional=True,
            layer="predictions",
            geometry=POINTS,
            crs_of="TARGETS",
        ),
        CONTOURS,
        VARIOGRAM,
        SAVE_MODEL,
    )
    numbers = (("n_regions", "Number of regions"),)

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        super().initAlgorithm(config)
        self.addOutput(QgsProcessingOutputHtml("REPORT", "Variogram"))

    def calculate(self, job: Job) -> dict[str, Any]:
        raster, saved = PREDICTION.path(job), SAVE_MODEL.path(job)
        at_places = job.value("TARGETS") is not None
        traced = job.value(CONTOURS.name) is not None
        if at_places and job.value("PREDICTIONS") is None:
            raise Failure("Places are given, but no output for them. Set the output PREDICTIONS.")
        if not (raster or at_places or saved or traced):
            raise Failure("There is nothing to make. Set the raster output, or give places.")
        if job.value("REALIZATIONS") is not None and not raster:
            raise Failure(f"Realizations are a raster. Set the output “{PREDICTION.label}”.")
        arguments = self.arguments(job)
        if not (raster or traced):
            unused = _GRID_FLAGS if at_places else (*_GRID_FLAGS, "--threshold=", "--below")
            arguments = [each for each in arguments if not each.startswith(unused)]
        if saved:
            _check_rasters_last(job)
            arguments.append(f"--save-model={saved}")
            self.results[SAVE_MODEL.name] = saved
        contours = job.folder / "results" / "contours.gpkg"
        if traced:
            arguments.append(f"{CONTOURS.flag}={contours}")
        if plot := VARIOGRAM.path(job):
            arguments.append(f"--variogram={plot}")
        if raster:
            arguments.append(f"{'--raster' if at_places else '--output'}={raster}")
        if at_places:
            summary = self.call_for_layers(job, arguments)
        else:
            summary = job.call([*arguments, "--overwrite"])
        if raster:
            self.arrivals += _raster_layers(job)
        if traced:
            self.arrivals.append(CONTOURS.copy(job, contours))
        if plot:
            self.results.update(picture_page(plot, summary["verdict"]), VARIOGRAM=plot)
        return summary

    def group_name(self) -> str:
        return f"{self.summary['column']} kriging" if len(self.arrivals) > 1 else ""


def _raster_layers(job: Job) -> list[Arrival]:
    arrival = PREDICTION.arrival(job)
    if job.value("REALIZATIONS") is not None:
        return [replace(arrival, title="realizations")]
    threshold = None if job.value("THRESHOLD") is None else job.read("Double", "THRESHOLD")
    below, units = job.read("Boolean", BELOW.name), job.read("String", UNITS.name)
    return kriged_layers(arrival.output, arrival.destination, threshold, below, units)


def _check_rasters_last(job: Job) -> None:
    """A saved model reads its rasters again, and the copies of this run will be gone."""
    for layer in job.inputs.rasters.get("COVARIATE_RASTERS", []):
        if not export.is_plain_geotiff(layer):
            raise Failure(
                f"A saved model needs its covariates as GeoTIFF files, with their CRS and nodata. "
                f"Export '{layer.name()}' as one, and use that."
            )


class Validate(LibraryAlgorithm):
    """Checks on left-out points how good the map is: against IDW, and with or without regions.

    Lower is better for the error, the CRPS and the interval score. Coverage is the share of
    left-out points inside their 95% interval, and should be near 0.95.

    If no regions are given, they are found afresh each time, without the left-out points.
    """

    command = "validate"
    title = "Cross-validate"
    keywords = (
        "cross-validation, kriging, interpolation, prediction, IDW, accuracy, RMSE, residuals"
    )
    options = (
        *DATA,
        REGIONS,
        Number(
            "FOLDS",
            "--folds",
            "Folds",
            "The number of groups that are left out in turn.",
            advanced=True,
            default=10,
            minimum=2,
        ),
        HOLDOUT,
        BORDERS,
        *KRIGING,
        *RUN,
    )
    outputs = (
        VectorOutput("OUTPUT", "Scores", "scores", optional=True, layer="scores", geometry=TABLE),
        VectorOutput(
            "RESIDUALS", "Residuals", "residuals", optional=True, layer="residuals", geometry=POINTS
        ),
        VectorOutput(
            "BASELINES",
            "Scores of IDW, TIN and the nearest point",
            "baselines",
            optional=True,
            by_default=False,
            layer="baselines",
            geometry=TABLE,
        ),
    )
    numbers = tuple(
        (f"{model}_{score}", f"{score_label} with {model_label}")
        for model, model_label in _MODELS.items()
        for score, score_label in _SCORES.items()
    )

    def calculate(self, job: Job) -> dict[str, Any]:
        summary = super().calculate(job)
        for model in _MODELS:
            summary.update(
                {f"{model}_{score}": summary["scores"][model][score] for score in _SCORES}
            )
        return summary
