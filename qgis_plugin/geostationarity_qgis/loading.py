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
_EARLIER_STYLE = "before the last run"
_GIVEN_NAME = "geostationarity/name"  # a layer's property: a name other than this is the user's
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


def _show(layer: QgsMapLayer, arrival: Arrival) -> None:
    if _file_of(arrival) is not None:
        layer.loadDefaultStyle()  # Processing opens files without their styles
    if arrival.as_outline:
        layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(_OUTLINE)))
    layer.triggerRepaint()


def refresh(
    layers: list[QgsMapLayer], arrival: Arrival, subject: str, context: QgsProcessingContext
) -> None:
    """Show an output in the layers that showed its file before, instead of adding another."""
    for layer in layers:
        # The earlier legend could hide regions or values of this result, but may be the user's.
        layer.styleManager().removeStyle(_EARLIER_STYLE)
        layer.styleManager().addStyleFromLayer(_EARLIER_STYLE)
        layer.setCrs(layer.dataProvider().crs())
        has_given_name = layer.name() == layer.customProperty(_GIVEN_NAME)
        _show(layer, arrival)
        if has_given_name:
            layer.setName(f"{subject} {arrival.title}")
            layer.setCustomProperty(_GIVEN_NAME, layer.name())
    if layers:
        pending = context.layersToLoadOnCompletion()
        pending.pop(arrival.destination, None)
        context.setLayersToLoadOnCompletion(pending)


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
        name = f"{subject} {arrival.title}"
        if details.name in ("", arrival.output, labels.get(arrival.output)):
            details.name = name
            details.forceName = True
        _finishers.append(_Finisher(arrival, name, ranks))
        details.setPostProcessor(_finishers[-1])


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    """``ranks`` is shared by the layers of one run.

    QGIS's own ``layerSortKey`` will not do: 3.40 reverses it when a layer is selected.
    """

    def __init__(self, arrival: Arrival, name: str, ranks: dict[str, int]) -> None:
        super().__init__()
        self._name = name
        self._arrival = arrival
        self._ranks = ranks

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        _show(layer, self._arrival)
        layer.setCustomProperty(_GIVEN_NAME, self._name)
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
