"""Change the library's styles so that the layers of a run can be read together."""

from __future__ import annotations

from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsFillSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRasterLayer,
    QgsRuleBasedRenderer,
    QgsSimpleFillSymbolLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

_HIGHEST_PRIORITY = 10
# A dark line on a white casing shows on both ends of a ramp.
_CASING = {"style": "no", "outline_color": "#ffffff", "outline_width": "0.9"}
_OUTLINE = {"style": "no", "outline_color": "#222222", "outline_width": "0.35"}
_DARK = 100  # the lightness, of 255, below which a dot needs a white edge
_BOLD = 0.6  # millimetres
_MUTED = "#8c8c8c"


def outline(layer: QgsVectorLayer) -> None:
    """Take the fill out of polygons. Further rules, such as a hatching of doubt, are kept."""
    symbol = QgsFillSymbol.createSimple(_CASING)
    symbol.appendSymbolLayer(QgsSimpleFillSymbolLayer.create(_OUTLINE))
    renderer = layer.renderer()
    rules = renderer.rootRule().children() if isinstance(renderer, QgsRuleBasedRenderer) else []
    if rules and rules[0].filterExpression() == "true":
        symbol.symbolLayer(1).setStrokeWidth(_BOLD)
        symbol.symbolLayer(0).setStrokeWidth(2 * _BOLD)
        rules[0].setSymbol(symbol)
        return
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    layer.setLabelsEnabled(layer.featureCount() > 1)
    if layer.labeling() is not None:
        settings = layer.labeling().settings()
        settings.priority = _HIGHEST_PRIORITY  # among dense points, it is still drawn
        text = settings.format()
        text.setSize(8)
        settings.setFormat(text)
        layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))


def colour_like(points: QgsVectorLayer, raster: QgsRasterLayer) -> None:
    """Give each point the colour that its prediction has on the raster."""
    if not isinstance(raster.renderer(), QgsSingleBandPseudoColorRenderer):
        return
    shader = raster.renderer().shader().rasterShaderFunction()
    stops = shader.colorRampItemList()
    field = "expected" if stops[-1].label == "100%" else "prediction"  # of 0/1 data, the chance
    if field not in points.fields().names():
        return
    root, rule = QgsRuleBasedRenderer.Rule(None), QgsRuleBasedRenderer.Rule
    if shader.colorRampTypeAsQString() == "INTERPOLATED":
        low, span = stops[0].value, stops[-1].value - stops[0].value
        ramp = ", ".join(f"{(s.value - low) / span!r}, '{s.color.name()}'" for s in stops)
        share = f"clamp(0, ({field} - {low!r}) / {span!r}, 1)"
        colour = QgsProperty.fromExpression(f"ramp_color(create_ramp(map({ramp})), {share})")
        dot = _dot(stops[len(stops) // 2].color)
        dot.symbolLayer(0).setDataDefinedProperty(QgsSymbolLayer.Property.PropertyFillColor, colour)
        root.appendChild(rule(dot, 0, 0, f"{field} IS NOT NULL", "In the map's colours"))
    else:
        lows = ["true", *(f"{field} > {stop.value!r}" for stop in stops[:-1])]
        highs = [*(f"{field} <= {stop.value!r}" for stop in stops[:-1]), "true"]
        for stop, over, under in zip(stops, lows, highs):  # noqa: B905
            root.appendChild(rule(_dot(stop.color), 0, 0, f"{over} AND {under}", stop.label))
    root.appendChild(rule(_dot(QColor(_MUTED)), 0, 0, f"{field} IS NULL", "No value"))
    points.setRenderer(QgsRuleBasedRenderer(root))


def _dot(colour: QColor) -> QgsMarkerSymbol:
    edge = "#ffffff" if colour.lightness() < _DARK else "#222222"
    look = {"color": colour.name(), "outline_color": edge, "outline_width": "0.2", "size": "2.4"}
    return QgsMarkerSymbol.createSimple(look)


def keep_labels_off(points: QgsVectorLayer) -> None:
    """Make the labels of other layers avoid these points."""
    if not points.labelsEnabled():
        settings = QgsPalLayerSettings()
        settings.drawLabels = False
        settings.obstacleSettings().setIsObstacle(True)
        points.setLabeling(QgsVectorLayerSimpleLabeling(settings))
        points.setLabelsEnabled(True)


def switch_band(layer: QgsRasterLayer, number: int) -> None:
    """Show another band in the same colours. Its values may lie beyond the ends of a ramp."""
    renderer = layer.renderer()
    (getattr(renderer, "setInputBand", None) or renderer.setBand)(number)  # from QGIS 3.38
    shader = renderer.shader().rasterShaderFunction()
    if shader.colorRampTypeAsQString() == "INTERPOLATED":
        ends = QgsColorRampLegendNodeSettings(shader.legendSettings())
        ends.setMinimumLabel(f"≤ {ends.minimumLabel().lstrip('≤ ')}")
        ends.setMaximumLabel(f"≥ {ends.maximumLabel().lstrip('≥ ')}")
        shader.setLegendSettings(ends)
    layer.legendChanged.emit()


def stretch(layer: QgsRasterLayer, number: int) -> None:
    """Lay the map's ramp over the values of a band that has no style of its own."""
    ramp = layer.renderer().shader().rasterShaderFunction().createColorRamp()
    statistics = layer.dataProvider().bandStatistics(number)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), number)
    renderer.setClassificationMin(statistics.minimumValue)
    renderer.setClassificationMax(statistics.maximumValue)
    renderer.createShader(ramp)
    layer.setRenderer(renderer)
