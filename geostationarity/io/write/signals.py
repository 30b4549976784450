"""Let a stop request run clean-up code, or hold it back for a moment."""

import _thread
import inspect
import signal
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType
from typing import Any

# SIGBREAK is Windows's: Ctrl-Break, or the closing of the console. SIGHUP is the closing of a
# terminal elsewhere.
_STOPS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]
_RETRY_SECONDS = 0.05


class _Interrupt(KeyboardInterrupt):
    """Once a plain `KeyboardInterrupt` has passed through `exec`, Python ignores `sys.exit`."""


class _Exit(SystemExit):
    """Unlike its base class, it can be watched through a weak reference."""


class _Stopper:
    """Turns a signal into an exception, and sees to it that the exception gets through.

    An import would turn it into an `ImportError`, so it waits for imports to end. A finalizer,
    a callback from C or a bare ``except`` would drop it, so then it is raised again.
    """

    def __init__(self) -> None:
        self._imports_at_start = _imports_under_way(inspect.currentframe())
        self._report_unraisable = sys.unraisablehook
        self._postponed: int | None = None
        self._watch: weakref.ref[BaseException] | None = None
        self._timer: threading.Timer | None = None

    def handle(self, number: int, frame: FrameType | None) -> None:
        self._postponed = None
        if _imports_under_way(frame) > self._imports_at_start:
            self._postpone(number)
        else:
            raise self._watched_exception(number)

    def on_unraisable(self, event: Any) -> None:
        if not isinstance(event.exc_value, _Interrupt | _Exit):
            self._report_unraisable(event)

    def close(self) -> None:
        self._watch = None
        self._cancel_timer()
        sys.unraisablehook = self._report_unraisable
        if self._postponed is not None:
            raise _exception(self._postponed)

    def _watched_exception(self, number: int) -> BaseException:
        stop = _exception(number)
        self._watch = weakref.ref(stop, lambda _: self._postpone(number))
        return stop

    def _postpone(self, number: int) -> None:
        self._cancel_timer()
        self._postponed = number
        self._timer = threading.Timer(_RETRY_SECONDS, _thread.interrupt_main, [number])
        self._timer.daemon = True
        self._timer.start()

    def _cancel_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """Make Ctrl-C raise `KeyboardInterrupt`, and other stop requests `SystemExit`, without fail.

    A signal that the program handles or ignores already is left alone.
    """
    defaults = (signal.SIG_DFL, signal.default_int_handler)
    unhandled = [number for number in _STOPS if signal.getsignal(number) in defaults]
    with ExitStack() as stack:
        if unhandled and threading.current_thread() is threading.main_thread():
            stopper = _Stopper()
            for number in unhandled:
                stack.enter_context(_handling(number, stopper.handle))
            stack.callback(stopper.close)
            sys.unraisablehook = stopper.on_unraisable
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Deliver stop requests only after the block."""
    held: list[int] = []

    def hold(number: int, frame: FrameType | None) -> None:
        held.append(number)

    try:
        with ExitStack() as stack:
            for number in _STOPS:
                stack.enter_context(_handling(number, hold))
            yield
    finally:
        for number in held:
            signal.raise_signal(number)


def _exception(number: int) -> BaseException:
    return _Interrupt() if number == signal.SIGINT else _Exit(128 + number)


def _imports_under_way(frame: FrameType | None) -> int:
    count = 0
    while frame is not None:
        count += frame.f_code.co_name == "_find_and_load"
        frame = frame.f_back
    return count


@contextmanager
def _handling(number: int, handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    # Only the main thread may set handlers, and one set outside Python cannot be put back.
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(number) is None:
        yield
        return
    earlier = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, earlier)
