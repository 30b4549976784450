"""The real dialogs in the real desktop."""

import processing
from observe import legend, wait_until
from processing.core.ProcessingResults import resultsList
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QPushButton, QTextEdit
from qgis.utils import iface


def run(dialog):
    finished = []
    dialog.algorithmFinished.connect(lambda succeeded, results: finished.append(succeeded))
    dialog.runButton().click()
    wait_until(lambda: finished and dialog.runButton().isEnabled())
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def open_dialog(name, parameters):
    dialog = processing.createAlgorithmDialog(f"geostationarity:{name}", parameters)
    dialog.show()
    return dialog


def walk_through(stations, boundary, field, pictures):
    """The manual's walk-through. With a folder for ``pictures``, it takes the manual's too."""
    project = QgsProject.instance()
    outline = project.addMapLayer(QgsVectorLayer(boundary, "boundary"))
    points = project.addMapLayer(QgsVectorLayer(stations, "stations"))
    iface.mainWindow().resize(1300, 700)
    for panel in iface.mainWindow().findChildren(QDockWidget):
        panel.setVisible(panel.objectName() in ("Layers", "ProcessingToolbox"))
    toolbox = iface.mainWindow().findChild(QDockWidget, "ProcessingToolbox")
    toolbox.searchBox.setText("geostationarity")
    dialog = open_dialog("analyze", {"INPUT": points, "FIELD": field, "BOUNDARY": outline})
    dialog.resize(900, 560)
    photograph(dialog, pictures, "qgis-dialog.png")
    log = run(dialog)
    assert "VERDICT" in log, log
    dialog.close()
    for layer in (outline, points):
        project.removeMapLayer(layer)
    iface.mainWindow().findChild(QDockWidget, "ResultsViewer").hide()
    iface.mapCanvas().setDestinationCrs(project.mapLayersByName(f"{field} prediction")[0].crs())
    iface.mapCanvas().zoomToFullExtent()
    photograph(iface.mainWindow(), pictures, "qgis-map.png")
    reports = [result.filename for result in resultsList.getResults()]
    return {"log": log, "legend": legend(), "reports": reports}


def photograph(widget, folder, name):
    if folder:
        iface.messageBar().clearWidgets()
        later = []
        QTimer.singleShot(2000, lambda: later.append(True))
        wait_until(lambda: later and not iface.mapCanvas().isDrawing())
        widget.grab().save(f"{folder}/{name}")


def every_dialog(wells, image):
    """Choose only the layer and the field, and press Run."""
    points = QgsProject.instance().addMapLayer(QgsVectorLayer(wells, "wells"))
    logs = {}
    for name in ("test", "segment", "krige", "validate", "zones", "breaks"):
        chosen = {"INPUT": image} if name == "breaks" else {"INPUT": points, "FIELD": "zinc"}
        dialog = open_dialog(name, {**chosen, "SIMULATIONS": 19, "FOLDS": 2})
        logs[name] = run(dialog)
        dialog.close()
    return {"logs": logs, "legend": legend()}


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


def first_run(wells):
    log = run(open_dialog("test", {"INPUT": wells, "FIELD": "zinc"}))
    (offer,) = [item for item in iface.messageBar().items() if item.title() == "Geostationarity"]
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
    return {"log": log, "opened": opened}
