"""The real dialogs in the real desktop."""

import processing
from maps import panel
from observe import legend, wait_until
from processing.core.ProcessingResults import resultsList
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import QgsApplication, QgsLayoutExporter, QgsProject, QgsVectorLayer
from qgis.gui import QgsProcessingToolboxProxyModel
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QPushButton, QTextEdit
from qgis.utils import iface

_ANYWHERE = Qt.MatchWildcard | Qt.MatchRecursive


def pause(milliseconds):
    later = []
    QTimer.singleShot(milliseconds, lambda: later.append(True))
    wait_until(lambda: later)


def run(dialog):
    dialog.runButton().click()
    wait_until(dialog.runButton().isEnabled)
    pause(200)  # for the plugin's last word
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def open_dialog(name, parameters):
    dialog = processing.createAlgorithmDialog(f"geostationarity:{name}", parameters)
    dialog.show()
    return dialog


def walk_through(stations, boundary, field, more, pictures):
    """The manual's walk-through. With a folder for ``pictures``, it takes the manual's too."""
    project = QgsProject.instance()
    outline = project.addMapLayer(QgsVectorLayer(boundary, "boundary"))
    points = project.addMapLayer(QgsVectorLayer(stations, "stations"))
    iface.mainWindow().resize(1300, 700)
    for dock in iface.mainWindow().findChildren(QDockWidget):
        dock.setVisible(dock.objectName() in ("Layers", "ProcessingToolbox"))
    toolbox = iface.mainWindow().findChild(QDockWidget, "ProcessingToolbox")
    toolbox.searchBox.setText("geostationarity")
    chosen = {"INPUT": points, "FIELD": field, "BOUNDARY": outline, "LAYOUT": True, **more}
    dialog = open_dialog("analyze", chosen)
    dialog.resize(900, 830)
    photograph(dialog, pictures, "qgis-dialog.png")
    log = run(dialog)
    assert "VERDICT" in log, log
    dialog.close()
    for layer in (outline, points):
        project.removeMapLayer(layer)
    iface.mainWindow().findChild(QDockWidget, "ResultsViewer").hide()
    iface.mapCanvas().setDestinationCrs(project.layerTreeRoot().findLayers()[-1].layer().crs())
    iface.mapCanvas().zoomToFullExtent()
    photograph(iface.mainWindow(), pictures, "qgis-map.png")
    (layout,) = project.layoutManager().printLayouts()
    if pictures:
        QgsLayoutExporter(layout).renderPageToImage(0, dpi=85).save(f"{pictures}/qgis-layout.png")
    reports = [result.filename for result in resultsList.getResults()]
    return {"log": log, "panel": panel(), "reports": reports}


def photograph(widget, folder, name):
    if folder:
        iface.messageBar().clearWidgets()
        pause(2000)
        wait_until(lambda: not iface.mapCanvas().isDrawing())
        widget.grab().save(f"{folder}/{name}")


def every_dialog(wells, image):
    """Choose only the layer and the field, and press Run."""
    points = QgsProject.instance().addMapLayer(QgsVectorLayer(wells, "wells"))
    logs = {}
    of_points = ("test", "segment", "variogram", "krige", "summarize", "suggest", "validate")
    of_rasters = ("breaks", "contours")
    for name in (*of_points, "zones", *of_rasters):
        chosen = {"INPUT": image} if name in of_rasters else {"INPUT": points, "FIELD": "zinc"}
        dialog = open_dialog(name, {**chosen, "SIMULATIONS": 19, "FOLDS": 2})
        logs[name] = run(dialog)
        dialog.close()
    dialog = open_dialog("krige", {"INPUT": points, "FIELD": "zinc", "RESOLUTION": 1})
    QTimer.singleShot(1000, dialog.cancelButton().click)
    helps = QgsApplication.processingRegistry().algorithmById("geostationarity:krige").helpUrl()
    return {"logs": logs, "legend": legend(), "cancelled": run(dialog), "help": helps}


def batch(wells, folder):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("geostationarity:segment")
    dialog = BatchAlgorithmDialog(algorithm, parent=iface.mainWindow())
    dialog.show()
    panel = dialog.mainWidget()
    panel.addRow()
    for row, field in enumerate(["zinc", "depth"]):
        context = processing.tools.dataobjects.createContext()
        values = {"INPUT": wells, "FIELD": field, "N_REGIONS": row + 1}
        for wrapper in panel.wrappers[row]:
            if wrapper and (name := wrapper.parameterDefinition().name()) in values:
                wrapper.setParameterValue(values[name], context)
        output = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"])
        output.setValue(f"{folder}/{field}.gpkg")
    dialog.runButton().click()
    log = dialog.findChild(QTextEdit, "txtLog")
    wait_until(lambda: "Batch execution completed" in log.toPlainText())
    return log.toPlainText()


def found_in_toolbox(text):
    model = QgsProcessingToolboxProxyModel()
    model.setFilterString(text)
    matches = model.match(model.index(0, 0), Qt.DisplayRole, "*", -1, _ANYWHERE)
    return [index.data() for index in matches]


def offers(bar):
    return [item for item in bar.items() if item.title() == "Geostationarity"]


def first_run(wells, searches):
    seen = {"offered at the start": len(offers(iface.messageBar()))}
    iface.messageBar().clearWidgets()
    seen["found"] = {text: found_in_toolbox(text) for text in searches}
    (menu,) = [each for each in iface.pluginMenu().actions() if "Geostationarity" in each.text()]
    seen["menu"] = [action.text() for action in menu.menu().actions()]
    QgsProject.instance().addMapLayer(QgsVectorLayer(wells, "wells"))
    dialog = open_dialog("test", {})
    seen["field"] = dialog.createProcessingParameters()["FIELD"] or None
    dialog.setParameters({**dialog.createProcessingParameters(), "FIELD": "zinc"})
    seen["log"] = run(dialog)
    (_,), (offer,) = offers(iface.messageBar()), offers(dialog.messageBar())
    opened = []

    def close_dialog():
        for window in QApplication.topLevelWidgets():
            if window.isVisible() and window.windowTitle().startswith("Set up"):
                opened.append(window.windowTitle())
                window.close()

    timer = QTimer(interval=100, timeout=close_dialog)
    timer.start()
    offer.findChild(QPushButton).click()
    wait_until(lambda: opened)
    return {**seen, "opened": opened}
