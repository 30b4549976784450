"""What QGIS loads: it registers the provider and, in the desktop, offers the set-up."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QPushButton

from geostationarity_qgis.provider import Provider


class Plugin(QObject):
    """A `QObject`, so that a signal from an algorithm's thread arrives in the main one."""

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface = iface
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        self._provider.python_missing.connect(self._offer_setup)

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None

    def _offer_setup(self) -> None:
        bar = self._iface.messageBar()
        if any(item.title() == self._provider.name() for item in bar.items()):
            return
        message = bar.createMessage(self._provider.name(), "A one-time set-up is needed.")
        button = QPushButton("Set up…")
        button.clicked.connect(message.dismiss)
        button.clicked.connect(self._open_setup)
        message.layout().addWidget(button)
        bar.pushWidget(message, Qgis.MessageLevel.Warning, 0)

    def _open_setup(self) -> None:
        import processing  # itself a plugin, which may load after this one

        processing.execAlgorithmDialog("geostationarity:setup")
