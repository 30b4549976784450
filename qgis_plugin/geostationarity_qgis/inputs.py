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


@dataclass
class Inputs:
    """``features`` and ``rasters`` are by parameter, and lack whatever could not be opened."""

    features: dict[str, QgsProcessingFeatureSource] = field(default_factory=dict)
    rasters: dict[str, list[QgsRasterLayer]] = field(default_factory=dict)
    subsets: dict[str, str] = field(default_factory=dict)  # words to follow a layer's name
    layers: list[QgsMapLayer] = field(default_factory=list)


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
            parts.append(f"only the {layer.selectedFeatureCount():,} selected features")
        if given.featureLimit >= 0:
            parts.append(f"at most {given.featureLimit:,} features")
    parts += [f"filter: {text}" for text in filters if text]
    return f" ({'; '.join(parts)})" if parts else ""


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
