"""What QGIS loads: it registers the provider and, in the desktop, a menu and the set-up's offer."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication, QgsSettings
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QAction, QPushButton

from geostationarity_qgis.algorithms import Analyze, Setup
from geostationarity_qgis.algorithms.base import private_environment
from geostationarity_qgis.dialogs import open_dialogs
from geostationarity_qgis.provider import Provider
from geostationarity_qgis.runtime import interpreter

_MENU = "&Geostationarity"
_WAS_OFFERED = "geostationarity/setup_offered"  # once unasked is enough: another Python may do


class Plugin(QObject):
    """A `QObject`, so that a signal from an algorithm's thread arrives in the main one."""

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface = iface
        self._provider: Provider | None = None
        self._actions: list[QAction] = []

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        self._provider.python_missing.connect(self._offer_setup)
        for algorithm in (Analyze, Setup):
            action = QAction(self._provider.icon(), f"{algorithm.title}…", self)
            action.triggered.connect(lambda _, name=algorithm.command: _open_dialog(name))
            self._iface.addPluginToMenu(_MENU, action)
            self._actions.append(action)
        is_named = interpreter.is_named(self._provider.chosen_python())
        if not (is_named or private_environment().exists() or QgsSettings().value(_WAS_OFFERED)):
            QgsSettings().setValue(_WAS_OFFERED, True)
            self._offer_setup()

    def unload(self) -> None:
        while self._actions:
            self._iface.removePluginMenu(_MENU, self._actions.pop())
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None

    def _offer_setup(self) -> None:
        """In the main window, and in our open dialogs, which may well cover it."""
        dialogs = open_dialogs(self._provider.id())
        for bar in (self._iface.messageBar(), *(dialog.messageBar() for dialog in dialogs)):
            if any(item.title() == self._provider.name() for item in bar.items()):
                continue
            message = bar.createMessage(self._provider.name(), "A one-time set-up is needed.")
            button = QPushButton("Set up…")
            button.clicked.connect(message.dismiss)
            button.clicked.connect(lambda: _open_dialog(Setup.command))
            message.layout().addWidget(button)
            bar.pushWidget(message, Qgis.MessageLevel.Warning, 0)


def _open_dialog(name: str) -> None:
    import processing  # itself a plugin, which may load after this one

    processing.execAlgorithmDialog(f"geostationarity:{name}")
