"""Write layers in the vector format that the file's name asks for."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.errors import InputError, Notes
from geostationarity.geo.crs import convert, describe, is_on_globe, lacks_download, metres_per_unit
from geostationarity.io.paths import PathLike
from geostationarity.io.write.atomic import staged
from geostationarity.io.write.attributes import storable
from geostationarity.io.write.csv_table import write_csv
from geostationarity.io.write.default_style import write_default_style
from geostationarity.io.write.destination import (
    VECTOR_SUFFIXES,
    check_output,
    companions,
)
from geostationarity.io.write.failures import writing
from geostationarity.io.write.geopackage import Layer, plainly_named, write_geopackage
from geostationarity.io.write.layer_crs import lacks_wkt1

# A Shapefile's field names have up to ten bytes, and its texts up to 254.
_NAME_BYTES, _TEXT_BYTES = 10, 254
_SHORT_NAMES = {
    **{
        f"{long}_{side}{end}": f"{short}_{side[:2]}{mark}"
        for long, short in (("share", "shr"), ("area", "area"))
        for side in ("above", "below")
        for end, mark in (("", ""), ("_lower", "_lo"), ("_upper", "_hi"))
    },
    "area_covered": "area_cover",
    "share_outside": "shr_out",
    "local_roughness": "roughness",
    "measured_value": "measured",
}
# A label in a drawing is this share of its extent high.
_LETTERING = 1 / 150
# DXF's codes for units, by their length in metres.
_CAD_UNITS, _DXF_HEADER_BYTES = {1.0: 6, 0.3048: 2, 1000.0: 7}, 20_000
_WGS84 = CRS.from_epsg(4326)


def write_layers(
    path: PathLike,
    layers: Sequence[Layer],
    *,
    overwrite: bool = False,
    suffixes: Sequence[str] = VECTOR_SUFFIXES,
) -> None:
    """A format that holds one layer takes the first."""
    output = check_output(path, overwrite=overwrite, suffixes=suffixes)
    suffix, layer = output.suffix.lower(), layers[0]
    if suffix == ".gpkg":
        write_geopackage(output, layers, overwrite=overwrite)
        return
    if suffix == ".csv":
        write_csv(output, layer.frame, overwrite=overwrite)
        return
    check_crs_fits(output, layer.frame.crs)
    frame, style, options = _PREPARED[suffix](storable(layer.frame), layer, output)
    with (
        staged(output, stale=companions(output)) as target,
        writing(output, DataSourceError, DataLayerError),
    ):
        # pyogrio warns of a layer without a CRS, and GDAL of decimals that a field has no room for.
        with plainly_named(target) as draft, captured_warnings():
            pyogrio.write_dataframe(frame, draft, **options)
        if suffix == ".dxf":
            _state_units(target, layer.frame.crs)
        if style is not None:
            write_default_style(output, target, style)


def check_crs_fits(output: Path, crs: CRS | None) -> None:
    """Refuse a format that cannot say where the places are."""
    if output.suffix.lower() == ".gpx" and not is_on_globe(crs):
        raise InputError(f"Cannot write '{output}': GPX needs points with a CRS. Use a CSV.")
    if output.suffix.lower() == ".shp" and lacks_wkt1(crs):
        raise InputError(
            f"Cannot write '{output}': a Shapefile cannot hold {describe(crs)}. Use a GeoPackage."
        )


Prepared = tuple[GeoDataFrame, str | None, dict[str, Any]]


def _shapefile(frame: GeoDataFrame, layer: Layer, output: Path) -> Prepared:
    if len(set(shapely.get_dimensions(frame.geometry.dropna().array))) > 1:
        raise InputError(f"Cannot write '{output}': it would mix kinds of shape. Use a GeoPackage.")
    names, style = _short_names(list(frame.columns.drop("geometry"))), layer.style
    for name, values in list(frame.drop(columns="geometry").items()):
        if values.dtype.kind == "M":
            frame[name] = values.astype(str).where(values.notna(), None)
        elif (
            values.dtype.kind == "O"
            and values.dropna().str.encode("utf-8").str.len().gt(_TEXT_BYTES).any()
        ):
            Notes().warn(f"A Shapefile cuts the texts of {name!r} to {_TEXT_BYTES} bytes.")
    for long, short in names.items():
        for mark in ("&quot;", "'"):
            style = style and style.replace(f"{mark}{long}{mark}", f"{mark}{short}{mark}")
    return frame.rename(columns=names), style, {"driver": "ESRI Shapefile", "encoding": "UTF-8"}


def _short_names(names: list[str]) -> dict[str, str]:
    """Results come last in a table, and have the first choice."""
    short: dict[str, str] = {}
    for name in reversed(names):
        whole = re.sub(r"[ :]", "_", _SHORT_NAMES.get(name, name)).encode()
        for number in range(len(names) + 1):
            end = f"_{number}" if number else ""
            candidate = whole[: _NAME_BYTES - len(end)].decode(errors="ignore") + end
            if candidate.lower() not in map(str.lower, short.values()):
                break
        short[name] = candidate
    return short


def _geojson(frame: GeoDataFrame, layer: Layer, output: Path) -> Prepared:
    """The standard wants longitudes and latitudes, cut at 180°, and GDAL sees to that."""
    standard = {"RFC7946": "YES", "COORDINATE_PRECISION": "10"} if is_on_globe(frame.crs) else {}
    if standard:
        vertices = shapely.get_coordinates(frame.geometry.array)
        probes = vertices[:: len(vertices) // 100 + 1]
        if lacks_wkt1(frame.crs) or lacks_download(probes, frame.crs, _WGS84):
            frame = _in_wgs84(frame)
    return frame, layer.style, {"driver": "GeoJSON", "layer": layer.name, "layer_options": standard}


def _in_wgs84(frame: GeoDataFrame) -> GeoDataFrame:
    def moved(vertices: np.ndarray) -> np.ndarray:
        return np.column_stack([convert(vertices[:, :2], frame.crs, _WGS84), vertices[:, 2:]])

    shapes = shapely.transform(frame.geometry.to_numpy(), moved, include_z=None)
    return frame.set_crs(_WGS84, allow_override=True).set_geometry(shapes, crs=_WGS84)


def _gpx(frame: GeoDataFrame, layer: Layer, output: Path) -> Prepared:
    places = GeoDataFrame({"name": frame["rank"].astype(str)}, geometry=_in_wgs84(frame).geometry)
    return places, None, {"driver": "GPX", "layer": "waypoints"}


def _dxf(frame: GeoDataFrame, layer: Layer, output: Path) -> Prepared:
    """A drawing has no fields. Shapes go on a layer by their class, and get a label."""
    frame = frame[~frame.geometry.is_empty].dropna(subset="geometry").explode(ignore_index=True)
    shapes, names = (
        shapely.force_2d(frame.geometry.to_numpy()),
        np.full(len(frame), layer.name, object),
    )
    shown = next((name for name in _LABELLED if name in frame), None)
    texts = frame[shown].map(_label) if shown else pd.Series("", frame.index)
    if "low" in frame and shown is None:
        texts = frame["low"].map(_label) + " to " + frame["high"].map(_label)
    if layer.name in ("contours", "classes", "likelihood", "regions"):
        names = names + "_" + texts.str.replace(r"[^\w.-]", "_", regex=True).to_numpy(object)
    anchors, dimensions = shapely.point_on_surface(shapes), shapely.get_dimensions(shapes)
    shapes[dimensions == 2] = shapely.boundary(shapes[dimensions == 2])
    if "level" in frame:
        shapes = shapely.force_3d(shapes, frame["level"].to_numpy())
    height = (
        _LETTERING * np.ptp(frame.total_bounds.reshape(2, 2), axis=0).max() if len(frame) else 1
    )
    styles = [f'LABEL(t:"{text}",s:{height or 1:.9f}g)' for text in texts]
    table = {
        "Layer": [*names, *["labels"] * len(frame)],
        "OGR_STYLE": [*[None] * len(frame), *styles],
    }
    drawing = GeoDataFrame(table, geometry=[*shapes, *anchors], dtype=object).explode(
        ignore_index=True
    )
    return drawing, None, {"driver": "DXF", "geometry_type": "Unknown"}


def _state_units(drawing: Path, crs: CRS | None) -> None:
    """GDAL says inches, and a CAD program would scale the drawing by that as it is inserted."""
    metres = metres_per_unit(crs) if crs is not None and crs.is_projected else 0
    code = _CAD_UNITS.get(round(metres, 4), 0)
    with drawing.open("r+b") as file:
        header = file.read(_DXF_HEADER_BYTES)
        for name, value in ((b"INSUNITS", code), (b"MEASUREMENT", int(code != 2))):
            if found := re.search(rb"\$%b\s+70\r?\n( *\d+)" % name, header):
                file.seek(found.start(1))
                file.write(str(value).rjust(len(found[1])).encode())


def _label(value: object) -> str:
    return f"{value:.7g}" if isinstance(value, float) else re.sub(r"[^\w .-]", " ", str(value))


_LABELLED = ("likelihood", "level", "rank", "prediction", "expected", "zone", "region", "step")
_PREPARED = {".shp": _shapefile, ".geojson": _geojson, ".gpx": _gpx, ".dxf": _dxf}
