"""Check the map and its error bars."""

from __future__ import annotations

from dataclasses import replace

from geostationarity_qgis.algorithms.base import LibraryAlgorithm
from geostationarity_qgis.algorithms.common import (
    BORDERS,
    DATA,
    FIND_REGIONS,
    HOLDOUT,
    REGIONS,
    RUN,
    SERIES,
    UNITS_SHOWN,
)
from geostationarity_qgis.algorithms.modelling import KRIGING
from geostationarity_qgis.delivery import Delivery
from geostationarity_qgis.job import Job
from geostationarity_qgis.options.base import POINTS, TABLE
from geostationarity_qgis.options.values import Number
from geostationarity_qgis.outputs import VectorOutput

_MODELS = {"stationary": "one model", "regional": "regions"}
_SCORES = {
    "rmse": "Root mean square error",
    "crps": "CRPS",
    "interval_score": "Interval score",
    "coverage": "Coverage",
}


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
        replace(REGIONS, advanced=False),
        FIND_REGIONS,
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
        *SERIES,
        replace(UNITS_SHOWN, advanced=True),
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

    def calculate(self, job: Job) -> list[Delivery]:
        (delivery,) = super().calculate(job)
        for model, scores in delivery.summary["scores"].items():
            delivery.summary.update({f"{model}_{score}": scores[score] for score in _SCORES})
        return [delivery]
