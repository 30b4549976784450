"""The command line: it parses, calls the library and prints.

It uses only public names, which are imported on first use so that ``--help`` is quick.
"""

import atexit
import gc
import json
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from geostationarity.cli import (
    analyze,
    breaks,
    contours,
    demo,
    krige,
    segment,
    series,
    suggest,
    summarize,
    test,
    validate,
    variogram,
    zones,
)
from geostationarity.cli.console import Console
from geostationarity.core.errors import InputError
from geostationarity.core.remedies import FrontEnd, setting, speaking_to
from geostationarity.core.version import __version__

_BAD_INPUT = 2
_INTERRUPTED = 130
_YOUNG_OBJECTS = 100_000


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    "geostationarity",
    cls=_InOrder,
    commands=[
        demo.demo,
        analyze.analyze,
        test.test,
        segment.segment,
        variogram.variogram,
        krige.krige,
        contours.contours,
        series.series,
        summarize.summarize,
        suggest.suggest,
        validate.validate,
        zones.zones,
        breaks.breaks,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    invoke_without_command=True,
)
@click.version_option(__version__, prog_name="geostationarity")
@click.pass_context
def program(context: click.Context) -> None:
    """Is one spatial model enough for your map? If not, where does it change?

    Start with "demo", then run "analyze" on your own points: a CSV or Excel table with
    coordinates, a GeoPackage, a shapefile or a raster. Each command's help has examples.
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run the program. Bad input ends in one line on stderr and exit status 2."""
    if arguments is None:
        _collect_less_often()
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    with speaking_to(FrontEnd(is_python=False, labels=_labels())):
        _run(arguments)


def _collect_less_often() -> None:
    """Searching the imported libraries for garbage would take a fifth of a small job's time."""
    gc.set_threshold(_YOUNG_OBJECTS)
    atexit.register(gc.freeze)


def _labels() -> dict[str, str]:
    """The words of the dialog that started the program, if one did."""
    try:
        labels = json.loads(os.environ.get("GEOSTATIONARITY_LABELS", "{}"))
    except ValueError:
        return {}
    pairs = labels.items() if isinstance(labels, dict) else ()
    return {keyword: label for keyword, label in pairs if isinstance(label, str)}


def _run(arguments: list[str]) -> NoReturn:
    console = Console(events="--events" in arguments)
    try:
        program.main(arguments, "geostationarity", standalone_mode=False, obj=arguments)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "geostationarity"
        console.error(f"{error.format_message()} See '{command} --help'.")
        sys.exit(_BAD_INPUT)
    except InputError as error:
        console.error(str(error))
        sys.exit(_BAD_INPUT)
    except MemoryError:
        console.error(
            f"There is not enough memory. Use fewer points or {setting('jobs')}, or a coarser grid."
        )
        sys.exit(_BAD_INPUT)
    except (click.Abort, KeyboardInterrupt):
        console.error("Interrupted. Earlier outputs are unchanged.")
        sys.exit(_INTERRUPTED)
    sys.exit(0)
