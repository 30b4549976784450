"""Style the outputs. This runs after the algorithm's thread has ended."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from qgis.core import (
    QgsFillSymbol,
    QgsMapLayer,
    QgsPalLayerSettings,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsSimpleFillSymbolLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtXml import QDomDocument

_STYLE_NAME = "geostationarity"
_EARLIER_STYLE = "before the last run"
_MAP_BAND = "geostationarity/band"  # a layer's property: the band of its file's own style
_POINTS = QgsWkbTypes.GeometryType.PointGeometry
_HIGHEST_PRIORITY = 10
# A dark line on a white casing shows on both ends of a ramp.
_CASING = {"style": "no", "outline_color": "#ffffff", "outline_width": "0.9"}
_OUTLINE = {"style": "no", "outline_color": "#222222", "outline_width": "0.35"}

# From the bottom. A layer that loads unticked lies over the map, so that ticking it shows it.
_ORDER = (
    "map roughness std exceedance classes likelihood areas contours regions zones breaks "
    "barriers points residuals predictions suggestions baselines scores"
)
RANKS = {kind: rank for rank, kind in enumerate(_ORDER.split())}
RANKS["shortfall"] = RANKS["exceedance"]


@dataclass(frozen=True)
class Arrival:
    """A finished output. A higher ``rank`` draws on top; ``style`` is QML.

    With a ``band``, it is a further layer of a raster that another arrival brings.
    """

    output: str
    destination: str
    title: str
    rank: int
    style: str = ""
    as_outline: bool = False  # a fill would falsify the colours of a raster below
    band: str = ""
    ticked: bool = True
    fields: tuple[str, ...] = ()  # their names in the style, which a Shapefile cuts short
    slices: tuple[str, ...] = ()  # the date or depth of each band


def kriged_layers(
    output: str, destination: str, threshold: float | None, below: bool, units: str | None = None
) -> list[Arrival]:
    """The map, its uncertainty and its exceedance: one file, but a layer and a style each."""
    unit = f" {units}" if units else ""
    title = f"prediction ({units})" if units else "prediction"
    # The library labels the ramp in percent only where the map is a chance.
    if 'maximumLabel="100%"' in style_file(destination).read_text(encoding="utf-8"):
        title = "prediction (chance of 1)"
    titles = {"std": f"uncertainty (std,{unit})" if units else "uncertainty (std)"}
    if threshold is not None:
        band, side = ("shortfall", "below") if below else ("exceedance", "above")
        titles[band] = f"{band} (chance {side} {threshold:.12g}{unit})"
    return [
        Arrival(output, destination, title, RANKS["map"]),
        *(
            Arrival("", destination, text, RANKS[band], band=band, ticked=False)
            for band, text in titles.items()
        ),
    ]


def style_file(raster: str, band: str = "") -> Path:
    return Path(raster).with_suffix(f".{band}.qml" if band else ".qml")


def apply_style(arrival: Arrival, context: QgsProcessingContext) -> None:
    """Style a scratch or database layer itself, and save a file's style with the file."""
    if not arrival.style or arrival.destination.lower().endswith(".gpx"):  # which has other fields
        return
    path = _file_of(arrival.destination)
    if path is not None:
        layer = QgsVectorLayer(arrival.destination, arrival.title, "ogr")
    else:
        layer = QgsProcessingUtils.mapLayerFromString(arrival.destination, context)
    if layer is None or not layer.isSpatial():
        return
    document = QDomDocument()
    style = arrival.style
    if path is not None and path.suffix.lower() == ".shp":
        for index, (name, cut) in enumerate(zip(arrival.fields, layer.fields().names())):  # noqa: B905
            if cut != name:
                layer.setFieldAlias(index, name)
                for quote in ("'", "&quot;"):
                    style = style.replace(f"{quote}{name}{quote}", f"{quote}{cut}{quote}")
    document.setContent(style)
    categories = QgsMapLayer.StyleCategory
    layer.importNamedStyle(document, categories.Symbology | categories.Labeling)
    if path is not None and path.suffix.lower() == ".gpkg":
        _save_in_database(layer)
    elif path is not None:
        layer.saveNamedStyle(str(path.with_suffix(".qml")))


def show(layer: QgsMapLayer, band: str = "", as_outline: bool = False) -> None:
    """Give a layer the style of its file, or of one band of it."""
    if _file_of(layer.source()) is not None:
        layer.loadDefaultStyle()  # Processing opens files without their styles
    if isinstance(layer, QgsRasterLayer):
        _show_band(layer, band)
    if as_outline:
        _outline(layer)
    elif isinstance(layer, QgsVectorLayer) and layer.geometryType() == _POINTS:
        _keep_labels_off(layer)
    layer.triggerRepaint()


def renew(layer: QgsMapLayer, band: str = "", as_outline: bool = False) -> None:
    """Restyle a layer whose file was replaced: the earlier classes or range would mislead."""
    # The earlier style may be the user's work.
    layer.styleManager().removeStyle(_EARLIER_STYLE)
    layer.styleManager().addStyleFromLayer(_EARLIER_STYLE)
    layer.setCrs(layer.dataProvider().crs())
    show(layer, band, as_outline)


def chosen_band(layer: QgsMapLayer) -> str:
    """The name of the band that a layer shows in place of its file's map, if it does."""
    if not isinstance(layer, QgsRasterLayer):
        return ""
    band = _shown_band(layer)
    return "" if band == layer.customProperty(_MAP_BAND, band_names(layer)[0]) else band


def band_names(layer: QgsRasterLayer) -> list[str]:
    """QGIS calls them "Band 2: std"."""
    numbers = range(1, layer.bandCount() + 1)
    return [layer.bandName(number).partition(": ")[2] for number in numbers]


def _outline(layer: QgsVectorLayer) -> None:
    symbol = QgsFillSymbol.createSimple(_CASING)
    symbol.appendSymbolLayer(QgsSimpleFillSymbolLayer.create(_OUTLINE))
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    layer.setLabelsEnabled(layer.featureCount() > 1)
    if layer.labeling() is not None:
        settings = layer.labeling().settings()
        settings.priority = _HIGHEST_PRIORITY  # among dense points, it is still drawn
        text = settings.format()
        text.setSize(8)
        settings.setFormat(text)
        layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))


def _keep_labels_off(points: QgsVectorLayer) -> None:
    """Make the labels of other layers avoid these points."""
    if not points.labelsEnabled():
        settings = QgsPalLayerSettings()
        settings.drawLabels = False
        settings.obstacleSettings().setIsObstacle(True)
        points.setLabeling(QgsVectorLayerSimpleLabeling(settings))
        points.setLabelsEnabled(True)


def _shown_band(layer: QgsRasterLayer) -> str:
    used = layer.renderer().usesBands() if layer.renderer() else []
    return layer.bandName(used[0]).partition(": ")[2] if used else ""


def _show_band(layer: QgsRasterLayer, band: str) -> None:
    own = _shown_band(layer)
    if band and style_file(layer.source(), band).is_file():
        layer.loadNamedStyle(str(style_file(layer.source(), band)))
    elif band not in ("", own) and isinstance(layer.renderer(), QgsSingleBandPseudoColorRenderer):
        _stretch(layer, band_names(layer).index(band) + 1)
    layer.setCustomProperty(_MAP_BAND, own)


def _stretch(layer: QgsRasterLayer, number: int) -> None:
    """Lay the map's ramp over the values of a band that has no style of its own."""
    ramp = layer.renderer().shader().rasterShaderFunction().createColorRamp()
    statistics = layer.dataProvider().bandStatistics(number)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), number)
    renderer.setClassificationMin(statistics.minimumValue)
    renderer.setClassificationMax(statistics.maximumValue)
    renderer.createShader(ramp)
    layer.setRenderer(renderer)


def _file_of(source: str) -> Path | None:
    name = source.partition("|")[0]
    return Path(name) if os.path.isfile(name) else None  # noqa: PTH113 (never raises)


def _save_in_database(layer: QgsVectorLayer) -> None:
    # QGIS 3.22 would open a question box about replacing a style of the same name.
    n_related, identifiers, names, _, _ = layer.listStylesInDatabase()
    for position in range(n_related):
        if names[position] == _STYLE_NAME:
            layer.deleteStyleFromDatabase(identifiers[position])
    layer.saveStyleToDatabase(_STYLE_NAME, "", True, "")
