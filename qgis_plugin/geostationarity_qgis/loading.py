"""Style the outputs. This runs after the algorithm's thread has ended."""

from __future__ import annotations

import os
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtXml import QDomDocument

from geostationarity_qgis import restyling
from geostationarity_qgis.captions import caption_fields
from geostationarity_qgis.delivery import Arrival, Delivery, style_file

_STYLE_NAME = "geostationarity"
_EARLIER_STYLE = "before the last run"
_MAP_BAND = "geostationarity/band"  # a layer's property: the band of its file's own style
_POINTS = QgsWkbTypes.GeometryType.PointGeometry


def apply_style(arrival: Arrival, delivery: Delivery, context: QgsProcessingContext) -> None:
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
    finish(layer, arrival, delivery)
    if path is not None and path.suffix.lower() == ".gpkg":
        _save_in_database(layer)
    elif path is not None:
        _save_beside(layer, path.with_suffix(".qml"))
    if path is not None:
        layer.reload()  # or the connection that read its features would keep the file open


def finish(layer: QgsMapLayer, arrival: Arrival, delivery: Delivery) -> None:
    """Add to the library's style what depends on the other layers, and on the run."""
    metadata = layer.metadata()
    metadata.setAbstract(delivery.abstract)
    layer.setMetadata(metadata)
    if not isinstance(layer, QgsVectorLayer):
        return
    is_cut = layer.source().partition("|")[0].lower().endswith(".shp")
    caption_fields(layer, arrival.kind, delivery.units, arrival.fields if is_cut else ())
    if arrival.as_outline:
        restyling.outline(layer)
    if arrival.coloured_like and layer.geometryType() == _POINTS:
        restyling.colour_like(layer, QgsRasterLayer(arrival.coloured_like))


def show(layer: QgsMapLayer, band: str = "") -> None:
    """Give a layer the style of its file, or of one band of it."""
    if _file_of(layer.source()) is not None:
        layer.loadDefaultStyle()  # Processing opens files without their styles
    if isinstance(layer, QgsRasterLayer):
        _show_band(layer, band)
    elif isinstance(layer, QgsVectorLayer) and layer.geometryType() == _POINTS:
        restyling.keep_labels_off(layer)
    layer.triggerRepaint()


def renew(layer: QgsMapLayer, band: str = "") -> None:
    """Restyle a layer whose file was replaced: the earlier classes or range would mislead."""
    # The earlier style may be the user's work.
    layer.styleManager().removeStyle(_EARLIER_STYLE)
    layer.styleManager().addStyleFromLayer(_EARLIER_STYLE)
    layer.setCrs(layer.dataProvider().crs())
    show(layer, band)


def chosen_band(layer: QgsMapLayer) -> str:
    """The name of the band that a layer shows in place of its file's map, if it does."""
    if not isinstance(layer, QgsRasterLayer):
        return ""
    band = shown_band(layer)
    return "" if band == layer.customProperty(_MAP_BAND, band_names(layer)[0]) else band


def band_names(layer: QgsRasterLayer) -> list[str]:
    """QGIS calls them "Band 2: std"."""
    numbers = range(1, layer.bandCount() + 1)
    return [layer.bandName(number).partition(": ")[2] for number in numbers]


def shown_band(layer: QgsRasterLayer) -> str:
    used = layer.renderer().usesBands() if layer.renderer() else []
    return layer.bandName(used[0]).partition(": ")[2] if used else ""


def _show_band(layer: QgsRasterLayer, band: str) -> None:
    own = shown_band(layer)
    if band and style_file(layer.source(), band).is_file():
        layer.loadNamedStyle(str(style_file(layer.source(), band)))
    elif band not in ("", own) and isinstance(layer.renderer(), QgsSingleBandPseudoColorRenderer):
        # The other bands of a map are in its units, and can be compared only in its colours.
        switch = restyling.stretch if own == "statistic" else restyling.switch_band
        switch(layer, band_names(layer).index(band) + 1)
    layer.setCustomProperty(_MAP_BAND, own)


def _file_of(source: str) -> Path | None:
    name = source.partition("|")[0]
    return Path(name) if os.path.isfile(name) else None  # noqa: PTH113 (never raises)


def _save_beside(layer: QgsVectorLayer, file: Path) -> None:
    """zinc.shp and zinc.tif share zinc.qml, so a raster's part of it is kept."""
    earlier, style = QDomDocument(), QDomDocument()
    if file.is_file():
        earlier.setContent(file.read_bytes())
    layer.exportNamedStyle(style)
    raster = earlier.documentElement().firstChildElement("pipe")
    if not raster.isNull():
        style.documentElement().appendChild(style.importNode(raster, True))
    file.write_text(style.toString(2), encoding="utf-8")


def _save_in_database(layer: QgsVectorLayer) -> None:
    # QGIS 3.22 would open a question box about replacing a style of the same name.
    n_related, identifiers, names, _, _ = layer.listStylesInDatabase()
    for position in range(n_related):
        if names[position] == _STYLE_NAME:
            layer.deleteStyleFromDatabase(identifiers[position])
    layer.saveStyleToDatabase(_STYLE_NAME, "", True, "")
