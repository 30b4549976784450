"""Options that name fields of the points."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsProcessingParameterDefinition,
    QgsProcessingParameterField,
    QgsProcessingParameterString,
)

from geostationarity_qgis import field_roles
from geostationarity_qgis.form import Form
from geostationarity_qgis.job import Job
from geostationarity_qgis.options.base import Option
from geostationarity_qgis.options.values import Choice, Text
from geostationarity_qgis.runtime.child import Failure

_OTHER_ROLES = ("COVARIATES", "ERROR", "DETECTION_LIMIT", "CENSORED", "DEPTH")


@dataclass(frozen=True)
class Fields(Option):
    """Fields of INPUT, of any type: the library reads numbers that are stored as text."""

    multiple: bool = False

    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterField(
            self.name, self.label, parentLayerParameterName="INPUT", allowMultiple=self.multiple
        )

    def _values(self, job: Job) -> list[Any]:
        names = job.read("Fields", self.name) if self.multiple else [job.read("String", self.name)]
        return [job.columns.get(name, name) for name in names if name]


class ValueField(Fields):
    """It may be left empty only where there is no choice."""

    def check(self, form: Form) -> None:
        points = form.inputs.features.get("INPUT")
        # A table with a column for each date has no field of values.
        is_settled = form.has(self.name) or form.read("Enum", "COORDINATE") or form.has("TIME")
        if points is None or is_settled:
            return
        taken = [
            name for each in _OTHER_ROLES if form.has(each) for name in form.read("Fields", each)
        ]
        if len(found := field_roles.measurements(points, taken)) > 1:
            raise Failure(
                f"Choose the “{self.label}” to analyse, such as '{found[0]}' or '{found[1]}'."
            )


class FurtherFields(Fields):
    def check(self, form: Form) -> None:
        if form.has(self.name) and not form.has("FIELD"):
            raise Failure(f"Choose the first {form.label('FIELD')} too.")

    def _values(self, job: Job) -> list[Any]:
        first = job.read("String", "FIELD")
        return [name for name in super()._values(job) if name != job.columns.get(first, first)]


class TypedField(Fields):
    """A field by name, where a word may stand in its place or the layer may be a raster.

    QGIS 3.22's list of fields crashes on a raster.
    """

    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterString(self.name, self.label)


class Coordinate(Choice):
    """Takes the values from the geometry, in place of FIELD."""

    def check(self, form: Form) -> None:
        if (position := form.read("Enum", self.name)) and form.has("FIELD"):
            chosen = list(self.choices.values())[position]
            raise Failure(f"“{self.label}” is {chosen}, so leave the field empty.")


class Names(Text):
    """Fields and layers by name: a list, or text with commas."""

    def _values(self, job: Job) -> list[Any]:
        known = {**job.files, **job.columns}
        names = job.value(self.name)
        if not isinstance(names, (list, tuple)):
            text = job.read("String", self.name)
            names = [text] if text in known else [name.strip() for name in re.split("[,;]", text)]
        return [known.get(name, name) for name in names if name]
