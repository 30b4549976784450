"""Open an algorithm's input layers before its thread starts.

QGIS can deadlock when two threads open the same GeoPackage at once.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsRasterLayer,
)

_LAYER_PARAMETERS = ("source", "raster", "layer", "multilayer")
_MOST_RUNS = 100  # of consecutive ids, in the record of a selection


@dataclass
class Inputs:
    """``features`` and ``rasters`` are by parameter, and lack whatever could not be opened."""

    features: dict[str, QgsProcessingFeatureSource] = field(default_factory=dict)
    rasters: dict[str, list[QgsRasterLayer]] = field(default_factory=dict)
    subsets: dict[str, str] = field(default_factory=dict)  # words to follow a layer's name
    layers: list[QgsMapLayer] = field(default_factory=list)

    def describe(self, name: str) -> str:
        """A parameter's layer, with what it takes to choose the same features again."""
        return self.features[name].sourceName() + self.subsets[name]


def open_inputs(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> Inputs:
    inputs = Inputs()
    for definition in algorithm.parameterDefinitions():
        name, kind = definition.name(), definition.type()
        if kind not in _LAYER_PARAMETERS or parameters.get(name) is None:
            continue
        layers = _layers(algorithm, parameters, name, context)
        inputs.layers += layers
        if layers and all(isinstance(layer, QgsRasterLayer) for layer in layers):
            inputs.rasters[name] = layers
        elif layers:
            given = parameters[name]
            # The box for any kind of layer has no "selected features only" of its own.
            if kind == "layer" and algorithm.parameterAsBoolean(
                parameters, "SELECTED_ONLY", context
            ):
                given = QgsProcessingFeatureSourceDefinition(layers[0].id(), True)
            source = algorithm.parameterAsSource({name: given}, name, context)
            if source is not None:
                inputs.features[name] = source
                inputs.subsets[name] = _subset(layers[0], given)
    return inputs


def _subset(layer: QgsMapLayer, given: Any) -> str:
    """Which of the layer's features are used, if not all."""
    filters, parts = [layer.subsetString()], []
    if isinstance(given, QgsProcessingFeatureSourceDefinition):
        filters.append(getattr(given, "filterExpression", ""))  # from QGIS 3.32
        if given.selectedFeaturesOnly:
            parts.append(_selection(layer.selectedFeatureIds()))
        if given.featureLimit >= 0:
            parts.append(f"at most {given.featureLimit:,} features")
    parts += [f"filter: {text}" for text in filters if text]
    if layer.isModified():
        parts.append("with unsaved edits")
    return f" ({'; '.join(parts)})" if parts else ""


def _selection(ids: list[int]) -> str:
    """A selection is not saved with a project, so the record says which features it had."""
    chosen = set(ids)
    firsts = sorted(id_ for id_ in chosen if id_ - 1 not in chosen)
    lasts = sorted(id_ for id_ in chosen if id_ + 1 not in chosen)
    runs = [f"{a}" if a == b else f"{a} to {b}" for a, b in zip(firsts, lasts)]  # noqa: B905
    which = f", with the ids {', '.join(runs)}" if len(runs) <= _MOST_RUNS else ""
    return f"only the {len(ids):,} selected features{which}"


def _layers(
    algorithm: QgsProcessingAlgorithm,
    parameters: dict[str, Any],
    name: str,
    context: QgsProcessingContext,
) -> list[QgsMapLayer]:
    given = parameters[name]
    if isinstance(given, QgsProcessingFeatureSourceDefinition):
        address, _ = given.source.valueAsString(context.expressionContext())
        layer = QgsProcessingUtils.mapLayerFromString(address, context)
    elif algorithm.parameterDefinition(name).type() == "multilayer":
        return algorithm.parameterAsLayerList(parameters, name, context)
    else:
        layer = algorithm.parameterAsLayer(parameters, name, context)
    return [] if layer is None else [layer]
