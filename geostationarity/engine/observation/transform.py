"""The rising functions that take values to the Gaussian scale, and the way back."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.core.choices import TRANSFORMS
from geostationarity.core.errors import InputError, check_choice, counted
from geostationarity.engine.observation import moments
from geostationarity.engine.observation.domain import ValueDomain

FLEXIBLE = "flexible"
# Exponents are held below this, so that wild extrapolation stays a finite float32.
_MAX_EXPONENT = 80.0
# A curve is followed by this many straight pieces over the span of the data, and by ever longer
# ones out to these multiples of the span.
_PIECES = 80
_BEYOND = np.geomspace(1 / _PIECES, 3, 30)


@dataclass(frozen=True, eq=False)
class Transform:
    """No change. Its subclasses bend the scale."""

    name: ClassVar[str] = "none"
    domain: ValueDomain = field(default_factory=ValueDomain)

    def __str__(self) -> str:
        return self.name

    @property
    def is_unfitted(self) -> bool:
        return False

    @property
    def softened(self) -> "Transform":
        """The form that models use once the choice is made."""
        return self

    def forward(self, values: Floats) -> Floats:
        return values

    def backward(self, transformed: Floats) -> Floats:
        """The inverse of `forward`, which knows nothing of limits, point masses or rounding."""
        return transformed

    def log_slope(self, values: Floats) -> Floats:
        """Log of the derivative at each value: its term of the Jacobian."""
        return np.zeros_like(values)

    def inverse(self, transformed: Floats) -> Floats:
        """The values as they would be recorded."""
        return self.domain.recorded(self.backward(transformed))

    def threshold(self, value: float) -> float:
        """The transformed level above which the record exceeds ``value``; it may be infinite."""
        with np.errstate(divide="ignore", invalid="ignore"):
            level = float(self.forward(np.array(self.domain.cut(value))))
        return -np.inf if np.isnan(level) else level

    def moments(self, mean: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """The mean and standard deviation, in the data's units, of a normal on this scale."""
        with np.errstate(invalid="ignore"):  # places without a prediction are NaN
            return self._moments(mean, np.sqrt(variance))

    def knots(self) -> Floats:
        """Levels between which the way back is as good as straight."""
        domain = self.domain
        edges = np.array([domain.floor, domain.ceiling, *np.ravel(domain.cells)])
        with np.errstate(divide="ignore", invalid="ignore"):
            levels = self.forward(edges[np.isfinite(edges)])
        return np.union1d(self._own_knots(), levels[np.isfinite(levels)])

    def _own_knots(self) -> Floats:
        return self.forward(np.nan_to_num(self.domain.span, posinf=1, neginf=0))

    def _moments(self, mean: Floats, std: Floats) -> tuple[Floats, Floats]:
        expected, spread = self._of_pieces(mean, std)
        # Without a transform, `std` is the kriging standard deviation that other tools give.
        return expected, std if self.name == "none" and self._is_unbounded else spread

    def _of_pieces(self, mean: Floats, std: Floats) -> tuple[Floats, Floats]:
        return moments.of_pieces(self.knots(), self.backward, self.domain, mean, std)

    @property
    def _is_unbounded(self) -> bool:
        return not self.domain.cells and self.domain.ceiling == np.inf


class _Concave(Transform):
    """A curve for values that are not negative."""

    def _own_knots(self) -> Floats:
        low, high = super()._own_knots()
        beyond = (high - low or 1.0) * _BEYOND
        return np.concatenate([low - beyond, np.linspace(low, high, _PIECES), high + beyond])

    @property
    def _has_closed_form(self) -> bool:
        return self._is_unbounded and self.domain.floor <= 0


class SquareRoot(_Concave):
    name = "sqrt"

    def forward(self, values: Floats) -> Floats:
        return np.sqrt(values)

    def backward(self, transformed: Floats) -> Floats:
        return np.maximum(transformed, 0) ** 2

    def log_slope(self, values: Floats) -> Floats:
        # A zero stands for anything below the smallest recorded amount; use the mean slope over
        # that stretch in place of an infinite one.
        smallest = values[values > 0].min(initial=max(values.max(), 1e-300))
        return -np.log(2 * np.sqrt(np.maximum(values, smallest / 4)))

    def _moments(self, mean: Floats, std: Floats) -> tuple[Floats, Floats]:
        return (moments.of_square if self._has_closed_form else self._of_pieces)(mean, std)


class Logarithm(_Concave):
    name = "log"

    def forward(self, values: Floats) -> Floats:
        return np.log(values)

    def backward(self, transformed: Floats) -> Floats:
        return np.exp(np.minimum(transformed, self._top))

    def log_slope(self, values: Floats) -> Floats:
        return -np.log(values)

    @property
    def _top(self) -> float:
        return float(min(np.log(self.domain.trusted[1]), _MAX_EXPONENT))

    def _moments(self, mean: Floats, std: Floats) -> tuple[Floats, Floats]:
        if self._has_closed_form:
            return moments.of_exponential(mean, std, self._top)
        return self._of_pieces(mean, std)


@dataclass(frozen=True, eq=False)
class Flexible(Transform):
    """Straight lines from ``values`` to ``levels``, which end at the outer knots.

    It has no knots until it is fitted. ``softer`` is drawn towards the best simple transform.
    """

    name = FLEXIBLE
    values: Floats = field(default_factory=lambda: np.zeros(0))
    levels: Floats = field(default_factory=lambda: np.zeros(0))
    softer: Transform | None = None

    @property
    def is_unfitted(self) -> bool:
        return len(self.values) == 0

    @property
    def softened(self) -> Transform:
        return self.softer or self

    def forward(self, values: Floats) -> Floats:
        return np.interp(values, self.values, self.levels)

    def backward(self, transformed: Floats) -> Floats:
        return np.interp(transformed, self.levels, self.values)

    def log_slope(self, values: Floats) -> Floats:
        piece = np.clip(np.searchsorted(self.values, values), 1, len(self.values) - 1) - 1
        return np.log(np.diff(self.levels) / np.diff(self.values))[piece]

    def threshold(self, value: float) -> float:
        cut = self.domain.cut(value)
        return float(np.interp(cut, self.values, self.levels, -np.inf, np.inf))

    def _own_knots(self) -> Floats:
        return self.levels


BY_NAME = {kind.name: kind for kind in (Transform, SquareRoot, Logarithm, Flexible)}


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
        return (Transform(domain),)  # one cut, as in 0/1 data, gives a curve nothing to do
    if choice != "auto":
        return (BY_NAME[choice](domain),)
    return (*simple_transforms(domain), Flexible(domain))


def simple_transforms(domain: ValueDomain) -> tuple[Transform, ...]:
    """Those that can take every value, and every end of an interval."""
    has_zero = domain.span[0] <= 0 or any(level <= 0 for _, level, _ in domain.cells)
    names = ["none"] if domain.floor < 0 else ["none", "sqrt", *([] if has_zero else ["log"])]
    return tuple(BY_NAME[name](domain) for name in names)
