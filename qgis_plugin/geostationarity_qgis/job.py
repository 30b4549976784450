"""One run of an algorithm: its inputs become files, and the library is called on them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QVariant

from geostationarity_qgis import export
from geostationarity_qgis.inputs import Inputs
from geostationarity_qgis.runtime.child import Failure
from geostationarity_qgis.runtime.command import file_stem, run_command
from geostationarity_qgis.runtime.interpreter import Interpreter

# The values of COORDINATE. A field of that name would hide the coordinate from the library.
_COORDINATES = ("", "z", "m")


def is_empty(value: Any) -> bool:
    if isinstance(value, QVariant):  # a dialog's box that was never touched
        return value.isNull()
    # Batch mode wraps even an output that was left empty.
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        return value.sink.staticValue() == ""
    return value is None or value in ("", [])


class Job:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
        inputs: Inputs,
        python: Interpreter,
        folder: Path,
    ) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.context = context
        self.feedback = feedback
        self.inputs = inputs
        self.folder = folder
        self.labels: dict[str, str] = {}  # the dialog's words, by the library's keyword
        self.wording: dict[str, str] = {}  # and by flag or exported file
        self.files: dict[str, str] = {}  # what the library knows each covariate's layer as
        self.crs: dict[str, QgsCoordinateReferenceSystem] = {}  # by parameter
        self.columns: dict[str, str] = {}  # the exported name of each field of INPUT
        self.rasters: dict[str, str] = {}  # the destination of each raster output
        self.before_call: Callable[[], object] = lambda: None  # the inputs are exported by then
        self._python = python

    def value(self, name: str) -> Any:
        """What was given for a parameter, else its default; None if that is nothing."""
        value = self.parameters.get(name)
        if is_empty(value):
            definition = self.algorithm.parameterDefinition(name)
            return None if definition.isDestination() else definition.defaultValue()
        return value

    def read(self, kind: str, name: str) -> Any:
        """Call the algorithm's ``parameterAs<kind>``."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def export_features(self, name: str, within: QgsGeometry | None = None) -> str:
        """Return the file's name in the child's working folder. ``within`` cuts the shapes."""
        source = self.inputs.features.get(name)
        if source is None:
            raise Failure(self.algorithm.invalidSourceError(self.parameters, name))
        path = self._scratch_file(source.sourceName(), ".gpkg")
        has_choice = name == "INPUT" and self.algorithm.parameterDefinition("COORDINATE")
        reserved = _COORDINATES[self.read("Enum", "COORDINATE")] if has_choice else ""
        columns = export.column_names(source.fields(), reserved)
        export.write_features(source, columns, path, self.context, self.feedback, within)
        if not path.exists() or source.featureCount() == 0:
            raise Failure(
                f"'{source.sourceName()}' has no features to use. Check its filter and selection."
            )
        self.crs[name] = source.sourceCrs()
        if name == "INPUT":
            self.columns = columns
        return path.name

    def export_rasters(self, name: str) -> list[str]:
        layers = self.inputs.rasters.get(name)
        if not layers:
            raise Failure(self.algorithm.invalidRasterError(self.parameters, name))
        self.crs[name] = layers[0].crs()
        files = [self._raster_file(layer) for layer in layers]
        self.files.update({layer.name(): file for layer, file in zip(layers, files)})  # noqa: B905
        return files

    def call(self, arguments: Sequence[str]) -> dict[str, Any]:
        self.before_call()
        command = [self.algorithm.name(), *arguments]
        labels = {**self.labels, **self._input_names()}
        return run_command(self._python, command, self.folder, self.feedback, self.wording, labels)

    def _input_names(self) -> dict[str, str]:
        """The real layers, for the report's record, which would otherwise have their copies."""
        keywords = {"INPUT": "source", "BOUNDARY": "boundary", "AREAS": "areas"}
        keywords.update(REGIONS="regions", BARRIERS="barriers")
        features = {
            name: source.sourceName() + self.inputs.subsets[name]
            for name, source in self.inputs.features.items()
        }
        names = {
            f"input:{key}": features[name] for name, key in keywords.items() if name in features
        }
        if {"COVARIATE_RASTERS", "COVARIATE_POLYGONS"} & {*self.inputs.rasters, *features}:
            names["input:covariates"] = self.covariate_names()
        return names

    def covariate_names(self) -> str:
        layers = [layer.name() for layer in self.inputs.rasters.get("COVARIATE_RASTERS", [])]
        if (polygons := self.inputs.features.get("COVARIATE_POLYGONS")) is not None:
            name = polygons.sourceName() + self.inputs.subsets["COVARIATE_POLYGONS"]
            layers.append(f"{self.read('String', 'COVARIATE_POLYGON_FIELD')} of {name}")
        return ", ".join([*self.read("Fields", "COVARIATES"), *layers])

    def _raster_file(self, layer: QgsRasterLayer) -> str:
        if export.is_plain_geotiff(layer):
            return str(Path(layer.source()).absolute())
        path = self._scratch_file(layer.name(), ".tif")
        export.write_raster(layer, path, self.context, self.feedback)
        return path.name

    def _scratch_file(self, layer_name: str, suffix: str) -> Path:
        """A file named after its layer, because notes and reports quote that name."""
        stem = file_stem(layer_name)
        while (self.folder / (stem + suffix)).exists():
            stem += "_"
        self.wording[stem + suffix] = layer_name
        return self.folder / (stem + suffix)
