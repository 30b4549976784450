"""Style, name and stack the outputs. This runs after the algorithm's thread has ended."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsFillSymbol,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

_STYLE_NAME = "geostationarity"
_OUTLINE = {"style": "no", "outline_color": "#222222", "outline_width": "0.7"}

# QGIS owns a post-processor, but calls its Python half only while Python holds that too.
_finishers: list[_Finisher] = []


@dataclass(frozen=True)
class Arrival:
    """A finished output. A higher ``rank`` draws on top; ``style`` is QML."""

    output: str
    destination: str
    title: str
    rank: int
    style: str = ""
    as_outline: bool = False  # a fill would falsify the colours of a raster below


def apply_style(arrival: Arrival, context: QgsProcessingContext) -> None:
    """Style a scratch or database layer itself, and save a file's style with the file."""
    if not arrival.style:
        return
    path = _file_of(arrival)
    if path is not None:
        layer = QgsVectorLayer(arrival.destination, arrival.title, "ogr")
    else:
        layer = QgsProcessingUtils.mapLayerFromString(arrival.destination, context)
    if layer is None or not layer.isSpatial():
        return
    document = QDomDocument()
    document.setContent(arrival.style)
    categories = QgsMapLayer.StyleCategory
    layer.importNamedStyle(document, categories.Symbology | categories.Labeling)
    if path is not None and path.suffix.lower() == ".gpkg":
        _save_in_database(layer)
    elif path is not None:
        layer.saveNamedStyle(str(path.with_suffix(".qml")))


def _file_of(arrival: Arrival) -> Path | None:
    name = arrival.destination.partition("|")[0]
    return Path(name) if os.path.isfile(name) else None  # noqa: PTH113 (never raises)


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
    _finishers[:] = [finisher for finisher in _finishers if not sip.isdeleted(finisher)]
    ranks: dict[str, int] = {}
    for arrival in arrivals:
        if not context.willLoadLayerOnCompletion(arrival.destination):
            continue
        details = context.layerToLoadOnCompletionDetails(arrival.destination)
        if details.name in ("", arrival.output, labels.get(arrival.output)):
            details.name = f"{subject} {arrival.title}"
            details.forceName = True
        _finishers.append(_Finisher(arrival, ranks))
        details.setPostProcessor(_finishers[-1])


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    """``ranks`` is shared by the layers of one run.

    QGIS's own ``layerSortKey`` will not do: 3.40 reverses it when a layer is selected.
    """

    def __init__(self, arrival: Arrival, ranks: dict[str, int]) -> None:
        super().__init__()
        self._arrival = arrival
        self._ranks = ranks

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if _file_of(self._arrival) is not None:
            layer.loadDefaultStyle()  # Processing opens files without their styles
        if self._arrival.as_outline:
            layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(_OUTLINE)))
        layer.triggerRepaint()
        self._ranks[layer.id()] = self._arrival.rank
        for layer_id in sorted(self._ranks, key=self._ranks.__getitem__, reverse=True):
            node = context.project().layerTreeRoot().findLayer(layer_id)
            if node is not None:
                _sink_below_higher_ranks(node, self._ranks)


def _sink_below_higher_ranks(node: QgsLayerTreeLayer, ranks: dict[str, int]) -> None:
    group, rank = node.parent(), ranks[node.layerId()]
    covering = [
        position
        for position, sibling in enumerate(group.children())
        if isinstance(sibling, QgsLayerTreeLayer) and ranks.get(sibling.layerId(), 0) > rank
    ]
    if covering:
        group.insertChildNode(covering[-1] + 1, node.clone())
        group.removeChildNode(node)
