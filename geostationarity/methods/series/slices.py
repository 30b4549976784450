"""Some slices of a series, which stand in for a kriger wherever a map or a summary takes one."""

from dataclasses import dataclass, replace

from geostationarity.core.arrays import Floats
from geostationarity.engine.model.model import Model
from geostationarity.engine.model.trend import Design
from geostationarity.engine.space.space import Space
from geostationarity.methods.kriging.distribution import Distribution
from geostationarity.methods.series.kriger import SeriesKriger


@dataclass(frozen=True, eq=False)
class Slices:
    """Of a new reading at each of the ``times``. Its places have no time among their covariates."""

    kriger: SeriesKriger
    times: Floats

    @property
    def whole(self) -> Model:
        """What a map needs of the model: its covariates, and the values that it can take."""
        model = self.kriger.whole
        return replace(model, design=Design(model.design.effects[:-1]))

    @property
    def space(self) -> Space:
        return self.kriger.space

    @property
    def models(self) -> list[Model]:
        return self.kriger.models


class EachSlice(Slices):
    def predict(self, xy: Floats, covariates: Floats) -> "_Stack":
        return _Stack(self.kriger.predict_slices(xy, covariates, self.times), len(self.times))


@dataclass(frozen=True, eq=False)
class _Stack:
    distribution: Distribution
    count: int

    def columns(self, threshold: float | None = None) -> dict[str, Floats]:
        """Each is (slices, places)."""
        found = self.distribution.columns(threshold)
        return {name: values.reshape(self.count, -1) for name, values in found.items()}
