"""What the program prints: words for people, JSON for scripts, events for the QGIS plugin."""

import json
import logging
import shutil
import sys
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import click

from geostationarity.core.errors import counted
from geostationarity.core.notes import Code, having
from geostationarity.core.parallel import Progress
from geostationarity.core.remedies import setting

_MAX_WIDTH = 100
_NOT_ROUTINE = (Code.MAP_ERRORS, Code.NEEDED, Code.NO_SKILL, Code.RIVAL_REGIONS)


@dataclass
class Console:
    as_json: bool = False
    quiet: bool = False
    events: bool = False
    verbose: bool = False
    _warned: set[str] = field(default_factory=set)

    def error(self, message: str) -> None:
        self._alert("error", message)

    def warning(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._alert("warning", message)

    def record(self, summary: dict[str, Any]) -> None:
        if self.as_json:
            click.echo(json.dumps(summary, allow_nan=False))

    def say(self, text: str = "", *, indent: str = "") -> None:
        if self.as_json or self.quiet:
            return
        if sys.stdout.isatty():
            width = min(shutil.get_terminal_size().columns, _MAX_WIDTH)
            text = textwrap.fill(text, width, subsequent_indent=indent, break_long_words=False)
        click.echo(_printable(text))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        if self.as_json or self.quiet:
            return
        lines = [list(header), *([_cell(value) for value in row] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        click.echo()
        for line in lines:
            cells = (cell.ljust(width) for cell, width in zip(line, widths, strict=True))
            click.echo(_printable("  " + "  ".join(cells).rstrip()))
        click.echo()

    def close(self, notes: Iterable[str], written: Iterable[object] = ()) -> None:
        """End with the notes that bear on the answer, and the files written."""
        notes = [note for note in dict.fromkeys(notes) if note not in self._warned]
        shown = notes if self.verbose else having(notes, *_NOT_ROUTINE)
        for note in shown:
            self.say(f"Note: {note}", indent="      ")
        if hidden := len(notes) - len(shown):
            self.say(f"For {counted(hidden, 'routine note')}, give {setting('verbose')}.")
        for path in written:
            if path is not None:
                self.say(f"Wrote {path}")

    @contextmanager
    def progress(self) -> Iterator[Progress | None]:
        if self.events:
            yield lambda fraction, stage: _event("progress", fraction=fraction, stage=stage)
        elif self.quiet or not sys.stderr.isatty():
            yield None
        else:
            from rich import console, progress

            columns = (progress.BarColumn(), progress.TaskProgressColumn(), "{task.description}")
            stderr = console.Console(stderr=True)
            bar = progress.Progress(*columns, console=stderr, transient=True, redirect_stdout=False)
            with bar, _showing_the_log():
                task = bar.add_task("Reading", total=1.0)
                yield lambda done, stage: bar.update(task, completed=done, description=stage)

    def _alert(self, kind: str, message: str) -> None:
        message = " ".join(message.splitlines())
        if self.events:
            _event(kind, message=message)
        else:
            print(f"{kind.capitalize()}: {message}", file=sys.stderr)


@contextmanager
def _showing_the_log() -> Iterator[None]:
    """Print what the library logs, which is why a first run waits."""
    logger, handler = logging.getLogger("geostationarity"), logging.StreamHandler(sys.stderr)
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def _event(kind: str, **details: object) -> None:
    print(json.dumps({"event": kind, **details}), file=sys.stderr, flush=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"
    return "" if value is None else str(value)


def _printable(text: str) -> str:
    """A redirected Windows console cannot encode every column name."""
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
