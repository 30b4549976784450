"""What the user is told: refusals, warnings and the notes on a result."""

import inspect
import warnings
from collections.abc import Iterable, Iterator, Sequence
from numbers import Integral, Number
from pathlib import Path

from geostationarity.core.notes import Code, Note

_PACKAGE = Path(__file__).parents[1]


class InputError(ValueError):
    """The input cannot be used. The message gives the cause, the value and the remedy."""


class DataWarning(UserWarning):
    """Something was done to the data, or is true of it, that could surprise."""


class Notes:
    """Collects, once each, the sentences that end up in a result's ``notes``."""

    def __init__(self, earlier: Iterable[str] = ()) -> None:
        self._sentences = dict.fromkeys(earlier)

    def add(self, sentence: str, code: Code | None = None) -> None:
        """Give a ``code`` to a note that other code must find."""
        self._sentences[sentence if code is None else Note(sentence, code)] = None

    def warn(self, sentence: str, code: Code | None = None) -> None:
        """Note something that could surprise, and raise a `DataWarning` for it."""
        if sentence not in self._sentences:
            warnings.warn(str(sentence), DataWarning, stacklevel=_users_level())
        self.add(sentence, code)

    def __iter__(self) -> Iterator[str]:
        return iter(self._sentences)


def _users_level() -> int:
    """The caller's ``stacklevel`` for the line that first called into the package."""
    frame, level, outermost = inspect.currentframe(), 0, 0
    while frame is not None:
        if Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
            outermost = level
        frame, level = frame.f_back, level + 1
    return outermost + 1


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    """Refuse an option that is not one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise InputError(f"Unknown {name} {value!r}. Use one of {listed}.")


def check_count(name: str, value: object, lowest: int, highest: int) -> None:
    """Refuse an option that is not a whole number between two limits."""
    if not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise InputError(
            f"Cannot use {value!r} as the number of {name}. "
            f"Give a whole number from {lowest:,} to {highest:,}."
        )


def shown(value: object) -> str:
    """Name a refused argument: by its value if that is short, and otherwise by its type.

    >>> shown(3), shown("ten"), shown([1, 2])
    ('3', "'ten'", 'this list')
    """
    is_short = value is None or isinstance(value, str | Number)
    return repr(value) if is_short else f"this {type(value).__name__}"


def counted(number: int, noun: str) -> str:
    """Write "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
