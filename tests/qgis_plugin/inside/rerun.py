"""Run again onto outputs that are loaded."""

import os
from contextlib import suppress
from pathlib import Path

import processing
from background import Run
from observe import legend, pixels
from processing.gui.Postprocessing import handleAlgorithmResults
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt


def open_files(folder):
    """What Windows would refuse to replace."""
    found = set()
    for descriptor in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            found.add(os.readlink(descriptor))  # noqa: PTH115 (Python 3.8)
    return sorted(name for name in found if name.startswith(folder))


def state():
    layers = QgsProject.instance().mapLayers().values()
    return {
        "legend": legend(),
        "ids": sorted(layer.id() for layer in layers),
        "pixels": {layer.name(): pixels(layer) for layer in layers if layer.isValid()},
    }


def twice(algorithm, first, second, folder, edit=False):
    processing.runAndLoadResults(f"geostationarity:{algorithm}", dict(first))
    before = state()
    if edit:
        layers = QgsProject.instance().mapLayers().values()
        next(layer for layer in layers if isinstance(layer, QgsVectorLayer)).startEditing()
    return {"before": before, **run_again(algorithm, {**first, **second}, folder), "after": state()}


def run_again(algorithm, parameters, folder):
    """As a background task, as from the dialog."""
    seen = {"held before": open_files(folder)}

    def look(_):
        if "held during" not in seen:
            seen["held during"] = open_files(folder)

    run = Run(algorithm, parameters, start=False)
    run.log.progressChanged.connect(look, Qt.ConnectionType.DirectConnection)
    outcome = run.start().wait()
    if outcome["succeeded"]:
        found = QgsApplication.processingRegistry().algorithmById(f"geostationarity:{algorithm}")
        handleAlgorithmResults(found, run.context, run.log)
    return {**seen, "succeeded": outcome["succeeded"], "errors": run.log.errors}


def beside_edited_layer(path, parameters):
    """The output goes into the GeoPackage of the input, which is being edited the second time."""
    wells = QgsProject.instance().addMapLayer(QgsVectorLayer(f"{path}|layername=wells", "wells"))
    processing.runAndLoadResults("geostationarity:segment", {**parameters, "INPUT": wells})
    wells.startEditing()
    processing.runAndLoadResults(
        "geostationarity:segment", {**parameters, "N_REGIONS": 2, "INPUT": wells}
    )
    layers = QgsProject.instance().mapLayers().values()
    return {layer.name(): [layer.featureCount(), layer.isEditable()] for layer in layers}


def saved_while_released(raster, project_file):
    """The sources in a project that is saved in the middle of a run."""
    from geostationarity_qgis.reloading import LoadedLayers, MainThread
    from qgis.core import QgsRasterLayer

    project = QgsProject.instance()
    project.addMapLayer(QgsRasterLayer(raster, "map"))
    LoadedLayers(project, MainThread()).release([(Path(raster), "")])
    project.write(project_file)
    project.clear()
    project.read(project_file)
    return [layer.source() for layer in project.mapLayers().values()]


def raster_formats():
    """As QGIS 4 asks for them, before and after it gave the pairs a class."""
    from qgis import core

    provider = QgsApplication.processingRegistry().providerById("geostationarity")
    early = provider.supportedOutputRasterLayerFormatAndExtensions()
    core.QgsProcessingFormatExtensionPair = lambda format, extension: {format: extension}
    return [early, provider.supportedOutputRasterLayerFormatAndExtensions()]
