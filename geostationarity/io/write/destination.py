"""Refuse an output that cannot or must not be written, before anything is computed."""

import errno
import os
import secrets
import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from geostationarity.core.errors import InputError
from geostationarity.core.remedies import setting
from geostationarity.io.paths import PathLike, existing_file
from geostationarity.io.styles import qml
from geostationarity.io.styles.raster_styles import STYLED_BANDS
from geostationarity.io.write import catalogue
from geostationarity.io.write.failures import nearest_existing, writing
from geostationarity.io.write.renames import is_held
from geostationarity.io.write.signals import uninterrupted

GEOPACKAGE_SUFFIXES = (".gpkg",)
GEOTIFF_SUFFIXES = (".tif", ".tiff")
VECTOR_SUFFIXES = (*GEOPACKAGE_SUFFIXES, ".shp", ".geojson", ".dxf")
GRID_SUFFIXES = (*GEOTIFF_SUFFIXES, ".nc", ".asc", ".grd")
STYLED_VECTOR_SUFFIXES = (".shp", ".geojson")
# The other files that make up a data set.
_COMPANIONS = {
    ".shp": (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx"),
    ".asc": (".prj",),
}

# Statistics, pyramids and masks that a GIS made for an earlier raster would be applied to the next.
_RASTER_SIDECARS = (".aux.xml", ".ovr", ".msk", ".vat.dbf")


def check_output(
    path: PathLike,
    *,
    overwrite: bool,
    inputs: Iterable[object] = (),
    suffixes: Sequence[str] = (),
    layers: Sequence[str] = (),
) -> Path:
    """Refuse a file that cannot or must not be written. Call it before computing.

    Entries of ``inputs`` that are not paths of existing files are ignored. ``layers`` names
    the layers that will be written to a GeoPackage.
    """
    output = Path(path).expanduser()
    if suffixes and output.suffix.lower() not in suffixes:
        raise InputError(f"Cannot write '{output}': its name must end in {' or '.join(suffixes)}.")
    with writing(output, sqlite3.Error):
        if output.exists():
            _check_replaceable(output, overwrite, inputs)
            _check_layers(output, layers)
        if output.suffix.lower() in GEOTIFF_SUFFIXES:
            styles = [style_path(output, band) for band in (None, *STYLED_BANDS)]
            for style in styles:
                _check_style(style, overwrite)
            for sidecar in (*styles, *raster_sidecars(output)):
                check_closed(sidecar)
        for companion in companions(output):
            if companion.exists():
                _check_replaceable(companion, overwrite, inputs)
        if output.suffix.lower() in (*STYLED_VECTOR_SUFFIXES, ".asc", ".grd"):
            _check_style(style_path(output), overwrite)
        _check_folder(output)
    return output


def wants_layers(path: PathLike, *, overwrite: bool) -> bool:
    """Check the output of a result that can be written as layers or as a raster, and say which."""
    suffixes = VECTOR_SUFFIXES + GEOTIFF_SUFFIXES
    output = check_output(path, overwrite=overwrite, suffixes=suffixes)
    return output.suffix.lower() in VECTOR_SUFFIXES


def companions(path: Path) -> list[Path]:
    return [path.with_suffix(suffix) for suffix in _COMPANIONS.get(path.suffix.lower(), ())]


def raster_sidecars(path: Path) -> list[Path]:
    """The files that are out of date once the raster at ``path`` is replaced."""
    return [Path(f"{path}{suffix}") for suffix in _RASTER_SIDECARS]


def style_path(raster: Path, band: str | None = None) -> Path:
    """The style that QGIS opens the raster with, or that of one of its other bands."""
    return raster.with_suffix(".qml" if band is None else f".{band}.qml")


def is_our_style(style: Path) -> bool:
    return style.is_file() and qml.is_ours(style.read_bytes())


def _check_replaceable(output: Path, overwrite: bool, inputs: Iterable[object]) -> None:
    if not output.is_file():
        raise InputError(f"'{output}' is a folder or a device. Give the name of a file.")
    if any(_is_same_file(output, source) for source in inputs):
        raise InputError(f"'{output}' is also an input. Choose another name for the output.")
    if not overwrite:
        raise InputError(
            f"'{output}' already exists. Choose another name, or replace it with "
            f"{setting('overwrite', True)}."
        )
    if not os.access(output, os.W_OK):
        raise InputError(f"'{output}' is read-only. Choose another name.")
    check_closed(output)


def check_closed(output: Path) -> None:
    if output.is_file() and (catalogue.is_open(output.resolve()) or is_held(output.resolve())):
        raise InputError(
            f"'{output}' is open in another program, such as QGIS. Close it there, "
            "or choose another name."
        )


def _check_layers(output: Path, layers: Sequence[str]) -> None:
    if output.suffix.lower() in GEOPACKAGE_SUFFIXES and catalogue.is_unrecognised(output):
        raise InputError(
            f"'{output}' cannot be read as a GeoPackage, so replacing it could lose your data. "
            "Choose another name, or delete the file yourself."
        )
    if clashes := catalogue.foreign_layers(output, layers):
        raise InputError(
            f"'{output}' has a layer '{clashes[0]}' that geostationarity did not write, and "
            "that would be lost. Choose another file, or rename that layer."
        )


def _check_style(style: Path, overwrite: bool) -> None:
    # A style of ours whose raster was deleted is no loss.
    if style.exists() and not is_our_style(style):
        _check_replaceable(style, overwrite, inputs=())


def _is_same_file(output: Path, source: object) -> bool:
    file = existing_file(source)
    try:
        return file is not None and output.samefile(file)
    except (OSError, ValueError):
        return False


def _check_folder(output: Path) -> None:
    folder = nearest_existing(output.resolve().parent)
    if not folder.is_dir():
        raise InputError(f"Cannot write '{output}': '{folder}' is a file. Choose another folder.")
    if not _is_writable(folder):
        raise InputError(
            f"Cannot write '{output}': the folder '{folder}' is read-only. Choose another folder."
        )


def _is_writable(folder: Path) -> bool:
    """Try it: on Windows, `os.access` knows nothing of a folder's permissions."""
    trial = scratch_name(folder)
    try:
        with uninterrupted():
            trial.mkdir()
            remove_if_empty(trial)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
            return False
        raise
    return True


def scratch_name(folder: Path) -> Path:
    # It is not hidden, so that what a power cut leaves behind can be seen and deleted.
    return folder / f"unfinished-{secrets.token_hex(4)}.tmp"


def remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
