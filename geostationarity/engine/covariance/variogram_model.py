"""The covariance of one map: a named model with anisotropy, and maybe a broader second scale."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from geostationarity.core.arrays import Floats
from geostationarity.engine.covariance.correlation import Correlation
from geostationarity.engine.covariance.exponential import Exponential
from geostationarity.engine.covariance.function import CovarianceFunction, Prior, logarithm
from geostationarity.engine.covariance.gaussian import Gaussian
from geostationarity.engine.covariance.kernel import Kernel
from geostationarity.engine.covariance.matern import Matern
from geostationarity.engine.covariance.spherical import Spherical

CORRELATIONS = {"spherical": Spherical(), "exponential": Exponential(), "gaussian": Gaussian()}
# The log of the anisotropy times the cosine and the sine of twice the azimuth. Unlike a ratio and
# an angle, these stay well defined at isotropy.
ANISOTROPY = frozenset({"anisotropy_cos", "anisotropy_sin"})


@dataclass(frozen=True, kw_only=True)
class VariogramModel(CovarianceFunction):
    """C(h) = sill ρ(|h| / range) + broad_sill exp(−|h| / broad_range), with h in `stretch`.

    ``model`` is "matern" or one of `CORRELATIONS`. Places may have ``n_extra`` coordinates beyond
    x and y, in which a lag of 1 counts as ``extra_weight`` ranges.
    """

    sill: float
    range: float
    smoothness: float = 0.5
    anisotropy: float = 1.0
    azimuth: float = 0.0
    broad_sill: float = 0.0
    broad_range: float = 0.0
    model: str = "matern"
    n_extra: int = 0
    extra_weight: float = 1.0

    @property
    def correlation(self) -> Correlation:
        return Matern(self.smoothness) if self.model == "matern" else CORRELATIONS[self.model]

    @property
    def total_sill(self) -> float:
        return self.sill + self.broad_sill

    @property
    def kernel(self) -> Kernel:
        kernel = self._component(self.correlation, self.range) * self.sill
        if self.broad_sill > 0:
            kernel += self._component(Matern(), self.broad_range) * self.broad_sill
        return kernel

    @property
    def parameters(self) -> dict[str, float]:
        """All are logarithms. The ranges are geometric means over directions."""
        log_ratio, angle = math.log(self.anisotropy), 2 * math.radians(self.azimuth)
        values = {
            "sill": math.log(self.sill),
            "range": math.log(self.range) - log_ratio / 2,
            "nugget": logarithm(self.nugget),
            "anisotropy_cos": log_ratio * math.cos(angle),
            "anisotropy_sin": log_ratio * math.sin(angle),
        }
        if self.model == "matern":
            values["smoothness"] = math.log(self.smoothness)
        if self.broad_sill > 0:
            values["broad_sill"] = math.log(self.broad_sill)
            values["broad_range"] = math.log(self.broad_range) - log_ratio / 2
        if self.n_extra:
            values["extra_weight"] = math.log(self.extra_weight)
        return values

    def with_parameters(self, values: Mapping[str, float]) -> "VariogramModel":
        fields: dict = {name: math.exp(values[name]) for name in values if name not in ANISOTROPY}
        ratio = self.anisotropy
        if not ANISOTROPY.isdisjoint(values):
            merged = self.parameters | dict(values)
            cosine, sine = merged["anisotropy_cos"], merged["anisotropy_sin"]
            fields["anisotropy"] = ratio = math.exp(math.hypot(cosine, sine))
            fields["azimuth"] = math.degrees(math.atan2(sine, cosine) / 2) % 180
        for name in ("range", "broad_range"):
            if name in fields:
                fields[name] *= math.sqrt(ratio)
            else:
                fields[name] = getattr(self, name) * math.sqrt(ratio / self.anisotropy)
        return replace(self, **fields)

    def priors(self, variance: float, diameter: float) -> dict[str, Prior]:
        """They barely pull, but settle what the data cannot, such as a range beyond the map."""
        return {
            "sill": Prior.of_log(variance, 3.0, 16.0, 9.0, 1.5),
            "range": Prior.of_log(diameter / 10, 2.0, 9.0, 4.0, 1.0),
            "nugget": Prior.of_log(variance / 30, 3.0, 14.0, 5.0, 1.5),
            "smoothness": Prior.of_log(0.6, 0.6, math.log(3), math.log(5), 0.3),
            **dict.fromkeys(ANISOTROPY, Prior(0.0, 0.6, -2.0, 2.0, 0.4)),
            "broad_sill": Prior.of_log(variance / 2, 3.0, 12.0, 9.0, 1.0),
            "broad_range": Prior.of_log(diameter / 5, 1.0, 4.0, 3.0, 0.5),
            "extra_weight": Prior.of_log(1.0, 2.0, 7.0, 5.0, 0.3),
        }

    def scaled(self, factor: float) -> "VariogramModel":
        square = float(factor) ** 2
        return replace(
            self,
            sill=self.sill * square,
            nugget=self.nugget * square,
            broad_sill=self.broad_sill * square,
        )

    def stretch(self, xy: Floats) -> Floats:
        """Coordinates or lags on the plane in which the model is isotropic, at its major range."""
        return xy @ self._stretching()

    def variogram(self, distance: Floats | float, azimuth: float | None = None) -> Floats:
        """The semivariance at distances above 0; by default along a direction of average range."""
        factor = math.sqrt(self.anisotropy)
        if azimuth is not None:
            angle = math.radians(azimuth)
            factor = math.hypot(*self.stretch(np.array([math.sin(angle), math.cos(angle)])))
        stretched = np.asarray(distance, dtype=float) * factor
        shared = self.sill * self.correlation.at(stretched / self.range)
        if self.broad_sill > 0:
            shared = shared + self.broad_sill * np.exp(-stretched / self.broad_range)
        return self.variance - shared

    def _stretching(self) -> Floats:
        angle, ratio = math.radians(self.azimuth), self.anisotropy
        sine, cosine = math.sin(angle), math.cos(angle)
        return np.array([[sine, ratio * cosine], [cosine, -ratio * sine]])

    def _component(self, correlation: Correlation, length: float) -> Kernel:
        if not self.n_extra:
            return Kernel.of(correlation, self._stretching() / length)
        axes = self.extra_weight * np.eye(2 + self.n_extra)
        axes[:2, :2] = self._stretching() / length
        if len(axes) <= correlation.max_dimensions:
            return Kernel.of(correlation, axes)
        return Kernel.of(correlation, axes[:, :2]) * Kernel.of(Matern(), axes[:, 2:])
