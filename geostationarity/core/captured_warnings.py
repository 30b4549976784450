"""Catch one thread's warnings, and leave those of other threads alone.

`warnings.catch_warnings` saves and restores the filters of the whole process. Two threads that
overlap restore each other's, which can leave every warning switched off for good.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

_Capture = tuple[type[Warning], list[Warning]]

_captures: ContextVar[tuple[_Capture, ...]] = ContextVar("captures", default=())
_lock = threading.Lock()
_users = 0


@contextmanager
def captured_warnings(category: type[Warning] = Warning) -> Iterator[list[Warning]]:
    """Collect this thread's warnings of a category, which are then neither shown nor raised."""
    caught: list[Warning] = []
    token = _captures.set(((category, caught), *_captures.get()))
    try:
        with _hooked():
            yield caught
    finally:
        _captures.reset(token)


def _collector(category: type) -> list[Warning] | None:
    return next((caught for kind, caught in _captures.get() if issubclass(category, kind)), None)


class _ByThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _collector(category) is not None


class _Captured(Warning, metaclass=_ByThread):
    """In a filter, it matches whatever the current thread is capturing, and nothing else."""


class _Divert:
    def __init__(self, show: Any) -> None:
        self.show = show

    def __call__(self, message: Any, category: type, *place: Any, **more: Any) -> None:
        if (caught := _collector(category)) is None:
            self.show(message, category, *place, **more)
        else:
            caught.append(message)


@contextmanager
def _hooked() -> Iterator[None]:
    """The last thread to leave removes the filter and the hook, which are harmless meanwhile."""
    global _users
    ours: Any = ("always", None, _Captured, None, 0)
    with _lock:
        _users += 1
        if warnings.filters[:1] != [ours]:
            warnings.simplefilter("always", _Captured)
        if not isinstance(warnings.showwarning, _Divert):
            warnings.showwarning = _Divert(warnings.showwarning)
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                with suppress(ValueError):
                    warnings.filters.remove(ours)  # type: ignore[attr-defined]
                if isinstance(warnings.showwarning, _Divert):
                    warnings.showwarning = warnings.showwarning.show
