"""What the algorithms share: how they present themselves, and how they run the library."""

from __future__ import annotations

import shutil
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

from geostationarity_qgis import dialogs, help_text, loading
from geostationarity_qgis.algorithms.mistakes import check_combinations
from geostationarity_qgis.delivery import Delivery
from geostationarity_qgis.destinations import Place, check_destinations
from geostationarity_qgis.form import Form
from geostationarity_qgis.inputs import open_inputs
from geostationarity_qgis.job import Job
from geostationarity_qgis.options.base import Option, keyword_of
from geostationarity_qgis.options.values import Choice
from geostationarity_qgis.outputs import Output, RasterOutput, VectorOutput
from geostationarity_qgis.reloading import LoadedLayers
from geostationarity_qgis.runtime import environment, interpreter
from geostationarity_qgis.runtime.child import Cancelled, Failure
from geostationarity_qgis.runtime.command import findings
from geostationarity_qgis.stack import Stack, refresh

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
        return help_text.paragraphs(self)[0]

    def shortHelpString(self) -> str:
        return help_text.panel(self)

    def helpUrl(self) -> str:
        return help_text.page(self)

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
            self.provider().main_thread.post(lambda: dialogs.retract_failure(feedback))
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


class LibraryAlgorithm(Algorithm):
    """Runs the command of the same name. ``numbers`` are outputs, by key in the JSON."""

    options: tuple[Option, ...] = ()
    outputs: tuple[Output, ...] = ()
    numbers: tuple[tuple[str, str], ...] = ()

    def initAlgorithm(self, config: dict[str, Any] | None = None) -> None:
        self._deliveries: list[Delivery] = []
        for item in (*self.options, *self.outputs):
            self.addParameter(item.parameter())
        for key, label in self.numbers:
            self.addOutput(QgsProcessingOutputNumber(key.upper(), label))
        self.addOutput(QgsProcessingOutputString("VERDICT", "The result in words"))

    def checkParameterValues(
        self, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> tuple[bool, str]:
        parameters = self._normalized(parameters)
        is_valid, message = super().checkParameterValues(parameters, context)
        if is_valid:
            try:
                self.check(Form(self, parameters, context, open_inputs(self, parameters, context)))
            except Failure as failure:
                return False, str(failure)
        return is_valid, message

    def check(self, form: Form) -> None:
        """Raise `Failure` for a mistake that shows without running the library."""
        for option in self.options:
            option.check(form)
        check_combinations(form)
        self.replaced(form)

    def prepareAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> bool:
        self._inputs = open_inputs(self, self._normalized(parameters), context)
        self.loaded = LoadedLayers(context.project(), self.provider().main_thread)
        return True

    def work(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        form = Form(self, self._normalized(parameters), context, self._inputs)
        self.check(form)  # a model or a script may not have asked
        setting = self.provider().chosen_python()
        if not interpreter.is_named(setting):
            environment.update(private_environment(), feedback)
        python = interpreter.find(setting, private_environment(), feedback.isCanceled)
        feedback.pushDebugInfo(f"Python: {python.path}")
        feedback.setProgressText("Calculating…")
        folder = Path(mkdtemp(dir=QgsProcessingUtils.tempFolder()))
        try:
            job = Job(form, feedback, python, folder)
            job.labels.update(self._labels())
            job.wording.update(self._wording())
            places = self.replaced(job)
            job.before_call = lambda: self.loaded.release(places)
            self._deliveries = self.calculate(job)
        finally:
            self.loaded.reopen()
            # Windows may still hold a file. QGIS then removes it on closing.
            shutil.rmtree(folder, ignore_errors=True)
        first = self._deliveries[0]
        return {
            **{key.upper(): first.summary.get(key) for key, _ in self.numbers},
            **{each.output: each.destination for each in first.arrivals if each.output},
            **first.results,
            "VERDICT": "\n".join(each.summary["verdict"] for each in self._deliveries),
        }

    def replaced(self, form: Form) -> list[Place]:
        """The files and layers that the run will write, if it may."""
        return check_destinations(form, [output.name for output in self.outputs])

    def calculate(self, job: Job) -> list[Delivery]:
        """Run the command, and return the results for each field."""
        arguments = self.arguments(job)
        rasters = [output for output in self.wanted(job) if isinstance(output, RasterOutput)]
        arguments += [f"{raster.flag}={raster.path(job)}" for raster in rasters]
        delivery = self.call_for_layers(job, arguments)
        delivery.arrivals += [raster.arrival(job) for raster in rasters]
        return [delivery]

    def arguments(self, job: Job) -> list[str]:
        return [argument for option in self.options for argument in option.arguments(job)]

    def wanted(self, job: Job) -> list[Output]:
        return [output for output in self.outputs if job.has(output.name)]

    def call_for_layers(self, job: Job, arguments: list[str]) -> Delivery:
        path = job.folder / "results" / "layers.gpkg"
        # Processing's outputs replace what is there; the file dialog has asked about that.
        (summary,) = job.call([*arguments, f"--output={path}", "--overwrite"])
        layers = [each for each in self.wanted(job) if isinstance(each, VectorOutput)]
        return Delivery(summary, [each.copy(job, path) for each in layers if not each.flag])

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        feedback = feedback or QgsProcessingFeedback()
        for delivery in self._deliveries:
            for arrival in delivery.arrivals:
                loading.apply_style(arrival, delivery, context)
        if context.project() is not None and self._deliveries:
            self._show(context, feedback)
        return {}  # keeps the results as they are

    def present(
        self,
        delivery: Delivery,
        stack: Stack,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        """Add to the project whatever else the results need."""

    def _show(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        main_thread = self.provider().main_thread  # in a model, this may be another
        stacks = [Stack(context.project(), each, self._deliveries) for each in self._deliveries]
        if self.loaded.were_released():
            main_thread.call(lambda: refresh(stacks, self.loaded, context))
        for delivery, stack in zip(self._deliveries, stacks):  # noqa: B905
            self.present(delivery, stack, context, feedback)
            stack.await_loading({output.name: output.label for output in self.outputs}, context)
        answers = "\n".join(findings(delivery.summary)[0] for delivery in self._deliveries)
        main_thread.post(lambda: dialogs.end_log(feedback, answers))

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
        regions = parameters.get("REGIONS")
        if isinstance(regions, str) and regions in ("auto", "none") and self._takes("FIND_REGIONS"):
            parameters.update(REGIONS=None, FIND_REGIONS=regions == "auto")
        fields = parameters.get("FIELD")
        if isinstance(fields, (list, tuple)) and fields and self._takes("FURTHER_FIELDS"):
            parameters.update(FIELD=fields[0], FURTHER_FIELDS=list(fields[1:]))
        for option in self.options:
            if isinstance(option, Choice) and option.name in parameters:
                parameters[option.name] = option.index(parameters[option.name])
        return parameters

    def _takes(self, name: str) -> bool:
        return self.parameterDefinition(name) is not None
