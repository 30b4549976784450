"""Make the map, and check its error bars."""

from __future__ import annotations

from typing import Any

from geostationarity_qgis.algorithms.base import LibraryAlgorithm
from geostationarity_qgis.algorithms.common import DATA, MODEL, RESOLUTION, RUN
from geostationarity_qgis.job import Job
from geostationarity_qgis.options import POINTS, POLYGONS, TABLE, Features, Number, Raster, Switch
from geostationarity_qgis.outputs import RasterOutput, VectorOutput
from geostationarity_qgis.runtime.child import Failure

REGIONS = Features(
    "REGIONS",
    "--regions",
    "Regions",
    "From 'Split into regions', or your own polygons, such as geology or land use.",
    geometry=POLYGONS,
)
PREDICTION = RasterOutput("OUTPUT", "Prediction", "prediction", optional=True)

_GRID_FLAGS = ("--resolution=", "--like=")
_MODELS = {"stationary": "one model", "regional": "regions"}
_SCORES = {
    "rmse": "Root mean square error",
    "crps": "CRPS",
    "interval_score": "Interval score",
    "coverage": "Coverage",
}


class Krige(LibraryAlgorithm):
    """Interpolates the values, with error bars that suit each part of the map.

    There is no variogram to fit by hand. The raster's bands are the prediction, its standard
    deviation, and the lower and upper ends of the 95% interval, all in the data's units.
    A threshold adds a band with the probability of exceeding it.

    To predict at chosen places, give them as a point layer. Skip the raster if you need only those.
    """

    command = "krige"
    title = "Krige"
    keywords = "kriging, interpolate, interpolation, predict, uncertainty, surface"
    options = (
        *DATA,
        REGIONS,
        Switch(
            "FIND_REGIONS",
            "",
            "Find regions if none are given",
            "Untick it to use one model for the whole map.",
            default=True,
        ),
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
            "THRESHOLD",
            "--threshold",
            "Threshold",
            "Adds the probability that the value exceeds it.",
            advanced=True,
            whole=False,
            minimum=None,
        ),
        *MODEL,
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
    )
    numbers = (("n_regions", "Number of regions"),)

    def calculate(self, job: Job) -> dict[str, Any]:
        raster = PREDICTION.path(job)
        at_places = job.value("TARGETS") is not None
        if at_places and job.value("PREDICTIONS") is None:
            raise Failure("Places are given, but no output for them. Set the output PREDICTIONS.")
        if not (raster or at_places):
            raise Failure("There is nothing to make. Set the raster output, or give places.")
        arguments = self.arguments(job)
        if job.value("REGIONS") is None and not job.read("Boolean", "FIND_REGIONS"):
            arguments.append("--regions=none")
        # The command makes either a raster or points. The same seed gives both the same model.
        if at_places:
            summary = self.call_for_layers(job, _without(arguments, _GRID_FLAGS))
        if raster:
            for_grid = _without(arguments, ("--at=",))
            summary = job.call([*for_grid, f"--output={raster}", "--overwrite"])
            self.arrivals.append(PREDICTION.arrival(job))
        return summary


def _without(arguments: list[str], flags: tuple[str, ...]) -> list[str]:
    return [argument for argument in arguments if not argument.startswith(flags)]


class Validate(LibraryAlgorithm):
    """Checks whether regions give a better map than one model, on points left out in turn.

    Lower is better for the error, the CRPS and the interval score. Coverage is the share of
    left-out points inside their 95% interval, and should be near 0.95.

    If no regions are given, they are found afresh each time, without the left-out points.
    """

    command = "validate"
    title = "Cross-validate"
    keywords = "cross-validation, kriging, accuracy, RMSE, coverage"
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
        *MODEL,
        *RUN,
    )
    outputs = (
        VectorOutput("OUTPUT", "Scores", "scores", optional=True, layer="scores", geometry=TABLE),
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
