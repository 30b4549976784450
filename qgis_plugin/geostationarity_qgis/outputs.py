"""Kinds of output: the library's files become ordinary Processing outputs."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Callable
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsProcessingDestinationParameter,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterDestination,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

from geostationarity_qgis import geopackage
from geostationarity_qgis.delivery import Arrival
from geostationarity_qgis.job import Job
from geostationarity_qgis.runtime.child import Failure

PNG, CSV = "PNG (*.png)", "CSV (*.csv)"

_TABLES = (".csv", ".xlsx", ".ods")  # formats that drop the geometry
_GPS = "EPSG:4326"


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
        return Arrival(self.name, job.rasters[self.name], self.title, self.kind)


@dataclass(frozen=True)
class FileOutput(Output):
    """A whole file, which is not loaded."""

    formats: str = "GeoPackage (*.gpkg)"

    def parameter(self) -> QgsProcessingDestinationParameter:
        return QgsProcessingParameterFileDestination(
            self.name,
            self.label,
            self.formats,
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
    """One ``layer`` of the library's GeoPackage, in the CRS of the parameter ``crs_of``.

    With a ``flag``, the library writes it to a file of its own.
    """

    layer: str = ""
    geometry: Any = None
    crs_of: str = "INPUT"
    flag: str = ""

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
            names = tuple(layer.fields().names()[1:])
        finally:
            del layer  # Windows cannot remove the file while it is open
        given = job.value(self.name)
        appends = isinstance(given, QgsProcessingOutputLayerDefinition) and given.useRemapping()
        style = "" if appends else geopackage.style(path, self.layer)
        return Arrival(self.name, destination, self.title, self.layer, style, fields=names)

    def _fill_sink(self, job: Job, layer: QgsVectorLayer) -> str:
        fields = QgsFields(layer.fields())
        fields.remove(0)  # the GeoPackage's own row number
        crs = job.crs.get(self.crs_of, layer.crs())
        request, attributes = QgsFeatureRequest(), lambda feature: feature.attributes()[1:]
        suffix = Path(job.destination(self.name)).suffix.lower()
        if suffix == ".gpx":
            layer.setCrs(crs)
            fields, attributes, crs = *_as_waypoints(fields), QgsCoordinateReferenceSystem(_GPS)
            request.setDestinationCrs(crs, job.context.transformContext())
        elif suffix in _TABLES and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
            fields, attributes = _with_coordinates(fields)
        parameters = {**job.parameters, self.name: _sparing_other_layers(job, self.name)}
        sink, destination = job.algorithm.parameterAsSink(
            parameters, self.name, job.context, fields, layer.wkbType(), crs
        )
        if sink is None:
            raise Failure(job.algorithm.invalidSinkError(parameters, self.name))
        scratch = job.context.getMapLayer(destination)
        if scratch is not None and not crs.isValid():
            scratch.setCrs(crs)  # QGIS labels a scratch layer without a CRS as WGS 84
        for feature in layer.getFeatures(request):
            row = QgsFeature(fields)
            row.setAttributes(attributes(feature))
            row.setGeometry(feature.geometry())
            if not sink.addFeature(row, QgsFeatureSink.Flag.FastInsert):
                raise Failure(f"Cannot write '{destination}': {sink.lastError()}")
        if not sink.flushBuffer():
            raise Failure(f"Cannot write '{destination}': {sink.lastError()}")
        return destination


class ContourOutput(VectorOutput):
    """Lines, or polygons if FILLED is ticked."""

    def copy(self, job: Job, path: Path) -> Arrival:
        layer = "classes" if job.read("Boolean", "FILLED") else "contours"
        return VectorOutput.copy(replace(self, layer=layer), job, path)


def _with_coordinates(fields: QgsFields) -> tuple[QgsFields, Callable[[QgsFeature], list[Any]]]:
    """The fields and a feature's values, ending in x and y under names that are free."""
    taken, suffix = {name.lower() for name in fields.names()}, ""
    while {f"x{suffix}", f"y{suffix}"} & taken:
        suffix += "_"
    for axis in "xy":
        fields.append(QgsField(axis + suffix, QVariant.Double))

    def values(feature: QgsFeature) -> list[Any]:
        point = feature.geometry().vertexAt(0)
        place = [None, None] if feature.geometry().isEmpty() else [point.x(), point.y()]
        return [*feature.attributes()[1:], *place]

    return fields, values


def _as_waypoints(fields: QgsFields) -> tuple[QgsFields, Callable[[QgsFeature], list[Any]]]:
    """GPX has fixed fields: a waypoint is named by its row, and described by its values."""
    fixed = QgsFields()
    for name in ("name", "desc"):
        fixed.append(QgsField(name, QVariant.String))

    def values(feature: QgsFeature) -> list[Any]:
        return [str(feature.id()), "; ".join(f"{name}: {feature[name]}" for name in fields.names())]

    return fixed, values


def picture_page(picture: str, caption: str) -> dict[str, str]:
    """The output REPORT, if the file is a picture: the Results Viewer lists only web pages."""
    if Path(picture).suffix.lower() != ".png":
        return {}
    page = Path(QgsProcessingUtils.generateTempFilename("variogram.html"))
    data = b64encode(Path(picture).read_bytes()).decode()
    page.write_text(
        '<!doctype html><meta charset="utf-8"><title>Variogram</title>'
        '<body style="font-family: sans-serif; max-width: 50em; margin: auto">'
        f'<img alt="The variogram" width="100%" src="data:image/png;base64,{data}">'
        f"<p>{escape(caption)}</p>",
        encoding="utf-8",
    )
    return {"REPORT": str(page)}


def _sparing_other_layers(job: Job, name: str) -> Any:
    """Processing replaces a whole GeoPackage. If it has other layers, replace only ours."""
    value = job.value(name)
    path = Path(job.destination(name))
    if not geopackage.layer_names(path) - {path.stem}:
        return value
    quoted = path.as_posix().replace("'", "\\'")
    address = f"ogr:dbname='{quoted}' table=\"{path.stem}\" (geom)"
    if not isinstance(value, QgsProcessingOutputLayerDefinition):
        return address
    definition = QgsProcessingOutputLayerDefinition(value)
    definition.sink = QgsProperty.fromValue(address)
    return definition
