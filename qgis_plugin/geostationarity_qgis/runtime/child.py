"""Run a child process that can be followed and cancelled."""

from __future__ import annotations

import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 5  # for the child to remove its unfinished files

if sys.platform == "win32":
    _DETACHED = {"creationflags": subprocess.CREATE_NO_WINDOW}
else:
    _DETACHED = {"start_new_session": True}  # so that its own children can be ended with it


class Cancelled(Exception):
    """The user cancelled, and the child has ended."""


class Failure(Exception):
    """Something went wrong, and the message tells the user what to do."""


def run(
    command: Sequence[str | Path],
    environment: Mapping[str, str],
    *,
    on_stdout: Callable[[str], object],
    on_stderr: Callable[[str], object],
    is_cancelled: Callable[[], bool],
    folder: Path | None = None,
) -> int:
    """Return the exit status. Each line goes to its callback, in the caller's thread."""
    try:
        process = subprocess.Popen(
            [str(part) for part in command],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=folder,
            env=environment,
            encoding="utf-8",
            errors="replace",
            **_DETACHED,
        )
    except OSError as error:
        raise Failure(f"Cannot start '{command[0]}': {error.strerror}.") from error
    lines: queue.SimpleQueue = queue.SimpleQueue()
    readers = [
        threading.Thread(target=_read, args=(pipe, callback, lines), daemon=True)
        for pipe, callback in ((process.stdout, on_stdout), (process.stderr, on_stderr))
    ]
    try:
        for reader in readers:
            reader.start()
        _relay(lines, len(readers), is_cancelled)
        return process.wait()
    finally:
        _end(process)


def _read(pipe: IO[str], callback: Callable[[str], object], lines: queue.SimpleQueue) -> None:
    with pipe:
        for line in pipe:
            if line.strip():
                lines.put((callback, line.rstrip()))
    lines.put((None, ""))


def _relay(lines: queue.SimpleQueue, open_pipes: int, is_cancelled: Callable[[], bool]) -> None:
    while open_pipes:
        if is_cancelled():
            raise Cancelled
        try:
            callback, line = lines.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue
        if callback is None:
            open_pipes -= 1
        else:
            callback(line)


def _end(process: subprocess.Popen) -> None:
    if process.poll() is not None:
        return
    if sys.platform == "win32":
        process.kill()
    else:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGTERM)
            try:
                process.wait(_GRACE_SECONDS)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
    process.wait()
