"""Rerun the benchmarks and print their tables as Markdown: ``python -m benchmarks --help``."""

import importlib
from pathlib import Path
from typing import Any

import click

from benchmarks.harness import Settings
from geostationarity.core.parallel import available_cores

NAMES = (
    "stationarity",
    "recorded",
    "published",
    "segmentation",
    "gradual",
    "kriging",
    "league",
    "validation",
    "areas",
    "doubt",
    "series",
    "real_series",
    "barriers",
    "contours",
    "modis",
    "zones",
    "breaks",
    "speed",
)


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(NAMES))
@click.option("--quick", is_flag=True, help="Few replicates and small sizes: a check, not figures.")
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Folder of the public data sets that docs/benchmarks.md lists.",
)
@click.option("--jobs", default=available_cores(), help="Processes for the replicates.")
@click.option("--share", default=1.0, help="Run this share of the replicates.")
@click.option("--seed", default=0, help="Another seed gives independent replicates.")
@click.option(
    "--baseline",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    help="A checkout of an earlier version, for 'speed' to compare with.",
)
def main(names: tuple[str, ...], **options: Any) -> None:
    """Run the named benchmarks, or all of them."""
    settings = Settings(**options)
    for name in names or NAMES:
        for table in importlib.import_module(f"benchmarks.{name}").run(settings):
            print(table, flush=True)


if __name__ == "__main__":
    main()
