"""Box–Cox transforms of the values, and the way back to the data's units."""

from dataclasses import dataclass

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.core.choices import TRANSFORMS
from geostationarity.core.errors import InputError, check_choice, counted

# Where zeros or negative values rule out the logarithm, `auto` tries it after a shift that
# puts the smallest value at these shares of the distance from it to the mean.
_SHIFTS = (0.03, 0.1, 0.3, 1.0)
# Log-likelihood that a transform must gain over none: about the 1% point of χ²(1) / 2, and
# more for a shift, which is one more fitted number.
_HANDICAP = 3.0
_SHIFT_HANDICAP = 6.0
# Exponents are held below this, so that wild extrapolation stays a finite float32.
_MAX_EXPONENT = 80.0


@dataclass(frozen=True)
class Transform:
    """``name`` applied to value + ``shift``. Results never come back below ``floor``."""

    name: str = "none"
    shift: float = 0.0
    floor: float = -np.inf

    def __str__(self) -> str:
        return f"log(value + {self.shift:.6g})" if self.shift else self.name

    @property
    def handicap(self) -> float:
        if self.name == "none":
            return 0.0
        return _SHIFT_HANDICAP if self.shift else _HANDICAP

    def forward(self, values: Floats) -> Floats:
        if self.name == "log":
            return np.log(values + self.shift)
        return np.sqrt(values) if self.name == "sqrt" else values

    def inverse(self, transformed: Floats) -> Floats:
        values = transformed
        if self.name == "log":
            values = np.exp(np.minimum(transformed, _MAX_EXPONENT)) - self.shift
        elif self.name == "sqrt":
            values = np.maximum(transformed, 0) ** 2
        return np.maximum(values, self.floor)

    def threshold(self, value: float) -> float:
        """``value`` on the transformed scale; minus infinity if every result exceeds it."""
        if value < self.floor or (self.name == "log" and value + self.shift <= 0):
            return -np.inf
        return float(self.forward(np.array(value)))

    def log_slope(self, values: Floats) -> Floats:
        """Log of the derivative at each value: its term of the Jacobian."""
        if self.name == "log":
            return -np.log(values + self.shift)
        if self.name == "sqrt":
            # A zero stands for anything below the smallest recorded amount; use the mean
            # slope over that stretch in place of an infinite one.
            smallest = values[values > 0].min()
            return -np.log(2 * np.sqrt(np.maximum(values, smallest / 4)))
        return np.zeros_like(values)

    def std(self, mean: Floats, variance: Floats) -> Floats:
        """Standard deviation, in the data's units, of a normal on the transformed scale."""
        if self.name == "log":
            exponent = np.minimum(mean + variance, _MAX_EXPONENT)
            return np.exp(exponent) * np.sqrt(-np.expm1(-variance))
        if self.name == "sqrt":
            return np.sqrt(4 * np.maximum(mean, 0) ** 2 * variance + 2 * variance**2)
        return np.sqrt(variance)


def candidate_transforms(values: Floats, choice: str) -> tuple[Transform, ...]:
    """The transforms to choose among for the user's ``transform`` option."""
    check_choice("transform", choice, TRANSFORMS)
    if choice == "auto":
        return _automatic(values)
    if choice == "none":
        return (Transform(),)
    unusable = np.count_nonzero(values <= 0 if choice == "log" else values < 0)
    if unusable:
        kind = "zero or negative" if choice == "log" else "negative"
        raise InputError(
            f"The {choice} transform cannot take {kind} values, and the column has "
            f"{counted(int(unusable), 'such value')} (the lowest is {values.min():g}). "
            "Use the transform 'auto' or 'none'."
        )
    return (Transform(choice, floor=0.0),)


def _automatic(values: Floats) -> tuple[Transform, ...]:
    lowest = float(values.min())
    if lowest > 0:
        return tuple(Transform(name, floor=0.0) for name in ("none", "sqrt", "log"))
    floor = 0.0 if lowest == 0 else -np.inf
    plain = ("none", "sqrt") if lowest == 0 else ("none",)
    candidates = [Transform(name, floor=floor) for name in plain]
    # A pile of ties at the lowest value would make the likelihood grow as the shift shrinks.
    shares = _SHIFTS if np.count_nonzero(values == lowest) == 1 else _SHIFTS[2:]
    spread = float(values.mean()) - lowest
    candidates += [Transform("log", share * spread - lowest, floor) for share in shares]
    return tuple(candidates)
