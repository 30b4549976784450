"""The variogram, contours and series, and exports for use outside QGIS."""

from pathlib import Path

import processing
from maps import panel
from observe import Log, pixels
from qgis.core import (
    QgsApplication,
    QgsDateTimeRange,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
    QgsSingleBandGrayRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDateTime, QSize, Qt


def layer_named(name):
    (layer,) = QgsProject.instance().mapLayersByName(name)
    return layer


def run(algorithm, parameters):
    """Over the user's own points and faults."""
    for name in ("INPUT", "BARRIERS"):
        if name in parameters:
            QgsProject.instance().addMapLayer(QgsVectorLayer(parameters[name], name))
    log = Log()
    results = processing.runAndLoadResults(f"geostationarity:{algorithm}", parameters, feedback=log)
    layers = QgsProject.instance().mapLayers().values()
    return {
        "results": results,
        "log": log.lines,
        "panel": panel(),
        "top": [node.name() for node in QgsProject.instance().layerTreeRoot().children()],
        "layouts": [each.name() for each in QgsProject.instance().layoutManager().layouts()],
        "abstracts": {layer.name(): layer.metadata().abstract() for layer in layers},
        "pixels": {layer.name(): pixels(layer) for layer in layers},
    }


def series(parameters, days):
    """In the desktop: also what the map draws on each of the days, if QGIS can date bands."""
    from qgis.utils import iface

    seen = run("series", parameters)
    layer = layer_named("pm10 prediction")
    if hasattr(layer.temporalProperties(), "setFixedRangePerBand"):
        starts = [QDateTime.fromString(f"{day}T00:00:00Z", Qt.ISODate) for day in days]
        frames = [QgsDateTimeRange(start, start.addDays(1), True, False) for start in starts]
        seen["frames"] = [pixels(layer, frame) for frame in frames]
        stations = layer_named("pm10 records, with gaps filled")
        seen["stations"] = [pixels(stations, frame) for frame in frames]
        controller = iface.mapCanvas().temporalController()
        shown = map(controller.dateTimeRangeForFrameNumber, range(controller.totalFrameCount()))
        seen["days"] = [frame.begin().toString("yyyy-MM-dd") for frame in shown]
        seen["is playing"] = iface.mapCanvas().mapSettings().isTemporal()
    return seen


def contours_of_shown_band(raster, band, level):
    """The total length of the lines."""
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(raster, "map"))
    layer.setRenderer(QgsSingleBandGrayRenderer(layer.dataProvider(), band))
    parameters = {"INPUT": layer.id(), "LEVELS": [level], "OUTPUT": "memory:"}
    lines = processing.run("geostationarity:contours", parameters)["OUTPUT"]
    return sum(line.geometry().length() for line in lines.getFeatures())


def refusals(runs):
    """What the dialog says when Run is pressed."""
    registry, context = QgsApplication.processingRegistry(), QgsProcessingContext()
    return [
        registry.algorithmById(f"geostationarity:{name}").checkParameterValues(given, context)[1]
        for name, given in runs
    ]


def colours_at_points(points, raster):
    """For each point, its own colour and the map's there, with the styles of their files."""
    layers = [QgsVectorLayer(f"{points}|layername={Path(points).stem}"), QgsRasterLayer(raster)]

    def colour(layer, place):
        settings = QgsMapSettings()
        settings.setLayers([layer])
        settings.setExtent(place.geometry().boundingBox().buffered(10))
        settings.setOutputSize(QSize(21, 21))
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        return job.renderedImage().pixelColor(10, 10).getRgb()

    return [[colour(layer, place) for layer in layers] for place in layers[0].getFeatures()]


def exports(model, files):
    """Suggestions from a saved model, into each of the files."""
    for file in files:
        parameters = {"MODEL": model, "N": 3, "OUTPUT": file}
        processing.runAndLoadResults("geostationarity:suggest", parameters)
    return [Path(file).exists() for file in files]


def rule_counts(path):
    """How many features each rule of the file's own style draws."""
    layer = QgsVectorLayer(path, "layer")
    rules = layer.renderer().rootRule().children()
    return {rule.label(): len(list(layer.getFeatures(rule.filterExpression()))) for rule in rules}
