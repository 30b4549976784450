"""Refuse, before computing, outputs that would destroy an input or each other."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Tuple  # noqa: UP035 (Python 3.8)

from qgis.core import QgsDataSourceUri, QgsProviderRegistry

from geostationarity_qgis import geopackage
from geostationarity_qgis.form import Form
from geostationarity_qgis.options.base import POINTS
from geostationarity_qgis.runtime.child import Failure

# A file and a layer in it, or with no layer the whole file.
Place = Tuple[Path, str]  # noqa: UP006


def check_destinations(form: Form, names: list[str]) -> list[Place]:
    """Return the places of those that are files."""
    outputs = []
    for name in names:
        text = form.destination(name)
        if text.startswith("ogr:"):
            address = QgsDataSourceUri(text[len("ogr:") :])
            path, table = Path(address.database()), address.table()
        elif Path(text).suffix and not text.startswith(("memory:", "postgres")):
            path = Path(text)
            is_layer = form.algorithm.parameterDefinition(name).type() == "sink"
            table = path.stem if is_layer and path.suffix.lower() == ".gpkg" else ""
        else:
            continue
        place = (path.resolve(), table.lower())
        check_are_no_inputs(form, [place])
        if any(overlap(place, other) for other in outputs):
            raise Failure(f"Two outputs are both '{path}'. Give each its own file or layer.")
        _check_folder(path)
        if path.suffix.lower() == ".gpx" and not _is_points(form, name):
            raise Failure(f"'{path}' is GPX, which suits only points. Choose a GeoPackage.")
        if geopackage.is_unreadable(path):
            raise Failure(
                f"'{path}' cannot be read as a GeoPackage, so replacing it could lose your data. "
                "Close it in other programs, choose another name, or delete the file yourself."
            )
        outputs.append(place)
    return outputs


def check_are_no_inputs(form: Form, outputs: list[Place]) -> None:
    inputs = [place_of(layer.providerType(), layer.source()) for layer in form.inputs.layers]
    if form.has("MODEL"):
        inputs.append((Path(form.read("File", "MODEL")).resolve(), ""))
    for place in outputs:
        if any(overlap(place, other) for other in inputs):
            raise Failure(f"'{place[0]}' is also an input. Choose another name for the output.")


def _is_points(form: Form, name: str) -> bool:
    definition = form.algorithm.parameterDefinition(name)
    return definition.type() == "sink" and definition.dataType() == POINTS


def _check_folder(path: Path) -> None:
    folder = path.absolute().parent
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise Failure(f"Cannot write '{path}': its folder is missing or read-only.")


def overlap(first: Place, second: Place) -> bool:
    return first[0] == second[0] and (first[1] == second[1] or "" in (first[1], second[1]))


def place_of(provider: str, source: str) -> Place:
    parts = QgsProviderRegistry.instance().decodeUri(provider, source)
    path = Path(parts.get("path") or "").resolve()
    names = geopackage.layer_names(path)
    only = next(iter(names)) if len(names) == 1 else ""
    return path, (parts.get("layerName") or only).lower() if names else ""
