"""Run one command of the library, and relay what it says."""

from __future__ import annotations

import json
import math
import os
import re
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from geostationarity_qgis.runtime import child
from geostationarity_qgis.runtime.child import Failure
from geostationarity_qgis.runtime.interpreter import Interpreter

_LAUNCH = Path(__file__).with_name("launch.py")

# QGIS puts each stage's name in the log, which only a long wait is worth.
_LONG_STAGE_SECONDS = 60

_LONGEST_STEM = 40  # Windows limits the length of a path
# Windows takes a file of such a name for a device, whatever its suffix.
_DEVICE = re.compile(r"con|prn|aux|nul|(?:com|lpt)[\d¹²³]", re.IGNORECASE)


def run_command(
    python: Interpreter,
    arguments: Sequence[str],
    folder: Path,
    feedback: Any,
    wording: Mapping[str, str],
    labels: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Return what ``--json`` prints.

    ``labels`` has the dialog's words for the library's advice, and ``wording`` for the flags and
    files that are left in its messages.
    """
    log = _Log(feedback, wording)
    printed: list[str] = []
    stop, scratch_list = folder.absolute() / "stop", folder.absolute() / "scratch-list"
    variables = {
        "GEOSTATIONARITY_SCRATCH_LIST": str(scratch_list),
        "GEOSTATIONARITY_LABELS": json.dumps(labels or {}),
    }
    try:
        status = child.run(
            [python.path, _LAUNCH, stop, *arguments, "--json", "--events"],
            {**python.environment(), **variables},
            on_stdout=printed.append,
            on_stderr=log.relay,
            is_cancelled=feedback.isCanceled,
            folder=folder,
            ask_to_stop=stop.touch,
        )
    finally:
        _remove_unfinished(scratch_list)
    if status != 0 or not printed:
        log.warn()
        raise Failure(log.error or _sudden_end(status, log.last_words))
    summary = json.loads(printed[-1])
    log.conclude(by_field(summary))
    return summary


def file_stem(layer_name: str) -> str:
    """What a layer's copy can be called on any system, and on the command line."""
    stem = re.sub(r"\W+", "_", layer_name)[:_LONGEST_STEM] or "layer"
    return f"{stem}_" if _DEVICE.fullmatch(stem) else stem


def named_after(path: Path, column: str, suffix: str = "") -> Path:
    """Where the library puts one of several fields, when it is given ``path`` and the suffix."""
    name = re.sub(r"[^\w-]+", "_", column)
    return path.with_name(f"{path.name}_{name}{suffix}")


def by_field(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """The JSON for each field that the command was given."""
    return list(summary["columns"].values()) if "columns" in summary else [summary]


def findings(summary: Mapping[str, Any]) -> list[str]:
    """A command's result in words, as paragraphs. The first is the answer."""
    if "statements" in summary:
        return [" ".join(part) for part in summary["statements"].values() if part]
    return [summary[key] for key in ("verdict", "comparison") if summary.get(key)]


def _remove_unfinished(scratch_list: Path) -> None:
    """The library lists each folder of drafts that it makes. If it is killed, they remain."""
    if scratch_list.exists():
        # Whatever follows the last separator was cut short.
        for name in scratch_list.read_bytes().split(b"\0")[:-1]:
            folder = Path(os.fsdecode(name))
            if folder.match("unfinished-*.tmp"):
                child.remove_folder(folder)


def _sudden_end(status: int, last_words: str) -> str:
    if status < 0:
        return (
            f"The calculation was ended from outside (signal {-status}), most often for lack of "
            "memory. Try fewer points or larger cells."
        )
    return f"The calculation stopped unexpectedly (exit status {status}). {last_words}"


class _Log:
    def __init__(self, feedback: Any, wording: Mapping[str, str]) -> None:
        self.error = ""
        self.last_words = ""
        self._feedback = feedback
        self._wording = wording
        self._stage = ""
        self._stage_began = time.monotonic()
        self._warnings: list[str] = []  # held back, to stand beside the verdict
        self._warned: set[str] = set()

    def relay(self, line: str) -> None:
        try:
            event = json.loads(line)
            kind = event["event"]
        except (ValueError, KeyError, TypeError):
            self._feedback.pushConsoleInfo(line)  # from GDAL or from Python itself
            self.last_words = line
            return
        if kind == "progress":
            self._advance(event["fraction"], event["stage"])
        elif kind == "warning":
            self._warnings.append(event["message"])
        elif kind == "error":
            self.error = self._reworded(event["message"])

    def warn(self) -> None:
        for message in self._warnings:
            if message not in self._warned:
                self._warned.add(message)
                self._feedback.pushWarning(self._reworded(message))

    def conclude(self, summaries: list[dict[str, Any]]) -> None:
        """The answer comes last, where it stays in sight."""
        for summary in summaries:
            for paragraph in findings(summary)[1:]:
                self._feedback.pushInfo(f"{paragraph}\n")
        for note in dict.fromkeys(note for summary in summaries for note in summary["notes"]):
            if note not in self._warnings:
                self._feedback.pushInfo(self._reworded(note))
        self.warn()
        for summary in summaries:
            for answer in findings(summary)[:1]:
                self._feedback.pushInfo(f"\n{answer}")

    def _advance(self, fraction: float, stage: str) -> None:
        self._feedback.setProgress(100 * fraction)
        if stage != self._stage:
            self._stage, self._stage_began = stage, time.monotonic()
        elif time.monotonic() - self._stage_began > _LONG_STAGE_SECONDS:
            self._stage_began = math.inf  # once is enough
            self.warn()  # a warning may be a reason to cancel
            self._feedback.setProgressText(stage)

    def _reworded(self, message: str) -> str:
        if not self._wording:
            return message
        longest_first = sorted(self._wording, key=len, reverse=True)
        pattern = rf"(?<![\w/\\-])(?:{'|'.join(map(re.escape, longest_first))})(?![\w-])"
        return re.sub(pattern, lambda match: self._wording[match.group()], message)
