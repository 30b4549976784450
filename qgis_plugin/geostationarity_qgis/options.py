"""Kinds of option: each knows its Processing parameter and its command-line arguments."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from geostationarity_qgis import export
from geostationarity_qgis.job import Job
from geostationarity_qgis.runtime.child import Failure

POINTS = QgsProcessing.SourceType.TypeVectorPoint
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
LINES = QgsProcessing.SourceType.TypeVectorLine
TABLE = QgsProcessing.SourceType.TypeVector
ANY_GEOMETRY = QgsProcessing.SourceType.TypeVectorAnyGeometry
RASTER = QgsProcessing.SourceType.TypeRaster

# Flags that are not simply the library's keyword with dashes.
_KEYWORDS = {"--covariate": "covariates", "--seed": "rng", "--at": "targets", "--count": "n"}


def keyword_of(flag: str) -> str:
    return _KEYWORDS.get(flag, flag[2:].replace("-", "_"))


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
    geometries: tuple[Any, ...] = (POINTS,)

    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFeatureSource(self.name, self.label, list(self.geometries))

    def _values(self, job: Job) -> list[Any]:
        return [job.export_features(self.name)]


class CutAreas(Features):
    """Polygons, of which only the parts in the study area count if INSIDE_ONLY is ticked."""

    def _values(self, job: Job) -> list[Any]:
        areas, boundary = (job.inputs.features.get(name) for name in (self.name, "BOUNDARY"))
        if areas is None or boundary is None or not job.read("Boolean", "INSIDE_ONLY"):
            return super()._values(job)
        within = export.union(boundary, areas.sourceCrs(), job.context)
        return [job.export_features(self.name, within)]


class Barriers(Features):
    """The study area's own layer stands for its edge: as land, it would leave nothing to map."""

    def _values(self, job: Job) -> list[Any]:
        given, boundary = job.value(self.name), job.value("BOUNDARY")
        is_shore = type(given) is type(boundary) and given == boundary
        return ["boundary"] if is_shore else super()._values(job)


class Raster(Option):
    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterRasterLayer(self.name, self.label)

    def _values(self, job: Job) -> list[Any]:
        return job.export_rasters(self.name)


class CovariateRasters(Raster):
    def arguments(self, job: Job) -> list[str]:
        if job.value(self.name) is None:
            return []
        files, layers = job.export_rasters(self.name), job.inputs.rasters[self.name]
        stems = [Path(file).stem for file in files]
        arguments, names = [], set(stems)
        for layer, file, stem in zip(layers, files, stems):  # noqa: B905
            # A covariate is named after its file, but Processing calls its results all OUTPUT.tif.
            prefix = f"{_new_name(layer.name(), names)}=" if stems.count(stem) > 1 else ""
            arguments.append(f"{self.flag}={prefix}{file}")
            if export.needs_classes(layer):
                arguments.append(f"--classes={file}")
        return arguments

    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterMultipleLayers(self.name, self.label, RASTER)


def _new_name(wanted: str, taken: set[str]) -> str:
    """A name that can stand in NAME=FILE. It is added to ``taken``."""
    first = wanted.replace("=", " ").strip() or "raster"
    numbered = (f"{first} {n}" if n > 1 else first for n in count(1))
    name = next(name for name in numbered if name not in taken)
    taken.add(name)
    return name


@dataclass(frozen=True)
class PolygonField(Option):
    """A field of the polygons in the parameter ``layer``. It passes on both."""

    layer: str = ""

    def arguments(self, job: Job) -> list[str]:
        name = job.read("String", self.name)
        if job.value(self.layer) is None and not name:
            return []
        if job.value(self.layer) is None or not name:
            label = job.algorithm.parameterDefinition(self.layer).description()
            raise Failure(f"Give both “{label}” and “{self.label}”, or neither.")
        file = job.export_features(self.layer)
        column = export.column_names(job.inputs.features[self.layer].fields()).get(name, name)
        job.files[name] = column
        return [f"{self.flag}={file}:{export.LAYER}:{column}"]

    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterField(
            self.name, self.label, parentLayerParameterName=self.layer
        )


class PolygonLayer(Features):
    """The layer of a `PolygonField`."""

    def _values(self, job: Job) -> list[Any]:
        return []


class File(Option):
    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFile(self.name, self.label, fileFilter="GeoPackage (*.gpkg)")

    def _values(self, job: Job) -> list[Any]:
        return [Path(job.read("File", self.name)).absolute()]


class RasterOrPoints(Option):
    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterMapLayer(self.name, self.label, types=[RASTER, POINTS, LINES])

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
    """A field by name, where a word may stand in its place or the layer may be a raster.

    QGIS 3.22's list of fields crashes on a raster.
    """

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
        position = job.read("Enum", self.name)
        # A saved model refuses settings, even those that are the default.
        return [list(self.choices)[position]] if position else []


class Coordinate(Choice):
    """Takes the values from the geometry, in place of FIELD."""

    def _values(self, job: Job) -> list[Any]:
        chosen = super()._values(job)
        if chosen and job.value("FIELD") is not None:
            raise Failure(f"“{self.label}” is {chosen[0].upper()}, so leave the field empty.")
        return chosen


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


class Caption(Text):
    """Text for the plugin itself."""

    def _values(self, job: Job) -> list[Any]:
        return []


class Names(Text):
    """Fields and layers by name: a list, or text with commas."""

    def _values(self, job: Job) -> list[Any]:
        known = {**job.files, **job.columns}
        names = job.value(self.name)
        if not isinstance(names, (list, tuple)):
            text = job.read("String", self.name)
            names = [text] if text in known else [name.strip() for name in re.split("[,;]", text)]
        return [known.get(name, name) for name in names if name]


class Numbers(Text):
    """A list, or text with commas or spaces."""

    def _values(self, job: Job) -> list[Any]:
        return [",".join(_items(job, self.name, r"[,;\s]+"))]


class SlicePair(Text):
    """Two dates or depths: a list, or text with a comma or a space."""

    def arguments(self, job: Job) -> list[str]:
        if job.value(self.name) is None:
            return []
        ends = _items(job, self.name, "[,;]")
        ends = ends[0].split() if len(ends) == 1 else ends
        if len(ends) != 2:
            raise Failure(f"Give two dates or depths as “{self.label}”, with a comma between.")
        return [self.flag, *ends]


def _items(job: Job, name: str, separator: str) -> list[str]:
    items = job.value(name)
    if not isinstance(items, (list, tuple)):
        items = re.split(separator, job.read("String", name))
    return [text for item in items if (text := str(item).strip())]


class Bounds(Text):
    """Two numbers: a list, or text."""

    def arguments(self, job: Job) -> list[str]:
        ends = job.value(self.name)
        if ends is None:
            return []
        if not isinstance(ends, (list, tuple)):
            ends = re.split(r"[,;\s]+", job.read("String", self.name).strip())
        try:
            low, high = map(float, ends)
        except (TypeError, ValueError):
            raise Failure(
                f"Cannot use {job.value(self.name)!r} as “{self.label}”. Give two numbers with "
                "decimal points, such as 0 100, or 0 inf."
            ) from None
        return [self.flag, repr(low), repr(high)]


@dataclass(frozen=True)
class Switch(Option):
    """A tick box that adds no argument itself: the algorithm, or another option, reads it."""

    default: bool = False

    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterBoolean(self.name, self.label, self.default)

    def _values(self, job: Job) -> list[Any]:
        return []


class Flag(Switch):
    """A tick box that adds its flag."""

    def arguments(self, job: Job) -> list[str]:
        return [self.flag] if job.read("Boolean", self.name) else []
