"""The entry in the Processing toolbox, and its one setting."""

from __future__ import annotations

from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis import core
from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QIcon

from geostationarity_qgis.algorithms import ALGORITHMS
from geostationarity_qgis.algorithms.base import ICON
from geostationarity_qgis.reloading import MainThread
from geostationarity_qgis.runtime.interpreter import PYTHON_SETTING

_RASTER_EXTENSIONS = ("tif", "tiff")


class Provider(QgsProcessingProvider):
    python_missing = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.main_thread = MainThread()

    def id(self) -> str:
        return "geostationarity"

    def name(self) -> str:
        return "Geostationarity"

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        label = "Python interpreter (empty: find one)"
        ProcessingConfig.addSetting(Setting(self.name(), PYTHON_SETTING, label, "", Setting.FILE))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(PYTHON_SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())

    def chosen_python(self) -> str:
        return ProcessingConfig.getSetting(PYTHON_SETTING) or ""

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return list(_RASTER_EXTENSIONS)

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[Any]:
        """What QGIS 4 asks instead. Its releases take either tuples or a class for the pairs."""
        pair = getattr(core, "QgsProcessingFormatExtensionPair", lambda *both: both)
        return [pair("GTiff", extension) for extension in _RASTER_EXTENSIONS]
