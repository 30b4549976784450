"""Write styled layers to a GeoPackage, beside whatever else the user keeps in it."""

import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.errors import InputError
from geostationarity.core.version import FORMAT_VERSION, __version__
from geostationarity.io.paths import PathLike
from geostationarity.io.write import catalogue
from geostationarity.io.write.atomic import staged
from geostationarity.io.write.attributes import FID_COLUMN, GEOMETRY_COLUMN, storable
from geostationarity.io.write.destination import GEOPACKAGE_SUFFIXES, check_output
from geostationarity.io.write.failures import writing
from geostationarity.io.write.layer_crs import with_writable_crs

# GDAL before 3.7, and so QGIS 3.22, warns on opening anything later.
_GEOPACKAGE_VERSION = "1.2"

# A layer with no geometry to go by still needs a type, or a GIS cannot style it.
_TYPE_WHEN_EMPTY = {
    "regions": "MultiPolygon",
    "zones": "MultiPolygon",
    "breaks": "LineString",
    "contours": "LineString",
}


@dataclass(frozen=True, eq=False)
class Layer:
    """A layer, or without geometry a table. ``style`` is QML. The index is not written."""

    name: str
    frame: gpd.GeoDataFrame | pd.DataFrame
    style: str | None = None


def write_geopackage(path: PathLike, layers: Sequence[Layer], *, overwrite: bool = False) -> None:
    """Write ``layers`` atomically.

    Overwriting removes every layer that this package wrote to the file before, and keeps the rest.
    """
    names = [layer.name for layer in layers]
    output = check_output(path, overwrite=overwrite, suffixes=GEOPACKAGE_SUFFIXES, layers=names)
    errors = (sqlite3.Error, DataSourceError, DataLayerError)
    with staged(output) as target, writing(output, *errors), plainly_named(target) as draft:
        kept = _copy_foreign_content(output, draft) if catalogue.is_geopackage(output) else set()
        for layer in layers:
            _write_layer(draft, layer)
        with closing(sqlite3.connect(draft)) as database, database:
            # pyogrio starts a file afresh if GDAL cannot add to it.
            if not kept <= catalogue.table_names(database):
                raise InputError(
                    f"GDAL cannot add layers to '{output}', so replacing it would lose the ones "
                    "it has. Choose another name."
                )
            for layer in layers:
                catalogue.check_complete(database, layer.name, len(layer.frame))
                if layer.style is not None:
                    catalogue.add_style(database, layer.name, layer.style)


@contextmanager
def plainly_named(target: Path) -> Iterator[Path]:
    """pyogrio reads "!" or ";" in a path as syntax: build such a file elsewhere, then move it."""
    if vsi_path(str(target)) == str(target):
        yield target
        return
    with TemporaryDirectory() as folder:
        yield Path(folder, f"draft{target.suffix}")
        for file in Path(folder).iterdir():
            shutil.move(file, target.with_suffix(file.suffix))


def _copy_foreign_content(output: Path, draft: Path) -> set[str]:
    """Return the names of the tables that were copied."""
    with closing(sqlite3.connect(draft)) as database:
        catalogue.copy_into(database, output)
        catalogue.mark_as_geopackage(database)
        with database:
            for name in catalogue.own_layers(database):
                catalogue.drop_layer(database, name)
        database.execute("VACUUM")
        return catalogue.table_names(database)


def _write_layer(draft: Path, layer: Layer) -> None:
    frame = storable(layer.frame)
    options: dict[str, Any] = {"layer_options": {"FID": FID_COLUMN}}
    if isinstance(frame, gpd.GeoDataFrame):
        # GDAL's validator rejects empty geometries as GDAL writes them; no geometry says the same.
        frame.loc[frame.geometry.is_empty, "geometry"] = None
        geometry_type = _geometry_type(layer.name, frame.geometry)
        options["geometry_type"] = geometry_type
        options["promote_to_multi"] = geometry_type.startswith("Multi")
        options["layer_options"]["GEOMETRY_NAME"] = GEOMETRY_COLUMN
        frame = with_writable_crs(frame)
    stamp = {
        catalogue.OWNER_KEY: layer.name,
        "GEOSTATIONARITY_VERSION": __version__,
        "GEOSTATIONARITY_FORMAT_VERSION": str(FORMAT_VERSION),
    }
    with captured_warnings(UserWarning):  # pyogrio warns of a layer without a CRS
        pyogrio.write_dataframe(
            frame,
            draft,
            layer=layer.name,
            driver="GPKG",
            layer_metadata=stamp,
            dataset_options={"VERSION": _GEOPACKAGE_VERSION},
            **options,
        )


def _geometry_type(name: str, geometry: gpd.GeoSeries) -> str:
    types = set(geometry.geom_type.dropna())
    if not types:
        return _TYPE_WHEN_EMPTY.get(name, "Point")
    kinds = {kind.removeprefix("Multi") for kind in types}
    if len(kinds) > 1 or kinds == {"GeometryCollection"}:
        return "Unknown"
    (kind,) = kinds
    # Polygons are always multi, so that a layer's type doesn't hang on whether it has an island.
    if types != kinds or kind == "Polygon":
        kind = f"Multi{kind}"
    return f"{kind} Z" if geometry.has_z.any() else kind
