"""Options that are typed, chosen from a list or ticked."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from geostationarity_qgis.form import Form
from geostationarity_qgis.job import Job
from geostationarity_qgis.options.base import Option
from geostationarity_qgis.runtime.child import Failure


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


class Numbers(Text):
    """A list, or text with commas or spaces."""

    def check(self, form: Form) -> None:
        if form.has(self.name) and not _numbers(form, self.name):
            raise Failure(
                f"Cannot use {form.value(self.name)!r} as “{self.label}”. Give numbers with "
                "decimal points, and commas between them."
            )

    def _values(self, job: Job) -> list[Any]:
        return [",".join(map(repr, _numbers(job, self.name)))]


class Bounds(Text):
    """Two numbers: a list, or text."""

    def check(self, form: Form) -> None:
        if form.has(self.name) and len(_numbers(form, self.name)) != 2:
            raise Failure(
                f"Cannot use {form.value(self.name)!r} as “{self.label}”. Give two numbers with "
                "decimal points, such as 0 100, or 0 inf."
            )

    def arguments(self, job: Job) -> list[str]:
        return [self.flag, *map(repr, _numbers(job, self.name))] if job.has(self.name) else []


class SlicePair(Text):
    """Two dates or depths: a list, or text with a comma or a space."""

    def check(self, form: Form) -> None:
        if form.has(self.name) and len(self._ends(form)) != 2:
            raise Failure(f"Give two dates or depths as “{self.label}”, with a comma between.")

    def arguments(self, job: Job) -> list[str]:
        return [self.flag, *self._ends(job)] if job.has(self.name) else []

    def _ends(self, form: Form) -> list[str]:
        ends = _items(form, self.name, "[,;]")
        return ends[0].split() if len(ends) == 1 else ends


def _items(form: Form, name: str, separator: str) -> list[str]:
    items = form.value(name)
    if not isinstance(items, (list, tuple)):
        items = re.split(separator, form.read("String", name))
    return [text for item in items if (text := str(item).strip())]


def _numbers(form: Form, name: str) -> list[float]:
    """None at all, if any is not a number."""
    try:
        return [float(item) for item in _items(form, name, r"[,;\s]+")]
    except ValueError:
        return []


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
