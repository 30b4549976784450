"""What every option does, and the kinds of layer that one can take."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterDefinition,
)

from geostationarity_qgis.form import Form
from geostationarity_qgis.job import Job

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

    def check(self, form: Form) -> None:
        """Raise `Failure` for a mistake that shows without running the library."""

    def arguments(self, job: Job) -> list[str]:
        if job.value(self.name) is None:
            return []
        # Joined with "=", a value that starts with a dash is still a value.
        return [f"{self.flag}={value}" if self.flag else str(value) for value in self._values(job)]

    def _parameter(self) -> QgsProcessingParameterDefinition:
        raise NotImplementedError

    def _values(self, job: Job) -> list[Any]:
        raise NotImplementedError
