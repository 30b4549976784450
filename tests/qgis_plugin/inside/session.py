"""Start QGIS without windows, load the plugin as QGIS does, and run one scenario."""

import gc
import importlib
import json
import os
import sys
from pathlib import Path

from qgis.core import QgsApplication, QgsProject

REQUEST = json.loads(os.environ["SCENARIO"])


def run_scenario():
    module, function = REQUEST["name"].split(".")
    seen = getattr(importlib.import_module(module), function)(**REQUEST["arguments"])
    Path(REQUEST["answer"]).write_text(json.dumps(seen))


def main():
    application = QgsApplication([], True, REQUEST["profile"])
    application.initQgis()
    sys.path.append(f"{application.pkgDataPath()}/python/plugins")
    sys.path.append(f"{REQUEST['profile']}/python/plugins")
    importlib.import_module("processing.core.Processing").Processing.initialize()
    plugin = importlib.import_module("geostationarity_qgis").classFactory(None)
    plugin.initProcessing()
    run_scenario()
    QgsProject.instance().clear()
    gc.collect()
    plugin.unload()
    sys.stdout.flush()
    os._exit(0)  # a script that embeds QGIS can crash as Python frees it, whatever it has run


if __name__ == "__main__":
    main()
