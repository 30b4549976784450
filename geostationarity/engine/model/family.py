"""The models that a fit may choose among."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from geostationarity.engine.covariance.variogram_model import VariogramModel
from geostationarity.engine.model.model import Model
from geostationarity.engine.observation.transform import Transform

MATERN = VariogramModel(sill=1, range=1)


@dataclass(frozen=True)
class Family:
    """Covariances of one ``form``, whose ``held`` parameters keep the values that it has.

    ``nugget`` is on the transformed scale if there is one transform, and in the data's units
    if there are several. None means that it is fitted.
    """

    transforms: Sequence[Transform] = (Transform(),)
    nugget: float | None = None
    form: VariogramModel = MATERN
    held: frozenset[str] = frozenset()

    @property
    def free(self) -> list[str]:
        held = self.held if self.nugget is None else self.held | {"nugget"}
        return [name for name in self.form.parameters if name not in held]

    @property
    def has_units(self) -> bool:
        """Whether a given variance ties the covariance to one scale of the values."""
        return self.nugget is not None or "sill" in self.held

    @property
    def is_default(self) -> bool:
        """Whether the user left the whole model to us."""
        return not self.held and self.form == replace(MATERN, n_extra=self.form.n_extra)

    @property
    def is_settled(self) -> bool:
        return len(self.transforms) == 1 and not self.transforms[0].is_unfitted

    def holding(self, names: Iterable[str]) -> "Family":
        return replace(self, held=self.held | set(names))

    def settled(self, model: Model) -> "Family":
        """This family on the scale that ``model`` chose, and of its form."""
        nugget = None if self.nugget is None else model.covariance.nugget
        return replace(self, transforms=(model.transform,), nugget=nugget, form=model.covariance)
