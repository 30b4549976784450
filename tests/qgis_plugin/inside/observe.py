"""Ways of seeing what an algorithm did."""

import time
from collections import Counter

from qgis.core import (
    QgsApplication,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt.QtCore import QSize


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings, self.errors, self.infos, self.stages = [], [], [], []
        self.lines = []  # the plugin's warnings and information, in order

    def pushWarning(self, text):
        self.warnings.append(text)
        self.lines.append(text)

    def reportError(self, text, fatalError=False):
        self.errors.append(text)

    def pushInfo(self, text):
        self.infos.append(text.strip())
        if not text.startswith("Results:"):  # QGIS's own
            self.lines.append(text.strip())

    def setProgressText(self, text):
        self.stages.append(text)


def wait_until(condition):
    while not condition():
        QgsApplication.processEvents()
        time.sleep(0.02)


def pixels(layer, during=None):
    """How many pixels of each colour the layer draws on white."""
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setExtent(layer.extent().buffered(500))
    settings.setOutputSize(QSize(240, 240))
    if during is not None:
        settings.setIsTemporal(True)
        settings.setTemporalRange(during)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    return Counter(image.pixelColor(x, y).name() for x in range(240) for y in range(240))


def legend():
    """The names of the project's layers, from the top."""
    return [node.name() for node in QgsProject.instance().layerTreeRoot().findLayers()]


def column(layer, name):
    return [
        value if value == 0 or value else None for value in (f[name] for f in layer.getFeatures())
    ]
