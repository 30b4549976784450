"""An A4 print layout of an analysis. Only the main thread may call this."""

from __future__ import annotations

import textwrap
from base64 import b64encode
from dataclasses import dataclass
from itertools import count

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QSizeF, Qt
from qgis.PyQt.QtGui import QColor, QFont

_FOLDER = "geostationarity/folder"  # a layout's property: the analysis that it shows

# In millimetres.
_SHORT_SIDE, _LONG_SIDE = 210, 297
_MARGIN = 12
_GAP = 4
_HEADING = 22
_LEGEND_WIDTH = 52
_RAMP_SIZE = (7, 28)
_SCALE_HEIGHT = 13
_LETTER_WIDTH = 0.22  # of bold text, for each point of its size
_VERDICT_AREA = 8500  # in square millimetres: about 1,000 characters

_LEGEND_LETTERS = 28  # to a line of a layer's name
_WIDE = 1.15  # a map this much wider than high gets a landscape page
_PADDING = 1.06
_WEB_MERCATOR = "EPSG:3857"
_ARROW = (
    b'<svg xmlns="http://www.w3.org/2000/svg" width="20" height="44" viewBox="0 0 20 44">'
    b'<path d="M6 12V2l8 10V2" fill="none" stroke="#222" stroke-width="1.6"/>'
    b'<path d="M10 16l7 26l-7-6l-7 6z" fill="#222"/></svg>'
)


@dataclass(frozen=True)
class Sheet:
    """What a layout shows. ``layers`` run from the top, and the last is the map."""

    folder: str
    title: str
    headline: str
    verdict: str
    layers: list[QgsMapLayer]


def existing(project: QgsProject, folder: str) -> list[QgsPrintLayout]:
    layouts = project.layoutManager().printLayouts()
    return [layout for layout in layouts if layout.customProperty(_FOLDER) == folder]


def create(project: QgsProject, sheet: Sheet) -> QgsPrintLayout:
    manager = project.layoutManager()
    names = (f"{sheet.title} ({n})" if n > 1 else sheet.title for n in count(1))
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(next(name for name in names if manager.layoutByName(name) is None))
    layout.setCustomProperty(_FOLDER, sheet.folder)
    _, extent = _view(project, sheet.layers[-1])
    is_wide = extent.width() > _WIDE * extent.height()
    size = (_LONG_SIDE, _SHORT_SIDE) if is_wide else (_SHORT_SIDE, _LONG_SIDE)
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*size))
    _furnish(layout, *size, len(sheet.title))
    fill(layout, sheet)
    manager.addLayout(layout)
    return layout


def fill(layout: QgsPrintLayout, sheet: Sheet) -> None:
    """Put the results into those items that the user has kept, wherever they now are."""
    for name in ("title", "headline", "verdict"):
        if isinstance(label := layout.itemById(name), QgsLayoutItemLabel):
            # QGIS would read what follows "[%" as an expression.
            label.setText(getattr(sheet, name).replace("[%", "[% '[' %]%"))
    frame, legend, bar = (layout.itemById(name) for name in ("map", "legend", "scale bar"))
    if not isinstance(frame, QgsLayoutItemMap) or not sheet.layers:
        return
    listed = [layer.id() for layer in frame.layers()]
    added = [layer for layer in sheet.layers if layer.id() not in listed]
    frame.setLayers([*added, *frame.layers()])
    frame.setKeepLayerSet(True)
    crs, extent = _view(layout.project(), sheet.layers[-1])
    if not listed or crs != frame.crs() or not extent.intersects(frame.extent()):
        frame.setCrs(crs)
        frame.zoomToExtent(extent)
        if isinstance(bar, QgsLayoutItemScaleBar):
            unknown = QgsUnitTypes.DistanceUnit.DistanceUnknownUnit
            bar.applyDefaultSize(bar.guessUnits() if crs.isValid() else unknown)
            if not crs.isValid():
                bar.setUnitLabel("map units")
            bar.setNumberOfSegmentsLeft(0)
    if isinstance(legend, QgsLayoutItemLegend):
        for layer in reversed(added):
            node = legend.model().rootGroup().insertLayer(0, layer)
            if isinstance(layer, QgsRasterLayer):
                # Its first entry reads "Band 1: prediction (Gray)", and its second is the ramp.
                QgsMapLayerLegendUtils.setLegendNodeOrder(node, [1])
                QgsMapLayerLegendUtils.setLegendNodeSymbolSize(node, 1, QSizeF(*_RAMP_SIZE))
        for layer in sheet.layers:
            if (node := legend.model().rootGroup().findLayer(layer)) is not None:
                node.setCustomProperty(
                    "legend/title-label", textwrap.fill(layer.name(), _LEGEND_LETTERS)
                )
                legend.model().refreshLayerLegend(node)
        legend.adjustBoxSize()
    layout.refresh()


def _view(
    project: QgsProject, raster: QgsMapLayer
) -> tuple[QgsCoordinateReferenceSystem, QgsRectangle]:
    """The raster's CRS, unless that would stretch the map or belie its scale bar."""
    crs, extent = raster.crs(), raster.extent()
    if crs.isGeographic() or crs.authid() == _WEB_MERCATOR:
        degrees = QgsCoordinateReferenceSystem("EPSG:4326")
        middle = QgsCoordinateTransform(crs, degrees, project).transform(extent.center())
        centred = QgsCoordinateReferenceSystem.fromProj(
            f"+proj=laea +lat_0={middle.y():.4f} +lon_0={middle.x():.4f} +datum=WGS84 +units=m"
        )
        extent = QgsCoordinateTransform(crs, centred, project).transformBoundingBox(extent)
        crs = centred
    extent.scale(_PADDING)
    return crs, extent


def _furnish(layout: QgsPrintLayout, page_width: float, page_height: float, letters: int) -> None:
    width, top = page_width - 2 * _MARGIN, _MARGIN + _HEADING
    verdict_height = _VERDICT_AREA / width
    verdict_top = page_height - _MARGIN - verdict_height
    map_width, map_bottom = width - _LEGEND_WIDTH - _GAP, verdict_top - _SCALE_HEIGHT - _GAP

    title_size = max(10, min(17, int(width / (_LETTER_WIDTH * letters))))
    _add(layout, _label(layout, title_size, bold=True), "title", _MARGIN, _MARGIN, width, 10)
    _add(layout, _label(layout, 10), "headline", _MARGIN, _MARGIN + 10, width, _HEADING - 11)
    _add(layout, _label(layout, 9), "verdict", _MARGIN, verdict_top, width, verdict_height)

    frame = QgsLayoutItemMap(layout)
    frame.setFrameEnabled(True)
    frame.setFrameStrokeColor(QColor("#888888"))
    _add(layout, frame, "map", _MARGIN, top, map_width, map_bottom - top)
    frame.setExtent(QgsRectangle(frame.rect()))  # QGIS 3.22 zooms only from an extent of this shape
    layout.setReferenceMap(frame)

    legend_left = _MARGIN + map_width + _GAP
    _add(layout, _legend(layout, frame), "legend", legend_left, top, _LEGEND_WIDTH, 100)

    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(frame)
    bar.applyDefaultSettings()
    bar.setTextFormat(_text_format(8))
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1.5)
    _add(layout, bar, "scale bar", _MARGIN, map_bottom + 2, 50, _SCALE_HEIGHT)

    arrow = QgsLayoutItemPicture(layout)
    arrow.setPicturePath(f"base64:{b64encode(_ARROW).decode()}")
    arrow.setLinkedMap(frame)
    arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)
    _add(
        layout, arrow, "north arrow", _MARGIN + map_width - 6, map_bottom + 2, 6, _SCALE_HEIGHT - 1
    )


def _add(layout: QgsPrintLayout, item: QgsLayoutItem, name: str, *box: float) -> None:
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(*box[:2]))
    item.attemptResize(QgsLayoutSize(*box[2:]))


def _label(layout: QgsPrintLayout, points: int, bold: bool = False) -> QgsLayoutItemLabel:
    label = QgsLayoutItemLabel(layout)
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    if hasattr(label, "setTextFormat"):  # from QGIS 3.24
        label.setTextFormat(_text_format(points, bold))
    else:
        label.setFont(_font(points, bold))
    return label


def _legend(layout: QgsPrintLayout, frame: QgsLayoutItemMap) -> QgsLayoutItemLegend:
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(frame)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().removeAllChildren()
    legend.setLegendFilterByMapEnabled(True)  # leaves out classes that nothing falls in
    legend.setSymbolHeight(3)
    legend.setBoxSpace(0)
    parts = QgsLegendStyle.Style
    for part, bold in ((parts.Subgroup, True), (parts.SymbolLabel, False)):
        style = legend.rstyle(part)
        if hasattr(style, "setTextFormat"):  # from QGIS 3.30
            style.setTextFormat(_text_format(8, bold))
        else:
            style.setFont(_font(8, bold))
    return legend


def _font(points: int, bold: bool = False) -> QFont:
    font = QFont()
    font.setPointSize(points)
    font.setBold(bold)
    return font


def _text_format(points: int, bold: bool = False) -> QgsTextFormat:
    return QgsTextFormat.fromQFont(_font(points, bold))
