"""What was entered in an algorithm's dialog, or given by a script."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)
from qgis.PyQt.QtCore import QVariant

from geostationarity_qgis.inputs import Inputs


class Form:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        inputs: Inputs,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.inputs = inputs

    def value(self, name: str) -> Any:
        """What was given for a parameter, else its default; None if that is nothing."""
        definition, value = self.algorithm.parameterDefinition(name), self.parameters.get(name)
        if definition is None:
            return None
        if is_empty(value):
            return None if definition.isDestination() else definition.defaultValue()
        return value

    def has(self, name: str) -> bool:
        """Whether the algorithm has the parameter, and it is set or ticked."""
        if self.value(name) is None:
            return False
        is_tick = self.algorithm.parameterDefinition(name).type() == "boolean"
        return not is_tick or self.read("Boolean", name)

    def read(self, kind: str, name: str) -> Any:
        """Call the algorithm's ``parameterAs<kind>``."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def several_fields(self) -> list[str]:
        """The fields to map, if there are several."""
        further = self.read("Fields", "FURTHER_FIELDS") if self.has("FURTHER_FIELDS") else []
        names = list(dict.fromkeys([self.read("String", "FIELD"), *further])) if further else []
        return names if len(names) > 1 else []

    def label(self, name: str) -> str:
        return f"“{self.algorithm.parameterDefinition(name).description()}”"

    def destination(self, name: str) -> str:
        """The file or database address given for an output, without creating anything."""
        value = self.value(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value, _ = value.valueAsString(self.context.expressionContext())
        return str(value or "")


def is_empty(value: Any) -> bool:
    if isinstance(value, QVariant):  # a dialog's box that was never touched
        return value.isNull()
    # Batch mode wraps even an output that was left empty.
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        return value.sink.staticValue() == ""
    return value is None or value in ("", [])
