"""The Layers panel: where nodes stand, and what they are called. Only the main thread may."""

from __future__ import annotations

from collections.abc import Callable
from itertools import takewhile

from qgis.core import (
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsRasterLayer,
    QgsRenderContext,
    QgsSingleBandPseudoColorRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from geostationarity_qgis import loading

GIVEN_NAME = "geostationarity/name"  # a layer's or group's property: another name is the user's
_BAND_CAPTIONS = {
    "prediction": "Median",
    "expected": "Mean",
    "std": "Standard deviation",
    "lower": "Of a measurement",
    "upper": "Of a measurement",
    "exceedance": "Chance",
    "shortfall": "Chance",
    "roughness": "1 is the whole map",
}


def new_group(
    parent: QgsLayerTreeGroup, name: str, is_result: Callable[[QgsLayerTreeNode], bool]
) -> QgsLayerTreeGroup:
    """Below the user's points and lines at the top, since a map would hide them."""
    if parent.customProperty(GIVEN_NAME):  # a layer of an earlier run was selected
        parent = parent.parent()
    clear = takewhile(lambda node: is_result(node) or not _covers(node), parent.children())
    position = max((at + 1 for at, node in enumerate(clear) if _has_marks(node)), default=0)
    group = parent.insertGroup(position, name)
    give_name(group, name)
    return group


def _visible_layers(node: QgsLayerTreeNode) -> list[QgsMapLayer]:
    nodes = [node] if isinstance(node, QgsLayerTreeLayer) else node.findLayers()
    layers = [each.layer() for each in nodes if each.isVisible()]
    return [layer for layer in layers if layer is not None and layer.isSpatial()]


def _is_marks(layer: QgsMapLayer) -> bool:
    """Whether it draws only points, lines or outlines."""
    if not isinstance(layer, QgsVectorLayer) or layer.renderer() is None:
        return False
    if layer.geometryType() != QgsWkbTypes.GeometryType.PolygonGeometry:
        return True
    renderer = layer.renderer().clone()
    parts = [
        part for symbol in renderer.symbols(QgsRenderContext()) for part in symbol.symbolLayers()
    ]
    return all(
        part.layerType() == "SimpleLine" or part.properties().get("style") == "no" for part in parts
    )


def _has_marks(node: QgsLayerTreeNode) -> bool:
    return any(map(_is_marks, _visible_layers(node)))


def _covers(node: QgsLayerTreeNode) -> bool:
    """Whether it could hide a map below it, as an earlier run's group does once it is ticked."""
    is_earlier = node.customProperty(GIVEN_NAME)
    return bool(is_earlier) or not all(map(_is_marks, _visible_layers(node)))


def meaning_of_band(layer: QgsRasterLayer) -> str:
    band = loading.shown_band(layer)
    return _BAND_CAPTIONS.get(band, band.replace("_", " ").capitalize())


def caption_band(node: QgsLayerTreeLayer, caption: str) -> None:
    """Without a caption, a raster's legend opens with "Band 5: exceedance (Gray)"."""
    if isinstance(node.layer().renderer(), QgsSingleBandPseudoColorRenderer):
        QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, caption)
        node.layer().legendChanged.emit()


def has_given_name(item: QgsMapLayer | QgsLayerTreeNode) -> bool:
    return item.name() == item.customProperty(GIVEN_NAME)


def give_name(item: QgsMapLayer | QgsLayerTreeNode, name: str) -> None:
    item.setName(name)
    item.setCustomProperty(GIVEN_NAME, name)


def move(node: QgsLayerTreeLayer, group: QgsLayerTreeGroup, position: int) -> None:
    """The copy comes first: QGIS removes a layer that has no node left."""
    group.insertChildNode(position, node.clone())
    node.parent().removeChildNode(node)


def sink_below_higher_ranks(node: QgsLayerTreeLayer, ranks: dict[str, int]) -> None:
    group, rank = node.parent(), ranks[node.layerId()]
    covering = [
        position
        for position, sibling in enumerate(group.children())
        if isinstance(sibling, QgsLayerTreeLayer) and ranks.get(sibling.layerId(), 0) > rank
    ]
    if covering and covering[-1] > group.children().index(node):
        move(node, group, covering[-1] + 1)
