"""Algorithms that work with a kriging model: one fitted to the points, or a saved one."""

from __future__ import annotations

from dataclasses import replace

from geostationarity_qgis.algorithms.base import LibraryAlgorithm
from geostationarity_qgis.algorithms.common import (
    BORDERS,
    BOUNDARY,
    COORDINATE,
    FIELD,
    FIND_REGIONS,
    INPUT,
    REGIONS,
)
from geostationarity_qgis.algorithms.mistakes import check_covariates_are_maps
from geostationarity_qgis.form import Form
from geostationarity_qgis.options.base import Option
from geostationarity_qgis.options.layers import File
from geostationarity_qgis.runtime.child import Failure

SAVED_MODEL = File(
    "MODEL",
    "",
    "Saved model, in place of the points",
    "A GeoPackage from 'Krige'. It is not fitted again.",
    advanced=True,
)
POINTS_OR_MODEL = (
    replace(
        INPUT,
        optional=True,
        help=f"{INPUT.help} Leave it empty only if an advanced parameter replaces it.",
    ),
    FIELD,
    BOUNDARY,
    SAVED_MODEL,
    COORDINATE,
    REGIONS,
    FIND_REGIONS,
    BORDERS,
)


class ModelAlgorithm(LibraryAlgorithm):
    """Its options begin with `POINTS_OR_MODEL`. Each of ``substitutes`` may replace the points."""

    substitutes: tuple[Option, ...] = (SAVED_MODEL,)

    def check(self, form: Form) -> None:
        if sum(form.has(each.name) for each in (INPUT, *self.substitutes)) != 1:
            others = " or ".join(f"“{each.label}”" for each in self.substitutes)
            raise Failure(
                f"Give either “{INPUT.label}” or, among the advanced parameters, {others}. "
                "Give only one of them."
            )
        super().check(form)
        if self.covers_an_area(form):
            check_covariates_are_maps(form)

    def covers_an_area(self, form: Form) -> bool:
        return True
