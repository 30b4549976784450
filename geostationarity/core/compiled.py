"""Compile loops with Numba, and keep the machine code on disk between runs."""

import hashlib
import logging
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from threading import Lock
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload

from geostationarity.core.fingerprint import ingredients

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums are never reordered, so the digits do not depend on how the work is cut up.
_OPTIONS: Any = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}

_choosing = Lock()


def compiled(function: Function) -> Function:
    """Compile on the first call. Compiled functions may call each other."""
    return cast(Function, _Compiled(function))


class _Compiled:
    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._name = function.__qualname__
        self._fallbacks = self._dispatchers()
        self._dispatcher: Any = None
        # A compiled caller takes a copy, which needs no entry from Python and no cache.
        overload(self, jit_options=_OPTIONS, strict=False)(lambda *_, **__: function)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        dispatcher = self._dispatcher or self._replace(None)
        while True:
            try:
                return dispatcher(*arguments, **keywords)
            except Exception as error:  # unpickling a damaged file can raise almost anything
                if dispatcher is self._in_memory or not _came_from_numba(error):
                    raise
            dispatcher = self._replace(dispatcher)

    def __reduce__(self) -> str:
        return self._name

    @cached_property
    def _in_memory(self) -> Any:
        return numba.njit(**_OPTIONS)(self._function)

    def _replace(self, failed: Any) -> Any:
        with _choosing:
            if self._dispatcher is failed:
                self._dispatcher = next(self._fallbacks)
            return self._dispatcher

    def _dispatchers(self) -> Iterator[Any]:
        """With the cache as it is, then with the cache emptied, then without one."""
        # Numba looks only at the function's own file, so the cache's name carries all the rest.
        digest = hashlib.sha256(repr([_OPTIONS, ingredients(self._function)]).encode())
        self._function.__qualname__ = f"{self._name}_{digest.hexdigest()[:12]}"
        with suppress(RuntimeError, OSError):  # no folder can be written
            yield numba.njit(cache=True, **_OPTIONS)(self._function)
            emptied = numba.njit(cache=True, **_OPTIONS)(self._function)
            emptied.recompile()
            yield emptied
        yield self._in_memory


def _came_from_numba(error: Exception) -> bool:
    """Whether loading, compiling or saving failed, in which case the function has not run."""
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_globals.get("__name__", "").startswith("numba.") for frame, _ in frames)


class _Announcer(event.Listener):
    def on_start(self, compiling: Any) -> None:
        if compiling.data["dispatcher"].py_func.__globals__.get("compiled") is compiled:
            _announce()

    def on_end(self, compiling: Any) -> None:
        pass


@cache
def _announce() -> None:
    logging.getLogger(__name__).info(
        "Compiling for this computer, which can take half a minute. Later runs skip this."
    )


event.register("numba:compile", _Announcer())
