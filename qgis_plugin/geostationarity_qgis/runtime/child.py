"""Run a child process that can be followed and cancelled."""

from __future__ import annotations

import os
import queue
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 5  # for the child to remove its unfinished files

# Windows lets go of an ended process's files a moment later, and a virus scanner later still.
_PAUSES_SECONDS = (0.1, 0.4, 1.5, 3.0) if sys.platform == "win32" else ()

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
    ask_to_stop: Callable[[], object] | None = None,
) -> int:
    """Return the exit status. Each line goes to its callback, in the caller's thread.

    A child that is cancelled gets a few seconds after ``ask_to_stop``, and is then killed.
    """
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
        _end(process, ask_to_stop)


def patiently(action: Callable[[], object]) -> None:
    """Try again while Windows says that a file is in use."""
    for pause in _PAUSES_SECONDS:
        with suppress(OSError):
            action()
            return
        time.sleep(pause)
    action()


def remove_folder(folder: Path) -> None:
    """Remove what a child has left, as far as that is possible."""
    try:
        patiently(lambda: folder.exists() and shutil.rmtree(folder))
    except OSError:
        shutil.rmtree(folder, ignore_errors=True)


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


def _end(process: subprocess.Popen, ask_to_stop: Callable[[], object] | None) -> None:
    if process.poll() is not None:
        return
    with suppress(OSError, subprocess.TimeoutExpired):
        if ask_to_stop is not None:
            ask_to_stop()
            process.wait(_GRACE_SECONDS)
        elif sys.platform != "win32":
            os.killpg(process.pid, signal.SIGTERM)
            process.wait(_GRACE_SECONDS)
    if process.poll() is None:
        with suppress(ProcessLookupError):
            if sys.platform == "win32":
                process.kill()  # an environment's launcher takes its Python with it
            else:
                os.killpg(process.pid, signal.SIGKILL)
    process.wait()
