"""Write files so that a failed or cancelled run leaves the earlier ones whole."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from geostationarity.core.errors import InputError
from geostationarity.io.paths import PathLike
from geostationarity.io.write.destination import (
    check_closed,
    check_output,
    remove_if_empty,
    scratch_name,
)
from geostationarity.io.write.failures import writing
from geostationarity.io.write.renames import Renames
from geostationarity.io.write.signals import uninterrupted, unwinding_on_sigterm

# A program that may have to kill this one names a file here, and finds in it what to remove.
_SCRATCH_LIST_VARIABLE = "GEOSTATIONARITY_SCRATCH_LIST"


@dataclass
class _Batch:
    """Finished drafts that wait for their names, and what to tidy afterwards."""

    cleanup: ExitStack
    drafts: dict[Path, Path] = field(default_factory=dict)  # by the file that each will become
    stale: list[Path] = field(default_factory=list)


_open_batch: ContextVar[_Batch | None] = ContextVar("open_batch", default=None)


@contextmanager
def staged_together() -> Iterator[None]:
    """Make the files written in this block appear together at its end, or not at all.

    Call the writers with the final paths, from the thread that opened the block.
    """
    with _batch():
        yield


@contextmanager
def staged(path: Path, *, stale: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a draft path in a scratch folder; on success, move that folder's files to ``path``'s.

    Sidecars written beside the draft move with it, and the ``stale`` files are removed.
    """
    with _batch() as batch:
        with writing(path):
            scratch = _make_scratch_folder(path.resolve().parent, batch.cleanup)
        yield scratch / path.name
        # Resolving writes through a symbolic link instead of replacing it.
        drafts = {path.with_name(each.name).resolve(): each for each in sorted(scratch.iterdir())}
        twice = [  # head.asc and head.shp may share one head.prj
            each
            for each in drafts.keys() & batch.drafts.keys()
            if each.suffix != ".prj" or drafts[each].read_bytes() != batch.drafts[each].read_bytes()
        ]
        if twice:
            raise InputError(
                f"'{min(twice)}' would be written twice, and the first result lost. Give each "
                "result a file of its own."
            )
        batch.drafts |= drafts
        batch.stale.extend(each for each in stale if each.resolve() not in drafts)


def draft_of(path: Path) -> Path | None:
    """What the batch that is open will make this file from, if anything."""
    return None if (batch := _open_batch.get()) is None else batch.drafts.get(path.resolve())


def write_text(path: PathLike, text: str, *, overwrite: bool = False) -> None:
    """Write UTF-8 text atomically."""
    write_bytes(path, text.encode(errors="backslashreplace"), overwrite=overwrite)


def write_bytes(path: PathLike, content: bytes, *, overwrite: bool = False) -> None:
    output = check_output(path, overwrite=overwrite)
    with staged(output) as draft, writing(output):
        draft.write_bytes(content)


@contextmanager
def _batch() -> Iterator[_Batch]:
    """Join the batch that is open, or open one and publish it at the end."""
    if (batch := _open_batch.get()) is not None:
        yield batch
        return
    with unwinding_on_sigterm():
        batch = _Batch(ExitStack())
        token = _open_batch.set(batch)
        try:
            yield batch
            _publish(batch)
        finally:
            with uninterrupted():
                _open_batch.reset(token)
                batch.cleanup.close()


def _make_scratch_folder(folder: Path, cleanup: ExitStack) -> Path:
    scratch = scratch_name(folder)
    if listing := os.environ.get(_SCRATCH_LIST_VARIABLE):
        with Path(listing).open("ab") as file:
            file.write(os.fsencode(scratch) + b"\0")
    for parent in reversed(scratch.parents):
        if not parent.exists():
            cleanup.callback(remove_if_empty, parent)
    cleanup.callback(shutil.rmtree, scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    return scratch


def _publish(batch: _Batch) -> None:
    for output, draft in batch.drafts.items():
        with writing(output):
            _prepare(draft, output)
    with uninterrupted(), Renames() as renames:
        for output, draft in batch.drafts.items():
            with writing(output):
                renames.replace(draft, output)
        for path in batch.stale:
            with writing(path):
                renames.remove(path)


def _prepare(draft: Path, output: Path) -> None:
    """Do all that can fail before the first file is renamed."""
    with draft.open("r+b") as file:
        os.fsync(file.fileno())  # network drives report a full disk only now
    if output.exists():
        check_closed(output)  # it may have been opened during the run
        with suppress(OSError):  # some drives have no permissions to copy
            shutil.copymode(output, draft)
