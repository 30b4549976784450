"""A threshold that asks about the values below it, and the names that follow from that."""

import math
from numbers import Real

from geostationarity.core.errors import InputError
from geostationarity.core.remedies import setting


class LowerLimit(float):
    """Any other threshold asks about the values above it."""


def as_threshold(threshold: object, below: bool = False) -> float | None:
    """The user's ``threshold`` and ``below`` as one checked value."""
    if threshold is None:
        if below:
            raise InputError(f"There is no limit to be below. Give {setting('threshold')} too.")
        return None
    if not (isinstance(threshold, Real) and math.isfinite(threshold)):
        raise InputError(f"Cannot use {threshold!r} as a threshold. Give a finite number.")
    return LowerLimit(threshold) if below or is_lower(threshold) else float(threshold)


def is_lower(threshold: object) -> bool:
    return isinstance(threshold, LowerLimit)


def side(threshold: float | None) -> str:
    return "below" if is_lower(threshold) else "above"


def other_side(threshold: float | None) -> str:
    return "above" if is_lower(threshold) else "below"


def chance_name(threshold: float | None) -> str:
    """The field or band with the chance of lying on the `side` that was asked about."""
    return "shortfall" if is_lower(threshold) else "exceedance"
