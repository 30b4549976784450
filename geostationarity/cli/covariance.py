"""The commands that ask whether and where the covariance changes."""

import json
from typing import TYPE_CHECKING, Any

import click

from geostationarity.cli import flags
from geostationarity.cli.console import Console
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.core import choices
from geostationarity.core.errors import InputError, counted

if TYPE_CHECKING:
    from pandas import DataFrame

    from geostationarity.tools.segmentation import Segmentation


@click.command()
@flags.source
@click.option(
    "-c", "--column", "columns", multiple=True, metavar="NAME", help="A column. May be repeated."
)
@flags.choice("--method", choices.TEST_METHODS, "'score' is the most powerful.")
@flags.output("FILE.gpkg", "Also write the results to this GeoPackage.", required=False)
@flags.simulations
@flags.model
@flags.reading
@flags.running
@as_job
def test(job: Job, columns: tuple[str, ...], output: str | None, **settings: Any) -> None:
    """Test whether one model is enough for the whole map."""
    from geostationarity.tools.stationarity import stationarity_test

    if len(columns) > 1:
        _test_many(job, columns, output, settings)
        return
    job.check_geopackage(output, ["points", "tests"])
    with job.running() as runner:
        column = columns[0] if columns else None
        result = stationarity_test(
            job.points(), column, **settings, **job.model, **keywords(runner)
        )
    if output:
        result.to_file(output, overwrite=job.overwrite)
    job.console.record(result.summary())
    job.console.say(result.verdict)
    if result.pvalue <= choices.LEVEL:
        job.console.say("To see where it changes, run 'segment' or 'analyze'.")
    job.console.close(result.notes, [output])


def _test_many(
    job: Job, columns: tuple[str, ...], output: str | None, settings: dict[str, Any]
) -> None:
    from geostationarity.io.write.geopackage import Layer, write_geopackage
    from geostationarity.tools.screening import stationarity_table

    job.check_geopackage(output, ["tests"])
    with job.running() as runner:
        table = stationarity_table(
            job.points(), columns, **settings, **job.model, **keywords(runner)
        )
    table = table.reset_index()
    if output:
        layer = Layer("tests", table.assign(notes=table["notes"].map(" ".join)))
        write_geopackage(output, [layer], overwrite=job.overwrite)
    rows = json.loads(table.to_json(orient="records", double_precision=15))
    for row in rows:
        job.console.record(row)
    shown = ("column", "n_points", "transform", "pvalue", "adjusted_pvalue")
    job.console.table(
        ["column", "points", "transform", "p", "adjusted p", "one model?"],
        ([*(row[name] for name in shown), _short_verdict(row)] for row in rows),
    )
    job.console.say("Adjusted p-values allow for testing many columns (false discovery rate).")
    job.console.close(_notes_by_column(rows), [output])


def _notes_by_column(rows: list[dict[str, Any]]) -> list[str]:
    """Each note once, with the columns that it is about unless that is all of them."""
    columns: dict[str, list[str]] = {}
    for row in rows:
        for note in row["notes"]:
            columns.setdefault(note, []).append(row["column"])
    return [
        note if len(names) == len(rows) else f"{', '.join(names)}: {note}"
        for note, names in columns.items()
    ]


def _short_verdict(row: dict[str, Any]) -> str:
    if row["error"]:
        return "not tested"
    return "not enough" if row["adjusted_pvalue"] <= choices.LEVEL else "no evidence against"


@click.command()
@flags.source
@flags.column
@flags.output("FILE.gpkg", "The GeoPackage of regions and points to write.")
@flags.choice("--method", choices.SEGMENT_METHODS, "'voronoi' is the published method.")
@click.option("--n-regions", type=int, help="Make this many regions.  [default: choose]")
@flags.max_regions
@flags.raster("Also write the region numbers to this GeoTIFF.")
@flags.resolution
@flags.model
@flags.reading
@flags.running
@as_job
def segment(
    job: Job, output: str, raster: str | None, resolution: float | None, **settings: Any
) -> None:
    """Split the map into regions that each have their own model."""
    from geostationarity.io.write.atomic import staged_together
    from geostationarity.tools import segmentation

    job.check_geopackage(output, ["regions", "points"])
    job.check_geotiff(raster)
    if resolution is not None and not raster:
        raise InputError("--resolution is the cell size of --raster. Give both, or neither.")
    with job.running() as runner, staged_together():
        result = segmentation.segment(job.points(), **settings, **job.model, **keywords(runner))
        result.to_file(output, overwrite=job.overwrite)
        if raster:
            result.to_file(raster, resolution=resolution, overwrite=job.overwrite)
    job.console.record(result.summary())
    show_regions(job.console, result)
    job.console.close(result.notes, [output, raster])


def show_regions(console: Console, result: "Segmentation") -> None:
    console.say(result.verdict)
    show_models(console, result.regions, result.transform)
    if len(result.criteria) > 1:
        behind = result.criteria - result.criteria.min()
        second = behind.drop(result.n_regions).idxmin()
        if behind[result.n_regions] == 0:
            console.say(
                f"The runner-up is {counted(int(second), 'region')}, behind by "
                f"{behind[second]:.1f} ({choices.CLOSE_CALL:g} or less is a close call)."
            )


def show_models(console: Console, table: "DataFrame", transform: str) -> None:
    shown = ["region", "position", "n_points", "mean", "roughness", "sill", "range", "nugget"]
    console.table(shown, table[shown].itertuples(index=False))
    scale = "" if transform == "none" else f"; sill and nugget are on the {transform} scale"
    console.say(f"Range is in metres, or map units without a CRS{scale}.")
