"""Write a GeoTIFF block by block, with its statistics and its QGIS style."""

import errno
import math
import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import DatasetWriter
from rasterio.windows import Window

from geostationarity.core.captured_warnings import captured_warnings
from geostationarity.core.errors import InputError
from geostationarity.core.version import FORMAT_VERSION, __version__
from geostationarity.geo.grid import Grid
from geostationarity.io.paths import PathLike
from geostationarity.io.styles.raster_styles import (
    STYLED_BANDS,
    RasterStyle,
    RegionsRaster,
    band_styles,
)
from geostationarity.io.write.atomic import staged
from geostationarity.io.write.band_summary import BandSummary
from geostationarity.io.write.default_style import write_default_style
from geostationarity.io.write.destination import (
    GEOTIFF_SUFFIXES,
    check_output,
    is_our_style,
    raster_sidecars,
    style_path,
)
from geostationarity.io.write.failures import writing

_TILE = 256  # the size of `Grid.windows`, so that each tile is compressed once
_CACHE_BYTES = 32 * 2**20  # GDAL would otherwise keep up to 5% of the machine's memory


def write_geotiff(
    path: PathLike,
    grid: Grid,
    band_names: Sequence[str],
    blocks: Iterable[tuple[Window, np.ndarray]],
    *,
    style: RasterStyle,
    dtype: str = "float32",
    tags: Mapping[str, object] | None = None,
    overwrite: bool = False,
) -> None:
    """Write ``blocks`` of shape (bands, rows, columns) atomically, and their styles beside them.

    Nodata is NaN, or 0 for an integer ``dtype``. Blocks must not overlap; cells that none
    covers are nodata.
    """
    output = check_output(path, overwrite=overwrite, suffixes=GEOTIFF_SUFFIXES)
    styles: dict[str | None, RasterStyle] = {None: style}
    styles.update(band_styles(band_names).items())
    unused = [style_path(output, band) for band in STYLED_BANDS if band not in styles]
    stale = [*raster_sidecars(output), *filter(is_our_style, unused)]
    n_cells, styled = grid.width * grid.height, {each.band for each in styles.values()}
    summaries = [BandSummary(n_cells, band + 1 in styled) for band in range(len(band_names))]
    profile = _profile(grid, len(band_names), dtype)
    with staged(output, stale=stale) as draft, rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
        # Cells of 1 × 1 from the origin are a grid like any other, and a GeoTIFF keeps it.
        with writing(output, RasterioError), captured_warnings(NotGeoreferencedWarning):
            _check_room(draft, profile)
            raster = rasterio.open(draft, "w", **profile)
        with raster:
            _describe(raster, band_names, style)
            raster.update_tags(
                **{f"GEOSTATIONARITY_{key}": tag for key, tag in (tags or {}).items()}
            )
            # Making a block may fail for reasons of its own, which are no writing errors.
            for window, block in blocks:
                with writing(output, RasterioError):
                    _check_room(draft, profile)
                    _write_block(raster, window, block, summaries)
            for band, summary in enumerate(summaries, start=1):
                raster.update_tags(band, **summary.tags())
        with writing(output, RasterioError):
            _check_complete(draft, summaries)
            for name, each in styles.items():
                qml = each.qml(summaries[each.band - 1].sample())
                if name is None:
                    write_default_style(output, draft, qml)
                else:
                    style_path(draft, name).write_text(qml, encoding="utf-8")


def _profile(grid: Grid, n_bands: int, dtype: str) -> dict[str, Any]:
    is_float = np.dtype(dtype).kind == "f"
    return {
        "driver": "GTiff",
        "width": grid.width,
        "height": grid.height,
        "transform": grid.transform,
        "crs": None if grid.crs is None else grid.crs.to_wkt(),
        "count": n_bands,
        "dtype": dtype,
        "nodata": math.nan if is_float else 0,
        "tiled": True,
        "blockxsize": _TILE,
        "blockysize": _TILE,
        "interleave": "band",
        "compress": "deflate",
        "predictor": 3 if is_float else 1,
        "bigtiff": "if_safer",
    }


def _describe(raster: DatasetWriter, band_names: Sequence[str], style: RasterStyle) -> None:
    raster.descriptions = tuple(band_names)
    raster.update_tags(
        GEOSTATIONARITY_VERSION=__version__, GEOSTATIONARITY_FORMAT_VERSION=FORMAT_VERSION
    )
    if isinstance(style, RegionsRaster):
        raster.write_colormap(style.band, style.colour_table())


def _check_room(draft: Path, profile: dict[str, Any]) -> None:
    """Stop while the cached tiles still fit: libtiff prints a line for each write that fails."""
    n_cells = profile["count"] * (profile["width"] + _TILE) * (profile["height"] + _TILE)
    cached = min(n_cells * np.dtype(profile["dtype"]).itemsize, 2 * _CACHE_BYTES)
    if shutil.disk_usage(draft.parent).free < cached:
        raise OSError(errno.ENOSPC, "no room for the next tiles")


def _write_block(
    raster: DatasetWriter, window: Window, block: np.ndarray, summaries: list[BandSummary]
) -> None:
    try:
        with np.errstate(over="raise"):
            cells = np.asarray(block, dtype=raster.dtypes[0])
    except FloatingPointError:
        raise InputError(
            f"A value of {np.nanmax(np.abs(block)):.3g} is too large for a GeoTIFF. "
            "Express the data in larger units."
        ) from None
    raster.write(cells, window=window)
    for band, summary in zip(cells, summaries, strict=True):
        summary.add(band[_has_data(band)])


def _has_data(cells: np.ndarray) -> np.ndarray:
    return np.isfinite(cells) if cells.dtype.kind == "f" else cells != 0


def _check_complete(draft: Path, summaries: list[BandSummary]) -> None:
    """Read it all back: GDAL writes the last tiles on closing, where a failure raises nothing."""
    with rasterio.open(draft) as raster:
        for band, summary in enumerate(summaries, start=1):
            tiles = (raster.read(band, window=window) for _, window in raster.block_windows(band))
            n_cells = sum(np.count_nonzero(_has_data(tile)) for tile in tiles)
            if n_cells != summary.count or not summary.tags().keys() <= raster.tags(band).keys():
                raise OSError(f"band {band} was not written whole")
