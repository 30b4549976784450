"""The command ``krige``."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import geostationarity as gst
from geostationarity.cli import flags, usage
from geostationarity.cli.fitted import FOR_TARGETS, fitted_model
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.cli.outcomes import about_contours, in_crs, show_models
from geostationarity.cli.several import krige_each, predict_each
from geostationarity.core.errors import InputError
from geostationarity.core.limits import MAX_REALIZATIONS
from geostationarity.core.parallel import Runner
from geostationarity.core.remedies import setting, tool
from geostationarity.core.suffixes import GSLIB, TEXT, WORKBOOK
from geostationarity.core.threshold import as_threshold

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

# A file's suffix may be followed by that of its compression, and by a sheet or a layer.
_SUFFIX = re.compile(r"(\.\w+?)(?:\.gz)?(?:[:|][^/\\]*)?$")


@usage.command(
    "gauges.csv -c rain --covariate dem.tif -o rain.tif",
    "soil.gpkg -c zinc --at wells.csv -o zinc.csv --save-model model.gpkg",
    "wells.csv -c head -o head.tif --contours head.dxf --interval 0.5",
    "gappy.tif -o filled.tif",
)
@flags.source
@flags.columns
@flags.output(
    "FILE.tif|.nc|.asc|.grd", "The map to write; with --at, a vector file or CSV.", required=False
)
@flags.regions
@flags.borders
@flags.resolution
@click.option("--like", metavar="RASTER", help="Copy this raster's grid.")
@click.option("--at", metavar="TARGETS", help="Predict at these points, not on a grid.")
@flags.raster("With --at, write the map too, from the same model.")
@flags.threshold
@flags.max_distance
@click.option("--contours", metavar="FILE.gpkg|.shp|.geojson|.dxf", help="Write contours too.")
@flags.contouring
@click.option("--likelihood", metavar="FILE", help="Write how sure the map is about the threshold.")
@click.option("--variogram", metavar="FILE.png|.csv", help="Write the model's variogram too.")
@click.option(
    "--realizations",
    type=click.IntRange(1, MAX_REALIZATIONS),
    metavar="N",
    help="Write N equally likely maps, one a band, in place of the predictions.",
)
@click.option(
    "--save-model", metavar="FILE.gpkg", help="Keep the model, to use in place of POINTS."
)
@flags.covariance
@flags.barriers
@flags.model
@flags.reading
@flags.running
@as_job
def krige(
    job: Job,
    output: str | None,
    resolution: float | None,
    like: str | None,
    at: str | None,
    raster: str | None,
    threshold: float | None,
    below: bool,
    max_distance: float | None,
    contours: str | None,
    likelihood: str | None,
    variogram: str | None,
    realizations: int | None,
    save_model: str | None,
    **settings: Any,
) -> None:
    """Make a map of predictions with honest error bars.

    If POINTS is a raster, its gaps are filled on its own grid and its valid cells are kept.
    POINTS may also be a saved model.
    The interval from 'lower' to 'upper' holds a new measurement 95 times in 100.
    """
    threshold = as_threshold(threshold, below)
    tracing = {name: settings.pop(name) for name in ("levels", "interval", "filled", "min_area")}
    _check_tracing(contours, likelihood, threshold, realizations, tracing)
    only_saves = (
        save_model and (at, raster, resolution, like, threshold, realizations) == (None,) * 6
    )
    if output is None and not (only_saves or ((contours or likelihood) and at is None)):
        raise click.UsageError("Missing option '-o' / '--output'.", click.get_current_context())
    if output and save_model and Path(output).resolve() == Path(save_model).resolve():
        raise InputError(f"'{output}' cannot hold both the model and the predictions. Name two.")
    if raster is not None and at is None:
        raise InputError(
            f"{setting('raster')} adds a map to the points of {setting('targets')}. For a map "
            f"alone, give {setting('output')}."
        )
    table, raster = (None, output) if at is None else (output, raster)
    is_mapped = bool(raster or contours or likelihood)
    cells: dict[str, Any] = {"resolution": resolution, "like": like, "max_distance": max_distance}
    _check_grid_flags(is_mapped, at, threshold, **cells, realizations=realizations)
    if isinstance(settings["column"], tuple):
        others = [at and raster, contours, likelihood, variogram, realizations, save_model]
        if output is None or any(others):
            raise InputError(
                f"Several columns give maps, or with {setting('targets')} tables, and no more. "
                "For anything else, give one column."
            )
        columns, settings["threshold"] = settings.pop("column"), threshold
        if at is None:
            krige_each(job, columns, output, settings | cells)
        else:
            predict_each(job, columns, _targets(job, at), output, settings)
        return
    job.check(table, "table", "predictions")
    job.check(raster, "geotiff" if realizations else "grid")
    job.check(contours, "vector", "contours", "classes")
    job.check(likelihood, "vector", "likelihood")
    job.check(variogram, "variogram")
    job.check(save_model, "geopackage", "regions", "area", "points", "sites", "kriging_model")
    targets = None if at is None else _targets(job, at)
    notes: list[str] = []
    maps = traced = None
    with job.running() as runner, gst.writing_together():
        mapping = runner if targets is None else runner.part(0.0, 0.8 if raster else 0.5)
        if not is_mapped:
            model = fitted_model(job, mapping, settings)
        else:
            model, maps = _maps(job, mapping, cells, threshold, realizations, settings)
            if contours or likelihood:
                maps.read()  # so that the cells are kriged once
            if raster is not None:
                maps.to_file(raster, overwrite=job.overwrite)
            if isinstance(maps, gst.KrigedGrid):
                traced = _write_traced(job, maps, contours, likelihood, tracing)
            notes += maps.notes
        if table is not None:
            predicting = runner.part(0.8 if raster else 0.5, 1.0)
            found = model.predict(targets, threshold=threshold, **keywords(predicting))
            gst.write_predictions(found, table, overwrite=job.overwrite)
            notes += found.attrs["notes"]
        if variogram is not None:
            model.variogram().to_file(variogram, overwrite=job.overwrite)
        if save_model is not None:
            model.save(save_model, overwrite=job.overwrite)
    notes = [*model.notes, *notes]
    job.console.record({**model.summary(), "notes": notes})
    job.console.say(model.verdict)
    if model.n_regions > 1:
        show_models(job.console, model.parameters, model.transform)
    if maps is not None and raster is not None:
        system = "" if maps.crs is None else f" It is{in_crs(maps.crs)}."
        job.console.say(_about(maps, raster) + system)
    if traced is not None:
        job.console.say(about_contours(traced))
    if model.n_regions > 1:
        job.console.say(f"To check that regions beat one model, run {tool('validate')}.")
    job.console.close(notes, [table, raster, contours, likelihood, variogram, save_model])


def _check_tracing(
    contours: str | None,
    likelihood: str | None,
    threshold: float | None,
    realizations: int | None,
    tracing: dict[str, Any],
) -> None:
    from geostationarity.core.levels import check_levels  # here, so that --help needs no numpy

    check_levels(tracing["levels"], tracing["interval"])
    for name, value in tracing.items():
        if value not in (None, False) and not (contours or (likelihood and name == "min_area")):
            raise InputError(f"{setting(name)} is for contours. Give {setting('contours')} too.")
    if tracing["min_area"] and not (tracing["filled"] or likelihood):
        raise InputError(f"A least area is for polygons. Give {setting('filled')} too.")
    if likelihood and threshold is None:
        raise InputError(f"{setting('likelihood')} needs a limit. Give {setting('threshold')} too.")
    if realizations and (contours or likelihood):
        raise InputError(f"Realizations have no contours. Leave out {setting('realizations')}.")


def _write_traced(
    job: Job,
    grid: "gst.KrigedGrid",
    contours: str | None,
    likelihood: str | None,
    tracing: dict[str, Any],
) -> "GeoDataFrame | None":
    traced = None
    if contours:
        asked: dict[str, Any] = tracing | ({} if tracing["filled"] else {"min_area": None})
        traced = grid.contours(**asked)
        gst.write_contours(traced, contours, overwrite=job.overwrite)
    if likelihood:
        classes = grid.likelihood_classes(min_area=tracing["min_area"])
        gst.write_contours(classes, likelihood, overwrite=job.overwrite)
    return traced


def _about(maps: "gst.KrigedGrid | gst.Realizations", path: str) -> str:
    """The cells show a resolution that was meant in another unit."""
    height, width = maps.shape
    side = math.hypot(maps.transform.a, maps.transform.d)
    unit = "map unit" if maps.crs is None else maps.crs.axis_info[0].unit_name
    size = f"{side:g} m" if unit == "metre" else f"{side:.4g} (unit: {unit})"
    cells = f"The raster has {width:,} × {height:,} cells of {size}"
    if isinstance(maps, gst.Realizations):
        return f"{cells}, and a band for each map."
    if Path(path).suffix.lower() in (".asc", ".grd"):
        return f"{cells}."
    return f"{cells}, and the bands {', '.join(maps.bands)}."


def _check_grid_flags(
    is_mapped: bool, at: str | None, threshold: float | None, **of_grid: object
) -> None:
    given = [setting(name) for name, value in of_grid.items() if value is not None]
    if given and not is_mapped:
        raise InputError(
            f"{setting('targets')} predicts at points, not on a grid. Leave out "
            f"{' and '.join(given)}, or add a map with {setting('raster')}."
        )
    if of_grid["realizations"] and threshold is not None and at is None:
        raise InputError(
            f"Realizations have no band for {setting('threshold')}. Leave it out; for the area "
            f"above it, run {tool('summarize')}."
        )


def _maps(
    job: Job,
    runner: Runner,
    cells: dict[str, Any],
    threshold: float | None,
    realizations: int | None,
    settings: dict[str, Any],
) -> tuple["gst.KrigingModel", "gst.KrigedGrid | gst.Realizations"]:
    resolution, like = cells["resolution"], cells["like"]
    if gst.is_model(job.source):
        model, fill_gaps = fitted_model(job, runner, settings), False
        grid = model.grid(**cells, threshold=threshold, **keywords(runner))
    else:
        points = job.points()
        if like is None and resolution is None and gst.is_raster(job.source):
            like = job.source
        fill_gaps = like is not None and Path(like).resolve() == Path(job.source).resolve()
        cells = cells | {"like": like, "fill_gaps": fill_gaps}
        grid = gst.krige(points, threshold=threshold, **cells, **settings, **keywords(runner))
        assert isinstance(grid.model, gst.KrigingModel)
        model, runner = grid.model, runner.part(0.5, 1.0)
    if realizations is None:
        return model, grid
    drawing = keywords(runner)
    drawing.update(rng=settings["rng"], keep_measured=fill_gaps, max_distance=cells["max_distance"])
    # The map's cells, and not the file's: a raster may have been read in another CRS than its own.
    copied = None if like is None else grid
    return model, model.realizations(realizations, resolution, like=copied, **drawing)


def _targets(job: Job, at: str) -> Any:
    """Targets in a table like the points' own are read as the points were."""
    suffix = _suffix(at)
    is_alike = suffix == _suffix(job.source) or gst.is_model(job.source)
    has_same_form = is_alike and suffix in TEXT + GSLIB + WORKBOOK
    form = FOR_TARGETS if has_same_form else ("nodata",)
    return gst.read_points(at, **{name: job.reading[name] for name in form})


def _suffix(source: str) -> str:
    found = _SUFFIX.search(source.lower())
    return found[1] if found else ""
