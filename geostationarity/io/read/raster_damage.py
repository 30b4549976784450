"""Refuse the damaged rasters that GDAL reads without a word, with zeros for what it lacks."""

import re
from itertools import dropwhile
from pathlib import Path

import numpy as np
from rasterio.io import DatasetReader

from geostationarity.core.errors import InputError
from geostationarity.io.paths import first_bytes, unreadable

_HEADER_LINE = re.compile(
    rb"\s*(?:$|ncols|nrows|[xy]ll|cellsize|d[xy]|nodata|[a-z]+ *:)", re.IGNORECASE
)
_NOT_FINITE = re.compile(rb"[+-]?(?:nan|inf(?:inity)?|null)", re.IGNORECASE)
_PARTS_OF_NUMBERS = b"0123456789+-.,eE \t\r\n\x1a"


def check_cells_are_whole(dataset: DatasetReader, path: Path) -> None:
    if dataset.driver in ("AAIGrid", "GRASSASCIIGrid"):
        _check_text_grid(dataset, path)
    elif _is_uncompressed(dataset, path):
        size = path.stat().st_size
        needed = dataset.width * dataset.height * sum(np.dtype(t).itemsize for t in dataset.dtypes)
        if size < needed:
            reason = ValueError(f"it has {size:,} bytes, and its cells need {needed:,}")
            raise unreadable(path, "a raster", reason)


def _is_uncompressed(dataset: DatasetReader, path: Path) -> bool:
    if dataset.driver == "netCDF":
        return first_bytes(path, 3) == b"CDF"
    is_packed = first_bytes(path, 2) == b"\x1f\x8b" or "NBITS" in dataset.tags(1, "IMAGE_STRUCTURE")
    return dataset.driver in ("ENVI", "EHdr") and not is_packed


def _check_text_grid(dataset: DatasetReader, path: Path) -> None:
    """GDAL reads a word as 0, and shifts every row if the header has too few columns."""
    count = 0
    with path.open(encoding="latin-1") as file:
        lines = (line.encode("latin-1") for line in file)
        for line in dropwhile(_HEADER_LINE.match, lines):
            cells = line.rstrip(b"\x1a").split()
            count += len(cells)
            if line.translate(None, _PARTS_OF_NUMBERS):
                _refuse_words(cells, path)
    if count != dataset.width * dataset.height:
        raise InputError(
            f"{path.name!r} has {count:,} values, but its header says {dataset.width:,} × "
            f"{dataset.height:,} cells. Correct the header, or export it again."
        )


def _refuse_words(cells: list[bytes], path: Path) -> None:
    for cell in cells:
        if cell.translate(None, _PARTS_OF_NUMBERS) and not _NOT_FINITE.fullmatch(cell):
            raise InputError(
                f"{path.name!r} holds {cell[:40].decode('latin-1')!r}, which is not a number. "
                "Replace it with the grid's nodata value, such as -9999."
            )
