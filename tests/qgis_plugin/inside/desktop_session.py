"""Given to `qgis --code`: run one scenario once the window is up, and leave."""

import os
import sys
import traceback

from qgis.PyQt.QtCore import QTimer


def fail(*error):
    traceback.print_exception(*error, file=sys.__stderr__)
    os._exit(1)


def run():
    import session

    sys.excepthook = fail  # QGIS would show the error in a box, and wait
    session.run_scenario()
    os._exit(0)


QTimer.singleShot(0, run)
