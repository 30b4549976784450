"""Codes for the notes that other code looks for, so that a sentence can be reworded freely."""

import re
from collections.abc import Iterable
from enum import Enum, auto


class Code(Enum):
    FEW_DATA = auto()  # too few locations or detects to say much
    MAP_ERRORS = auto()  # the map's errors may differ from the held-out ones
    MISFIT = auto()  # no transform makes the values fit the model
    NEEDED = auto()  # the result cannot be read rightly without it
    NO_SKILL = auto()  # the map hardly beats the plain mean
    OUTLIERS = auto()  # the rows of the gross outliers
    OUTSIDE_BOUNDARY = auto()  # points lie outside the study area
    RIVAL_REGIONS = auto()  # another number of regions would also do
    TRANSFORM = auto()  # which transform was chosen
    UNEVEN_SCATTER = auto()  # the zones allowed for a variance that changes


class Note(str):
    """A sentence with a code. To users it is an ordinary string."""

    code: Code | None

    def __new__(cls, sentence: str, code: Code | None = None) -> "Note":
        note = super().__new__(cls, sentence)
        note.code = code
        return note


def having(notes: Iterable[str], *codes: Code) -> tuple[str, ...]:
    """The notes with any of the codes."""
    return tuple(note for note in notes if getattr(note, "code", None) in codes)


def without(notes: Iterable[str], *codes: Code) -> tuple[str, ...]:
    """The notes with none of the codes."""
    return tuple(note for note in notes if getattr(note, "code", None) not in codes)


def without_remedy(note: str) -> str:
    """A note's first sentence says what was found. Any advice about settings comes after it.

    >>> without_remedy("Skipped 1.5% of 'St. John'. Give --nodata 9.")
    "Skipped 1.5% of 'St. John'."
    """
    for found in re.finditer(r"(?<!\w)'[^']*'|(\.) (?=[A-Z'])", note):
        if found[1]:
            return note[: found.end(1)]
    return str(note)
