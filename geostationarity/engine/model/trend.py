"""The trend's columns: a constant, straight and curved effects, and classes."""

from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Bools, Floats, Ints

# A curve is a sum of this many cosines, whose likely sizes fall with this power of their number.
_WAVES, _WAVE_DECAY = 12, 1.5
# Too few distinct values, or points, say nothing of a curve.
_MIN_DISTINCT, _MIN_POINTS = 4, 40
_KNOT_QUANTILES = np.linspace(0, 1, 13)
# A straight effect goes on for this share of the covariate's range beyond either end.
_STRAIGHT_MARGIN = 0.5
# Beyond the data an effect may go on or stop. Both lie within this many standard deviations.
_EITHER_WAY = 1.5


@dataclass(frozen=True, eq=False)
class Effect:
    """One covariate: the codes of ``classes`` classes, or else a quantity.

    A quantity is curved if it has ``positions``: how far along the cosines each knot lies. They
    go half by rank and half by value, so that a skewed covariate bends where its data are.
    """

    classes: int
    centre: float
    spread: float
    knots: Floats
    positions: Floats

    @classmethod
    def of(cls, values: Floats, classes: int, curved: bool) -> "Effect":
        knots, first = np.unique(np.quantile(values, _KNOT_QUANTILES), return_index=True)
        positions = np.zeros(0)
        if curved and not classes and len(knots) >= _MIN_DISTINCT and len(values) >= _MIN_POINTS:
            ranks = _KNOT_QUANTILES[first] / _KNOT_QUANTILES[first[-1]]
            positions = (ranks + (knots - knots[0]) / np.ptp(knots)) / 2
        spread = float(values.std()) if len(knots) > 1 else np.inf
        return cls(classes, float(values.mean()), spread, knots, positions)

    @property
    def is_curved(self) -> bool:
        return len(self.positions) > 0

    @property
    def shrunk(self) -> Bools:
        """Which of its columns are drawn towards 0. One more class stands for those never seen."""
        if self.classes:
            return np.ones(self.classes + 1, dtype=bool)
        return np.arange(1 + _WAVES * self.is_curved) > 0

    def is_far_outside(self, values: Floats) -> Bools:
        """Whether each value lies where even a straight effect is held level."""
        beyond = np.maximum(self.knots[0] - values, values - self.knots[-1])
        return (beyond > _STRAIGHT_MARGIN * np.ptp(self.knots)) & (not self.classes)

    def doubt(self, values: Floats, coefficients: Floats) -> Floats:
        """The signed standard deviation of the effect at values beyond those of the points."""
        if self.classes or len(self.knots) < 2:
            return np.zeros(len(values))
        ends = self.columns(self.knots[[0, -1]]) @ coefficients
        inside = np.clip(values, self.knots[0], self.knots[-1])
        going_on = (values - inside) * (ends[1] - ends[0]) / np.ptp(self.knots)
        rows = np.flatnonzero(going_on)
        taken = (self.columns(values[rows]) - self.columns(inside[rows])) @ coefficients
        size = np.maximum(np.abs(going_on[rows] - taken), np.abs(taken))
        going_on[rows] = np.copysign(size / _EITHER_WAY, going_on[rows])
        return going_on

    def columns(self, values: Floats) -> Floats:
        if self.classes:
            return (values[:, None] == np.arange(-1, self.classes)).astype(float)
        margin = 0.0 if self.is_curved else _STRAIGHT_MARGIN * np.ptp(self.knots)
        held = np.clip(values, self.knots[0] - margin, self.knots[-1] + margin)
        straight = ((held - self.centre) / self.spread)[:, None]
        if not self.is_curved:
            return straight
        waves = np.arange(1, _WAVES + 1)
        angles = np.pi * np.outer(np.interp(values, self.knots, self.positions), waves)
        return np.hstack([straight, np.cos(angles) / np.maximum(waves / 2, 1) ** _WAVE_DECAY])


@dataclass(frozen=True, eq=False)
class Design:
    effects: tuple[Effect, ...]

    @classmethod
    def of(
        cls, covariates: Floats, classes: tuple[int, ...] = (), curved: bool = False
    ) -> "Design":
        counts = classes + (0,) * (covariates.shape[1] - len(classes))
        pairs = zip(covariates.T, counts, strict=True)
        return cls(tuple(Effect.of(values, count, curved) for values, count in pairs))

    @property
    def owners(self) -> Ints:
        """The number of each column's covariate; -1 for the constant."""
        widths = [1, *(len(effect.shrunk) for effect in self.effects)]
        return np.repeat(np.arange(-1, len(self.effects)), widths)

    @property
    def shrunk(self) -> Bools:
        return np.concatenate([[False], *(effect.shrunk for effect in self.effects)])

    def matrix(self, covariates: Floats) -> Floats:
        pairs = zip(self.effects, covariates.T, strict=True)
        return np.column_stack([np.ones(len(covariates)), *(e.columns(v) for e, v in pairs)])

    def is_far_outside(self, covariates: Floats) -> Bools:
        pairs = zip(self.effects, covariates.T, strict=True)
        far = [effect.is_far_outside(values) for effect, values in pairs]
        return np.any([np.zeros(len(covariates), dtype=bool), *far], axis=0)

    def without_flat_curves(self, variances: Floats) -> tuple["Design", Bools]:
        """Without the curves whose columns have no prior variance, and the columns that stay."""
        owners, effects = self.owners, list(self.effects)
        kept = np.ones(len(owners), dtype=bool)
        for number, effect in enumerate(effects):
            waves = (owners == number) & self.shrunk
            if effect.is_curved and not variances[waves].any():
                effects[number], kept[waves] = replace(effect, positions=np.zeros(0)), False
        return Design(tuple(effects)), kept
