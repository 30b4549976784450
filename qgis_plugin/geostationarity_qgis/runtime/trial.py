"""Prove that a Python can do the work, with a small analysis that writes real files."""

from __future__ import annotations

import math
import shutil
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from geostationarity_qgis.runtime.child import Failure
from geostationarity_qgis.runtime.command import run_command
from geostationarity_qgis.runtime.interpreter import Interpreter

_COMMAND = "analyze points.csv --column=value --crs=EPSG:32613 --simulations=99 --resolution=100"
_RESULTS = ("analysis.gpkg", "prediction.tif")
_N_POINTS = 80


def analyze(python: Interpreter, feedback: Any, start: float) -> None:
    """Raise `Failure` unless it succeeds. It fills the progress bar from ``start`` percent."""
    feedback.setProgress(start)
    feedback.setProgressText(
        "Trying a small analysis. This compiles the library, once, and can take a few minutes"
    )
    folder = Path(mkdtemp())
    try:
        (folder / "points.csv").write_text(_points(), encoding="ascii")
        arguments = [*_COMMAND.split(), "--output=results"]
        run_command(python, arguments, folder, _WithoutFindings(feedback, start), {})
        for name in _RESULTS:
            if not (folder / "results" / name).is_file():
                raise Failure(f"It wrote no {name}.")
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _points() -> str:
    """Waves that are higher in the east, so that the code for regions runs too."""
    rows = ["x,y,value"]
    for n in range(_N_POINTS):
        # The fractions of irrational multiples scatter evenly, and squares of them like noise.
        x, y = (2000 * (n * math.sqrt(prime) % 1) for prime in (2, 3))
        wave = math.sin(x / 250) + math.cos(y / 300) + n * n * math.sqrt(5) % 1
        rows.append(f"{500_000 + x},{4_400_000 + y},{wave * (10 if x > 1000 else 1)}")
    return "\n".join(rows)


class _WithoutFindings:
    """Passes on progress and faults. What is found in made-up data would only confuse."""

    def __init__(self, feedback: Any, start: float) -> None:
        self._feedback, self._start = feedback, start
        self.isCanceled = feedback.isCanceled
        self.pushConsoleInfo = feedback.pushConsoleInfo
        self.pushInfo = self.pushWarning = self.setProgressText = lambda text: None

    def setProgress(self, percent: float) -> None:
        self._feedback.setProgress(self._start + percent * (1 - self._start / 100))
