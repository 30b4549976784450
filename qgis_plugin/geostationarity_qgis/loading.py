"""Style, name and stack the outputs. This runs after the algorithm's thread has ended."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

_STYLE_NAME = "geostationarity"

# QGIS owns a post-processor, but calls its Python half only while Python holds that too.
_stackers: list[_Stacker] = []


@dataclass(frozen=True)
class Arrival:
    """A finished output. A higher ``rank`` draws on top; ``style`` is QML."""

    output: str
    destination: str
    title: str
    rank: int
    style: str = ""


def apply_style(arrival: Arrival, context: QgsProcessingContext) -> None:
    """Style a scratch or database layer itself, and save a file's style with the file."""
    if not arrival.style:
        return
    path = Path(arrival.destination.partition("|")[0])
    is_file = path.is_absolute() and path.exists()
    if is_file:
        layer = QgsVectorLayer(arrival.destination, arrival.title, "ogr")
    else:
        layer = QgsProcessingUtils.mapLayerFromString(arrival.destination, context)
    if layer is None or not layer.isSpatial():
        return
    document = QDomDocument()
    document.setContent(arrival.style)
    categories = QgsMapLayer.StyleCategory
    layer.importNamedStyle(document, categories.Symbology | categories.Labeling)
    if is_file and path.suffix.lower() == ".gpkg":
        _save_in_database(layer)
    elif is_file:
        layer.saveNamedStyle(str(path.with_suffix(".qml")))


def _save_in_database(layer: QgsVectorLayer) -> None:
    # QGIS 3.22 would open a question box about replacing a style of the same name.
    n_related, identifiers, names, _, _ = layer.listStylesInDatabase()
    for position in range(n_related):
        if names[position] == _STYLE_NAME:
            layer.deleteStyleFromDatabase(identifiers[position])
    layer.saveStyleToDatabase(_STYLE_NAME, "", True, "")


def name_and_stack(
    arrivals: list[Arrival], labels: dict[str, str], subject: str, context: QgsProcessingContext
) -> None:
    """Name each layer that will load, unless a model or the user has, and set their order."""
    _stackers[:] = [stacker for stacker in _stackers if not sip.isdeleted(stacker)]
    loaded: dict[str, int] = {}
    for arrival in arrivals:
        if not context.willLoadLayerOnCompletion(arrival.destination):
            continue
        details = context.layerToLoadOnCompletionDetails(arrival.destination)
        if details.name in ("", arrival.output, labels.get(arrival.output)):
            details.name = f"{subject} {arrival.title}"
            details.forceName = True
        if hasattr(details, "layerSortKey"):  # from QGIS 3.32
            details.layerSortKey = arrival.rank
        else:
            _stackers.append(_Stacker(arrival.rank, loaded))
            details.setPostProcessor(_stackers[-1])


class _Stacker(QgsProcessingLayerPostProcessorInterface):
    """Moves a layer that has just loaded below those of the same run that should cover it."""

    def __init__(self, rank: int, loaded: dict[str, int]) -> None:
        super().__init__()
        self._rank = rank
        self._loaded = loaded

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._loaded[layer.id()] = self._rank
        node = context.project().layerTreeRoot().findLayer(layer.id())
        if node is None:
            return
        group = node.parent()
        covering = [
            position
            for position, sibling in enumerate(group.children())
            if hasattr(sibling, "layerId") and self._loaded.get(sibling.layerId(), 0) > self._rank
        ]
        if covering:
            group.insertChildNode(covering[-1] + 1, node.clone())
            group.removeChildNode(node)
