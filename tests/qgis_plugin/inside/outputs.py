"""Outputs as they load and draw."""

import processing
from observe import legend, pixels
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildDependency,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterFeatureSource,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)


def load(algorithm, parameters):
    processing.runAndLoadResults(f"geostationarity:{algorithm}", parameters)
    layers = QgsProject.instance().mapLayers().values()
    return {"legend": legend(), "pixels": {layer.name(): pixels(layer) for layer in layers}}


def draw(sources):
    """Open files as a user would, with no help from the plugin."""
    kinds = {True: QgsRasterLayer, False: QgsVectorLayer}
    return [pixels(kinds[source.endswith(".tif")](source, "layer")) for source in sources]


def save_model(path):
    """Segment, then krige with those regions, as the model designer would save it."""
    source = QgsProcessingModelChildParameterSource
    model = QgsProcessingModelAlgorithm("Regions, then a map", "Tests")
    model.addModelParameter(
        QgsProcessingParameterFeatureSource("WELLS", "Wells"), QgsProcessingModelParameter("WELLS")
    )
    steps = {
        "segment": {"N_REGIONS": source.fromStaticValue(2)},
        "krige": {
            "REGIONS": source.fromChildOutput("segment", "OUTPUT"),
            "RESOLUTION": source.fromExpression("@segment_N_REGIONS * 250"),
        },
    }
    for name, sources in steps.items():
        step = QgsProcessingModelChildAlgorithm(f"geostationarity:{name}")
        step.setChildId(name)
        step.setDescription(name)
        sources.update(
            INPUT=source.fromModelParameter("WELLS"), FIELD=source.fromStaticValue("zinc")
        )
        for parameter, value in sources.items():
            step.addParameterSources(parameter, [value])
        if name == "krige":
            output = QgsProcessingModelOutput("MAP", "MAP")
            output.setChildId(name)
            output.setChildOutputName("OUTPUT")
            step.setModelOutputs({"MAP": output})
            step.setDependencies([dependency("segment")])
        model.addChildAlgorithm(step)
    model.updateDestinationParameters()
    assert model.toFile(path)
    return [output.name() for output in model.destinationParameterDefinitions()]


def dependency(name):
    link = QgsProcessingModelChildDependency()
    link.childId = name
    return link
