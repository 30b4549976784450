"""Tell from a layer's first features what its fields hold, so that a dialog can refuse at once.

The library has the last word. These rules only have to be sure of what they refuse.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence

from qgis.core import QgsFeatureRequest, QgsProcessingFeatureSource

_ROWS = 500
_FEWEST = 10
# The library may take a field of such a name for an id, a coordinate or a detection limit.
_DOUBTFUL_NAME = re.compile(
    r"id[\W\d_]*$|index|station|unnamed|lon|lng|lat|grad|east|north|wert|utm|coord|loc|point"
    r"|(?<![a-z])[xy](?![a-z])|lim|lo[dq]|[mr][dr]l|pql|dl",
    re.IGNORECASE,
)


def measurements(points: QgsProcessingFeatureSource, taken: Collection[str]) -> list[str]:
    """The fields that surely hold measurements, but for those that are ``taken``."""
    columns, xs, ys = _numbers(points)
    return [
        name
        for name, values in columns.items()
        if name not in taken
        and not _DOUBTFUL_NAME.search(name)
        and len(set(values)) >= _FEWEST
        and not _may_count_rows(values)
        and not any(_is_same(values, axis) for axis in (xs, ys))
    ]


def coordinates(points: QgsProcessingFeatureSource) -> list[str]:
    """The names that stand for x or y: the fields that hold them, or else these letters."""
    columns, xs, ys = _numbers(points)
    holding = [
        name for name, values in columns.items() if any(_is_same(values, axis) for axis in (xs, ys))
    ]
    return [*holding, "x", "y", "X", "Y"]


def _numbers(
    points: QgsProcessingFeatureSource,
) -> tuple[dict[str, list[float]], list[float], list[float]]:
    """The first features' values in each field that has only numbers, and their x and y."""
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    features = points.getFeatures(QgsFeatureRequest().setLimit(_ROWS), unchecked)
    rows = [feature for feature in features if not feature.geometry().isEmpty()]
    places = [row.geometry().boundingBox() for row in rows]
    columns = {}
    for at, name in enumerate(points.fields().names()):
        try:
            columns[name] = [float(row[at]) for row in rows]
        except (TypeError, ValueError):
            continue
    return columns, [box.xMinimum() for box in places], [box.yMinimum() for box in places]


def _may_count_rows(values: Sequence[float]) -> bool:
    return all(value.is_integer() for value in values) and len(set(values)) == len(values)


def _is_same(values: Sequence[float], axis: Sequence[float]) -> bool:
    slack = 1e-3 * (max(axis, default=0) - min(axis, default=0))
    return all(math.isclose(a, b, abs_tol=slack) for a, b in zip(values, axis))  # noqa: B905
