"""Where the items stand on a new page."""

from __future__ import annotations

from base64 import b64encode

from qgis.core import (
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsPrintLayout,
    QgsRectangle,
    QgsTextFormat,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QFont

# In millimetres.
_PAGE_WIDTH, _PAGE_HEIGHT = 210, 297
_MARGIN = 12
_GAP = 4
_HEADING = 26
_LEGEND_WIDTH = 52
_SCALE_HEIGHT = 10
_LETTER_WIDTH = 0.22  # of bold text, for each point of its size
_VERDICT_HEIGHT = 34  # about 1,000 characters
_TICK_LABELS = 4  # beside and under the map
_RECORD_HEIGHT = 8
_SMALL_HEIGHT, _SMALL_TITLE = 50, 5
_SMALL_LEGEND_WIDTH = 27

SMALL_MAPS = ("uncertainty", "chance")
_ARROW = (
    b'<svg xmlns="http://www.w3.org/2000/svg" width="20" height="44" viewBox="0 0 20 44">'
    b'<path d="M6 12V2l8 10V2" fill="none" stroke="#222" stroke-width="1.6"/>'
    b'<path d="M10 16l7 26l-7-6l-7 6z" fill="#222"/></svg>'
)


def furnish(layout: QgsPrintLayout, letters: int) -> None:
    """Add the empty items, for a title of so many letters."""
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(_PAGE_WIDTH, _PAGE_HEIGHT))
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

    inside = (map_width - _TICK_LABELS, map_bottom - top - _TICK_LABELS)
    frame = _add_map(layout, "map", _MARGIN + _TICK_LABELS, top, *inside)
    _add_coordinates(frame)
    layout.setReferenceMap(frame)
    half = (width - _GAP) / 2
    for number, name in enumerate(SMALL_MAPS):
        _add_small_map(layout, name, _MARGIN + number * (half + _GAP), small_top, half)

    legend_left = _MARGIN + map_width + _GAP
    _add(layout, _legend(layout, frame), "legend", legend_left, top, _LEGEND_WIDTH, 100)

    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(frame)
    bar.applyDefaultSettings()
    bar.setTextFormat(_text_format(8))
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1.5)
    _add(layout, bar, "scale bar", _MARGIN + _TICK_LABELS, map_bottom + 2, 50, _SCALE_HEIGHT)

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


def _add_coordinates(frame: QgsLayoutItemMap) -> None:
    """Ticks with labels on the left and at the bottom. Their interval comes with the map."""
    grid, sides = frame.grid(), QgsLayoutItemMapGrid.BorderSide
    grid.setStyle(QgsLayoutItemMapGrid.GridStyle.FrameAnnotationsOnly)
    grid.setFrameStyle(QgsLayoutItemMapGrid.FrameStyle.InteriorTicks)
    grid.setFrameWidth(1.2)
    grid.setFramePenSize(0.15)
    grid.setAnnotationEnabled(True)
    grid.setAnnotationTextFormat(_text_format(6))
    grid.setAnnotationDirection(QgsLayoutItemMapGrid.AnnotationDirection.Vertical, sides.Left)
    modes = QgsLayoutItemMapGrid.DisplayMode
    shown = {sides.Left: modes.LatitudeOnly, sides.Bottom: modes.LongitudeOnly}
    for side in (sides.Left, sides.Bottom, sides.Right, sides.Top):
        grid.setAnnotationDisplay(shown.get(side, modes.HideAll), side)


def _add_small_map(
    layout: QgsPrintLayout, name: str, left: float, top: float, width: float
) -> None:
    _add(layout, _label(layout, 8, bold=True), f"{name} title", left, top, width, _SMALL_TITLE - 1)
    top, height = top + _SMALL_TITLE, _SMALL_HEIGHT - _SMALL_TITLE
    map_width = width - _SMALL_LEGEND_WIDTH - 2
    frame = _add_map(layout, f"{name} map", left, top, map_width, height)
    frame.setBackgroundColor(QColor("#dddddd"))  # the lowest colours are nearly white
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
    if hasattr(legend, "setAutoWrapLinesAfter"):  # from QGIS 3.44, for the user's own layers
        legend.setAutoWrapLinesAfter(_LEGEND_WIDTH - 2 * _GAP)
    parts = QgsLegendStyle.Style
    legend.rstyle(parts.Symbol).setMargin(QgsLegendStyle.Side.Top, 1)
    for part, bold in ((parts.Group, True), (parts.Subgroup, True), (parts.SymbolLabel, False)):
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
