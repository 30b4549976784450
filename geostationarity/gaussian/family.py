"""The models that a fit may choose among."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from geostationarity.gaussian import parameters as p
from geostationarity.gaussian.model import Model
from geostationarity.gaussian.transform import Transform


@dataclass(frozen=True)
class Family:
    """The models to choose among.

    ``nugget`` is on the transformed scale if there is one transform, and in the data's units
    if there are several. None means that it is fitted.
    """

    transforms: Sequence[Transform] = (Transform(),)
    nugget: float | None = None
    anisotropic: bool = True
    broad: bool = False

    @property
    def free(self) -> list[int]:
        free = [p.SILL, p.RANGE, p.SMOOTHNESS]
        free += [p.NUGGET] if self.nugget is None else []
        free += [p.STRETCH_COS, p.STRETCH_SIN] if self.anisotropic else []
        return free + ([p.BROAD_SILL, p.BROAD_RANGE] if self.broad else [])

    @property
    def is_settled(self) -> bool:
        return len(self.transforms) == 1 and not self.transforms[0].is_unfitted

    def settled(self, model: Model) -> "Family":
        """This family on the scale that ``model`` chose."""
        nugget = None if self.nugget is None else model.covariance.nugget
        return replace(self, transforms=(model.transform,), nugget=nugget)
