"""One run of an algorithm: its inputs become files, and the library is called on them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsRasterLayer,
)

from geostationarity_qgis import export
from geostationarity_qgis.inputs import Inputs
from geostationarity_qgis.runtime.child import Failure
from geostationarity_qgis.runtime.command import run_command
from geostationarity_qgis.runtime.interpreter import Interpreter

_LONGEST_STEM = 40  # Windows limits the length of a path

# What the library's messages call things that QGIS sets elsewhere than in the dialog.
_WORDING = {"--crs": "Layer Properties > Source"}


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
        self.wording = dict(_WORDING)
        self.crs: dict[str, QgsCoordinateReferenceSystem] = {}  # by parameter
        self.columns: dict[str, str] = {}  # the exported name of each field of INPUT
        self.rasters: dict[str, str] = {}  # the destination of each raster output
        self.before_call: Callable[[], object] = lambda: None  # the inputs are exported by then
        self._python = python

    def value(self, name: str) -> Any:
        """What was given for a parameter, else its default; None if that is nothing."""
        value = self.parameters.get(name)
        is_output = isinstance(value, QgsProcessingOutputLayerDefinition)
        # Batch mode wraps even an output that was left empty.
        if value is None or value in ("", []) or (is_output and value.sink.staticValue() == ""):
            definition = self.algorithm.parameterDefinition(name)
            return None if definition.isDestination() else definition.defaultValue()
        return value

    def read(self, kind: str, name: str) -> Any:
        """Call the algorithm's ``parameterAs<kind>``."""
        return getattr(self.algorithm, f"parameterAs{kind}")(self.parameters, name, self.context)

    def export_features(self, name: str) -> str:
        """Return the file's name in the child's working folder."""
        source = self.inputs.features.get(name)
        if source is None:
            raise Failure(self.algorithm.invalidSourceError(self.parameters, name))
        path = self._scratch_file(source.sourceName(), ".gpkg")
        export.write_features(source, path, self.context, self.feedback)
        if not path.exists() or source.featureCount() == 0:
            raise Failure(
                f"'{source.sourceName()}' has no features to use. Check its filter and selection."
            )
        self.crs[name] = source.sourceCrs()
        if name == "INPUT":
            self.columns = export.column_names(source.fields())
        return path.name

    def export_rasters(self, name: str) -> list[str]:
        layers = self.inputs.rasters.get(name)
        if not layers:
            raise Failure(self.algorithm.invalidRasterError(self.parameters, name))
        self.crs[name] = layers[0].crs()
        return [self._raster_file(layer) for layer in layers]

    def call(self, arguments: Sequence[str]) -> dict[str, Any]:
        self.before_call()
        command = [self.algorithm.name(), *arguments]
        return run_command(self._python, command, self.folder, self.feedback, self.wording)

    def _raster_file(self, layer: QgsRasterLayer) -> str:
        if export.is_plain_geotiff(layer):
            return str(Path(layer.source()).absolute())
        path = self._scratch_file(layer.name(), ".tif")
        export.write_raster(layer, path, self.context, self.feedback)
        return path.name

    def _scratch_file(self, layer_name: str, suffix: str) -> Path:
        """A file named after its layer, because notes and reports quote that name."""
        stem = re.sub(r"\W+", "_", layer_name)[:_LONGEST_STEM] or "layer"
        while (self.folder / (stem + suffix)).exists():
            stem += "_"
        self.wording[stem + suffix] = layer_name
        return self.folder / (stem + suffix)
