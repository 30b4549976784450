"""The commands ``krige`` and ``analyze`` with more than one column."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geostationarity as gst
from geostationarity.cli.job import Job, keywords
from geostationarity.cli.outcomes import save_analysis, show_analysis
from geostationarity.core.errors import InputError


def krige_each(job: Job, columns: Sequence[str], output: str, settings: dict[str, Any]) -> None:
    paths = _paths(Path(output).with_suffix(""), columns, Path(output).suffix)
    for path in paths:
        job.check(path, "grid")
    with job.running() as runner, gst.writing_together():
        maps = gst.krige_columns(job.points(), columns, **settings, **keywords(runner))
        for grid, path in zip(maps.values(), paths, strict=True):
            grid.to_file(path, overwrite=job.overwrite)
    records, notes = {}, list[str]()
    for column, grid in maps.items():
        assert isinstance(grid.model, gst.KrigingModel)
        records[column] = grid.model.summary() | {"notes": [*grid.model.notes, *grid.notes]}
        notes += records[column]["notes"]
        job.console.say(f"{column}: {grid.model.verdict}")
    job.console.record({"columns": records})
    job.console.close(notes, paths)


def predict_each(
    job: Job, columns: Sequence[str], targets: Any, output: str, settings: dict[str, Any]
) -> None:
    paths = _paths(Path(output).with_suffix(""), columns, Path(output).suffix)
    for path in paths:
        job.check(path, "table", "predictions")
    with job.running() as runner, gst.writing_together():
        found = gst.predict_columns(job.points(), columns, targets, **settings, **keywords(runner))
        for table, path in zip(found.values(), paths, strict=True):
            gst.write_predictions(table, path, overwrite=job.overwrite)
    records = {column: {"notes": list(table.attrs["notes"])} for column, table in found.items()}
    job.console.record({"columns": records})
    job.console.close([note for each in records.values() for note in each["notes"]], paths)


def analyze_each(job: Job, columns: Sequence[str], output: str, settings: dict[str, Any]) -> None:
    folders = _paths(Path(output), columns, "")
    for folder in folders:
        job.check(folder, "analysis", *(["areas"] if settings["areas"] else []))
    with job.running() as runner, gst.writing_together():
        part, saved = keywords(runner.part(0.0, 0.9)), {}
        found = gst.analyze_columns(job.points(), columns, **settings, **part)
        for column, folder in zip(columns, folders, strict=True):
            saved[column] = save_analysis(job, found[column], folder, runner.part(0.9, 1.0))
    job.console.record({"columns": {column: each.summary() for column, each in saved.items()}})
    for each, folder in zip(saved.values(), folders, strict=True):
        if not job.console.as_json:
            show_analysis(job.console, each, folder)


def _paths(stem: Path, columns: Sequence[str], suffix: str) -> list[str]:
    names = [re.sub(r"[^\w-]+", "_", column) for column in columns]
    if len({name.casefold() for name in names}) < len(names):
        raise InputError(f"The columns {list(columns)} would share a file. Give each name once.")
    return [f"{stem.parent / stem.name}_{name}{suffix}" for name in names]
