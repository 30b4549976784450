"""The models that a fit may choose among."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from geostationarity.engine.model.model import Model
from geostationarity.engine.observation.transform import Transform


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
    def free(self) -> list[str]:
        free = ["sill", "range", "smoothness"]
        free += ["nugget"] if self.nugget is None else []
        free += ["anisotropy_cos", "anisotropy_sin"] if self.anisotropic else []
        return free + (["broad_sill", "broad_range"] if self.broad else [])

    @property
    def is_settled(self) -> bool:
        return len(self.transforms) == 1 and not self.transforms[0].is_unfitted

    def settled(self, model: Model) -> "Family":
        """This family on the scale that ``model`` chose."""
        nugget = None if self.nugget is None else model.covariance.nugget
        return replace(self, transforms=(model.transform,), nugget=nugget)
