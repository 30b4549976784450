"""Make a layout, and fill it with results, again after each run onto the same folder."""

from __future__ import annotations

import math
from itertools import count

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsUnitTypes,
)

from geostationarity_qgis.layout import legends, page
from geostationarity_qgis.layout.content import Content

_FOLDER = "geostationarity/folder"  # a layout's property: the analysis that it shows
_GIVEN = "geostationarity/text"  # of a layout or a label: another name or text is the user's
_MOST_TICKS = 6
_PADDING = 1.06
_WEB_MERCATOR = "EPSG:3857"


def existing(project: QgsProject, folder: str) -> list[QgsPrintLayout]:
    layouts = project.layoutManager().printLayouts()
    return [layout for layout in layouts if layout.customProperty(_FOLDER) == folder]


def create(project: QgsProject, folder: str, content: Content) -> QgsPrintLayout:
    manager = project.layoutManager()
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setCustomProperty(_FOLDER, folder)
    page.furnish(layout, len(content.title))
    fill(layout, content)
    manager.addLayout(layout)
    return layout


def fill(layout: QgsPrintLayout, content: Content) -> None:
    """Put the results into those items that the user has kept, wherever they now are."""
    _rename(layout, content.title)
    for name in ("title", "headline", "verdict", "record"):
        _write(layout, name, getattr(content, name))
    frame, legend, bar = (layout.itemById(name) for name in ("map", "legend", "scale bar"))
    if not isinstance(frame, QgsLayoutItemMap):
        return
    is_new = layout not in layout.project().layoutManager().layouts()
    if is_new or frame.keepLayerSet():  # or else the user prints what is ticked
        frame.setLayers(_with_results(frame.layers(), content))
        frame.setKeepLayerSet(True)
    crs, extent = _view(layout.project(), content.layers["map"])
    if is_new or crs != frame.crs() or not extent.intersects(frame.extent()):
        frame.setCrs(crs)
        frame.zoomToExtent(extent)
        _space_ticks(frame, content.layers["map"].crs())
        if isinstance(bar, QgsLayoutItemScaleBar):
            unknown = QgsUnitTypes.DistanceUnit.DistanceUnknownUnit
            bar.applyDefaultSize(bar.guessUnits() if crs.isValid() else unknown)
            if not crs.isValid():
                bar.setUnitLabel("map units")
            bar.setNumberOfSegmentsLeft(0)
    for node in map(layout.project().layerTreeRoot().findLayer, content.layers.values()):
        if node is not None:
            legends.wrap_title(node)  # for a legend that the user sets to follow the project
    if isinstance(legend, QgsLayoutItemLegend):
        legends.list_layers(legend, content.layers)
    for name in page.SMALL_MAPS:
        _fill_small_map(layout, name, *content.small_maps.get(name, ("", None)), frame)
    layout.refresh()


def _with_results(printed: list[QgsMapLayer], content: Content) -> list[QgsMapLayer]:
    """Each layer that is lacking goes under the result that should lie over it."""
    layers, position = list(printed), 0
    for layer in content.shown:
        if layer not in layers:
            layers.insert(position, layer)
        position = layers.index(layer) + 1
    return layers


def _space_ticks(frame: QgsLayoutItemMap, crs: QgsCoordinateReferenceSystem) -> None:
    """At round coordinates of the results' own CRS, which the map may not be drawn in."""
    extent = frame.extent()
    if crs != frame.crs():
        extent = QgsCoordinateTransform(
            frame.crs(), crs, frame.layout().project()
        ).transformBoundingBox(extent)
    finest = extent.width() / _MOST_TICKS
    power = math.floor(math.log10(finest))
    step = next(size * 10.0**power for size in (1, 2, 5, 10) if size * 10.0**power >= finest)
    grid = frame.grid()
    grid.setCrs(crs)
    grid.setIntervalX(step)
    grid.setIntervalY(step)
    grid.setAnnotationPrecision(max(0, -math.floor(math.log10(step))))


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


def _fill_small_map(
    layout: QgsPrintLayout,
    name: str,
    heading: str,
    layer: QgsMapLayer | None,
    main: QgsLayoutItemMap,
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
    _write(layout, f"{name} title", heading)
    frame.setLayers([layer])
    frame.setKeepLayerSet(True)
    frame.setCrs(main.crs())
    frame.zoomToExtent(_view(layout.project(), layer)[1])
    if isinstance(legend, QgsLayoutItemLegend):
        legends.list_one(legend, layer)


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
