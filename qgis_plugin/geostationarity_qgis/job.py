"""One run of an algorithm: its inputs become files, and the library is called on them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsRasterLayer,
)

from geostationarity_qgis import export
from geostationarity_qgis.form import Form
from geostationarity_qgis.runtime.child import Failure
from geostationarity_qgis.runtime.command import by_field, file_stem, run_command
from geostationarity_qgis.runtime.interpreter import Interpreter

# The values of COORDINATE. A field of that name would hide the coordinate from the library.
_COORDINATES = ("", "z", "m")
# The library's keyword for each parameter that is a layer.
_RECORDED = {
    "INPUT": "source",
    "BOUNDARY": "boundary",
    "AREAS": "areas",
    "REGIONS": "regions",
    "BARRIERS": "barriers",
}
# The parameters for a layer of covariates, and for its field.
COVARIATE_FIELDS = {
    "COVARIATE_POLYGONS": "COVARIATE_POLYGON_FIELD",
    "COVARIATE_POINTS": "COVARIATE_POINT_FIELD",
}


def no_features(source: QgsProcessingFeatureSource) -> str:
    return f"'{source.sourceName()}' has no features to use. Check its filter and selection."


class Job(Form):
    def __init__(
        self, form: Form, feedback: QgsProcessingFeedback, python: Interpreter, folder: Path
    ) -> None:
        super().__init__(form.algorithm, form.parameters, form.context, form.inputs)
        self.feedback = feedback
        self.folder = folder
        self.labels: dict[str, str] = {}  # the dialog's words, by the library's keyword
        self.wording: dict[str, str] = {}  # and by flag or exported file
        self.files: dict[str, str] = {}  # what the library knows each covariate's layer as
        self.crs: dict[str, QgsCoordinateReferenceSystem] = {}  # by parameter
        self.columns: dict[str, str] = {}  # the exported name of each field of INPUT
        self.rasters: dict[str, str] = {}  # the destination of each raster output
        self.before_call: Callable[[], object] = lambda: None  # the inputs are exported by then
        self._python = python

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
            raise Failure(no_features(source))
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

    def call(self, arguments: Sequence[str]) -> list[dict[str, Any]]:
        """Run the command, and return its JSON for each field."""
        self.before_call()
        command = [self.algorithm.name(), *arguments]
        labels = {**self.labels, **self._input_names()}
        said = run_command(self._python, command, self.folder, self.feedback, self.wording, labels)
        # Not every command takes the units, or repeats the threshold.
        asked = {"below": self.has("BELOW")}
        for name, kind in (("THRESHOLD", "Double"), ("UNITS", "String")):
            if self.has(name):
                asked[name.lower()] = self.read(kind, name)
        return [{**summary, **asked} for summary in by_field(said)]

    def covariate_layers(self) -> list[str]:
        names = [layer.name() for layer in self.inputs.rasters.get("COVARIATE_RASTERS", [])]
        for layer, field in COVARIATE_FIELDS.items():
            if layer in self.inputs.features:
                names.append(f"{self.read('String', field)} of {self.inputs.describe(layer)}")
        return names

    def _input_names(self) -> dict[str, str]:
        """The real layers, for the report's record, which would otherwise have their copies."""
        names = {
            f"input:{keyword}": self.inputs.describe(name)
            for name, keyword in _RECORDED.items()
            if name in self.inputs.features
        }
        if layers := self.covariate_layers():
            names["input:covariates"] = ", ".join([*self.read("Fields", "COVARIATES"), *layers])
        return names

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
