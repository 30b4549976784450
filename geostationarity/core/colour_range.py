"""The values at the ends of a colour ramp, shared by QGIS styles and drawn maps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from geostationarity.core import palette
from geostationarity.core.levels import is_skewed, round_levels
from geostationarity.core.threshold import is_lower

# This share of the values at each end takes the end colour, so a few peaks don't flatten the map.
_SATURATED = 0.005
_MOST_CLASSES = 7
# A longer number is written with an exponent.
_MOST_DIGITS = 9


@dataclass(frozen=True)
class ColourRange:
    """``cut_below`` and ``cut_above`` say that some values lie past that end.

    With ``edges`` the colours come in classes, and a ``limit`` is one of those edges. A legend
    shows the classes' ``names``, if they have any, in place of the edges.
    """

    low: float
    high: float
    cut_below: bool = False
    cut_above: bool = False
    edges: tuple[float, ...] = ()
    limit: float | None = None
    names: tuple[str, ...] = ()

    @classmethod
    def suiting(
        cls,
        values: ArrayLike,
        limit: float | None = None,
        levels: Sequence[float] | None = None,
        floor: float | None = None,
    ) -> "ColourRange":
        """A smooth ramp, unless skewed values, given levels or a limit call for classes.

        The ``floor`` is a detection limit.
        """
        is_undetected = floor is not None and bool(np.less(values, floor).any())
        if levels is not None:
            edges = sorted({*levels, *([] if limit is None else [float(limit)])})
        elif limit is not None or is_undetected or is_skewed(values):
            edges = round_levels(values, limit, floor)
        else:
            edges = []
        return replace(cls.of(values), edges=tuple(edges), limit=limit)

    def class_colours(self, ramp: tuple[str, ...]) -> list[str]:
        """At a limit the usual ramp turns from cool to warm, which is the side asked about."""
        if self.limit is None or ramp != palette.VALUE_RAMP:
            return palette.shades(len(self.edges) + 1, ramp)
        under = self.edges.index(self.limit) + 1
        outwards = palette.UNDER_RAMP[::-1], palette.OVER_RAMP
        down, up = outwards[::-1] if is_lower(self.limit) else outwards
        return palette.shades(under, down)[::-1] + palette.shades(len(self.edges) + 1 - under, up)

    def class_names(self) -> list[str]:
        edges = [f"{edge:,.12g}" for edge in self.edges]
        between = [f"{low} to {high}" for low, high in pairwise(edges)]
        return [f"up to {edges[0]}", *between, f"over {edges[-1]}"]

    @classmethod
    def of(cls, values: ArrayLike) -> "ColourRange":
        """Round ends that hold nearly all of ``values``.

        >>> ColourRange.of([*range(113, 1362), 1894]).ends
        ('100', '≥ 1,400')
        """
        known = np.asarray(values, dtype=float)
        known = known[np.isfinite(known)]
        if known.size == 0:
            return cls(0.0, 1.0)
        low, high = np.quantile(known, [_SATURATED, 1 - _SATURATED])
        if low == high:
            low, high = known.min(), known.max()
        if low == high:
            high = low + max(1.0, abs(low))
        digits = 1 - math.floor(math.log10(high - low))
        step = 10.0**-digits
        # A float32 holds 0.3 as 0.30000001, which must not push an end out by a step.
        first, last = math.floor(low / step + 1e-3), math.ceil(high / step - 1e-3)
        return cls(round(first * step, digits), round(last * step, digits)).showing(known)

    def showing(self, values: ArrayLike) -> "ColourRange":
        """The same ends, marked as cut where ``values`` pass them too."""
        known, slack = np.asarray(values, dtype=float), 1e-4 * (self.high - self.low)
        return replace(
            self,
            cut_below=self.cut_below or bool((known < self.low - slack).any()),
            cut_above=self.cut_above or bool((known > self.high + slack).any()),
        )

    def round_edges(self) -> list[float]:
        """Evenly spaced round values between the ends.

        >>> ColourRange(0.1, 1.0).round_edges()
        [0.2, 0.4, 0.6, 0.8]
        """
        finest = (self.high - self.low) / _MOST_CLASSES
        power = math.floor(math.log10(finest))
        step = next(size * 10.0**power for size in (1, 2, 5, 10) if size * 10.0**power >= finest)
        first, last = math.floor(self.low / step + 1e-9), math.ceil(self.high / step - 1e-9)
        return [round(multiple * step, -power) for multiple in range(first + 1, last)]

    def in_words(self, value: float) -> str:
        """An end or a round edge, with as many decimals as any of them needs."""
        marks = (self.low, *self.round_edges(), self.high)
        most = max(0, 2 - math.floor(math.log10(self.high - self.low)))
        decimals = next((n for n in range(most) if all(round(m, n) == m for m in marks)), most)
        if most > _MOST_DIGITS or abs(value) >= 10**_MOST_DIGITS:
            return f"{value:.{_MOST_DIGITS}g}"
        return f"{value + 0.0:,.{decimals}f}"

    @property
    def ends(self) -> tuple[str, str]:
        """The legend's words for the lowest and the highest colour."""
        low, high = self.in_words(self.low), self.in_words(self.high)
        return f"≤ {low}" if self.cut_below else low, f"≥ {high}" if self.cut_above else high
