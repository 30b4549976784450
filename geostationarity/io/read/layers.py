"""Choose the layer of a vector file that was meant."""

from pathlib import Path

import pyogrio

from geostationarity.core.errors import InputError, Notes
from geostationarity.core.remedies import setting
from geostationarity.sample.columns import listed, matching_names

# Where QGIS keeps its styles and projects in a GeoPackage.
_HOUSEKEEPING = ("layer_styles", "qgis_projects")
# The polygons of an analysis. Its regions tile the study area, and its zones only mark changes.
_OWN_POLYGONS = {"regions", "zones"}
# GPX has every route and track twice: as a line, and as its points.
_GPX_LINES = {"routes", "tracks"}


def choose_layer(path: Path, source: str, layer: str | None, role: str, notes: Notes) -> str:
    """``source`` is GDAL's name for ``path``. Any ``role`` but "points" wants polygons."""
    kinds = {name: kind for name, kind in pyogrio.list_layers(source) if name not in _HOUSEKEEPING}
    if not kinds:
        raise InputError(f"{path.name!r} has no vector layers. Choose another file.")
    if layer is not None:
        matches = matching_names(kinds, layer)
        if len(matches) != 1:
            raise InputError(f"{path.name!r} has no layer {layer!r}. It has {listed(kinds)}.")
        return str(matches[0])
    spatial = [name for name, kind in kinds.items() if kind is not None]
    candidates = _fitting(source, {name: kinds[name] for name in spatial}, role) or list(kinds)
    if len(candidates) > 1 and role != "points":
        own = ["regions"] if set(candidates) == _OWN_POLYGONS else []
        candidates = matching_names(candidates, role) or own or candidates  # type: ignore[assignment]
    if len(candidates) > 1:
        remedy = f"Name one after the file, as in {path.name}:{candidates[0]}"
        remedy += f", or with {setting('layer')}." if role == "points" else "."
        raise InputError(
            f"{path.name!r} has several layers that could hold the {role}: {listed(candidates)}. "
            f"{remedy}"
        )
    if len(spatial) > 1:
        notes.add(f"Read layer {candidates[0]!r} of {path.name!r}.")
    return str(candidates[0])


def _fitting(source: str, kinds: dict[str, str], role: str) -> list[str]:
    """The layers of the best kind that has any features."""
    wanted = {"points": "Point", "barriers": "Line", "overlays": ""}.get(role, "Polygon")
    fitting = [name for name, kind in kinds.items() if wanted in kind]
    mixed = [name for name, kind in kinds.items() if kind == "Unknown"]
    if len(kinds) > 1:
        others = [name for name in kinds if role == "points" and name not in _GPX_LINES]
        others += [name for name, kind in kinds.items() if role == "boundary" and "Line" in kind]
        for names in (fitting, mixed, others):
            if filled := [name for name in names if _has_features(source, name)]:
                return filled
    return fitting or mixed or list(kinds)


def _has_features(source: str, layer: str) -> bool:
    return (
        len(
            pyogrio.read_dataframe(
                source, layer=layer, max_features=1, columns=[], on_invalid="ignore"
            )
        )
        > 0
    )
