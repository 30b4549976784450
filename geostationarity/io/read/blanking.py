"""Read Surfer's blanking files (BLN): for each shape a count and a flag, and then its vertices."""

import codecs
import math
import re
from pathlib import Path

import geopandas as gpd
import shapely

from geostationarity.core.errors import InputError, Notes, counted
from geostationarity.geo.antimeridian import valid

# The flag says which side of a polygon Surfer leaves blank.
_OUTSIDE, _INSIDE = 0, 1
_HEADER = re.compile(
    r'(\d{1,9})(?:\.0*)?(?:[,;\s]+([01])(?:\.0*)?)?(?:[,;\s]+(?:["a-z].*)?)?', re.I
)

_Line = tuple[int, str]


def read_blanking(path: Path, role: str, notes: Notes) -> gpd.GeoDataFrame:
    """Closed shapes are polygons, unless lines suit the ``role``."""
    lines, shapes, flags, names, at = _lines(path), [], [], [], 0
    while at < len(lines):
        header = _HEADER.fullmatch(lines[at][1])
        if header is None or int(header[1]) == 0:
            raise _refusal(path, lines[at], "a count of vertices and a flag, such as 5,0")
        count = int(header[1])
        vertices = [_vertex(line, path) for line in lines[at + 1 : at + 1 + count]]
        if len(vertices) < count:
            raise InputError(
                f"Line {lines[at][0]} of {path.name!r} promises {count:,} vertices, but "
                f"{len(vertices):,} follow. Correct the count, or export the file again."
            )
        shapes.append(_shape(vertices, role not in ("points", "barriers", "overlays")))
        flags.append(None if header[2] is None else int(header[2]))
        names.append([*lines[at][1].split('"'), ""][1])
        at += 1 + count
    if role == "boundary" and any(isinstance(each, shapely.Polygon) for each in shapes):
        return gpd.GeoDataFrame(geometry=[_kept_area(shapes, flags, path, notes)])
    return gpd.GeoDataFrame({"name": names} if any(names) else {}, geometry=shapes)


def _lines(path: Path) -> list[_Line]:
    content = path.read_bytes()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    numbered = enumerate((line.strip(" \t,;\x1a") for line in text.splitlines()), start=1)
    return [(number, line) for number, line in numbered if line]


def _vertex(line: _Line, path: Path) -> list[float]:
    text = line[1]
    # Commas are decimal marks if something else stands between the numbers.
    has_decimal_commas = ";" in text or ("." not in text and re.search(r"\d\s+[-+\d]", text))
    words = re.split(r"[,;\s]+", text.replace(",", ".") if has_decimal_commas else text)
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3) or not all(map(math.isfinite, numbers)):
        raise _refusal(path, line, "the x and y of a vertex, such as 10.5,20")
    return numbers


def _refusal(path: Path, line: _Line, wanted: str) -> InputError:
    return InputError(
        f"Line {line[0]} of {path.name!r} is {line[1][:40]!r}, where a BLN file has {wanted}. "
        "Correct that line, or the count above it."
    )


def _shape(vertices: list[list[float]], as_area: bool) -> shapely.Geometry:
    flat = [each[:2] for each in vertices]
    if as_area and len(flat) > 3 and flat[0] == flat[-1]:
        return shapely.Polygon(flat)
    whole = vertices if all(len(each) == 3 for each in vertices) else flat
    return shapely.Point(whole[0]) if len(whole) == 1 else shapely.LineString(whole)


def _kept_area(
    shapes: list[shapely.Geometry], flags: list[int | None], path: Path, notes: Notes
) -> shapely.Geometry:
    # One outline may trace several rings, islands and holes, and return along its own path.
    areas = [
        (valid(shapely.make_valid(shape)), flag)
        for shape, flag in zip(shapes, flags, strict=True)
        if isinstance(shape, shapely.Polygon)
    ]
    if skipped := len(shapes) - len(areas):
        notes.warn(
            f"Left out {counted(skipped, 'open shape')} of {path.name!r}. Close any that count."
        )
    kept = [area for area, flag in areas if flag != _INSIDE]
    blanked = shapely.union_all([area for area, flag in areas if flag == _INSIDE])
    if kept:
        return shapely.union_all(kept).difference(blanked)
    # In a file that was not made for blanking the flag is arbitrary, and holes need an outline.
    notes.warn(
        f"Every polygon of {path.name!r} has the flag {_INSIDE}, by which Surfer blanks its "
        "inside, but the inside was mapped. To make them holes, add an outline with the flag "
        f"{_OUTSIDE}."
    )
    return blanked
