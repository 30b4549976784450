"""An A4 print layout of an analysis. Only the main thread may call this."""

from __future__ import annotations

import textwrap
from base64 import b64encode
from dataclasses import dataclass
from itertools import count

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayerTreeLayer,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsRuleBasedRenderer,
    QgsSingleBandPseudoColorRenderer,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QSizeF, Qt
from qgis.PyQt.QtGui import QColor, QFont

_FOLDER = "geostationarity/folder"  # a layout's property: the analysis that it shows
_GIVEN = "geostationarity/text"  # of a layout or a label: another name or text is the user's
_SMALL_MAPS = ("uncertainty", "chance")

# In millimetres.
_PAGE_WIDTH, _PAGE_HEIGHT = 210, 297
_MARGIN = 12
_GAP = 4
_HEADING = 22
_LEGEND_WIDTH = 52
_RAMP_SIZE = (7, 28)
_SCALE_HEIGHT = 13
_LETTER_WIDTH = 0.22  # of bold text, for each point of its size
_VERDICT_HEIGHT = 38  # about 1,100 characters
_RECORD_HEIGHT = 7
_SMALL_HEIGHT, _SMALL_TITLE = 50, 5
_SMALL_LEGEND_WIDTH = 27
_SMALL_RAMP_SIZE = (4, 30)

_LEGEND_LETTERS = 28  # to a line of a layer's name
_SAMPLE = "Sample, in the map's colours"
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
    record: str
    layers: list[QgsMapLayer]
    small_maps: dict[str, QgsMapLayer]  # "uncertainty" and, with a threshold, "chance"


def existing(project: QgsProject, folder: str) -> list[QgsPrintLayout]:
    layouts = project.layoutManager().printLayouts()
    return [layout for layout in layouts if layout.customProperty(_FOLDER) == folder]


def create(project: QgsProject, sheet: Sheet) -> QgsPrintLayout:
    manager = project.layoutManager()
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setCustomProperty(_FOLDER, sheet.folder)
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(_PAGE_WIDTH, _PAGE_HEIGHT))
    _furnish(layout, len(sheet.title))
    fill(layout, sheet)
    manager.addLayout(layout)
    return layout


def fill(layout: QgsPrintLayout, sheet: Sheet) -> None:
    """Put the results into those items that the user has kept, wherever they now are."""
    _rename(layout, sheet.title)
    for name in ("title", "headline", "verdict", "record"):
        _write(layout, name, getattr(sheet, name))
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
        _list(legend, sheet.layers, added, _RAMP_SIZE)
    for name in _SMALL_MAPS:
        _fill_small_map(layout, name, sheet.small_maps.get(name), frame)
    layout.refresh()


def _rename(layout: QgsPrintLayout, title: str) -> None:
    if layout.name() == layout.customProperty(_GIVEN, ""):
        others = set(layout.project().layoutManager().layouts()) - {layout}
        taken = {other.name() for other in others}
        names = (f"{title} ({n})" if n > 1 else title for n in count(1))
        layout.setName(next(name for name in names if name not in taken))
        layout.setCustomProperty(_GIVEN, layout.name())


def _write(layout: QgsPrintLayout, name: str, text: str) -> None:
    """What the user has typed into a label stays."""
    label = layout.itemById(name)
    if not isinstance(label, QgsLayoutItemLabel):
        return
    if label.text() == label.customProperty(_GIVEN, label.text()):
        # QGIS would read what follows "[%" as an expression.
        label.setText(text.replace("[%", "[% '[' %]%"))
        label.setCustomProperty(_GIVEN, label.text())


def _list(
    legend: QgsLayoutItemLegend,
    layers: list[QgsMapLayer],
    added: list[QgsMapLayer],
    ramp_size: tuple[int, int],
) -> None:
    if legend.autoUpdateModel():  # the user's choice, and its nodes are then the project's own
        return
    root = legend.model().rootGroup()
    for layer in reversed(added):
        root.insertLayer(0, layer)
    for layer in layers:
        if (node := root.findLayer(layer)) is not None:
            _hide_band_name(node, ramp_size)
            _skip_repeated_classes(node, layers[-1])
            node.setCustomProperty(
                "legend/title-label", textwrap.fill(layer.name(), _LEGEND_LETTERS)
            )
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


def _skip_repeated_classes(node: QgsLayerTreeLayer, raster: QgsMapLayer) -> None:
    """Points in the map's own classes get one entry: listed twice, these would overrun the map."""
    layer = node.layer()
    if not isinstance(layer.renderer(), QgsRuleBasedRenderer):
        return
    entries = QgsMapLayerLegendUtils
    classes = {label.replace(",", "") for label, _ in raster.legendSymbologyItems()}
    rules = dict(enumerate(layer.renderer().rootRule().children()))
    for index in rules:
        if entries.legendNodeUserLabel(node, index) == _SAMPLE:  # of an earlier run
            entries.setLegendNodeUserLabel(node, index, "")
            node.removeCustomProperty("legend/node-order")
    repeated = [index for index, rule in rules.items() if rule.label().replace(",", "") in classes]
    # The legend leaves out a class that nothing falls in.
    used = [index for index in repeated if any(layer.getFeatures(rules[index].filterExpression()))]
    if used:
        entries.setLegendNodeUserLabel(node, used[0], _SAMPLE)
        entries.setLegendNodeOrder(node, [used[0], *(i for i in rules if i not in repeated)])


def _fill_small_map(
    layout: QgsPrintLayout, name: str, layer: QgsMapLayer | None, main: QgsLayoutItemMap
) -> None:
    """Without a layer, its items wait unseen for a run that has one."""
    frame, legend, title = (
        layout.itemById(f"{name} {part}") for part in ("map", "legend", "title")
    )
    for item in (frame, legend, title):
        if item is not None:
            item.setVisibility(layer is not None)
    if layer is None or not isinstance(frame, QgsLayoutItemMap):
        return
    _write(layout, f"{name} title", layer.name())
    frame.setLayers([layer])
    frame.setKeepLayerSet(True)
    frame.setCrs(main.crs())
    frame.zoomToExtent(_view(layout.project(), layer)[1])
    if isinstance(legend, QgsLayoutItemLegend) and not legend.autoUpdateModel():
        legend.model().rootGroup().removeAllChildren()
        _list(legend, [layer], [layer], _SMALL_RAMP_SIZE)
        node = legend.model().rootGroup().findLayer(layer)
        QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
        legend.adjustBoxSize()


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


def _furnish(layout: QgsPrintLayout, letters: int) -> None:
    width, top = _PAGE_WIDTH - 2 * _MARGIN, _MARGIN + _HEADING
    record_top = _PAGE_HEIGHT - _MARGIN - _RECORD_HEIGHT
    verdict_top = record_top - _VERDICT_HEIGHT - 1
    small_top = verdict_top - _SMALL_HEIGHT - _GAP
    map_width, map_bottom = width - _LEGEND_WIDTH - _GAP, small_top - _SCALE_HEIGHT - _GAP

    title_size = max(10, min(17, int(width / (_LETTER_WIDTH * letters))))
    _add(layout, _label(layout, title_size, bold=True), "title", _MARGIN, _MARGIN, width, 10)
    _add(layout, _label(layout, 10), "headline", _MARGIN, _MARGIN + 10, width, _HEADING - 11)
    _add(layout, _label(layout, 8), "verdict", _MARGIN, verdict_top, width, _VERDICT_HEIGHT)
    _add(layout, _label(layout, 7), "record", _MARGIN, record_top, width, _RECORD_HEIGHT)

    frame = _add_map(layout, "map", _MARGIN, top, map_width, map_bottom - top)
    layout.setReferenceMap(frame)
    half = (width - _GAP) / 2
    for number, name in enumerate(_SMALL_MAPS):
        _add_small_map(layout, name, _MARGIN + number * (half + _GAP), small_top, half)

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


def _add_map(layout: QgsPrintLayout, name: str, *box: float) -> QgsLayoutItemMap:
    frame = QgsLayoutItemMap(layout)
    frame.setFrameEnabled(True)
    frame.setFrameStrokeColor(QColor("#888888"))
    _add(layout, frame, name, *box)
    frame.setExtent(QgsRectangle(frame.rect()))  # QGIS 3.22 zooms only from an extent of this shape
    return frame


def _add_small_map(
    layout: QgsPrintLayout, name: str, left: float, top: float, width: float
) -> None:
    _add(layout, _label(layout, 8, bold=True), f"{name} title", left, top, width, _SMALL_TITLE - 1)
    top, height = top + _SMALL_TITLE, _SMALL_HEIGHT - _SMALL_TITLE
    map_width = width - _SMALL_LEGEND_WIDTH - 2
    frame = _add_map(layout, f"{name} map", left, top, map_width, height)
    box = (left + map_width + 2, top, _SMALL_LEGEND_WIDTH, height)
    legend = _legend(layout, frame)
    legend.rstyle(QgsLegendStyle.Style.Symbol).setMargin(QgsLegendStyle.Side.Top, 0.3)
    _add(layout, legend, f"{name} legend", *box)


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
    legend.setSymbolWidth(5)
    legend.setBoxSpace(0)
    parts = QgsLegendStyle.Style
    legend.rstyle(parts.Symbol).setMargin(QgsLegendStyle.Side.Top, 1)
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
