"""The rising function that takes values to the Gaussian scale, and the way back."""

from dataclasses import dataclass, field, replace

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.core.choices import TRANSFORMS
from geostationarity.core.errors import InputError, check_choice, counted
from geostationarity.engine.observation.domain import ValueDomain

FLEXIBLE = "flexible"
# Exponents are held below this, so that wild extrapolation stays a finite float32.
_MAX_EXPONENT = 80.0


@dataclass(frozen=True, eq=False)
class Transform:
    """No change, a root or a logarithm; or straight lines from ``values`` to ``levels``.

    The flexible transform has no such knots until it is fitted. It ends at the outer ones. Its
    ``softer`` form, if it has one, is for kriging.
    """

    name: str = "none"
    domain: ValueDomain = field(default_factory=ValueDomain)
    values: Floats = field(default_factory=lambda: np.zeros(0))
    levels: Floats = field(default_factory=lambda: np.zeros(0))
    softer: "Transform | None" = None

    def __str__(self) -> str:
        return self.name

    @property
    def is_unfitted(self) -> bool:
        return self.name == FLEXIBLE and len(self.values) == 0

    @property
    def top_exponent(self) -> float:
        return float(min(np.log(self.domain.reach[1]), _MAX_EXPONENT))

    def through(self, values: Floats, levels: Floats) -> "Transform":
        return replace(self, values=values, levels=levels)

    def forward(self, values: Floats) -> Floats:
        if self.name == FLEXIBLE:
            return np.interp(values, self.values, self.levels)
        if self.name == "log":
            return np.log(values)
        return np.sqrt(values) if self.name == "sqrt" else values

    def backward(self, transformed: Floats) -> Floats:
        """The inverse of `forward`, which knows nothing of limits, piles or rounding."""
        if self.name == FLEXIBLE:
            return np.interp(transformed, self.levels, self.values)
        if self.name == "log":
            return np.exp(np.minimum(transformed, self.top_exponent))
        return np.maximum(transformed, 0) ** 2 if self.name == "sqrt" else transformed

    def inverse(self, transformed: Floats) -> Floats:
        """The values as they would be recorded."""
        return self.domain.recorded(self.backward(transformed))

    def threshold(self, value: float) -> float:
        """The transformed level above which the record exceeds ``value``; it may be infinite."""
        cut = self.domain.cut_above(value)
        if self.name == FLEXIBLE:
            return float(np.interp(cut, self.values, self.levels, -np.inf, np.inf))
        if self.name != "none" and (cut < 0 or (cut == 0 and self.name == "log")):
            return -np.inf
        return float(self.forward(np.array(cut)))

    def log_slope(self, values: Floats) -> Floats:
        """Log of the derivative at each value: its term of the Jacobian."""
        if self.name == FLEXIBLE:
            piece = np.clip(np.searchsorted(self.values, values), 1, len(self.values) - 1) - 1
            return np.log(np.diff(self.levels) / np.diff(self.values))[piece]
        if self.name == "log":
            return -np.log(values)
        if self.name == "sqrt":
            # A zero stands for anything below the smallest recorded amount; use the mean
            # slope over that stretch in place of an infinite one.
            smallest = values[values > 0].min(initial=max(values.max(), 1e-300))
            return -np.log(2 * np.sqrt(np.maximum(values, smallest / 4)))
        return np.zeros_like(values)


def candidate_transforms(
    values: Floats, choice: str, domain: ValueDomain | None = None
) -> tuple[Transform, ...]:
    """The transforms to choose among for the user's ``transform`` option."""
    check_choice("transform", choice, TRANSFORMS)
    lowest = float(values.min())
    domain = domain or ValueDomain(0.0 if lowest >= 0 else -np.inf, span=(lowest, values.max()))
    unusable = {"sqrt": np.count_nonzero(values < 0), "log": np.count_nonzero(values <= 0)}
    if count := int(unusable.get(choice, 0)):
        kind = "zero or negative" if choice == "log" else "negative"
        raise InputError(
            f"The {choice} transform cannot take {kind} values, and the column has "
            f"{counted(count, 'such value')} (the lowest is {lowest:g}). "
            "Use the transform 'auto' or 'none'."
        )
    if choice in (FLEXIBLE, "auto") and domain.span[0] == domain.span[1]:
        return (Transform("none", domain),)  # one cut, as in 0/1 data, gives a curve nothing to do
    if choice != "auto":
        return (Transform(choice, domain),)
    return (*simple_transforms(domain), Transform(FLEXIBLE, domain))


def simple_transforms(domain: ValueDomain) -> tuple[Transform, ...]:
    """Those that can take every value, and every end of an interval."""
    has_zero = domain.span[0] <= 0 or any(level <= 0 for _, level, _ in domain.cells)
    names = ["none"] if domain.floor < 0 else ["none", "sqrt", *([] if has_zero else ["log"])]
    return tuple(Transform(name, domain) for name in names)
