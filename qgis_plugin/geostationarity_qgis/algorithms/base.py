"""What the algorithms share: how they present themselves, and how they run the library."""

from __future__ import annotations

import inspect
import shutil
from html import escape
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from geostationarity_qgis import loading
from geostationarity_qgis.destinations import Place, check_destinations
from geostationarity_qgis.inputs import open_inputs
from geostationarity_qgis.job import Job, is_empty
from geostationarity_qgis.legend import Stack
from geostationarity_qgis.options import Choice, Option, Switch, keyword_of
from geostationarity_qgis.outputs import Output, RasterOutput, VectorOutput
from geostationarity_qgis.reloading import LoadedLayers
from geostationarity_qgis.runtime import environment, interpreter
from geostationarity_qgis.runtime.child import Cancelled, Failure

ICON = str(Path(__file__).resolve().parent.parent / "icon.svg")

# For the library's advice, where no single parameter of the dialog has the words.
_LABELS = {
    "covariates": "Covariates",
    "crs": "Layer Properties > Source",
    "where": "Layer > Filter",
}


def private_environment() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath(), "geostationarity", "python").absolute()


class Algorithm(QgsProcessingAlgorithm):
    """A subclass's docstring is its help text."""

    command = ""
    title = ""
    keywords = ""

    def name(self) -> str:
        return self.command

    def displayName(self) -> str:
        return self.title

    def tags(self) -> list[str]:
        return ["geostatistics", *self.keywords.split(", ")]

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def svgIconPath(self) -> str:
        return ICON

    def shortDescription(self) -> str:
        return self._paragraphs()[0]

    def shortHelpString(self) -> str:
        return "\n".join(escape(paragraph, quote=False) for paragraph in self._paragraphs())

    def createInstance(self) -> Algorithm:
        return type(self)()

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        feedback = feedback or QgsProcessingFeedback()
        try:
            return self.work(parameters, context, feedback)
        except Cancelled:
            feedback.pushInfo("Cancelled. Earlier results are as they were.")
            return {}
        except Failure as failure:
            if isinstance(failure, interpreter.NoPython):
                self.provider().python_missing.emit()
            message = str(failure)
        # Raised here, it carries no traceback into the log and holds no file open.
        raise QgsProcessingException(message)

    def work(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        raise NotImplementedError

    def _paragraphs(self) -> list[str]:
        return [" ".join(text.split()) for text in inspect.getdoc(self).split("\n\n")]


class LibraryAlgorithm(Algorithm):
    """Runs the command of the same name. ``numbers`` are outputs, by key in the JSON."""

    options: tuple[Option, ...] = ()
    outputs: tuple[Output, ...] = ()
    numbers: tuple[tuple[str, str], ...] = ()

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        self.arrivals: list[loading.Arrival] = []
        self.results: dict[str, Any] = {}
        self.summary: dict[str, Any] = {}
        for item in (*self.options, *self.outputs):
            self.addParameter(item.parameter())
        for key, label in self.numbers:
            self.addOutput(QgsProcessingOutputNumber(key.upper(), label))
        self.addOutput(QgsProcessingOutputString("VERDICT", "The result in words"))

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        parameters = self._normalized(parameters)
        ticks = {option.name for option in self.options if isinstance(option, Switch)}
        given = {
            name
            for name, value in parameters.items()
            if not is_empty(value)
            and (name not in ticks or self.parameterAsBoolean(parameters, name, context))
            and self.parameterDefinition(name) is not None
        }
        if mistake := self.mistake(given):
            return False, mistake
        return super().checkParameterValues(parameters, context)

    def mistake(self, given: set[str]) -> str:
        """What the dialog can refuse from the names of the parameters that are set or ticked."""
        if "BELOW" in given and "THRESHOLD" not in given:
            return "To ask about the values below a threshold, give the threshold."
        if {"LEVELS", "INTERVAL"} <= given:
            return "Give the contours' levels or their interval, not both."
        return ""

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        self._inputs = open_inputs(self, parameters, context)
        self._loaded = LoadedLayers(context.project(), self.provider().main_thread)
        return True

    def work(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        setting = self.provider().chosen_python()
        if not interpreter.is_named(setting):
            environment.update(private_environment(), feedback)
        python = interpreter.find(setting, private_environment(), feedback.isCanceled)
        feedback.setProgressText("Calculating…")
        folder = Path(mkdtemp(dir=QgsProcessingUtils.tempFolder()))
        try:
            parameters = self._normalized(parameters)
            job = Job(self, parameters, context, feedback, self._inputs, python, folder)
            job.labels.update(self._labels())
            job.wording.update(self._wording())
            places = self.replaced(job)
            job.before_call = lambda: self._loaded.release(places)
            self.summary = summary = self.calculate(job)
        finally:
            feedback.pushDebugInfo(f"Python: {python.path}")
            self._loaded.reopen()
            # Windows may still hold a file. QGIS then removes it on closing.
            shutil.rmtree(folder, ignore_errors=True)
        numbers = {key.upper(): summary[key] for key, _ in self.numbers}
        layers = {
            arrival.output: arrival.destination for arrival in self.arrivals if not arrival.band
        }
        return {**self.results, **numbers, **layers, "VERDICT": summary["verdict"]}

    def replaced(self, job: Job) -> list[Place]:
        """The files and layers that the run will write, if it may."""
        return check_destinations(job, [output.name for output in self.outputs])

    def calculate(self, job: Job) -> dict[str, Any]:
        """Run the command, deliver its outputs, and return its JSON."""
        arguments = self.arguments(job)
        rasters = [output for output in self.wanted(job) if isinstance(output, RasterOutput)]
        arguments += [f"{raster.flag}={raster.path(job)}" for raster in rasters]
        summary = self.call_for_layers(job, arguments)
        self.arrivals += [raster.arrival(job) for raster in rasters]
        return summary

    def arguments(self, job: Job) -> list[str]:
        return [argument for option in self.options for argument in option.arguments(job)]

    def wanted(self, job: Job) -> list[Output]:
        return [output for output in self.outputs if job.value(output.name) is not None]

    def call_for_layers(self, job: Job, arguments: list[str]) -> dict[str, Any]:
        path = job.folder / "results" / "layers.gpkg"
        # Processing's outputs replace what is there; the file dialog has asked about that.
        summary = job.call([*arguments, f"--output={path}", "--overwrite"])
        for output in self.wanted(job):
            if isinstance(output, VectorOutput) and not output.flag:
                self.arrivals.append(output.copy(job, path))
        return summary

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        for arrival in self.arrivals:
            loading.apply_style(arrival, context)
        if context.project() is not None and self.arrivals:
            stack = Stack(
                context.project(),
                self.arrivals,
                self.summary["column"],
                self.group_name(),
                self.summary["verdict"],
            )
            # In a model, this may not be the main thread.
            if self._loaded.were_released():
                self.provider().main_thread.call(lambda: stack.refresh(self._loaded, context))
            self.present(stack, context, feedback or QgsProcessingFeedback())
            stack.await_loading({output.name: output.label for output in self.outputs}, context)
        return {}  # keeps the results as they are

    def group_name(self) -> str:
        """The group that the layers load into, if they get one."""
        return ""

    def present(
        self, stack: Stack, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        """Add to the project whatever else the results need."""

    def _labels(self) -> dict[str, str]:
        """What the dialog calls each of the library's keywords, and the toolbox each command."""
        labels = {
            f"tool:{each.name()}": each.displayName() for each in self.provider().algorithms()
        }
        labels.update(_LABELS, source=self.options[0].label)
        for item in (*self.options, *self.outputs):
            if flag := getattr(item, "flag", ""):
                labels.setdefault(keyword_of(flag), item.label)
        return labels

    def _wording(self) -> dict[str, str]:
        """The same for the flags that the command line's own parser may name."""
        flagged = [option for option in reversed(self.options) if option.flag]
        return {f"'{option.flag}'": f"“{option.label}”" for option in flagged}

    def _normalized(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Scripts may use the library's words where the dialog has a list."""
        parameters = dict(parameters)
        barriers = parameters.get("BARRIERS")
        if isinstance(barriers, str) and barriers == "boundary" and parameters.get("BOUNDARY"):
            parameters["BARRIERS"] = parameters["BOUNDARY"]
        for option in self.options:
            if isinstance(option, Choice) and option.name in parameters:
                parameters[option.name] = option.index(parameters[option.name])
        return parameters
