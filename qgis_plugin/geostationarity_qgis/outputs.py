"""Kinds of output: the library's files become ordinary Processing outputs."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureSink,
    QgsFields,
    QgsProcessingDestinationParameter,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterDestination,
    QgsProperty,
    QgsVectorLayer,
)

from geostationarity_qgis import geopackage
from geostationarity_qgis.job import Job
from geostationarity_qgis.loading import RANKS, Arrival
from geostationarity_qgis.runtime.child import Failure


@dataclass(frozen=True)
class Output:
    """``title`` names the loaded layer, after the field."""

    name: str
    label: str
    title: str
    optional: bool = False
    by_default: bool = True


@dataclass(frozen=True)
class RasterOutput(Output):
    flag: str = "--raster"
    kind: str = "map"

    def parameter(self) -> QgsProcessingDestinationParameter:
        return QgsProcessingParameterRasterDestination(
            self.name, self.label, optional=self.optional, createByDefault=self.by_default
        )

    def path(self, job: Job) -> str:
        """Where the library is to write it, with its style beside it; empty if it is skipped."""
        if job.value(self.name) is None:
            return ""
        # Each reading of a temporary output would make up a new name, so keep the first.
        destination = job.read("OutputLayer", self.name)
        job.rasters[self.name] = destination
        return str(Path(destination).absolute())

    def arrival(self, job: Job) -> Arrival:
        return Arrival(self.name, job.rasters[self.name], self.title, RANKS[self.kind])


@dataclass(frozen=True)
class PackageOutput(Output):
    """A whole GeoPackage, which is not loaded."""

    def parameter(self) -> QgsProcessingDestinationParameter:
        return QgsProcessingParameterFileDestination(
            self.name,
            self.label,
            "GeoPackage (*.gpkg)",
            optional=self.optional,
            createByDefault=self.by_default,
        )

    def path(self, job: Job) -> str:
        """Empty if it is skipped. A temporary one gets a new name each time."""
        if job.value(self.name) is None:
            return ""
        return str(Path(job.read("FileOutput", self.name)).absolute())


@dataclass(frozen=True)
class VectorOutput(Output):
    """One ``layer`` of the library's GeoPackage, in the CRS of the parameter ``crs_of``."""

    layer: str = ""
    geometry: Any = None
    crs_of: str = "INPUT"

    def parameter(self) -> QgsProcessingDestinationParameter:
        return QgsProcessingParameterFeatureSink(
            self.name,
            self.label,
            self.geometry,
            optional=self.optional,
            createByDefault=self.by_default,
        )

    def copy(self, job: Job, path: Path) -> Arrival:
        layer = QgsVectorLayer(f"{path}|layername={self.layer}", self.layer, "ogr")
        try:
            if not layer.isValid():
                raise Failure(f"QGIS cannot read the result '{self.layer}'.")
            destination = self._fill_sink(job, layer)
        finally:
            del layer  # Windows cannot remove the file while it is open
        given = job.value(self.name)
        appends = isinstance(given, QgsProcessingOutputLayerDefinition) and given.useRemapping()
        style = "" if appends else geopackage.style(path, self.layer)
        return Arrival(self.name, destination, self.title, RANKS[self.layer], style)

    def _fill_sink(self, job: Job, layer: QgsVectorLayer) -> str:
        fields = QgsFields(layer.fields())
        fields.remove(0)  # the GeoPackage's own row number
        crs = job.crs.get(self.crs_of, layer.crs())
        parameters = {**job.parameters, self.name: _sparing_other_layers(job, self.name)}
        sink, destination = job.algorithm.parameterAsSink(
            parameters, self.name, job.context, fields, layer.wkbType(), crs
        )
        if sink is None:
            raise Failure(job.algorithm.invalidSinkError(parameters, self.name))
        scratch = job.context.getMapLayer(destination)
        if scratch is not None and not crs.isValid():
            scratch.setCrs(crs)  # QGIS labels a scratch layer without a CRS as WGS 84
        for feature in layer.getFeatures():
            row = QgsFeature(fields)
            row.setAttributes(feature.attributes()[1:])
            row.setGeometry(feature.geometry())
            if not sink.addFeature(row, QgsFeatureSink.Flag.FastInsert):
                raise Failure(f"Cannot write '{destination}': {sink.lastError()}")
        if not sink.flushBuffer():
            raise Failure(f"Cannot write '{destination}': {sink.lastError()}")
        return destination


def destination_text(job: Job, name: str) -> str:
    """The file or database address given for an output, without creating anything."""
    value = job.value(name)
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value, _ = value.valueAsString(job.context.expressionContext())
    return str(value or "")


def _sparing_other_layers(job: Job, name: str) -> Any:
    """Processing replaces a whole GeoPackage. If it has other layers, replace only ours."""
    value = job.value(name)
    path = Path(destination_text(job, name))
    if not geopackage.layer_names(path) - {path.stem}:
        return value
    quoted = path.as_posix().replace("'", "\\'")
    address = f"ogr:dbname='{quoted}' table=\"{path.stem}\" (geom)"
    if not isinstance(value, QgsProcessingOutputLayerDefinition):
        return address
    definition = QgsProcessingOutputLayerDefinition(value)
    definition.sink = QgsProperty.fromValue(address)
    return definition
