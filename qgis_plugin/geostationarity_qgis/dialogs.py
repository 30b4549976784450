"""Find the open dialogs of our algorithms, and add to their logs. Only the main thread may."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from typing import Any

from qgis.core import QgsProcessingFeedback
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QTimer
from qgis.PyQt.QtGui import QTextCursor
from qgis.PyQt.QtWidgets import QApplication, QTextEdit

# The words by which older and newer versions of QGIS look up their translation.
_FAILED = ("Execution failed after", "Execution failed after {}")
_POLL_MILLISECONDS = 50


def open_dialogs(provider: str) -> list[Any]:
    dialogs = [dialog for dialog, _ in _dialogs_and_logs() if dialog.isVisible()]
    return [each for each in dialogs if each.algorithm().id().startswith(f"{provider}:")]


def end_log(feedback: QgsProcessingFeedback, text: str) -> None:
    """Have the last word, after the list of outputs with which QGIS ends a run."""
    lines = escape(text).replace("\n", "<br>")
    _afterwards(feedback, lambda log, _: log.append(f"<br><b>{lines}</b>"))


def retract_failure(feedback: QgsProcessingFeedback) -> None:
    """QGIS calls any cancelled run a failure."""
    _afterwards(feedback, _remove_failure)


def _remove_failure(log: QTextEdit, start: int) -> None:
    for words in _FAILED:
        said = QCoreApplication.translate("AlgorithmDialog", words).partition("{")[0]
        line = log.document().find(said, start)
        if not line.isNull():
            line.movePosition(QTextCursor.MoveOperation.EndOfBlock, QTextCursor.MoveMode.KeepAnchor)
            line.removeSelectedText()


def _afterwards(feedback: QgsProcessingFeedback, edit: Callable[[QTextEdit, int], object]) -> None:
    """Once the dialog with this feedback has finished, pass on its log and where that now ends."""
    own = [pair for pair in _dialogs_and_logs() if getattr(pair[0], "feedback", None) is feedback]
    if not own:
        return
    dialog, log = own[0]
    end = log.document().characterCount() - 1

    def poll() -> None:
        # Its signal for the end of a run does not come after cancelling.
        if sip.isdeleted(log):
            return
        if dialog.feedback is feedback:
            QTimer.singleShot(_POLL_MILLISECONDS, poll)
        else:
            edit(log, end)

    poll()


def _dialogs_and_logs() -> list[tuple[Any, QTextEdit]]:
    """They are found by their logs, since from QGIS 4.2 they are widgets inside a window."""
    if not isinstance(QCoreApplication.instance(), QApplication):
        return []
    windows = QApplication.topLevelWidgets()
    found = []
    for log in {log for window in windows for log in window.findChildren(QTextEdit, "txtLog")}:
        owner = log
        while owner is not None and not hasattr(owner, "algorithmFinished"):
            owner = owner.parentWidget()
        if owner is not None and owner.algorithm() is not None:
            found.append((owner, log))
    return found
