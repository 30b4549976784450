"""The coordinate system that the user names, or that a file declares."""

import re
from pathlib import Path
from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError

from geostationarity.core.errors import InputError, Notes

# A GeoPackage's stand-ins for no CRS. Plain "undefined" is pyproj's name for a real one from CF.
_PLACEHOLDER = re.compile(r"(gcs_)?undefined[ _](geographic|cartesian|srs)", re.IGNORECASE)


def parse_crs(crs: Any) -> CRS | None:
    if crs is None:
        return None
    try:
        return CRS.from_user_input(int(crs) if str(crs).strip().isdecimal() else crs)
    except CRSError:
        raise InputError(
            f"Unknown coordinate system {str(crs)[:60]!r}. Give a code such as EPSG:4326."
        ) from None


def settle_crs(declared: Any, given: CRS | None, path: Path, notes: Notes) -> CRS | None:
    """The user's CRS if there is one, else the file's, unless that only stands for none."""
    own = parse_crs(declared or None)
    if own is not None and (own.is_engineering or _PLACEHOLDER.match(own.name)):
        own = None
    if given is None:
        return own
    if own is not None and not own.equals(given, ignore_axis_order=True):
        notes.add(f"Read {path.name!r} as {given.name}, in place of its own label, {own.name}.")
    return given


def note_assumed_crs(own: CRS | None, of_points: CRS | None, origin: str, notes: Notes) -> None:
    if own is None and of_points is not None:
        notes.add(f"No CRS came with {origin}, so that of the points was assumed.")
    elif own is not None and of_points is None:
        notes.add(f"The points have no CRS, and were taken to share that of {origin}.")


def sidecar_crs(path: Path) -> str | None:
    """The .prj file that QGIS and ogr2ogr write beside a CSV file."""
    sidecar = path.with_suffix(".prj")
    # Beside a shapefile of the same name, the .prj describes that and not the table.
    if not sidecar.is_file() or path.with_suffix(".shp").exists():
        return None
    return sidecar.read_text(encoding="utf-8-sig", errors="replace").strip()
