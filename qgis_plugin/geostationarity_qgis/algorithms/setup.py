"""The one-time set-up, which runs only when the user runs it."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
)

from geostationarity_qgis.algorithms.base import Algorithm, private_environment
from geostationarity_qgis.runtime import environment, interpreter
from geostationarity_qgis.runtime.interpreter import PYTHON_SETTING, SETTING_PLACE, SETUP_TITLE


class Setup(Algorithm):
    """Downloads the Python packages that the other algorithms need. Run it once.

    It makes a private Python environment in your QGIS profile, and installs the packages into it
    with pip. That needs the internet, a few minutes and up to 1 GB of disk space. QGIS's own
    packages are never changed. It ends with a small analysis, which also compiles the library.
    If one Python on this computer fails, it tries the next.

    Run it again to repair the environment. If it fails, the earlier one stays.
    """

    command = "setup"
    title = SETUP_TITLE
    keywords = (
        "setup, install, dependencies, pip, Python, kriging, interpolation, prediction, exceedance"
    )

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        base = QgsProcessingParameterFile(
            "BASE_PYTHON", "Python to start from", optional=True, fileFilter="All files (*)"
        )
        base.setHelp("Python 3.10 or later. If empty, QGIS's own or another that is installed.")
        base.setFlags(base.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        self.addParameter(base)
        self.addOutput(QgsProcessingOutputString("PYTHON", "The private interpreter"))

    def work(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        base = self.parameterAsFile(parameters, "BASE_PYTHON", context)
        python = environment.create(private_environment(), base, feedback)
        feedback.setProgress(100)
        feedback.pushInfo("Geostationarity is ready.")
        if interpreter.is_named(self.provider().chosen_python()):
            feedback.pushWarning(
                f"Another Python is named under {SETTING_PLACE}, or by the variable "
                f"{PYTHON_SETTING}. Clear that to use the private environment."
            )
        return {"PYTHON": str(python.path)}
