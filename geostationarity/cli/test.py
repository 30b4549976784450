"""The command ``test``."""

import json
from typing import Any

import click

import geostationarity as gst
from geostationarity.cli import flags, usage
from geostationarity.cli.job import Job, as_job, keywords
from geostationarity.core import choices
from geostationarity.core.errors import InputError
from geostationarity.core.remedies import setting, tool


@usage.command("gauges.csv -c rain", "soil.gpkg -c zinc -c lead")
@flags.source
@click.option(
    "-c", "--column", "columns", multiple=True, metavar="NAME", help="A column. May be repeated."
)
@flags.choice("--method", choices.TEST_METHODS, "'score' is the most powerful.")
@flags.output("FILE.gpkg", "Also write the results to this GeoPackage.", required=False)
@flags.simulations
@flags.axis
@flags.barriers
@flags.model
@flags.reading
@flags.running
@as_job
def test(job: Job, columns: tuple[str, ...], output: str | None, **settings: Any) -> None:
    """Test whether one model is enough for the whole map."""
    if len(columns) > 1:
        _test_many(job, columns, output, settings)
        return
    job.check(output, "geopackage", "points", "tests")
    with job.running() as runner:
        column = columns[0] if columns else None
        result = gst.stationarity_test(job.points(), column, **settings, **keywords(runner))
    if output:
        result.to_file(output, overwrite=job.overwrite)
    job.console.record(result.summary())
    job.console.say(result.verdict)
    if result.pvalue <= choices.LEVEL:
        job.console.say(f"To see where it changes, run {tool('segment')} or {tool('analyze')}.")
    job.console.close(result.notes, [output])


def _test_many(
    job: Job, columns: tuple[str, ...], output: str | None, settings: dict[str, Any]
) -> None:
    for name in flags.AXIS:
        if settings.pop(name) is not None:
            raise InputError(f"{setting(name)} takes one column at a time. Run the test for each.")
    job.check(output, "geopackage", "tests")
    with job.running() as runner:
        table = gst.stationarity_table(job.points(), columns, **settings, **keywords(runner))
    if output:
        gst.write_tests(table, output, overwrite=job.overwrite)
    rows = json.loads(table.reset_index().to_json(orient="records", double_precision=15))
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
