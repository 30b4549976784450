"""The one way in which loops are compiled."""

import inspect
import zlib
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums are never reordered, so the digits do not depend on how the work is cut up.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def compiled(function: Function) -> Function:
    """Compile on the first call, and keep the machine code on disk if any folder allows it.

    Numba renews kept code when the function's own file changes, but not when a function or a
    constant that it takes from another file does. So the name that it is kept under says which
    versions of those files it was made from.
    """
    borrowed = {inspect.getmodule(getattr(each, "py_func", each)) for each in _imported(function)}
    own = [each for each in borrowed if each and each.__name__.startswith("geostationarity.")]
    function.__qualname__ += f"_{sum(map(_checksum, own)) % 2**32:x}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)


def _imported(function: Callable[..., Any]) -> list[Any]:
    values = list(function.__globals__.values())
    return [each for each in values if callable(each) or isinstance(each, ModuleType)]


@cache
def _checksum(module: ModuleType) -> int:
    loader, path = module.__loader__, module.__file__
    return zlib.crc32(loader.get_data(path))  # type: ignore[union-attr]
