"""List what a function's machine code is made from, to tell when cached code is out of date."""

import inspect
from collections.abc import Callable, Iterator
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any, get_args

import numpy as np


def ingredients(function: Callable[..., Any]) -> list[str]:
    """The bytecode of a function and of those that it calls, and the constants that they use.

    Constants are listed by value, so it does not matter which files they were computed from.
    Functions of other packages are listed by name.
    """
    package = function.__module__.partition(".")[0]
    seen: set[object] = set()

    def describe(value: Any, names: tuple[str, ...] = ()) -> Iterator[str]:
        value = inspect.unwrap(value) if callable(value) else value
        if isinstance(value, ModuleType | FunctionType | type):
            yield value.__name__
            if (value, names) not in seen:
                seen.add((value, names))
                for part, used in _parts(value, names, package):
                    yield from describe(part, used)
        elif isinstance(value, CodeType):
            yield repr((value.co_code, value.co_names))
            yield from describe(value.co_consts)
        elif isinstance(value, tuple):
            yield repr((len(value), getattr(value, "_fields", ())))
            for each in value:
                yield from describe(each)
        elif isinstance(value, np.ndarray):
            yield repr((value.dtype, value.shape, value.tobytes()))
        elif get_args(value):
            yield from describe(get_args(value))
        else:
            yield getattr(value, "__name__", None) or repr(value)

    return list(describe(function))


def _parts(value: Any, names: tuple[str, ...], package: str) -> list[tuple[Any, tuple[str, ...]]]:
    """What a module, class or function holds, each with the attributes that may be read of it."""
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] != package:
            return []
        return [(vars(value)[name], names) for name in names if name in vars(value)]
    if (value.__module__ or "").partition(".")[0] != package:
        return []
    # Machine code reads a named tuple's fields by position, so the arguments' classes count.
    annotations = tuple(inspect.get_annotations(value, eval_str=True).items())
    if isinstance(value, type):
        members = tuple(value) if issubclass(value, Enum) else ()
        defaults = tuple(getattr(value, "_field_defaults", {}).items())
        return [((annotations, members, defaults), ())]
    used = tuple(_names(value.__code__))
    outside = [value.__globals__[name] for name in used if name in value.__globals__]
    outside += [cell.cell_contents for cell in value.__closure__ or ()]
    own = (value.__code__, value.__defaults__, annotations)
    return [(own, ()), *((each, used if isinstance(each, ModuleType) else ()) for each in outside)]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
