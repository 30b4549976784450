"""Kinds of option: each knows its Processing parameter and its command-line arguments."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from geostationarity_qgis.job import Job

POINTS = QgsProcessing.SourceType.TypeVectorPoint
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
LINES = QgsProcessing.SourceType.TypeVectorLine
TABLE = QgsProcessing.SourceType.TypeVector
RASTER = QgsProcessing.SourceType.TypeRaster


@dataclass(frozen=True)
class Option:
    """An option that is left empty takes the library's default. No ``flag``: an argument."""

    name: str
    flag: str
    label: str
    help: str
    advanced: bool = False
    optional: bool = True

    def parameter(self) -> QgsProcessingParameterDefinition:
        parameter = self._parameter()
        parameter.setHelp(self.help)
        flags = QgsProcessingParameterDefinition.Flag
        if self.advanced:
            parameter.setFlags(parameter.flags() | flags.FlagAdvanced)
        if self.optional and parameter.defaultValue() is None:
            parameter.setFlags(parameter.flags() | flags.FlagOptional)
        return parameter

    def arguments(self, job: Job) -> list[str]:
        if job.value(self.name) is None:
            return []
        # Joined with "=", a value that starts with a dash is still a value.
        return [f"{self.flag}={value}" if self.flag else str(value) for value in self._values(job)]

    def _parameter(self) -> QgsProcessingParameterDefinition:
        raise NotImplementedError

    def _values(self, job: Job) -> list[Any]:
        raise NotImplementedError


@dataclass(frozen=True)
class Features(Option):
    geometry: Any = POINTS

    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFeatureSource(self.name, self.label, [self.geometry])

    def _values(self, job: Job) -> list[Any]:
        return [job.export_features(self.name)]


class Raster(Option):
    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterRasterLayer(self.name, self.label)

    def _values(self, job: Job) -> list[Any]:
        return job.export_rasters(self.name)


class Rasters(Raster):
    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterMultipleLayers(self.name, self.label, RASTER)


class RasterOrPoints(Option):
    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterMapLayer(self.name, self.label, types=[RASTER, POINTS])

    def _values(self, job: Job) -> list[Any]:
        if self.name in job.inputs.rasters:
            return job.export_rasters(self.name)
        return [job.export_features(self.name)]


@dataclass(frozen=True)
class Fields(Option):
    """Fields of INPUT, of any type: the library reads numbers that are stored as text."""

    multiple: bool = False

    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterField(
            self.name, self.label, parentLayerParameterName="INPUT", allowMultiple=self.multiple
        )

    def _values(self, job: Job) -> list[Any]:
        names = job.read("Fields", self.name) if self.multiple else [job.read("String", self.name)]
        return [job.columns.get(name, name) for name in names if name]


class TypedField(Fields):
    """A field by name. QGIS 3.22's list of fields crashes when its layer is a raster."""

    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterString(self.name, self.label)


@dataclass(frozen=True)
class Choice(Option):
    """``choices`` maps the library's names to labels; the first is the default."""

    choices: dict[str, str] = field(default_factory=dict)

    def index(self, value: Any) -> Any:
        """Let scripts give the library's name instead of a position in the list."""
        names = list(self.choices)
        return names.index(value) if value in names else value

    def _parameter(self) -> QgsProcessingParameterDefinition:
        labels = list(self.choices.values())
        return QgsProcessingParameterEnum(self.name, self.label, labels, defaultValue=0)

    def _values(self, job: Job) -> list[Any]:
        return [list(self.choices)[job.read("Enum", self.name)]]


@dataclass(frozen=True)
class Number(Option):
    whole: bool = True
    default: int | None = None
    minimum: int | None = 0

    def _parameter(self) -> QgsProcessingParameterDefinition:
        types = QgsProcessingParameterNumber.Type
        kind = types.Integer if self.whole else types.Double
        parameter = QgsProcessingParameterNumber(self.name, self.label, kind, self.default)
        if self.minimum is not None:
            parameter.setMinimum(self.minimum)
        return parameter

    def _values(self, job: Job) -> list[Any]:
        return [job.read("Int" if self.whole else "Double", self.name)]


class Text(Option):
    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterString(self.name, self.label)

    def _values(self, job: Job) -> list[Any]:
        return [job.read("String", self.name)]


@dataclass(frozen=True)
class Switch(Option):
    """A tick box that adds no argument itself: the algorithm, or another option, reads it."""

    default: bool = False

    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterBoolean(self.name, self.label, self.default)

    def _values(self, job: Job) -> list[Any]:
        return []
