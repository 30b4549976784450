"""Options that are layers or files."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterLayer,
)

from geostationarity_qgis import export
from geostationarity_qgis.form import Form
from geostationarity_qgis.job import Job, no_features
from geostationarity_qgis.options.base import LINES, POINTS, RASTER, Option
from geostationarity_qgis.runtime.child import Failure


@dataclass(frozen=True)
class Features(Option):
    geometries: tuple[Any, ...] = (POINTS,)

    def check(self, form: Form) -> None:
        source = form.inputs.features.get(self.name)
        if source is not None and source.featureCount() == 0:
            raise Failure(no_features(source))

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


class Regions(Features):
    """Without polygons, FIND_REGIONS says whether to look for any."""

    def arguments(self, job: Job) -> list[str]:
        if job.has(self.name) or job.has("FIND_REGIONS"):
            return super().arguments(job)
        return [f"{self.flag}=none"]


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
class CovariateField(Option):
    """A field of the features in the parameter ``layer``. It passes on both."""

    layer: str = ""

    def check(self, form: Form) -> None:
        if form.has(self.layer) != form.has(self.name):
            raise Failure(f"Give both {form.label(self.layer)} and “{self.label}”, or neither.")

    def arguments(self, job: Job) -> list[str]:
        if not job.has(self.name):
            return []
        name = job.read("String", self.name)
        file = job.export_features(self.layer)
        column = export.column_names(job.inputs.features[self.layer].fields()).get(name, name)
        job.files[name] = column
        return [f"{self.flag}={file}:{export.LAYER}:{column}"]

    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterField(
            self.name, self.label, parentLayerParameterName=self.layer
        )


class CovariateLayer(Features):
    """The layer of a `CovariateField`."""

    def _values(self, job: Job) -> list[Any]:
        return []


@dataclass(frozen=True)
class File(Option):
    formats: str = "GeoPackage (*.gpkg)"

    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFile(self.name, self.label, fileFilter=self.formats)

    def _values(self, job: Job) -> list[Any]:
        return [Path(job.read("File", self.name)).absolute()]


class RasterOrPoints(Option):
    def _parameter(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterMapLayer(self.name, self.label, types=[RASTER, POINTS, LINES])

    def _values(self, job: Job) -> list[Any]:
        if self.name in job.inputs.rasters:
            return job.export_rasters(self.name)
        return [job.export_features(self.name)]
