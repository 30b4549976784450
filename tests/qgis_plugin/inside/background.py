"""Algorithms as background tasks, which is how the dialog runs them."""

import os
import sys
from pathlib import Path

from observe import Log, wait_until
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
)


class Run:
    def __init__(self, algorithm, parameters, start=True):
        self.log, self.progress, self.outcome = Log(), [], None
        self.log.progressChanged.connect(self.progress.append)
        self.context = QgsProcessingContext()
        self.context.setProject(QgsProject.instance())
        found = QgsApplication.processingRegistry().algorithmById(f"geostationarity:{algorithm}")
        self.task = QgsProcessingAlgRunnerTask(found, parameters, self.context, self.log)
        self.task.executed.connect(self.finish)
        if start:
            self.start()

    def start(self):
        QgsApplication.taskManager().addTask(self.task)
        return self

    def finish(self, succeeded, results):
        self.outcome = {"succeeded": succeeded, "results": results}

    def wait(self):
        wait_until(lambda: self.outcome is not None)
        return self.outcome


def children():
    found = []
    for status in Path("/proc").glob("[0-9]*/status"):
        try:
            if f"\nPPid:\t{os.getpid()}\n" in status.read_text():
                found.append(int(status.parent.name))
        except OSError:  # it has just ended
            continue
    return found


def ten_runs(parameters):
    runs = []
    for _ in range(5):
        pair = [Run("test", parameters), Run("test", parameters)]
        runs += [{**run.wait(), "progress": run.progress, "stages": run.log.stages} for run in pair]
    clashing = {"geopandas", "pyproj", "rasterio", "shapely", "geostationarity"} & set(sys.modules)
    return {"runs": runs, "imported": sorted(clashing)}


def cancel(algorithm, parameters, once):
    """Cancel once a file that matches the pattern exists."""
    run = Run(algorithm, parameters)
    wait_until(lambda: run.outcome or (any(Path("/").glob(once.lstrip("/"))) and children()))
    during = children()
    run.task.cancel()
    return {
        **run.wait(),
        "during": during,
        "after": children(),
        "errors": run.log.errors,
        "litter": [str(path) for path in Path(QgsProcessingUtils.tempFolder()).rglob("*.gpkg")],
    }


def with_setting(python, parameters):
    from processing.core.ProcessingConfig import ProcessingConfig

    ProcessingConfig.setSettingValue("GEOSTATIONARITY_PYTHON", python)
    run = Run("test", parameters)
    return {**run.wait(), "errors": run.log.errors}
