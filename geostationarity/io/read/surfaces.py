"""Open a covariate that is known everywhere: from its file, or from its own description."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyproj import CRS
from shapely.errors import ShapelyError

from geostationarity.core.errors import InputError, Notes
from geostationarity.io.paths import PathLike, Source, locate
from geostationarity.io.read.coordinate_covariate import Coordinate
from geostationarity.io.read.formats import Format, format_of
from geostationarity.io.read.point_covariate import fit_second_variable, holds_points
from geostationarity.io.read.points import features_of
from geostationarity.io.read.polygon_covariate import PolygonCovariate
from geostationarity.io.read.raster_covariate import RasterCovariate
from geostationarity.io.read.vectors import layer_names
from geostationarity.sample.columns import matching_names
from geostationarity.sample.covariates import ClassSurface, Surface
from geostationarity.sample.second_variable import SecondVariable
from geostationarity.sample.values import NoData


def open_surface(
    path: PathLike,
    name: str | None,
    nodata: NoData,
    crs: CRS | None,
    notes: Notes,
    *,
    drops_outliers: bool = False,
) -> Surface:
    """A raster (FILE or FILE:BAND), or a layer's field (FILE:FIELD or FILE:LAYER:FIELD)."""
    source = locate(path)
    kind = format_of(source.file)
    if kind is Format.RASTER:
        return RasterCovariate.checked(path, name, nodata, crs, notes)
    if kind is Format.VECTOR:
        source = _with_field(source)
    elif source.field is None:
        source = replace(source, part=None, field=source.part)
    layer = features_of(source)
    for sentence in layer.attrs["notes"]:
        notes.add(sentence)
    field = source.field
    if field is None and source.part is not None and matching_names(layer.columns, source.part):
        field = source.part  # in soil.gpkg:soil, the layer and the field have one name
    if holds_points(layer):
        return fit_second_variable(
            layer, field, name, nodata, crs, notes, drops_outliers=drops_outliers
        )
    origin = repr(source.file.name)
    return PolygonCovariate.checked(layer, field, name, origin, nodata, crs, notes)


def _with_field(source: Source) -> Source:
    """What follows the file's name is a layer, a field, or both."""
    if source.part is None or source.field is not None:
        return source
    layers = layer_names(source.file)
    if matching_names(layers, source.part):
        return source
    layer, _, field = source.part.partition(":")
    if field and matching_names(layers, layer):
        return replace(source, part=layer, field=field)
    return replace(source, part=None, field=source.part)


def rebuild_surface(description: Mapping[str, Any]) -> Surface:
    """The surface whose ``describe()`` gave this. A raster is read from its ``"path"`` again."""
    surface: Surface
    try:
        kinds: Any = {
            "raster": RasterCovariate,
            "polygons": PolygonCovariate,
            "points": SecondVariable,
            "coordinate": Coordinate,
        }
        surface = kinds[description["kind"]].rebuilt(dict(description))
        levels = description.get("levels")
        return surface if levels is None else ClassSurface(surface, tuple(levels))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, ShapelyError) as error:
        raise InputError(
            f"The saved description of a covariate is damaged ({error!r:.80}). Fit the model again."
        ) from None
