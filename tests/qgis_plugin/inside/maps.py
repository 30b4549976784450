"""An analysis as it would go to a client: its group of layers, its log and its layout."""

import subprocess

import processing
from observe import Log, pixels
from qgis.core import (
    QgsApplication,
    QgsLayerTreeGroup,
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
)
from rerun import run_again


def panel():
    """Each group's layers from the top, and whether they are ticked."""
    nodes = QgsProject.instance().layerTreeRoot().children()
    return {
        group.name(): {node.name(): node.isVisible() for node in group.children()}
        for group in nodes
        if isinstance(group, QgsLayerTreeGroup)
    }


def drawn():
    """The colours of each layer and, of a raster, the band and the range that they stand for."""
    seen = {}
    for layer in QgsProject.instance().mapLayers().values():
        seen[layer.name()] = {"id": layer.id(), "pixels": pixels(layer)}
        seen[layer.name()]["abstract"] = layer.metadata().abstract()
        if hasattr(renderer := layer.renderer(), "classificationMin"):
            span = [renderer.classificationMin(), renderer.classificationMax()]
            seen[layer.name()].update(band=renderer.usesBands()[0], span=span)
    return seen


def exported(stem):
    """Each item's box in millimetres, once the only layout is a PDF and a picture."""
    (layout,) = QgsProject.instance().layoutManager().printLayouts()
    exporter, picture = QgsLayoutExporter(layout), QgsLayoutExporter.ImageExportSettings()
    picture.dpi = 101.6  # four pixels a millimetre
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.dpi = 100
    settings.textRenderFormat = QgsRenderContext.TextFormatAlwaysText
    assert exporter.exportToImage(f"{stem}.png", picture) == QgsLayoutExporter.Success
    assert exporter.exportToPdf(f"{stem}.pdf", settings) == QgsLayoutExporter.Success
    items = [item for item in layout.items() if isinstance(item, QgsLayoutItem) and item.id()]
    items = [item for item in items if item.isVisible()]
    text = subprocess.check_output(["/usr/bin/pdftotext", "-raw", f"{stem}.pdf", "-"], text=True)
    return {
        "name": layout.name(),
        "boxes": {item.id(): item.mapRectToScene(item.rect()).getCoords() for item in items},
        "texts": {item.id(): item.currentText() for item in items if hasattr(item, "currentText")},
        "printed": text.splitlines(),
    }


def first_row(name):
    """As the attribute table shows it, by heading."""
    (layer,) = QgsProject.instance().mapLayersByName(name)
    row, shown = next(layer.getFeatures()), {}
    for index, value in enumerate(row.attributes()):
        setup = layer.editorWidgetSetup(index)
        formatter = QgsApplication.fieldFormatterRegistry().fieldFormatter(setup.type())
        text = formatter.representValue(layer, index, setup.config(), None, value)
        shown[layer.attributeDisplayName(index)] = text
    return shown


def with_another_layer(stem):
    """The user puts the chance on the main map, and then lets the legend follow the project."""
    project = QgsProject.instance()
    (layout,) = project.layoutManager().printLayouts()
    frame, chance = layout.itemById("map"), layout.itemById("chance map").layers()
    original, seen = frame.layers(), {}
    frame.setLayers([*original[:-1], *chance, original[-1]])
    project.layerTreeRoot().findLayer(chance[0]).setItemVisibilityChecked(True)
    for name in ("as made", "updating itself"):
        layout.itemById("legend").setAutoUpdateModel(name == "updating itself")
        layout.refresh()
        seen[name] = exported(f"{stem} {name}")
    frame.setLayers(original)
    return seen


def analyze_twice(first, second, folder):
    """Between the runs, the user adds a layer of their own for the band "upper", and a subtitle."""
    project, log = QgsProject.instance(), Log()
    wells = project.addMapLayer(QgsVectorLayer(first["INPUT"], "My wells"))
    wells.setSubsetString("zinc > 0")
    wells.selectByExpression("$id NOT IN (5, 7)")
    first["INPUT"] = QgsProcessingFeatureSourceDefinition(wells.id(), True)
    processing.runAndLoadResults("geostationarity:analyze", dict(first), feedback=log)
    project.layerTreeRoot().findLayer(wells).setItemVisibilityChecked(False)
    before = {"panel": panel(), "drawn": drawn(), "layout": exported(f"{folder}/first")}
    before.update(log=log.lines, stages=log.stages, table=first_row("zinc areas"))
    before["another layer"] = with_another_layer(f"{folder}/chance")
    with open(f"{first['OUTPUT']}/report.html", encoding="utf-8") as report:  # noqa: PTH123
        before["report"] = report.read()
    own = project.addMapLayer(QgsRasterLayer(f"{first['OUTPUT']}/prediction.tif", "my upper"))
    own.renderer().setBand(4)
    (layout,) = project.layoutManager().printLayouts()
    layout.itemById("headline").setText("For my client")
    after = run_again("analyze", {**first, **second}, first["OUTPUT"])
    after.update(panel=panel(), drawn=drawn(), layout=exported(f"{folder}/second"))
    return {"before": before, "after": after}


def krige_then_answer(kriging, summarizing, suggesting):
    """The model that the first run keeps stands in for the points in the others."""
    log = Log()
    kriged = processing.runAndLoadResults("geostationarity:krige", kriging, feedback=log)
    verdicts = [
        processing.runAndLoadResults(
            f"geostationarity:{name}", {"MODEL": kriged["SAVE_MODEL"], **parameters}
        )["VERDICT"]
        for name, parameters in (("summarize", summarizing), ("suggest", suggesting))
    ]
    return {"panel": panel(), "drawn": drawn(), "verdicts": verdicts, "log": log.lines}
