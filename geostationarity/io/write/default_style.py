"""NAME.qml, with which QGIS opens any file of that name: both head.tif and head.shp."""

from pathlib import Path

from geostationarity.core.errors import Notes
from geostationarity.io.styles import qml
from geostationarity.io.write.atomic import draft_of
from geostationarity.io.write.destination import (
    GRID_SUFFIXES,
    STYLED_VECTOR_SUFFIXES,
    is_our_style,
    style_path,
)


def write_default_style(output: Path, draft: Path, style: str) -> None:
    """A raster and a vector layer each read their own part of the file, so they can share it."""
    is_raster, path = output.suffix.lower() in GRID_SUFFIXES, style_path(output)
    namesakes = map(output.with_suffix, STYLED_VECTOR_SUFFIXES if is_raster else GRID_SUFFIXES)
    target, waiting = style_path(draft), draft_of(path)
    if any(each.exists() or draft_of(each) for each in namesakes):
        earlier, target = waiting or path, waiting or target
        if is_our_style(earlier):
            other = earlier.read_text(encoding="utf-8")
            style = qml.joined(*((style, other) if is_raster else (other, style)))
        elif earlier.exists() and not is_raster:
            Notes().warn(f"{output.name!r} has no style, since {path.name!r} is yours. Rename it.")
            return
    target.write_text(style, encoding="utf-8")
