"""Let go of loaded layers while their files are replaced, and then show the new results in them.

Windows cannot replace a file that is open, and no system should replace an open GeoPackage.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Future, TimeoutError
from contextlib import suppress
from dataclasses import dataclass

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsDataProvider,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsProject,
    QgsRasterLayer,
    QgsReadWriteContext,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot
from qgis.PyQt.QtXml import QDomDocument

from geostationarity_qgis import loading
from geostationarity_qgis.destinations import Place, overlap, place_of
from geostationarity_qgis.runtime.child import Failure

_FILE_PROVIDERS = ("gdal", "ogr")

# A script may block the main thread until the run ends. The call is then made late, but in order.
_PATIENCE_SECONDS = 60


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
        with suppress(TimeoutError):
            outcome.result(_PATIENCE_SECONDS)

    def post(self, function: Callable[[], object]) -> None:
        """The same without waiting, and with no word of how it went."""
        self._called.emit((function, Future()))

    @pyqtSlot(object)
    def _run(self, request: tuple[Callable[[], object], Future]) -> None:
        function, outcome = request
        try:
            outcome.set_result(function())
        except Exception as error:
            outcome.set_exception(error)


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
        self._places: dict[str, Place] = {}  # of the layers that the run replaces, by id
        self._bands: dict[str, str] = {}
        self._released: list[_Released] = []

    def release(self, outputs: Iterable[Place]) -> None:
        """Close the layers that are read from these places."""
        if self._places:
            return
        for output in outputs:
            for id_, source in self._sources.items():
                if output[0].name.lower() in source[1].lower():  # spares a look at the others
                    place = place_of(*source)
                    if overlap(place, output):
                        self._places[id_] = place
        if self._places:
            self._main_thread.call(self._release)

    def reopen(self) -> None:
        """Open them again as they were, whether or not the run succeeded."""
        if self._places:
            self._main_thread.call(self._reopen)

    def were_released(self) -> bool:
        return bool(self._places)

    def showing(self, destination: str) -> list[QgsMapLayer]:
        """The reopened layers that now show this output. Call it in the main thread."""
        place = place_of("ogr", destination)
        return [layer for layer in self.layers() if self._places[layer.id()] == place]

    def band_of(self, layer: QgsMapLayer) -> str:
        """The band that it showed in place of its file's map, if it did."""
        return self._bands[layer.id()]

    def remove_vanished(self) -> None:
        """Remove what the new results lack, such as zones, or the exceedance of a threshold."""
        for layer in self.layers():
            bands = loading.band_names(layer) if isinstance(layer, QgsRasterLayer) else []
            if not layer.isValid() or self.band_of(layer) not in ("", *bands):
                self._project.removeMapLayer(layer.id())

    def layers(self) -> list[QgsMapLayer]:
        return [layer for layer in map(self._project.mapLayer, self._places) if layer is not None]

    def _release(self) -> None:
        layers = self.layers()
        for layer in layers:
            if isinstance(layer, QgsVectorLayer) and layer.isEditable():
                raise Failure(
                    f"'{layer.name()}' is being edited, and is to be replaced. Save or "
                    "discard the edits and stop editing, or choose another output."
                )
        for layer in layers:
            style = QgsMapLayerStyle()
            style.readFromLayer(layer)
            self._bands[layer.id()] = loading.chosen_band(layer)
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
