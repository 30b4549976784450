"""Write a kriged map in the format that the file's name asks for."""

from dataclasses import replace

from geostationarity.core import palette
from geostationarity.core.threshold import is_lower
from geostationarity.io.paths import PathLike
from geostationarity.io.styles.raster_styles import ContinuousRaster
from geostationarity.io.write.destination import GEOTIFF_SUFFIXES, GRID_SUFFIXES, check_output
from geostationarity.io.write.geotiff import write_geotiff
from geostationarity.io.write.grid_files import (
    ONE_BAND_SUFFIXES,
    Dataset,
    Variable,
    check_grid_fits,
    write_netcdf,
    write_one_band,
)
from geostationarity.tools.grids.cells import Cells


def write_grid(cells: Cells, path: PathLike, overwrite: bool) -> None:
    output = check_output(path, overwrite=overwrite, suffixes=GRID_SUFFIXES)
    predictor, suffix = cells.predictor, output.suffix.lower()
    if suffix in GEOTIFF_SUFFIXES:
        write_geotiff(
            output,
            predictor.grid,
            predictor.bands,
            cells.blocks(),
            style=_style(cells),
            dtype=predictor.dtype,
            tags=tags_of(cells),
            overwrite=overwrite,
        )
    elif suffix in ONE_BAND_SUFFIXES:
        check_grid_fits(output, predictor.grid, 1)
        style = replace(_style(cells), band=1)
        write_one_band(output, predictor.grid, cells.read(cells.main_band), style)
        cells.notes.warn(
            f"{output.name!r} holds one band, so it has only the {cells.main_band}. For the error "
            "bars, write a .tif or a .nc."
        )
    else:
        check_grid_fits(output, predictor.grid, len(predictor.bands))
        write_netcdf(output, dataset_of(cells))


def dataset_of(cells: Cells, **along: Variable) -> Dataset:
    bands = {band: cells.read(band) for band in cells.predictor.bands}
    return Dataset.of(cells.predictor.grid, bands, tags_of(cells), **along)


def _style(cells: Cells) -> ContinuousRaster:
    band = cells.predictor.bands.index(cells.main_band) + 1
    if cells.predictor.is_chance:
        return ContinuousRaster(palette.CHANCE_RAMP, band, is_chance=True)
    span, ramp = cells.colours or (None, palette.VALUE_RAMP)
    return ContinuousRaster(ramp, band, span=span, limit=cells.limit, floor=cells.detection_limit)


def tags_of(cells: Cells) -> dict[str, object]:
    tags: dict[str, object] = {"COLUMN": cells.sample.column}
    if cells.predictor.threshold is not None:
        tags["THRESHOLD"] = float(cells.predictor.threshold)
    if is_lower(cells.predictor.threshold):
        tags["BELOW"] = "true"
    if cells.sample.units:
        tags["UNITS"] = cells.sample.units
    if cells.predictor.is_chance:
        tags["CHANCE_OF_1"] = "expected"
    return tags
