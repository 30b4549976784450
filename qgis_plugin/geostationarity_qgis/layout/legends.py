"""Legends that fit their column, and say nothing twice."""

from __future__ import annotations

import textwrap

from qgis.core import (
    QgsLayerTreeLayer,
    QgsLayoutItemLegend,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsRuleBasedRenderer,
    QgsSingleBandPseudoColorRenderer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QSizeF

_LETTERS = 27  # to a line
_RAMP_SIZE, _SMALL_RAMP_SIZE = (5, 26), (4, 30)  # millimetres
_SAMPLE = "Sample, in the map's colours"
_TITLE = "legend/title-label"
_SELF_EXPLAINING = ("contours", "zones", "barriers")  # their entries need no heading


def list_layers(legend: QgsLayoutItemLegend, layers: dict[str, QgsMapLayer]) -> None:
    """List all the results. The legend shows those on its map, so any of them can be printed."""
    if legend.autoUpdateModel():  # the user's choice, and its nodes are then the project's own
        return
    root = legend.model().rootGroup()
    for position, (kind, layer) in enumerate(layers.items()):
        node = root.findLayer(layer)
        node = (
            root.insertLayer(min(position, len(root.children())), layer) if node is None else node
        )
        if kind == "regions":
            title = "Regions" if layer.featureCount() > 1 else "Study area"
            node.setCustomProperty(_TITLE, title)
        else:
            wrap_title(node)
        if isinstance(layer.renderer(), QgsRuleBasedRenderer):
            _shorten_rules(node, layers["map"])
        if kind in _SELF_EXPLAINING:
            QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
        _hide_band_name(node, _RAMP_SIZE)
        legend.model().refreshLayerLegend(node)
    legend.adjustBoxSize()


def wrap_title(node: QgsLayerTreeLayer) -> None:
    """In a layout's legend. A short name stays the layer's own, and follows when that changes."""
    if len(node.name()) > _LETTERS:
        node.setCustomProperty(_TITLE, textwrap.fill(node.name(), _LETTERS))
    else:
        node.removeCustomProperty(_TITLE)


def list_one(legend: QgsLayoutItemLegend, layer: QgsMapLayer) -> None:
    """For a small map, which has the layer's name above it."""
    if legend.autoUpdateModel():
        return
    legend.model().rootGroup().removeAllChildren()
    node = legend.model().rootGroup().addLayer(layer)
    _hide_band_name(node, _SMALL_RAMP_SIZE)
    QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
    legend.model().refreshLayerLegend(node)
    legend.adjustBoxSize()


def _hide_band_name(node: QgsLayerTreeLayer, ramp_size: tuple[int, int]) -> None:
    """A raster's first entry reads "Band 5: exceedance (Gray)". Its classes or its ramp follow."""
    renderer = node.layer().renderer()
    if not isinstance(renderer, QgsSingleBandPseudoColorRenderer):
        return
    shader = renderer.shader().rasterShaderFunction()
    is_ramp = shader.colorRampTypeAsQString() == "INTERPOLATED"
    n_entries = 1 if is_ramp else len(shader.colorRampItemList())
    QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, n_entries + 1)))
    size = QSizeF(*ramp_size) if is_ramp else QSizeF()
    QgsMapLayerLegendUtils.setLegendNodeSymbolSize(node, 1, size)


def _shorten_rules(node: QgsLayerTreeLayer, raster: QgsMapLayer) -> None:
    """Wrap long labels, and give points in the map's own classes one entry."""
    layer, entries = node.layer(), QgsMapLayerLegendUtils
    rules = dict(enumerate(layer.renderer().rootRule().children()))
    for stale in ("legend/node-order", "legend/title-style"):
        node.removeCustomProperty(stale)
    for index, rule in rules.items():
        wrapped = textwrap.fill(rule.label(), _LETTERS)
        entries.setLegendNodeUserLabel(node, index, wrapped if "\n" in wrapped else "")
    classes = {label.replace(",", "") for label, _ in raster.legendSymbologyItems()}
    repeated = [index for index, rule in rules.items() if rule.label().replace(",", "") in classes]
    # The legend leaves out a class that nothing falls in.
    used = [index for index in repeated if any(layer.getFeatures(rules[index].filterExpression()))]
    if used and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
        entries.setLegendNodeUserLabel(node, used[0], _SAMPLE)
        entries.setLegendNodeOrder(node, [used[0], *(i for i in rules if i not in repeated)])
