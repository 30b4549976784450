"""Let go of loaded layers while their files are replaced, and then show the new results in them.

Windows cannot replace a file that is open, and no system should replace an open GeoPackage.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataProvider,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsProject,
    QgsProviderRegistry,
    QgsReadWriteContext,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot
from qgis.PyQt.QtXml import QDomDocument

from geostationarity_qgis.runtime.child import Failure

_FILE_PROVIDERS = ("gdal", "ogr")


class MainThread(QObject):
    """Made in the main thread, which alone may touch the project."""

    _called = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self._called.connect(self._run)

    def call(self, function: Callable[[], object]) -> None:
        """Run ``function`` there, from any thread, and wait for it."""
        outcome: Future = Future()
        self._called.emit((function, outcome))
        outcome.result()

    @pyqtSlot(object)
    def _run(self, request: tuple[Callable[[], object], Future]) -> None:
        function, outcome = request
        try:
            outcome.set_result(function())
        except Exception as error:
            outcome.set_exception(error)


def file_of(provider: str, source: str) -> tuple[Path, str]:
    """The file of a layer's source, and the layer's name in it if it has one."""
    parts = QgsProviderRegistry.instance().decodeUri(provider, source)
    return Path(parts.get("path") or "").resolve(), (parts.get("layerName") or "").lower()


@dataclass(frozen=True)
class _Released:
    layer: QgsMapLayer
    source: str
    crs: QgsCoordinateReferenceSystem
    style: QgsMapLayerStyle


class LoadedLayers:
    """The project's layers as a run begins. Make it before the algorithm's thread starts."""

    def __init__(self, project: QgsProject | None, main_thread: MainThread) -> None:
        layers = [] if project is None else project.mapLayers().values()
        self._project = project
        self._main_thread = main_thread
        self._sources = {
            layer.id(): (layer.providerType(), layer.source())
            for layer in layers
            if layer.providerType() in _FILE_PROVIDERS and layer.isValid()
        }
        self._released: list[_Released] = []
        self._reopened: list[str] = []

    def release(self, files: Iterable[Path]) -> None:
        """Close the layers that are read from these files."""
        wanted = {path.resolve() for path in files}
        ids = [id_ for id_, source in self._sources.items() if _is_among(source, wanted)]
        if ids and not self._released:
            self._main_thread.call(lambda: self._release(ids))

    def reopen(self) -> None:
        """Open them again as they were, whether or not the run succeeded."""
        if self._released:
            self._main_thread.call(self._reopen)

    def were_reopened(self) -> bool:
        return bool(self._reopened)

    def showing(self, destination: str) -> list[QgsMapLayer]:
        """The reopened layers that now show this output. Call it in the main thread."""
        path, name = file_of("ogr", destination)
        places = ((path, name or path.stem.lower()), (path, ""))
        layers = filter(None, (self._project.mapLayer(id_) for id_ in self._reopened))
        return [
            layer
            for layer in layers
            if layer.isValid() and file_of(*self._sources[layer.id()]) in places
        ]

    def remove_vanished(self) -> None:
        """Remove layers that the new results no longer have, such as zones if none were found."""
        for id_ in self._reopened:
            layer = self._project.mapLayer(id_)
            if layer is not None and not layer.isValid():
                self._project.removeMapLayer(id_)

    def _release(self, ids: list[str]) -> None:
        layers = [layer for layer in map(self._project.mapLayer, ids) if layer is not None]
        for layer in layers:
            if isinstance(layer, QgsVectorLayer) and layer.isEditable():
                raise Failure(
                    f"'{layer.name()}' is being edited, and its file is to be replaced. Save or "
                    "discard the edits and stop editing, or choose another output."
                )
        for layer in layers:
            style = QgsMapLayerStyle()
            style.readFromLayer(layer)
            self._released.append(_Released(layer, layer.source(), layer.crs(), style))
            # A project that is saved during the run stores this in place of the closed layer.
            layer.setOriginalXmlProperties(_as_saved(layer, self._project))
            _set_source(layer, "")

    def _reopen(self) -> None:
        released, self._released = self._released, []
        for each in released:
            if not sip.isdeleted(each.layer):
                _set_source(each.layer, each.source)
                each.layer.setCrs(each.crs)
                if each.layer.isValid():
                    each.style.writeToLayer(each.layer)
                each.layer.triggerRepaint()
                self._reopened.append(each.layer.id())


def _is_among(source: tuple[str, str], files: set[Path]) -> bool:
    try:
        return file_of(*source)[0] in files
    except (OSError, ValueError):  # the address of a service is no path
        return False


def _set_source(layer: QgsMapLayer, source: str) -> None:
    options = QgsDataProvider.ProviderOptions()
    options.transformContext = layer.transformContext()
    layer.setDataSource(source, layer.name(), layer.providerType(), options)


def _as_saved(layer: QgsMapLayer, project: QgsProject) -> str:
    document, context = QDomDocument(), QgsReadWriteContext()
    context.setPathResolver(project.pathResolver())
    element = document.createElement("maplayer")
    layer.writeLayerXml(element, document, context)
    document.appendChild(element)
    return document.toString()
